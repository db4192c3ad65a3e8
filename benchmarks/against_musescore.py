"""Wall time to turn a folder of MIDI files into MusicXML: `streamer transcribe` and MuseScore 3's import."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness


def wall_time(label: str, commands: list[list[str | Path]], folder: Path) -> None:
    """Run the commands in turn, and count the scores that they leave in the folder."""
    start = time.perf_counter()
    for command in commands:
        subprocess.run(command, env={**os.environ, "QT_QPA_PLATFORM": "offscreen"}, capture_output=True)
    seconds = time.perf_counter() - start
    scores = list(folder.glob("*.musicxml"))
    print(f"{label:34} {seconds:7.1f} s   {len(scores)} scores", flush=True)
    for score in scores:
        score.unlink()


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, help="use only the first so many")
    args = parser.parse_args()
    files = sorted(args.folder.resolve().glob("*.mid"))[: args.files] or parser.error("the folder has no .mid files")
    musescore = shutil.which("mscore3") or parser.error("mscore3 is not installed (Debian: musescore3)")
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        ours = [sys.executable, "-m", "streamer", "transcribe", "--model", args.model, "--format", "musicxml"]
        # Untimed: the first run after installing compiles the decoder.
        subprocess.run([*ours, files[0]], stdout=subprocess.DEVNULL, check=True)
        pairs = [{"in": str(file), "out": str(out / f"{file.stem}.musicxml")} for file in files]
        (out / "job.json").write_text(json.dumps(pairs))
        print(f"{len(files)} files, {os.cpu_count()} cores")
        wall_time("streamer, all cores", [[*ours, *files, "--out-dir", out]], out)
        wall_time("streamer, one core", [[*ours, *files, "--out-dir", out, "--jobs", "1"]], out)
        wall_time("MuseScore, a process for each file", [[musescore, "-o", p["out"], p["in"]] for p in pairs], out)
        wall_time("MuseScore, one batch job", [[musescore, "-j", out / "job.json"]], out)


if __name__ == "__main__":
    main()
