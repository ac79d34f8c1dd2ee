"""Train the detector on simulated scans of a folder of photographs."""

from collections import deque
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from inpaint_cli.arrays import Array
from inpaint_cli.detection.features import INPUTS, TRACE, features
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.regions import dilate
from training.detector.damage import Flaws
from training.detector.scans import Scan, View, simulate
from training.loop import arguments, train
from training.photos import load_photos
from training.unet import Level, Stage

LEVELS = (Level(32, 1, 1), Level(48, 2, 1), Level(64, 2, 2), Level(80, 4, 0))
SIDE, BATCH, RATE = 128, 6, 0.004
#: A pixel is clearly damaged, or has a trace of damage, if it has moved by this much.
CLEAR, FAINT = 17 / 255, 7 / 255
#: The share of undamaged views, and of views in which the network has lately marked real detail.
UNDAMAGED, REVISITED = 0.2, 0.25
#: Falsely marked pixels that make a view worth another visit.
MISTAKEN = 5


def _lesson(scan: Scan) -> tuple[Array, Array, Array, Array]:
    """What is shown, the truth, each pixel's weight, and where a mark would be plainly false."""
    change = np.ascontiguousarray(np.moveaxis(scan.change, -1, 0))
    moved, lighter = np.abs(change).mean(axis=0), change.sum(axis=0) > 0
    clear, trace = moved > CLEAR, moved > FAINT
    # The pixels of wide damage count less, or specks would not at all.
    weights = 1 / (1 + 5 * box_mean(trace.astype(np.float32), 7))
    shown = features(np.moveaxis(scan.damaged, -1, 0).copy())
    truth = np.dstack([clear & lighter, clear & ~lighter, trace])
    return shown, truth, np.dstack([weights] * 3), ~dilate(trace, 1)


def _batch(photos: list[Array], views: list[View], flaws: Flaws, rng: Generator) -> list[Tensor]:
    scans = [
        simulate(photos[view.photo], view, SIDE, None if rng.random() < UNDAMAGED else flaws, rng)
        for view in views
    ]
    parts = zip(*map(_lesson, scans), strict=True)
    return [torch.from_numpy(np.array(part, np.float32, order="C")) for part in parts]


def _error(odds: Tensor, truth: Tensor, weights: Tensor) -> Tensor:
    """Cross-entropy and Dice."""
    entropy = functional.binary_cross_entropy_with_logits(odds, truth, weights)
    belief = odds.sigmoid() * weights
    shared = (belief * truth).sum(dim=(1, 2, 3))
    dice = 1 - (2 * shared + 20) / ((belief + truth * weights).sum(dim=(1, 2, 3)) + 20)
    return 25 * entropy + 0.6 * dice.mean()


def main() -> None:
    parser = arguments(__doc__, steps=48_000)
    parser.add_argument("--outlines", type=Path, help="traced outlines of real dust (.json.gz)")
    options = parser.parse_args()
    torch.manual_seed(0)
    network = Stage(INPUTS, 3, LEVELS)
    network.leave.bias.data -= 5

    rng, held_out = np.random.default_rng(1), load_photos(options.photos, "validation")
    views = [View.pick(rng, len(held_out)) for _ in range(144)]
    exam = _batch(held_out, views, Flaws(rng, options.outlines, 0.1), rng)

    rng, photos = np.random.default_rng(), load_photos(options.photos, "training")
    flaws = Flaws(rng, options.outlines)
    mistakes: deque[View] = deque(maxlen=3000)

    def next_view(progress: float) -> View:
        if len(mistakes) > 200 and rng.random() < REVISITED * min(0.5 + 2 * progress, 1):
            return mistakes[rng.integers(len(mistakes))]
        return View.pick(rng, len(photos))

    def loss(progress: float) -> Tensor:
        views = [next_view(progress) for _ in range(BATCH)]
        shown, truth, weights, clean = _batch(photos, views, flaws, rng)
        odds = network.answer(shown)
        false = ((odds[..., TRACE] > -1) * clean).sum(dim=(1, 2))
        # A view enters only once, or those with specks of their own would crowd out the rest.
        wrong = [view for view, n in zip(views, false, strict=True) if n >= MISTAKEN]
        mistakes.extend([view for view in wrong if view not in mistakes])
        return _error(odds, truth, weights)

    def validate() -> str:
        odds = torch.cat([network.answer(part) for part in exam[0].split(BATCH)])
        found, truth = odds[..., :TRACE] > 0, exam[1][..., :TRACE] > 0
        right = (found & truth).sum()
        return (
            f"held out {_error(odds, *exam[1:3]):.4f}, "
            f"precision {right / found.sum():.3f}, recall {right / truth.sum():.3f}"
        )

    train(network, loss, validate, options, RATE)


if __name__ == "__main__":
    main()
