"""A bundled piece, a simulated pianist who plays it into the daemon, and a few tunes to hum."""

from pathlib import Path

TUNES = Path(__file__).with_name("tunes")
