"""The journal's bytes and the processor time of one edit, in takes of several lengths."""

import tempfile
import time
from pathlib import Path

import harness

from streamer import Correct, End, Midi
from streamer.cli.engine import hold_blas_to_one_thread
from streamer.journal.store import Store
from streamer.journal.take import Take
from streamer.options import Options
from streamer.transcriber.setup import Setup

PHRASE_NOTES, EDITS = 250, 250


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--phrases", type=int, nargs="+", default=[1, 40])
    args = parser.parse_args()
    hold_blas_to_one_thread()
    phrase = harness.performance(PHRASE_NOTES)
    for count in args.phrases:
        with tempfile.TemporaryDirectory() as folder:
            take = Take(Store(Path(folder)), "edits", Setup(options=Options(live=False)))
            for k in range(count):
                for event in [*(Midi(each.time + k * (phrase[-1].time + 3), each.data) for each in phrase), End()]:
                    take.feed(event)
                take.collect()
            notes, size, start = take.pipeline.note_count, take.writer.path.stat().st_size, time.process_time()
            for note in range(EDITS):
                take.feed(Correct(note, lyric="la"))
                take.save()
            seconds, grown = time.process_time() - start, take.writer.path.stat().st_size - size
            take.writer.close()
        print(f"{notes:8,} notes  {grown / EDITS:8,.0f} bytes  {1000 * seconds / EDITS:.1f} ms a syllable", flush=True)


if __name__ == "__main__":
    main()
