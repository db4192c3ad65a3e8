"""The two evidence networks in torch. `streamer.evidence.network` runs the same layers from their weights."""

from collections.abc import Callable, Sequence
from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from streamer.decoder.classes import COLUMNS, HEADS, UNKNOWN
from streamer.evidence.features import PAST_FEATURES
from streamer.evidence.hindsight import CLUSTER_FEATURES, NOTE_FEATURES
from streamer.evidence.network import COMBS, VIEW_WIDTH
from streamer.evidence.sketch import PERIODS, SKETCH_FEATURES
from streamer.training.networks.batches import Batch

CAUSAL_WIDTH, CLUSTER_WIDTH, NOTE_WIDTH = 128, VIEW_WIDTH, 96
COMB_CHANNELS = 8
NOTE_ROWS = 32
DROPOUT = 0.18
LOSS_WEIGHTS = {
    "move": 1.5,
    "step": 1,
    "phase": 1,
    "strength": 1,
    "count": 0.5,
    "metre": 0.3,
    "period": 0.2,
    "staff": 1,
}


def _normalise(x: Tensor) -> Tensor:
    return functional.layer_norm(x, x.shape[-1:])


class Recurrent(nn.Module):
    """Residual LSTM layers over `rows` sequences that are laid end to end."""

    def __init__(self, width: int, depth: int, two_sided: bool) -> None:
        super().__init__()
        size = width // 2 if two_sided else width
        self.layers = nn.ModuleList(nn.LSTM(width, size, bidirectional=two_sided) for _ in range(depth))
        for name, bias in self.named_parameters():
            if "bias_ih" in name:
                # Some cells start with a long memory, as counting a bar needs.
                bias.data[size : 2 * size] = torch.linspace(0, 3.5, size)
                bias.data[:size] = -torch.linspace(0, 2, size)

    def forward(self, flat: Tensor, rows: int, extras: Sequence[Callable[[Tensor], Tensor]] = ()) -> Tensor:
        """Each of `extras` adds to the output of one layer, from the first on."""
        width = flat.shape[1]
        x = functional.pad(flat, (0, 0, 0, -len(flat) % rows)).view(rows, -1, width).transpose(0, 1).contiguous()
        for k, layer in enumerate(self.layers):
            x = x + 2 * layer(_normalise(x))[0]
            if k < len(extras):
                x = x + extras[k](_normalise(x).transpose(0, 1).reshape(-1, width)).view(rows, -1, width).transpose(
                    0, 1
                )
        return _normalise(x).transpose(0, 1).reshape(-1, width)[: len(flat)]


class Comb(nn.Module):
    """For each candidate period, averages a few learned channels over the clusters a whole number of periods away."""

    def __init__(self) -> None:
        super().__init__()
        self.read = nn.Linear(CLUSTER_WIDTH, COMB_CHANNELS, bias=False)
        self.mix = nn.Linear((len(PERIODS) + 1) * COMB_CHANNELS, CLUSTER_WIDTH, bias=False)
        self.write = nn.Linear(CLUSTER_WIDTH, CLUSTER_WIDTH, bias=False)
        nn.init.zeros_(self.write.weight)

    def forward(self, combs: Tensor, x: Tensor) -> Tensor:
        own = 2 * self.read(x)
        teeth = combs.flatten(0, 1).T + 1
        # Not embedding_bag, whose backward pass sorts the indices and takes four times as long.
        gathered = functional.pad(own.float(), (0, 0, 1, 0)).index_select(0, teeth.flatten())
        around = gathered.view(len(teeth), -1).mean(0)
        written: Tensor = self.write(self.mix(torch.cat([own, around.view(len(x), -1)], 1)).relu())
        return written


class TorchNetworks(nn.Module):
    """The causal network, and the two-sided one that builds on its state."""

    def __init__(self) -> None:
        super().__init__()
        self.past = nn.Linear(PAST_FEATURES, CAUSAL_WIDTH)
        self.causal = Recurrent(CAUSAL_WIDTH, 2, two_sided=False)
        self.live_hidden = nn.Linear(2 * CAUSAL_WIDTH, CAUSAL_WIDTH)
        self.live_out = nn.Linear(CAUSAL_WIDTH, COLUMNS)
        self.cluster_in = nn.Linear(2 * CAUSAL_WIDTH + CLUSTER_FEATURES, CLUSTER_WIDTH)
        self.clusters = Recurrent(CLUSTER_WIDTH, 3, two_sided=True)
        self.note_in = nn.Linear(CAUSAL_WIDTH + NOTE_FEATURES + CLUSTER_WIDTH, NOTE_WIDTH)
        self.notes = Recurrent(NOTE_WIDTH, 1, two_sided=True)
        self.final_out = nn.Linear(CLUSTER_WIDTH + NOTE_WIDTH, COLUMNS)
        # These start silent, so that the sketch can join a run part of the way through.
        self.sketch_in = nn.Linear(SKETCH_FEATURES, CLUSTER_WIDTH, bias=False)
        nn.init.zeros_(self.sketch_in.weight)
        self.combs = nn.ModuleList(Comb() for _ in range(COMBS))

    def _drop(self, x: Tensor) -> Tensor:
        return functional.dropout(x, DROPOUT, self.training)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """Live and final logits, a row for each note; and the view, a row for each cluster."""
        is_head = torch.from_numpy(batch.is_head)
        cluster = is_head.cumsum(0) - 1
        heard = self.past(torch.from_numpy(batch.past)).relu()
        whole = self._drop(heard[is_head.roll(-1)])  # a cluster's last note has seen all of it
        state = self.causal(whole, batch.rows)
        before = functional.pad(state.view(batch.rows, -1, CAUSAL_WIDTH), (0, 0, 1, -1)).flatten(0, 1)
        live = self.live_out(self.live_hidden(torch.cat([heard, before.index_select(0, cluster)], 1)).relu())
        mixed = self.cluster_in(torch.cat([whole, state, torch.from_numpy(batch.clusters)], 1))
        combs = []
        if batch.sketch:
            mixed = mixed + self.sketch_in(torch.from_numpy(batch.sketch.features))
            combs = [partial(comb, torch.from_numpy(batch.sketch.combs)) for comb in self.combs]
        view = self._drop(self.clusters(self._drop(mixed.relu()), batch.rows, combs))
        context = view.index_select(0, cluster)
        own = self.note_in(torch.cat([heard, torch.from_numpy(batch.notes), context], 1)).relu()
        final = self.final_out(torch.cat([context, self.notes(own, NOTE_ROWS if self.training else 1)], 1))
        return live, final, view


def losses(logits: Tensor, batch: Batch) -> dict[str, Tensor]:
    """Mean cross-entropy of each head."""
    answers = torch.from_numpy(batch.labels)
    return {
        name: functional.cross_entropy(part, answer, ignore_index=UNKNOWN, reduction="sum")
        / max(1, int((answer >= 0).sum()))
        for name, part, answer in zip(
            HEADS, torch.split(logits, [h.stop - h.start for h in HEADS.values()], 1), answers.T, strict=True
        )
    }


def total_loss(logits: Tensor, batch: Batch) -> Tensor:
    return torch.stack([LOSS_WEIGHTS[name] * loss for name, loss in losses(logits, batch).items()]).sum()
