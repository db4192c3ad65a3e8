"""What the user has named, as given. It imports nothing heavy, so that `--help` stays quick."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

GRIDS = "auto", "file", "infer"
ENGINES = "metrical", "voices", "words"
DISK_LIMIT_MB = 2048


@dataclass(frozen=True)
class Options:
    """As `Transcriber` takes them. `tempo` is felt beats a minute."""

    metre: str | None = None
    tempo: float | None = None
    key: str | None = None
    engine: str = "metrical"
    rhythms: Sequence[str] = ()
    exact: bool = False
    live: bool = True  # whether notes get a provisional reading
    swing: bool = True
    shortest: Fraction | str | None = None
    tuplets: bool = True
