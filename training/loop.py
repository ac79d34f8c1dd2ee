"""The training loop that both networks share: Muon, a schedule, checkpoints and validation."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor

from inpaint_cli.arrays import Array
from training.unet import Stage, export, load

WARM_UP, MOMENTUM, DECAY = 100, 0.95, 0.02
#: The rate holds for this share of the steps, and then falls to nothing.
PLATEAU = 0.25
STEPS_PER_CHECK = 1000


def arguments(description: str | None, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("photos", type=Path, help="a folder of undamaged photographs")
    parser.add_argument("--work", type=Path, required=True, help="a folder for the checkpoint")
    parser.add_argument("--start", type=Path, help="exported weights to go on from (.npz)")
    parser.add_argument("--steps", type=int, default=steps)
    return parser


def _orthogonalised(matrix: Array) -> Array:
    """About the nearest matrix whose singular values are all 1, by Newton and Schulz's steps.

    They run on its small Gram matrix, and are applied all at once.
    """
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (np.linalg.norm(matrix) + 1e-12)
    gram = matrix @ matrix.T
    whole = one = np.eye(len(gram), dtype=np.float32)
    gram += 1e-7 * one  # Rounding must not leave a negative eigenvalue, which would run away.
    for _ in range(5):
        step = 3.4445 * one + (2.0315 * gram - 4.775 * one) @ gram
        gram, whole = step @ gram @ step, step @ whole
    nearest: Array = whole @ matrix
    return nearest


class Optimiser:
    """Muon (Jordan et al., 2024) for the inner kernels, and Adam for the rest."""

    def __init__(self, network: Stage) -> None:
        head = network.leave.kernel
        self._kernels = [p for p in network.parameters() if p.ndim == 2 and p is not head]
        self._momenta = [torch.zeros_like(kernel) for kernel in self._kernels]
        others = [p for p in network.parameters() if p.ndim < 2 or p is head]
        self._adam = torch.optim.Adam(others, betas=(0.9, 0.99), foreach=True)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self._adam.param_groups[0]["lr"] = rate / 5
        self._adam.step()
        for kernel, momentum in zip(self._kernels, self._momenta, strict=True):
            assert kernel.grad is not None
            ahead = kernel.grad.lerp(momentum.lerp_(kernel.grad, 1 - MOMENTUM), MOMENTUM)
            change = torch.from_numpy(_orthogonalised(ahead.numpy()))
            kernel.mul_(1 - rate * DECAY).sub_(change, alpha=rate)


def train(
    network: Stage,
    loss: Callable[[float], Tensor],
    validate: Callable[[], str],
    options: argparse.Namespace,
    rate: float,
) -> None:
    """Train on from the checkpoint in ``options.work``, and keep ``weights.npz`` beside it."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    options.work.mkdir(parents=True, exist_ok=True)
    checkpoint, done = options.work / "checkpoint.pt", 0
    if checkpoint.exists():
        done, state = torch.load(checkpoint)
        network.load_state_dict(state)
    elif options.start:
        load(network, options.start)
    optimiser, total, started = Optimiser(network), 0.0, time.process_time()
    for step in range(done + 1, options.steps + 1):
        network.zero_grad()
        error = loss(step / options.steps)
        error.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1, foreach=True)
        left = (1 - (step - 1) / options.steps) / (1 - PLATEAU)
        optimiser.step(rate * min((step - done) / WARM_UP, 1, left))
        total += error.item()
        if step % STEPS_PER_CHECK == 0 or step == options.steps:
            with torch.no_grad():
                scores = validate()
            minutes = (time.process_time() - started) / 60
            mean, total = total / STEPS_PER_CHECK, 0
            print(f"step {step}, {minutes:.1f} min: loss {mean:.4f}, {scores}", flush=True)
            torch.save((step, network.state_dict()), unfinished := checkpoint.with_suffix(".part"))
            unfinished.replace(checkpoint)
            export(network, options.work / "weights.npz")
