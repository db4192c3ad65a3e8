"""Gradient descent for any of the networks: seeded, with progress and checkpoints."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.utils.data import DataLoader, Dataset
from tqdm import tqdm

from streamer.arrays import Array
from streamer.errors import InputError

WEIGHT_DECAY, MOMENTUM = 0.08, 0.9
WARM_UP_STEPS, COOLING_SHARE = 30, 0.6
CHECKPOINT_STEPS = 100
REUSE_LAG = 12  # new batches between two uses of one
T = TypeVar("T")


class Run(NamedTuple):
    """A run resumes from `checkpoint` if that exists. `start` are weights to go on from."""

    steps: int
    seed: int
    checkpoint: Path
    start: Mapping[str, Array] = {}


def _orthogonalise(matrix: Tensor) -> Tensor:
    """Bring all singular values near 1 by Newton-Schulz iteration: the Muon update (Jordan et al. 2024).

    Torch's own Muon works in bfloat16, which most CPUs only emulate.
    """
    tall = matrix.shape[0] > matrix.shape[1]
    x: Tensor = (matrix.T if tall else matrix) / (matrix.norm() + 1e-7)
    for _ in range(4):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x.T if tall else x


@torch.no_grad()
def muon_step(matrices: list[Tensor], momenta: list[Tensor], rates: list[float]) -> None:
    for matrix, momentum, rate in zip(matrices, momenta, rates, strict=True):
        if matrix.grad is None:
            continue
        momentum.mul_(MOMENTUM).add_(matrix.grad)
        direction = _orthogonalise(matrix.grad + MOMENTUM * momentum)
        matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(direction, alpha=0.2 * rate * max(matrix.shape) ** 0.5)


class _Batches(Dataset[T], Generic[T]):
    """Each step's batch, which depends on the seed and the step alone. One batch serves `uses` steps."""

    def __init__(self, draw: Callable[[int, Generator], T], seed: int, uses: int) -> None:
        self._draw, self._seed, self._uses, self._kept = draw, seed, uses, dict[int, T]()

    def __getitem__(self, step: int) -> T:
        newest, use = divmod(step, self._uses)
        number = newest + (self._uses - 1 - use) * REUSE_LAG
        if number not in self._kept:
            self._kept[number] = self._draw(number * self._uses, np.random.default_rng([self._seed, 0, number]))
        return self._kept.pop(number) if use == self._uses - 1 else self._kept[number]


@contextmanager
def one_fast_core() -> Iterator[None]:
    """One thread keeps a run reproducible, and denormal numbers would slow it many times over."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@one_fast_core()
def descend(
    build: Callable[[], nn.Module],
    draw: Callable[[int, Generator], T],
    losses: Callable[[nn.Module, T], dict[str, Tensor]],
    run: Run,
    rates: Mapping[str, float],
    data_size: int,
    uses: int = 1,
) -> dict[str, Array]:
    """The weights that minimise the sum of `losses`. Another process draws the batches while this one learns.

    `rates` are the learning rates, by how the weights' names begin. Where drawing a batch
    costs more than learning from it, it has several `uses`.
    """
    torch.manual_seed(run.seed)
    network, done = build(), 0
    start = {name: torch.from_numpy(run.start[name]) for name in network.state_dict() if name in run.start}
    network.load_state_dict(network.state_dict() | start)
    weights = dict(network.named_parameters())
    rate_of = {name: rate for name in weights for prefix, rate in rates.items() if name.startswith(prefix)}
    hidden = {name: weights[name] for name in rate_of if weights[name].ndim == 2 and "_out" not in name}
    matrices: list[Tensor] = list(hidden.values())
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    others = [[weights[name] for name in rate_of if name not in hidden and name.startswith(prefix)] for prefix in rates]
    adam = torch.optim.AdamW([{"params": group} for group in others], betas=(0.9, 0.98))
    identity = [run.seed, data_size]
    if run.checkpoint.exists():
        saved = torch.load(run.checkpoint, weights_only=True)
        if saved["run"] != identity or saved["done"] > run.steps:
            raise InputError(
                f"{run.checkpoint}: the checkpoint is from other data, another seed or a longer run; delete it"
            )
        network.load_state_dict(saved["networks"])
        adam.load_state_dict(saved["adam"])
        momenta, done = saved["momenta"], saved["done"]
    steps = range(done, run.steps)
    batches = DataLoader(_Batches(draw, run.seed, uses), None, sampler=steps, num_workers=1, collate_fn=copy)
    progress = tqdm(batches, "training", initial=done, total=run.steps, unit="batch", mininterval=20)
    recent: dict[str, float] = {}
    for step, batch in enumerate(progress, done):
        torch.manual_seed(int(np.random.default_rng([run.seed, 2, step]).integers(2**31)))
        parts = losses(network, batch)
        network.zero_grad()
        torch.autograd.backward(list(parts.values()))
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        share = min((step + 1) / WARM_UP_STEPS, 1, (run.steps - step) / (COOLING_SHARE * run.steps))
        for group, rate in zip(adam.param_groups, rates.values(), strict=True):
            group["lr"] = share * rate / 2
        adam.step()
        muon_step(matrices, momenta, [share * rate_of[name] for name in hidden])
        recent = {name: 0.99 * recent.get(name, loss.item()) + 0.01 * loss.item() for name, loss in parts.items()}
        progress.set_postfix(recent, refresh=False)
        if (step + 1) % CHECKPOINT_STEPS == 0 or step + 1 == run.steps:
            state = {"networks": network.state_dict(), "adam": adam.state_dict(), "momenta": momenta}
            partial = run.checkpoint.with_name(f"{run.checkpoint.name}.partial")
            torch.save({**state, "run": identity, "done": step + 1}, partial)
            partial.replace(run.checkpoint)
    return {name: tensor.numpy().astype(np.float16) for name, tensor in network.state_dict().items()}
