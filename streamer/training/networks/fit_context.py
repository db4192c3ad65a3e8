"""Train the notation network, together with the ranker of written values that reads it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from streamer.arrays import Array
from streamer.notation.basics.ranker import Ranker
from streamer.notation.infer.context import FEATURES, context_features, has_network
from streamer.notation.infer.durations import RANKER, RULE_WEIGHT
from streamer.notation.infer.endings import END_FEATURES, NOTE_FEATURES, Hand, performance_clock
from streamer.training.corpus.piece import Piece
from streamer.training.networks.descent import Run, descend
from streamer.training.networks.evidence_layers import Recurrent
from streamer.training.simulate.written_excerpts import WrittenExcerpts, with_wrong_staves

WIDTH, DEPTH, OWN, AS_NEXT, RANKER_WIDTHS = 128, 3, 48, 16, (96, 48)
BATCH_NOTES, ROWS = 4096, 20
LEARNING_RATE, DROPOUT, STAFF_WEIGHT = 0.005, 0.12, 3.0
_MOST_OPTIONS = 24
_RANKER_LAYERS = "note.weight", "option.weight", "hidden.weight", "ranker_out.weight"


class _Batch(NamedTuple):
    """`features` and `lower` are by note, the next three by note of a `Hand`, and the rest by option."""

    features: Array
    lower: Array
    note: Array
    note_features: Array
    answer: Array  # the number of the right option, or -1
    counts: Array
    option_features: Array
    following: Array  # the note that would follow, or -1


class _Context(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.notes_in, self.notes = nn.Linear(FEATURES, WIDTH), Recurrent(WIDTH, DEPTH, two_sided=True)
        self.staff_out, self.own, self.as_next = (nn.Linear(WIDTH, size) for size in (1, OWN, AS_NEXT))


class TorchNotation(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.context = _Context()
        self.note = nn.Linear(NOTE_FEATURES + OWN, RANKER_WIDTHS[0], bias=False)
        self.option = nn.Linear(END_FEATURES + AS_NEXT, RANKER_WIDTHS[0], bias=False)
        self.hidden, self.ranker_out = nn.Linear(*RANKER_WIDTHS, bias=False), nn.Linear(RANKER_WIDTHS[1], 1, bias=False)

    def forward(self, batch: _Batch) -> tuple[Tensor, Tensor]:
        """Each note's log odds for the lower staff, and each hand's note's scores for its options."""
        features, _, note, note_features, _, counts, option_features, following = map(torch.from_numpy, batch)
        drop, context = partial(functional.dropout, p=DROPOUT, training=self.training), self.context
        state = drop(context.notes(drop(context.notes_in(features).relu()), ROWS if self.training else 1))
        owner = torch.repeat_interleave(counts)
        own = self.note(torch.cat([note_features, context.own(state).index_select(0, note)], 1))
        as_next = functional.pad(context.as_next(state), (0, 0, 1, 0)).index_select(0, following + 1)
        lower = own.index_select(0, owner) + self.option(torch.cat([option_features, as_next], 1))
        scores = self.ranker_out(self.hidden(lower.relu()).relu())[:, 0]
        table = torch.full((len(counts), _MOST_OPTIONS), -1e4)
        return context.staff_out(state)[:, 0], table.masked_scatter(
            torch.arange(_MOST_OPTIONS) < counts[:, None], scores
        )


def draw_batch(excerpts: WrittenExcerpts, _step: int, rng: Generator) -> _Batch:
    by_note, by_hand, count = [], [], 0
    while count < BATCH_NOTES:
        rows, ends = excerpts.draw(rng)
        by_note.append((context_features(rows), np.where(rows["staff"] > 0, rows["staff"] - 1, -1).astype(np.float32)))
        rows, clock = with_wrong_staves(rows, rng), performance_clock(rows)
        for staff in np.unique(rows["staff"]):
            mine = np.flatnonzero(rows["staff"] == staff)
            options = (hand := Hand(rows[mine], *clock)).options()
            answer, right = np.full(len(mine), -1), np.flatnonzero(options.values == ends[mine][options.owners])
            answer[options.owners[right]] = right - options.first[options.owners[right]]
            following = np.where((after := hand.following(options)) < 0, -1, count + mine[after])
            by_option = np.diff(options.first), options.option_features, following
            by_hand.append((count + mine, options.note_features, answer, *by_option))
        count += len(rows)
    return _Batch(*(np.concatenate(column) for each in (by_note, by_hand) for column in zip(*each, strict=True)))


def _losses(network: nn.Module, batch: _Batch) -> dict[str, Tensor]:
    (odds, scores), lower = network(batch), torch.from_numpy(batch.lower)
    staff = functional.binary_cross_entropy_with_logits(odds, lower.clamp(min=0), (lower >= 0).float())
    value = functional.cross_entropy(scores, torch.from_numpy(batch.answer), ignore_index=-1, reduction="sum")
    return {"staff": STAFF_WEIGHT * staff, "value": value / len(scores)}


def fit_context(pieces: Sequence[Piece], run: Run) -> dict[str, Array]:
    """The notation tables `run.start`, with the network and its ranker of values. One that they have is trained on."""
    draw, size = partial(draw_batch, WrittenExcerpts(pieces)), sum(len(piece.notes) for piece in pieces)
    start = as_weights(run.start) if has_network(run.start) else {}
    weights = descend(TorchNotation, draw, _losses, run._replace(start=start), {"": LEARNING_RATE}, size)
    kept = {name: table for name, table in run.start.items() if name != RULE_WEIGHT}
    return kept | as_tables(weights)


def as_tables(weights: Mapping[str, Array]) -> dict[str, Array]:
    note, option, hidden, out = (np.ascontiguousarray(weights[name].T) for name in _RANKER_LAYERS)
    return Ranker(note, option, hidden, out[:, 0]).tables(RANKER) | _of_network(weights)


def as_weights(tables: Mapping[str, Array]) -> dict[str, Array]:
    layers = (np.atleast_2d(tables[f"{RANKER}_{field}"].T) for field in Ranker._fields)
    return dict(zip(_RANKER_LAYERS, layers, strict=True)) | _of_network(tables)


def _of_network(arrays: Mapping[str, Array]) -> dict[str, Array]:
    return {name: array for name, array in arrays.items() if name.startswith("context.")}
