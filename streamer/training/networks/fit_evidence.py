"""Train the evidence networks."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from streamer.arrays import Array
from streamer.decoder.classes import HEADS
from streamer.evidence.sketch import Sketcher
from streamer.training.corpus.piece import Piece
from streamer.training.networks.batches import Batch, draw_batch
from streamer.training.networks.descent import Run, descend
from streamer.training.networks.evidence_layers import TorchNetworks, total_loss
from streamer.training.simulate.excerpts import Excerpts

LEARNING_RATE, CONTINUING_RATE = 0.005, 0.002
LIVE_SHARE = 0.5
UNSKETCHED_SHARE = 0.15  # of a fresh run, at its start: the layers that read notes learn as well without, and faster


def _class_shares(excerpts: Excerpts, seed: int) -> Array:
    """How often each class occurs in training, which the evidence is measured against."""
    answers = np.concatenate([draw_batch(excerpts, np.random.default_rng([seed, 1, k])).labels for k in range(24)])
    counts = [
        np.bincount(answer[answer >= 0], minlength=head.stop - head.start) + 5.0
        for head, answer in zip(HEADS.values(), answers.T, strict=True)
    ]
    return np.concatenate([count / count.sum() for count in counts])


def _draw(excerpts: Excerpts, sketcher: Sketcher, first_sketched: float, step: int, rng: Generator) -> Batch:
    return draw_batch(excerpts, rng, sketcher if step >= first_sketched else None)


def _losses(networks: nn.Module, batch: Batch) -> dict[str, Tensor]:
    with torch.autocast("cpu", enabled=any(map(torch.cpu.get_capabilities().get, ("amx_bf16", "avx512_bf16")))):
        live, final = networks(batch)
    return {"live": LIVE_SHARE * total_loss(live.float(), batch), "final": total_loss(final.float(), batch)}


def fit_networks(pieces: Sequence[Piece], sketcher: Sketcher, run: Run) -> dict[str, Array]:
    excerpts, size = Excerpts(pieces), sum(len(piece.notes) for piece in pieces)
    draw = partial(_draw, excerpts, sketcher, 0 if run.start else UNSKETCHED_SHARE * run.steps)
    weights = descend(TorchNetworks, draw, _losses, run, CONTINUING_RATE if run.start else LEARNING_RATE, size)
    if run.start:  # halfway keeps much of what the earlier networks knew, and the new data lacks
        weights = {name: ((new + run.start[name].astype("f4")) / 2).astype(new.dtype) for name, new in weights.items()}
    return {**weights, "class_shares": _class_shares(excerpts, run.seed)}
