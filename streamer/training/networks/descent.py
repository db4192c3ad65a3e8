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
def muon_step(matrices: list[Tensor], momenta: list[Tensor], rate: float) -> None:
    for matrix, momentum in zip(matrices, momenta, strict=True):
        if matrix.grad is None:
            continue
        momentum.mul_(MOMENTUM).add_(matrix.grad)
        direction = _orthogonalise(matrix.grad + MOMENTUM * momentum)
        matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(direction, alpha=0.2 * rate * max(matrix.shape) ** 0.5)


class _Batches(Dataset[T], Generic[T]):
    """Each step's batch, which depends on the seed and the step alone."""

    def __init__(self, draw: Callable[[int, Generator], T], seed: int) -> None:
        self._draw, self._seed = draw, seed

    def __getitem__(self, step: int) -> T:
        return self._draw(step, np.random.default_rng([self._seed, 0, step]))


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
    rate: float,
    data_size: int,
) -> dict[str, Array]:
    """The weights that minimise the sum of `losses`. Another process draws the batches while this one learns."""
    torch.manual_seed(run.seed)
    network, done = build(), 0
    if run.start:
        network.load_state_dict({name: torch.from_numpy(run.start[name]) for name in network.state_dict()})
    hidden = {name: p for name, p in network.named_parameters() if p.ndim == 2 and "_out" not in name}
    matrices: list[Tensor] = list(hidden.values())
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    adam = torch.optim.AdamW([p for name, p in network.named_parameters() if name not in hidden], betas=(0.9, 0.98))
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
    batches = DataLoader(_Batches(draw, run.seed), None, sampler=steps, num_workers=1, collate_fn=copy)
    progress = tqdm(batches, type(network).__name__, initial=done, total=run.steps, unit="batch", mininterval=20)
    recent: dict[str, float] = {}
    for step, batch in enumerate(progress, done):
        torch.manual_seed(int(np.random.default_rng([run.seed, 2, step]).integers(2**31)))
        parts = losses(network, batch)
        network.zero_grad()
        torch.autograd.backward(torch.stack(list(parts.values())).sum())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        now = rate * min((step + 1) / WARM_UP_STEPS, 1, (run.steps - step) / (COOLING_SHARE * run.steps))
        adam.param_groups[0]["lr"] = now / 2
        adam.step()
        muon_step(matrices, momenta, now)
        recent = {name: 0.99 * recent.get(name, loss.item()) + 0.01 * loss.item() for name, loss in parts.items()}
        progress.set_postfix(recent, refresh=False)
        if (step + 1) % CHECKPOINT_STEPS == 0 or step + 1 == run.steps:
            state = {"networks": network.state_dict(), "adam": adam.state_dict(), "momenta": momenta}
            partial = run.checkpoint.with_name(f"{run.checkpoint.name}.partial")
            torch.save({**state, "run": identity, "done": step + 1}, partial)
            partial.replace(run.checkpoint)
    return {name: tensor.numpy().astype(np.float16) for name, tensor in network.state_dict().items()}
