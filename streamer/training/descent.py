"""Train the evidence networks: seeded, with progress and checkpoints."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset
from tqdm import tqdm

from streamer.errors import InputError
from streamer.evidence.classes import HEADS
from streamer.evidence.sketch import Sketcher
from streamer.jit import Array
from streamer.training.excerpts import Batch, Excerpts
from streamer.training.networks import Networks, total_loss
from streamer.training.piece import Piece

LEARNING_RATE, WEIGHT_DECAY, MOMENTUM = 0.005, 0.08, 0.9
WARM_UP_STEPS, COOLING_SHARE = 30, 0.6
LIVE_SHARE = 0.5
UNSKETCHED_SHARE = 0.15  # of the run, at its start: the layers that read notes learn as well without, and faster
FINISHING_SHARE, FINISHING_RATE = 0.1, 0.0015  # batches for beginners, added after the run
CHECKPOINT_STEPS = 100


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


def _class_shares(excerpts: Excerpts, seed: int) -> Array:
    """How often each class occurs in training, which the evidence is measured against."""
    answers = np.concatenate([excerpts.batch(np.random.default_rng([seed, 1, k])).labels for k in range(24)])
    counts = [
        np.bincount(answer[answer >= 0], minlength=head.stop - head.start) + 5.0
        for head, answer in zip(HEADS.values(), answers.T, strict=True)
    ]
    return np.concatenate([count / count.sum() for count in counts])


class Lessons(Dataset[Batch]):
    """Each step's batch, which depends on the seed and the step alone."""

    def __init__(self, pieces: Sequence[Piece], sketcher: Sketcher, steps: int, seed: int) -> None:
        self.excerpts, self._beginners = Excerpts(pieces), Excerpts(pieces, beginners=True)
        self._sketcher, self._steps, self._seed = sketcher, steps, seed

    def __getitem__(self, step: int) -> Batch:
        source = self.excerpts if step < self._steps else self._beginners
        sketcher = self._sketcher if step >= UNSKETCHED_SHARE * self._steps else None
        return source.batch(np.random.default_rng([self._seed, 0, step]), sketcher)

    def ahead(self, steps: range) -> Iterable[Batch]:
        """The batches of `steps`, drawn by another process while this one learns."""
        return DataLoader(self, None, sampler=steps, num_workers=1, collate_fn=copy, prefetch_factor=4)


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
def fit_networks(
    pieces: Sequence[Piece], sketcher: Sketcher, steps: int, seed: int, checkpoint: Path
) -> dict[str, Array]:
    """The weights after `steps` batches and a tenth as many for beginners. Resumes from `checkpoint` if it exists."""
    torch.manual_seed(seed)
    lessons, networks, done = Lessons(pieces, sketcher, steps, seed), Networks(), 0
    total = steps + int(FINISHING_SHARE * steps)
    hidden = {name: p for name, p in networks.named_parameters() if p.ndim == 2 and "_out" not in name}
    matrices: list[Tensor] = list(hidden.values())
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    adam = torch.optim.AdamW([p for name, p in networks.named_parameters() if name not in hidden], betas=(0.9, 0.98))
    run = [seed, sum(len(piece.notes) for piece in pieces)]
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        if saved["run"] != run or saved["done"] > total:
            raise InputError(
                f"{checkpoint}: the checkpoint is from other data, another seed or a longer run; delete it"
            )
        networks.load_state_dict(saved["networks"])
        adam.load_state_dict(saved["adam"])
        momenta, done = saved["momenta"], saved["done"]
    batches = lessons.ahead(range(done, total))
    progress = tqdm(batches, "networks", initial=done, total=total, unit="batch", mininterval=5)
    for step, batch in enumerate(progress, done):
        torch.manual_seed(int(np.random.default_rng([seed, 2, step]).integers(2**31)))
        with torch.autocast("cpu", enabled=bool(torch.cpu.get_capabilities().get("amx_bf16"))):
            answers = networks(batch)
        live, final = (total_loss(logits.float(), batch) for logits in answers)
        networks.zero_grad()
        torch.autograd.backward(LIVE_SHARE * live + final)
        torch.nn.utils.clip_grad_norm_(networks.parameters(), 2.0)
        rate = LEARNING_RATE * min((step + 1) / WARM_UP_STEPS, 1, (steps - step) / (COOLING_SHARE * steps))
        if step >= steps:
            rate = FINISHING_RATE * min((step - steps + 1) / 10, (total - step) / (total - steps))
        adam.param_groups[0]["lr"] = rate / 2
        adam.step()
        muon_step(matrices, momenta, rate)
        progress.set_postfix(live=live.item(), final=final.item(), refresh=False)
        if (step + 1) % CHECKPOINT_STEPS == 0 or step + 1 == total:
            state = {"networks": networks.state_dict(), "adam": adam.state_dict(), "momenta": momenta}
            partial = checkpoint.with_suffix(".partial")
            torch.save({**state, "run": run, "done": step + 1}, partial)
            partial.replace(checkpoint)
    weights = {name: tensor.numpy().astype(np.float16) for name, tensor in networks.state_dict().items()}
    return {**weights, "class_shares": _class_shares(lessons.excerpts, seed)}
