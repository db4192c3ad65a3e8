"""A fitted model, and its file: a NumPy archive of plain arrays with a JSON header."""

import functools
import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import METRES, SIZES
from streamer.decoder.forward import Search
from streamer.decoder.graph import Graph, build_graph
from streamer.decoder.hand_tables import check_hand_tables
from streamer.decoder.rhythm import COUNT, Rhythm
from streamer.decoder.timing import MANNER, SPREAD
from streamer.errors import InputError
from streamer.evidence.network import Networks
from streamer.evidence.sketch import Sketcher
from streamer.evidence.tables import PITCH_BINS
from streamer.evidence.weights import Weights
from streamer.judge.judge import Judge
from streamer.judge.network import without_view
from streamer.metre import Metre

FORMAT, VERSION = "streamer-model", 3
BUNDLED = ("default", "cc0")
FASTEST_BPM, SLOWEST_BPM = 480, 12
TEMPO_BOUNDS = np.log(60 / FASTEST_BPM), np.log(60 / SLOWEST_BPM)  # of the kernels' variable
RARE_BEAT = Metre(3, 8), Metre(2, 2)
# A wheel holds the models inside the package; a checkout, beside it.
_FOLDERS = (Path(__file__).parent / "models", Path(__file__).parent.parent / "models")


class _Stamp(msgspec.Struct):
    format: str
    version: int


class Training(msgspec.Struct, frozen=True, kw_only=True):
    """One run of `streamer train`. Data and models are given by their names and SHA-256 hashes."""

    data: list[tuple[str, str]]
    held_out: list[tuple[str, str]]
    base: str | None  # the hash of the model that it went on from
    steps: dict[str, int]  # by option
    seed: int


class _Header(_Stamp):
    live: Weights
    final: Weights
    training: tuple[Training, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """All that a transcriber knows. `arrays` are named as in the file, which docs/training.md describes."""

    arrays: Mapping[str, Array]
    live: Weights
    final: Weights
    training: tuple[Training, ...] = ()

    def section(self, name: str) -> dict[str, Array]:
        return {key.removeprefix(f"{name}/"): value for key, value in self.arrays.items() if key.startswith(f"{name}/")}

    @functools.cached_property
    def networks(self) -> Networks | None:
        weights = self.section("network")
        return Networks(weights, Sketcher(self.arrays)) if weights else None

    @functools.cached_property
    def judge(self) -> Judge | None:
        """A model that has networks and no judge, as in version 1, borrows that of `cc0`, whose terms allow any use."""
        if own := self.section("judge"):
            return Judge(own, self.arrays)
        lent = load_model("cc0").section("judge") if self.networks else {}
        return Judge(without_view(lent), self.arrays) if lent else None

    @functools.cached_property
    def notation(self) -> dict[str, Array]:
        return self.section("notation")

    @functools.cached_property
    def hands(self) -> dict[str, Array]:
        return self.section("voices")

    def graph(self, metres: tuple[Metre, ...] = METRES) -> Graph:
        return _graph(self, metres)

    def search(self, metres: tuple[Metre, ...], weights: Weights) -> Search:
        return _search(self, metres, weights)

    def save(self, path: Path) -> None:
        text = msgspec.json.encode(_Header(FORMAT, VERSION, self.live, self.final, self.training))
        header = np.frombuffer(text, np.uint8)
        # Not numpy.savez, whose time stamps would make equal models differ.
        with zipfile.ZipFile(path, "w") as archive:
            for name, array in sorted({**self.arrays, "header": header}.items()):
                content = io.BytesIO()
                np.save(content, array, allow_pickle=False)
                archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getvalue(), zipfile.ZIP_DEFLATED)


@functools.lru_cache(maxsize=16)
def _graph(model: Model, metres: tuple[Metre, ...]) -> Graph:
    return build_graph(Rhythm(model.arrays["rhythm/counts"]), metres)


@functools.lru_cache(maxsize=32)
def _search(model: Model, metres: tuple[Metre, ...], weights: Weights) -> Search:
    _, states, arcs = model.graph(metres)
    tolls = np.array([weights.swing * metre.swing + weights.rare_beat * (metre in RARE_BEAT) for metre in metres])
    scores = weights.transition * arcs["log_chance"] - weights.metre_change * arcs["changes_metre"]
    scores -= tolls[states["metre"]][arcs["target"]]
    timing = model.arrays["timing/manners"], model.arrays["timing/spread"], float(weights.spread)
    return Search(states, arcs, scores, *timing, float(weights.beam), *TEMPO_BOUNDS)


def model_path(name_or_path: str | Path) -> Path:
    if name_or_path in BUNDLED:
        return next((folder for folder in _FOLDERS if folder.is_dir()), _FOLDERS[0]) / f"{name_or_path}.npz"
    return Path(name_or_path)


def load_model(name_or_path: str | Path = "default") -> Model:
    """A bundled model, "default" or "cc0", or a file that `streamer train` wrote."""
    path = model_path(name_or_path)
    try:
        return _read(path, path.stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; the bundled models are 'default' and 'cc0'") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: not a Streamer model, or a damaged one ({error})") from None


@functools.lru_cache(maxsize=8)
def _read(path: Path, _changed_at: int) -> Model:
    with zipfile.ZipFile(path) as archive:
        arrays = {name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}
    text = arrays.pop("header").tobytes()
    stamp = msgspec.json.decode(text, type=_Stamp)
    if stamp.format != FORMAT:
        raise ValueError(f"its format is {stamp.format!r}")
    if stamp.version > VERSION:
        raise InputError(f"the model has format version {stamp.version}, and this release reads up to {VERSION}")
    header = msgspec.json.decode(text, type=_Header)
    _check(arrays)
    model = Model(arrays, header.live, header.final, header.training)
    _ = model.networks  # building them checks their shapes
    if model.section("judge"):
        _ = model.judge
    if model.hands:
        check_hand_tables(model.hands)
    return model


def _check(arrays: Mapping[str, Array]) -> None:
    """Compiled code does not check its indices, so a file's shapes are checked here."""
    for name, dtype in (("rhythm/counts", COUNT), ("timing/manners", MANNER), ("timing/spread", SPREAD)):
        if arrays[name].dtype != dtype or arrays[name].ndim != 1 or not len(arrays[name]):
            raise ValueError(f"{name} has the wrong layout")
    for name, shape in (("tables/pitch", (PITCH_BINS, SIZES["strength"])), ("tables/moves", (SIZES["move"],))):
        if arrays[name].shape != shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"{name} has the wrong layout")
