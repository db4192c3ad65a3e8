"""The processor time from a note to its provisional reading, under each engine."""

import time
from concurrent.futures import ThreadPoolExecutor

import harness

import streamer
from streamer.cli.engine import hold_blas_to_one_thread
from streamer.model import load_model
from streamer.options import ENGINES


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, default=2000, help="too few for an instalment")
    args, judge = parser.parse_args(), ThreadPoolExecutor(1)  # which keeps its looks out of the figures
    hold_blas_to_one_thread()
    for engine in ENGINES:
        streamer.transcribe(harness.performance(20), model=args.model, engine=engine)  # loads the compiled code
        transcriber, seconds = streamer.Transcriber(load_model(args.model), engine=engine, executor=judge), []
        for event in harness.performance(args.notes):
            start = time.thread_time()
            transcriber.feed(event)
            if harness.is_note(event):
                seconds.append(time.thread_time() - start)
        print(f"{engine:9}", harness.spread(seconds), flush=True)


if __name__ == "__main__":
    main()
