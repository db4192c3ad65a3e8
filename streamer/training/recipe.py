"""From the data's folders to a model, in one run that can be resumed."""

from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.judge.network import with_all_inputs
from streamer.model import Model, Training, load_model, model_path
from streamer.training.calibration import calibrate
from streamer.training.corpus.files import corpus_files, digest, read_pieces, scores_played
from streamer.training.corpus.piece import Piece
from streamer.training.counted.counts import perplexity
from streamer.training.fit import assemble, fit_notation_tables, fit_tables


class Recipe(NamedTuple):
    """The options of `streamer train`."""

    data: Sequence[Path]
    held_out: Sequence[Path]
    base: str | None
    networks_from: str | None
    steps: int
    judge_steps: int
    notation_steps: int
    seed: int

    def record(self) -> Training:
        data, held_out = ([("/".join(p.parts[-2:]), digest(p)) for p in paths] for paths in (self.data, self.held_out))
        donor = self.base or self.networks_from
        steps = {name: getattr(self, name) for name in ("steps", "judge_steps", "notation_steps")}
        base = digest(model_path(donor)) if donor else None
        return Training(data=data, held_out=held_out, base=base, steps=steps, seed=self.seed)


def _read(paths: Sequence[Path], left_out: Set[str] = frozenset()) -> list[Piece]:
    """Without the scores that are `left_out`, nor the performances whose files are named after one."""
    beginnings = tuple(name + end for name in left_out for end in "._")
    files = [file for file in corpus_files(paths) if not file.name.startswith(beginnings)]
    pieces = (piece for file in tqdm(files, "reading", unit="file", disable=None) for piece in read_pieces(file))
    return [piece for piece in pieces if piece.work not in left_out]


def train(recipe: Recipe, checkpoint: Path, report: Callable[[str], None]) -> Model:
    donor = load_model(name) if (name := recipe.base or recipe.networks_from) else None
    if donor and not recipe.base and not donor.networks:
        raise InputError(f"{name}: the model has no networks")
    pieces, held_out = _read(recipe.data, scores_played(recipe.held_out)), _read(recipe.held_out)
    if not pieces:
        raise InputError("all of the data is held out")
    record = recipe.record()
    report(f"data: {len(pieces)} pieces, {sum(len(piece.notes) for piece in pieces)} notes")
    arrays = dict(donor.arrays) if donor else {}
    if not recipe.base:
        arrays = {name: array for name, array in arrays.items() if name.startswith(("network/", "judge/"))}
        arrays |= fit_tables(pieces, recipe.seed, report)
        report("notation: fitting written values and spellings")
        arrays |= fit_notation_tables(pieces, recipe.seed)
    if held_out:
        report(f"rhythm: perplexity {perplexity(arrays['rhythm/counts'], held_out):.2f} on the held-out pieces")
    if recipe.steps or recipe.judge_steps or recipe.notation_steps:
        arrays = _descended(recipe, pieces, arrays, checkpoint)
    report("confidence: calibrating")
    model = calibrate(assemble(arrays), held_out or pieces, recipe.seed)
    return replace(model, training=(*(donor.training if donor else ()), record))


def _halfway(base: Model, arrays: dict[str, Array]) -> dict[str, Array]:
    """The mean of the old and the new weights. It keeps what only the old ones knew, and reads better than either."""
    judge = base.section("judge")
    sections = {"network": base.section("network"), "judge": with_all_inputs(judge) if judge else {}}
    old = {f"{section}/{name}": array for section, own in sections.items() for name, array in own.items()}
    return {name: ((array.astype(float) + arrays[name]) / 2).astype(array.dtype) for name, array in old.items()}


def _descended(recipe: Recipe, pieces: Sequence[Piece], arrays: dict[str, Array], checkpoint: Path) -> dict[str, Array]:
    """These steps need torch, which the others can do without."""
    from streamer.training.networks.descent import Run
    from streamer.training.networks.fit_context import fit_context
    from streamer.training.networks.fit_rhythm import fit_rhythm

    def run(steps: int, suffix: str) -> Run:
        return Run(steps, recipe.seed, checkpoint.with_name(checkpoint.name + suffix))

    base = assemble(arrays)
    if recipe.steps:
        # A judge reads the networks' state, so they cannot change without it.
        judged = recipe.judge_steps or any(name.startswith("judge/") for name in arrays)
        trained = ("network", "judge") if judged else ("network",)
        arrays = fit_rhythm(pieces, assemble(arrays), trained, run(recipe.steps, ""))
    if recipe.judge_steps:
        arrays = fit_rhythm(pieces, assemble(arrays), ("judge",), run(recipe.judge_steps, "-judge"))
    if recipe.steps or recipe.judge_steps:
        arrays |= _halfway(base, arrays)
    if recipe.notation_steps:
        tables = fit_context(pieces, run(recipe.notation_steps, "-notation")._replace(start=assemble(arrays).notation))
        arrays = {name: array for name, array in arrays.items() if not name.startswith("notation/")}
        arrays |= {f"notation/{name}": table for name, table in tables.items()}
    return arrays
