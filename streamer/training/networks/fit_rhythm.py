"""Train the evidence networks and the judge, together or either alone."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from streamer.arrays import Array
from streamer.decoder.classes import HEADS
from streamer.evidence.features import find_clusters
from streamer.evidence.network import Networks
from streamer.evidence.sketch import Sketcher
from streamer.judge.network import with_all_inputs
from streamer.judge.pulses import SteadyTempo
from streamer.model import Model
from streamer.training.corpus.piece import Piece, played
from streamer.training.networks.batches import Batch, as_batch, draw_rows
from streamer.training.networks.descent import Run, descend
from streamer.training.networks.evidence_layers import DROPOUT, TorchNetworks, total_loss
from streamer.training.networks.judge_examples import JudgeBatch, as_judge_batch
from streamer.training.networks.judge_layers import TorchJudge, judge_losses
from streamer.training.simulate.excerpts import Excerpt, Excerpts

LEARNING_RATE = 0.005
CONTINUING_RATES = {"network": 0.001, "judge": 0.003}
USES_WITH_NETWORKS, USES_ALONE = 2, 3  # of each batch
LIVE_SHARE = 0.5
UNSKETCHED_SHARE = 0.15  # of a fresh run, at its start: the layers that read notes learn as well without, and faster


class _Batches(NamedTuple):
    network: Batch | None
    judge: JudgeBatch | None
    view: Array | None  # of networks that are not being trained


def _class_shares(excerpts: Excerpts, seed: int) -> Array:
    """How often each class occurs in training, which the evidence is measured against."""
    drawn = (draw_rows(excerpts, np.random.default_rng([seed, 1, k])) for k in range(48))
    answers = np.concatenate([as_batch(rows, None).labels for rows in drawn])
    counts = [
        np.bincount(answer[answer >= 0], minlength=head.stop - head.start) + 5.0
        for head, answer in zip(HEADS.values(), answers.T, strict=True)
    ]
    return np.concatenate([count / count.sum() for count in counts])


def _build(trained: Sequence[str]) -> nn.Module:
    return nn.ModuleDict({name: {"network": TorchNetworks, "judge": TorchJudge}[name]() for name in trained})


def _view(networks: Networks, excerpts: Sequence[Excerpt]) -> Array:
    """A row for each cluster."""
    return np.concatenate(
        [networks.view(played(notes))[find_clusters(notes["onset"]).bounds[:-1]] for notes, _ in excerpts]
    )


def _losses(layers: nn.Module, batches: _Batches) -> dict[str, Tensor]:
    losses, view = {}, None if batches.view is None else functional.dropout(torch.from_numpy(batches.view), DROPOUT)
    if batch := batches.network:
        with torch.autocast("cpu", enabled=any(map(torch.cpu.get_capabilities().get, ("amx_bf16", "avx512_bf16")))):
            live, final, view = (each.float() for each in layers.get_submodule("network")(batch))
        losses = {"live": LIVE_SHARE * total_loss(live, batch), "final": total_loss(final, batch)}
    if batches.judge:
        judge = layers.get_submodule("judge")
        assert isinstance(judge, TorchJudge)
        losses |= judge_losses(judge, batches.judge, view)
    return losses


def fit_rhythm(pieces: Sequence[Piece], model: Model, trained: Sequence[str], run: Run) -> dict[str, Array]:
    """The model's arrays after training some of its sections: "network", "judge" or both."""
    arrays = model.arrays
    start = {name.replace("/", "."): array for name, array in arrays.items()}
    if judge := model.section("judge"):
        start |= {f"judge.{name}": array for name, array in with_all_inputs(judge).items()}
    known = [name for name in trained if model.section(name)]
    fixed = None if "network" in trained else model.networks
    excerpts, sketcher, steady = Excerpts(pieces), Sketcher(arrays), SteadyTempo(arrays)

    def draw(step: int, rng: Generator) -> _Batches:
        rows, sketched = draw_rows(excerpts, rng), "network" in known or step >= UNSKETCHED_SHARE * run.steps
        drawn = [excerpt for row in rows for excerpt in row]
        return _Batches(
            as_batch(rows, sketcher if sketched else None) if "network" in trained else None,
            as_judge_batch(drawn, steady, rng) if "judge" in trained else None,
            _view(fixed, drawn) if fixed else None,
        )

    rates = {f"{name}.": CONTINUING_RATES[name] if name in known else LEARNING_RATE for name in trained}
    size, uses = sum(len(piece.notes) for piece in pieces), USES_WITH_NETWORKS if "network" in trained else USES_ALONE
    weights = descend(partial(_build, trained), draw, _losses, run._replace(start=start), rates, size, uses)
    fitted = {name.replace(".", "/", 1): array for name, array in weights.items()}
    if "network" in trained:
        fitted["network/class_shares"] = _class_shares(excerpts, run.seed)
    return {name: array for name, array in arrays.items() if name.partition("/")[0] not in trained} | fitted
