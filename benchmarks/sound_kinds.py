"""How often a recording is rightly told to be a voice or a piano.

usage: sound_kinds.py --voice FOLDER... --piano FOLDER...
"""

import argparse
from pathlib import Path

from streamer.inputs.files.audio import AUDIO_SUFFIXES
from streamer.listening.recording import survey

parser = argparse.ArgumentParser(description=__doc__)
for kind in ("voice", "piano"):
    parser.add_argument(f"--{kind}", nargs="*", type=Path, default=[], metavar="FOLDER")
for kind, folders in vars(parser.parse_args()).items():
    for folder in folders:
        files = sorted(file for file in folder.iterdir() if file.suffix in AUDIO_SUFFIXES)
        wrong = [file.name for file in files if survey(file).piano != (kind == "piano")]
        print(f"{folder}: {len(files) - len(wrong)} of {len(files)} heard as {kind}", *wrong)
