"""The transcriber's processor time for each note, final parse included, in performances without a pause."""

import time

import harness

import streamer
from streamer.cli.engine import hold_blas_to_one_thread


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--notes", type=int, nargs="+", default=[1000, 10_000, 100_000])
    args = parser.parse_args()
    hold_blas_to_one_thread()
    streamer.transcribe(harness.performance(100), model=args.model)  # loads the compiled code
    for notes in args.notes:
        events = harness.performance(notes)
        start = time.process_time()
        streamer.transcribe(events, model=args.model)
        print(f"{notes:8,} notes  {1000 * (time.process_time() - start) / notes:.3f} ms a note", flush=True)


if __name__ == "__main__":
    main()
