"""The judge in torch, and its losses. `streamer.judge.network` runs the same layers from their weights."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from streamer.evidence.network import VIEW_WIDTH
from streamer.judge import chain
from streamer.judge.chain import OUTPUTS, TIMING, TIMING_TERMS
from streamer.judge.context import CONTEXT_FEATURES, TEMPO_BINS
from streamer.judge.families import BAR_SLOTS, BEAT_SLOTS, FAMILIES, SLOTS
from streamer.judge.network import DILATIONS, STEP_RANGE
from streamer.judge.onsets import ONSET_FEATURES
from streamer.training.networks.judge_examples import JudgeBatch

ONSET_WIDTH, ROW_WIDTH, DROPOUT = 128, 96, 0.1
# Of the losses: the true path among all paths, each slot by itself, the pulse, and the bar line.
LOSS_WEIGHTS = {"path": 3.0, "slot": 0.7, "pulse": 0.5, "bar_line": 0.4}
_IMPOSSIBLE = -1e4


class Scores(NamedTuple):
    """For each row, the terms of `streamer.judge.chain`; and its tempo's log odds.

    For each onset, there is a guess at its slot by itself.
    """

    slots: Tensor
    timed: Tensor
    untimed: Tensor
    prior: Tensor
    guesses: Tensor


class TorchJudge(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.onset_in = nn.Linear(ONSET_FEATURES, ONSET_WIDTH)
        self.view_in = nn.Linear(VIEW_WIDTH, ONSET_WIDTH, bias=False)
        self.gather = nn.ModuleList(nn.Linear(3 * ONSET_WIDTH, ONSET_WIDTH) for _ in DILATIONS)
        self.mix = nn.ModuleList(nn.Linear(ONSET_WIDTH, ONSET_WIDTH) for _ in DILATIONS)
        self.onset_to_row = nn.Linear(ONSET_WIDTH, ROW_WIDTH)
        self.context_in = nn.Linear(CONTEXT_FEATURES, ROW_WIDTH, bias=False)
        self.hidden = nn.Linear(ROW_WIDTH, ROW_WIDTH)
        self.shared_out = nn.Linear(ROW_WIDTH, OUTPUTS)
        self.pulse_out = nn.Linear(ONSET_WIDTH, len(FAMILIES) * TEMPO_BINS, bias=False)
        self.guess_out = nn.Linear(ROW_WIDTH, SLOTS)
        # By family. Three dimensions keep them out of Muon's hands.
        self.family_in = nn.Parameter(0.3 * torch.randn(len(FAMILIES), 1, ROW_WIDTH))
        self.family_out = nn.Parameter(torch.zeros(len(FAMILIES), ROW_WIDTH, OUTPUTS))
        self.moves = nn.Parameter(torch.zeros(len(FAMILIES), SLOTS, SLOTS))
        self.tempo_prior = nn.Parameter(torch.zeros(len(FAMILIES), 1, TEMPO_BINS))
        # A sum over n onsets counts as exp(a) / n**b of itself: neighbouring onsets err together.
        self.tempering = nn.Parameter(torch.tensor([0.0, 0.5]))
        nn.init.normal_(self.shared_out.weight, std=0.01)
        self.shared_out.bias.data[:] = 0
        self.shared_out.bias.data[2 * SLOTS : 3 * SLOTS] = -8
        self.shared_out.bias.data[3 * SLOTS :] = 0.7

    def _encode(self, batch: JudgeBatch, view: Tensor | None) -> Tensor:
        x, example = self.onset_in(torch.from_numpy(batch.onsets)), torch.from_numpy(batch.example_of_onset)
        if view is not None:
            x = x + self.view_in(
                functional.pad(view, (0, 0, 1, 0)).index_select(0, torch.from_numpy(batch.clusters + 1))
            )
        index = torch.arange(len(x))
        for reach, gather, mix in zip(DILATIONS, self.gather, self.mix, strict=True):
            level = functional.dropout(functional.layer_norm(x, x.shape[1:]), DROPOUT, self.training)
            around = [
                level.roll(by, 0) * ((example.roll(by) == example) & (index - index.roll(by) == by))[:, None]
                for by in (reach, -reach)
            ]
            x = x + mix(gather(torch.cat([level, *around], 1)).relu())
        return functional.layer_norm(x, x.shape[1:])

    def forward(self, batch: JudgeBatch, view: Tensor | None) -> Scores:
        sizes = np.bincount(batch.families, np.diff(batch.bounds), len(FAMILIES)).astype(int).tolist()
        encoded, family_of_row = self._encode(batch, view), np.repeat(np.arange(len(FAMILIES)), sizes)
        priors = (self.pulse_out(encoded) + self.tempo_prior.flatten()).view(-1, TEMPO_BINS)
        priors = priors.index_select(0, torch.from_numpy(batch.onset_of_row * len(FAMILIES) + family_of_row))
        prior = (priors * torch.from_numpy(batch.context[:, :TEMPO_BINS])).sum(1)
        x = self.onset_to_row(encoded).index_select(0, torch.from_numpy(batch.onset_of_row))
        x = torch.addmm(x, torch.from_numpy(batch.context), self.context_in.weight.T)
        hidden, outputs = [], []
        for rows, bias, own in zip(torch.split(x, sizes), self.family_in, self.family_out, strict=True):
            hidden.append(self.hidden((rows + bias).relu_()).relu_())
            outputs.append(torch.addmm(self.shared_out.bias, hidden[-1], self.shared_out.weight.T + own))
        slots, timed, untimed, weights = torch.split(torch.cat(outputs), [SLOTS, SLOTS, SLOTS, TIMING_TERMS], 1)
        terms = torch.from_numpy(TIMING[family_of_row, batch.gap_bins])
        guesses = self.guess_out(torch.cat(hidden).index_select(0, torch.from_numpy(batch.true_rows)))
        return Scores(slots, timed + (weights[:, :, None] * terms).sum(1), untimed, prior, guesses)


class _LogSum(torch.autograd.Function):
    """Each chain's log sum over paths. Its gradient is the posterior, which the backward recursion gives."""

    @staticmethod
    def forward(ctx: Any, slots: Tensor, timed: Tensor, untimed: Tensor, moves: Tensor, batch: JudgeBatch) -> Tensor:
        slot, on_time, off_time = (part.clamp(*STEP_RANGE).exp_() for part in (slots, timed, untimed))
        step, move = (on_time + off_time).numpy(), moves.exp().numpy()
        shares, gains = np.zeros_like(step), np.empty(len(step), np.float32)
        ctx.chains = [
            (slot.numpy()[a:b], step[a:b], move[family], int(BAR_SLOTS[family]), shares[a:b], gains[a:b])
            for a, b, family in zip(batch.bounds, batch.bounds[1:], batch.families, strict=False)
        ]
        for arguments in ctx.chains:
            chain.forward(*arguments)
        ctx.batch, ctx.shares, ctx.timed_share = batch, shares, on_time / torch.from_numpy(step)
        return torch.from_numpy(np.add.reduceat(np.log(gains), batch.bounds[:-1]))

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor, None]:
        taken, used = zip(*(chain.backward(*arguments) for arguments in ctx.chains), strict=True)
        by_row = gradients[0].repeat_interleave(torch.from_numpy(np.diff(ctx.batch.bounds)))[:, None]
        steps = torch.from_numpy(np.concatenate(taken)).mul_(by_row)
        by_chain = torch.from_numpy(np.stack(used)) * gradients[0][:, None, None]
        moves = torch.zeros(len(FAMILIES), SLOTS, SLOTS).index_add_(0, torch.from_numpy(ctx.batch.families), by_chain)
        timed = steps * ctx.timed_share
        return torch.from_numpy(ctx.shares).mul_(by_row), timed, steps - timed, moves, None


