"""The training loop that both networks share: Muon, a schedule, checkpoints and validation."""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import cv2
import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from inpaint_cli.arrays import Array

#: The loss of a batch. It gets a generator of its own, the share of the run that is done, and a
#: list for what it must remember, which the checkpoint holds.
Loss = Callable[[Generator, float, list[Any]], Tensor]

#: The rate rises over this many steps, while the momenta settle.
WARM_UP = 100
MOMENTUM = 0.95
WEIGHT_DECAY = 0.02
#: The rate holds for this share of the steps, and then falls to nothing.
PLATEAU = 0.25
STEPS_PER_CHECK = 500


class Exportable(Protocol):
    def matrix(self) -> Array: ...
    def take(self, matrix: Array | None) -> None: ...


class Trainable(Protocol):
    """A PyTorch module that names its last kernel, and the layers that are exported."""

    @property
    def head(self) -> Tensor: ...
    def layers(self) -> Iterator[tuple[str, Exportable]]: ...
    def parameters(self) -> Iterator[nn.Parameter]: ...
    def state_dict(self) -> dict[str, Any]: ...
    def load_state_dict(self, state: dict[str, Any], /) -> object: ...


def arguments(description: str | None, steps: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("photos", type=Path, help="a folder of undamaged photographs")
    parser.add_argument("--work", type=Path, required=True, help="a folder for the checkpoint")
    parser.add_argument("--start", type=Path, help="exported weights to go on from (.npz)")
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="threads")
    return parser


def export(network: Trainable, path: Path) -> None:
    arrays = {name: layer.matrix().astype(np.float16) for name, layer in network.layers()}
    unfinished = path.with_suffix(".part.npz")
    np.savez_compressed(unfinished, allow_pickle=False, **arrays)
    unfinished.replace(path)


def load(network: Trainable, path: Path) -> None:
    """Start from exported weights. The network may have gained layers since."""
    with np.load(path) as matrices:
        for name, layer in network.layers():
            layer.take(matrices.get(name))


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

    def __init__(self, network: Trainable) -> None:
        head = network.head
        self._kernels = [p for p in network.parameters() if p.ndim == 2 and p is not head]
        self.momenta = [torch.zeros_like(kernel) for kernel in self._kernels]
        others = [p for p in network.parameters() if p.ndim < 2 or p is head]
        self.adam = torch.optim.Adam(others, betas=(0.9, 0.99), foreach=True)

    def step(self, rate: float, threads: Executor) -> None:
        @torch.no_grad()
        def move(kernel: Tensor, momentum: Tensor) -> None:
            assert kernel.grad is not None
            ahead = kernel.grad.lerp_(momentum.lerp_(kernel.grad, 1 - MOMENTUM), MOMENTUM)
            change = torch.from_numpy(_orthogonalised(ahead.numpy()))
            kernel.mul_(1 - rate * WEIGHT_DECAY).sub_(change, alpha=rate)
            kernel.grad = None

        self.adam.param_groups[0]["lr"] = rate / 5
        self.adam.step()
        self.adam.zero_grad()
        list(threads.map(move, self._kernels, self.momenta))


def _prepare_thread() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Arithmetic on denormal numbers is many times slower.


def train(
    network: Trainable,
    losses: Sequence[Loss],
    validate: Callable[[], str],
    options: argparse.Namespace,
    rate: float,
) -> None:
    """Train on from the checkpoint in ``options.work``, and keep ``weights.npz`` beside it.

    A step adds up the ``losses``. Two give the same sum on two threads as on one.
    """
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    options.work.mkdir(parents=True, exist_ok=True)
    checkpoint, optimiser = options.work / "checkpoint.pt", Optimiser(network)
    done, memories = 0, [list[Any]() for _ in losses]
    if checkpoint.exists():
        done, weights, optimiser.momenta, adam, memories = torch.load(checkpoint)
        network.load_state_dict(weights)
        optimiser.adam.load_state_dict(adam)
    elif options.start:
        load(network, options.start)

    def learn(step: int, part: int) -> float:
        rng = np.random.default_rng([options.seed, step, part])
        error = losses[part](rng, step / options.steps, memories[part])
        error.backward()  # type: ignore[no-untyped-call]
        return error.item()

    errors, started = list[float](), time.monotonic()
    with ThreadPoolExecutor(options.jobs, initializer=_prepare_thread) as threads:
        for step in range(done + 1, options.steps + 1):
            errors += threads.map(partial(learn, step), range(len(losses)))
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1, foreach=True)
            left = (1 - (step - 1) / options.steps) / (1 - PLATEAU)
            optimiser.step(rate * min(step / WARM_UP, 1, left), threads)
            if step % STEPS_PER_CHECK and step < options.steps:
                continue
            state = step, network.state_dict(), optimiser.momenta, optimiser.adam.state_dict()
            torch.save((*state, memories), unfinished := checkpoint.with_suffix(".part"))
            unfinished.replace(checkpoint)
            export(network, options.work / "weights.npz")
            with torch.no_grad():
                scores = f"loss {np.mean(errors):.4f}, {validate()}"
            minutes, errors = (time.monotonic() - started) / 60, []
            print(f"step {step}, {minutes:.1f} min: {scores}", flush=True)
