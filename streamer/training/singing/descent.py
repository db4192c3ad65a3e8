"""Train the onset and voicing network."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from tqdm import tqdm

from streamer.arrays import Array
from streamer.singing.frames import BANDS
from streamer.singing.network import EARLY_DELAY, EARLY_LAYERS, LATE_DELAY, LAYERS, ONSET, TAPS, weight_shapes
from streamer.training.networks.descent import muon_step, one_fast_core
from streamer.training.singing.examples import Examples

WIDTH, BATCH, FRAMES = 80, 12, 384
LEARNING_RATE, WARM_UP_STEPS, COOLING_SHARE = 0.004, 50, 0.7
ANSWER_WEIGHTS = 3.0, 1.5, 0.7
CHANNEL_DROPOUT = 0.15


class TorchOnsetNetwork(torch.nn.Module):
    """`streamer.singing.network`, over whole excerpts."""

    def __init__(self, width: int) -> None:
        super().__init__()
        shapes = weight_shapes(width)
        self.first, self.answers = _matrix(shapes["first"], 0.7), _matrix(shapes["answers"], 0.3)
        self.layers = torch.nn.ParameterList(_matrix(shapes["layers"][1:], 0.4) for _ in LAYERS)

    def forward(self, cues: Tensor) -> list[Tensor]:
        state, answers = _apply(self.first, cues), list[Tensor]()
        for layer, (dilation, wait) in enumerate(LAYERS.tolist()):
            active = _activate(state)
            if self.training:
                active = active * functional.dropout(torch.ones_like(active[:, :1]), CHANNEL_DROPOUT)
            taps = torch.cat([_delayed(active, (TAPS - 1 - tap) * dilation) for tap in range(TAPS)], dim=2)
            state = _delayed(state, wait) + _apply(self.layers[layer], taps)
            if layer + 1 in (EARLY_LAYERS, len(LAYERS)):
                answers.append(_apply(self.answers[len(answers)], _activate(state)))
        return answers

    def arrays(self) -> dict[str, Array]:
        tensors = {"first": self.first, "layers": torch.stack(list(self.layers)), "answers": self.answers}
        return {name: tensor.detach().numpy().astype(np.float16) for name, tensor in tensors.items()}


def _matrix(shape: tuple[int, ...], gain: float) -> torch.nn.Parameter:
    return torch.nn.Parameter(torch.randn(shape) * gain / shape[-2] ** 0.5)


def _apply(matrix: Tensor, values: Tensor) -> Tensor:
    return functional.linear(values, matrix[:-1].T, matrix[-1])


def _activate(state: Tensor) -> Tensor:
    return state.relu() * torch.rsqrt(state.square().mean(dim=2, keepdim=True) + 1e-5)


def _delayed(values: Tensor, frames: int) -> Tensor:
    return functional.pad(values, (0, 0, frames, -frames)) if frames else values


def _batch(rng: np.random.Generator, examples: Examples) -> tuple[Tensor, Tensor]:
    rows = rng.integers(len(examples.cues) - FRAMES, size=(BATCH, 1)) + np.arange(FRAMES)
    cues = torch.from_numpy(examples.cues[rows]).float()
    # Hiding some bands keeps the network from leaning on the vowels of the singers that it knows.
    for excerpt in cues[: BATCH // 2]:
        low = int(rng.integers(BANDS))
        high = min(low + int(rng.integers(9)), BANDS)
        excerpt[:, low:high] = excerpt[:, BANDS + low : BANDS + high] = 0
    return cues, torch.from_numpy(examples.answers[rows]).float()


def _loss(logits: Tensor, answers: Tensor, delay: int) -> Tensor:
    losses = functional.binary_cross_entropy_with_logits(logits[:, delay:], answers[:, :-delay], reduction="none")
    return losses.mean(dim=(0, 1)) @ torch.tensor(ANSWER_WEIGHTS)


@one_fast_core()
def fit_network(examples: Examples, steps: int, seed: int) -> dict[str, Array]:
    torch.manual_seed(seed)
    network, rng = TorchOnsetNetwork(WIDTH), np.random.default_rng(seed)
    with torch.no_grad():
        network.answers[:, -1, ONSET] = -2.5
    matrices: list[Tensor] = [network.first, *network.layers]
    momenta, adam = [torch.zeros_like(matrix) for matrix in matrices], torch.optim.AdamW([network.answers])
    progress = tqdm(range(steps), "network", unit="batch", mininterval=5)
    for step in progress:
        cues, answers = _batch(rng, examples)
        early, late = map(_loss, network(cues), (answers, answers), (EARLY_DELAY, LATE_DELAY))
        network.zero_grad()
        torch.autograd.backward(0.6 * early + late)
        rate = LEARNING_RATE * min((step + 1) / WARM_UP_STEPS, 1, (steps - step) / (COOLING_SHARE * steps))
        adam.param_groups[0]["lr"] = rate
        adam.step()
        muon_step(matrices, momenta, [rate] * len(matrices))
        progress.set_postfix(early=early.item(), late=late.item(), refresh=False)
    return network.arrays()
