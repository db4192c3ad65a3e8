"""The processor time that compiling adds to the first `streamer transcribe`, and then to the first daemon."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness


def spent() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main() -> None:
    args = harness.parser(__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        notes, events = Path(folder, "notes.csv"), filter(harness.is_note, harness.performance(200, 0))
        notes.write_text("onset,pitch\n" + "".join(f"{event.time + 1:.3f},{event.data[1]}\n" for event in events))

        def transcribe() -> None:
            command = [sys.executable, "-m", "streamer", "transcribe", notes, "--model", args.model]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

        def serve() -> None:
            with harness.daemon(args.model):
                pass

        for run in (transcribe, serve):
            for which in ("first", "second"):
                before, start = spent(), time.perf_counter()
                run()
                wall = time.perf_counter() - start
                print(f"{run.__name__}, {which} time: {spent() - before:.1f} s of CPU in {wall:.1f} s")


if __name__ == "__main__":
    main()