def _true_paths(network: TorchJudge, scores: Scores, batch: JudgeBatch) -> Tensor:
    """By example and shift: the score of the true path, moved on by so many slots."""
    example, rows = torch.from_numpy(batch.example_of_onset), torch.from_numpy(batch.true_rows)
    family = batch.families[batch.true_chains][batch.example_of_onset]
    size, later = BAR_SLOTS[family], torch.from_numpy(np.diff(batch.example_of_onset, prepend=-1) == 0)
    step = (batch.path - np.roll(batch.path, 1)) % size
    shifted = (batch.path[:, None] + np.arange(SLOTS)) % size[:, None]
    kinds = torch.stack([part.flatten()[rows * SLOTS + torch.from_numpy(step)] for part in scores[1:3]], 1)
    steps = (kinds + _IMPOSSIBLE * torch.from_numpy(~batch.kinds)).logsumexp(1)
    cells = (family[:, None] * SLOTS + (shifted - step[:, None]) % size[:, None]) * SLOTS + step[:, None]
    moves = network.moves.flatten().index_select(0, torch.from_numpy(cells).flatten()).view(-1, SLOTS)
    terms = scores.slots.index_select(0, rows).gather(1, torch.from_numpy(shifted))
    terms = terms + later[:, None] * (moves + steps[:, None])
    return torch.zeros(len(batch.true_chains), SLOTS).index_add_(0, example, terms)


def judge_losses(network: TorchJudge, batch: JudgeBatch, view: Tensor | None) -> dict[str, Tensor]:
    scores = network(batch, view)
    log_sums: Tensor = _LogSum.apply(*scores[:3], network.moves, batch)  # type: ignore[no-untyped-call]
    counts, paths = torch.from_numpy(np.diff(batch.bounds)).float(), _true_paths(network, scores, batch)
    factors = (network.tempering[0] - network.tempering[1] * counts.log()).exp()

    chain_of_row = torch.arange(len(counts)).repeat_interleave(counts.long())
    logits = factors * log_sums + torch.zeros(len(counts)).index_add_(0, chain_of_row, scores.prior) / counts
    logits = logits + torch.from_numpy(batch.log_weights).float()
    member = np.arange(len(batch.true_chains))[:, None] == batch.example_of_chain
    any_pulse, alike, true = (
        (logits + _IMPOSSIBLE * torch.from_numpy(~member | (batch.credit < least))).logsumexp(1) for least in range(3)
    )
    family, shift = batch.families[batch.true_chains, None], np.arange(SLOTS)
    rival = (shift < BAR_SLOTS[family]) & (
        (2 * shift % BEAT_SLOTS[family] == 0) | (3 * shift % BEAT_SLOTS[family] == 0)
    )
    bar_lines = factors[batch.true_chains, None] * paths + _IMPOSSIBLE * torch.from_numpy(~rival)
    outside = torch.from_numpy(shift >= BAR_SLOTS[family])[batch.example_of_onset]
    losses = {
        "path": (log_sums[batch.true_chains] - paths[:, 0]).sum() / len(batch.path),
        "slot": functional.cross_entropy(scores.guesses + _IMPOSSIBLE * outside, torch.from_numpy(batch.path)),
        "pulse": (2 * any_pulse - alike - true).mean(),
        "bar_line": -bar_lines.log_softmax(1)[:, 0].mean(),
    }
    return {name: LOSS_WEIGHTS[name] * loss for name, loss in losses.items()}
