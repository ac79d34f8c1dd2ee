"""Train the network that corrects a fill, for the least error, on a folder of photographs."""

from collections import deque
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from inpaint_cli.arrays import Array
from inpaint_cli.methods.learned.correction import ACTIVE_MARGIN, GAINS, INPUTS, SIGNED
from inpaint_cli.methods.learned.refinement import NORMAL, QUICK
from inpaint_cli.methods.learned.sparse_inference import active_sites
from inpaint_cli.networks.runner import Network, levels_of
from training.filler.exercises import HASTY, PLANS, SIDE, Exercise, exercises
from training.loop import arguments, train
from training.photos import load_photos
from training.unet import Level, Stage

LEVELS = (Level(48, 2, 3), Level(64, 3, 2), Level(96, 3, 0))
CROP, BATCH, RATE = 64, 8, 0.003
#: An exercise costs as much as learning from it, so each is kept and used several times.
STOCK, FIRST_STOCK, STEPS_PER_PICTURE = 3000, 300, 5
#: The network learns to work on islands with these shores, of which the last leaves no sea.
SHORES = (1, 2, CROP)
#: An error below this, about half a grey level squared, is not worth reducing.
NEGLIGIBLE = 2e-6


def _crop(planes: Array, rng: Generator) -> Array:
    """The harder of two places, turned, mirrored and inverted at random."""
    corners = rng.integers(SIDE - CROP + 1, size=(2, 2))
    crops = (
        planes[top : top + CROP, left : left + CROP].astype(np.float32) for top, left in corners
    )
    crop = max(crops, key=lambda crop: np.square(crop[..., -2]).sum())
    crop[..., [*range(SIGNED), -2]] *= rng.choice([-1, 1], p=[0.2, 0.8])
    return np.rot90(crop, int(rng.integers(4)))[:: int(rng.choice([-1, 1]))]


def main() -> None:
    options = arguments(__doc__, steps=50_000).parse_args()
    torch.manual_seed(options.seed)
    network = Stage(INPUTS, 1 + GAINS, LEVELS)

    def errors(arrays: list[Array], shores: Iterable[int]) -> tuple[Tensor, Tensor]:
        """For each crop: the mean squared error, and the mean error in units of the contrast."""
        planes = torch.from_numpy(np.array(arrays, np.float32))
        contrast, wrong, missing = planes[..., INPUTS:].unbind(-1)
        land = np.array([*map(active_sites, missing.numpy() > 0, shores)], np.float32)
        answer = network.answer(planes[..., :INPUTS], torch.from_numpy(land))
        change = answer[..., 0] + (answer[..., 1:] * planes[..., :GAINS]).sum(dim=-1)
        left = (change - wrong / contrast) * missing
        absolute = (left.square() + 0.01).sqrt().sum(dim=(1, 2)) / (missing.sum(dim=(1, 2)) + 100)
        return (left * contrast).square().mean(dim=(1, 2)), absolute

    def runner() -> Network:
        return Network(levels_of({name: layer.matrix() for name, layer in network.layers()}))

    held_out = load_photos(options.photos, "validation")
    photos = load_photos(options.photos, "training")
    stock: deque[Exercise] = deque(maxlen=STOCK)

    @cache
    def exams() -> dict[str, list[Exercise]]:
        rng, present = np.random.default_rng(1), runner()
        return {
            name: [exercises(photo, rng, present, plan)[-1] for photo in held_out]
            for name, plan in (("quick", QUICK), ("normal", NORMAL), ("best", HASTY))
        }

    def loss(rng: Generator, progress: float, _: list[Any]) -> Tensor:
        """Decibels, as in PSNR. At first the absolute error leads, whose gradient is less noisy."""
        while len(stock) < min(FIRST_STOCK, options.steps) or rng.random() < 1 / STEPS_PER_PICTURE:
            plan = list(PLANS)[rng.choice(len(PLANS), p=list(PLANS.values()))]
            stock.extend(exercises(photos[rng.integers(len(photos))], rng, runner(), plan))
        chosen = [stock[index] for index in rng.integers(len(stock), size=BATCH)]
        before = torch.tensor([each.error + NEGLIGIBLE for each in chosen])
        squared, absolute = errors(
            [_crop(each.planes, rng) for each in chosen], rng.choice(SHORES, BATCH)
        )
        share = 0.4 + 0.5 * progress
        return (share * (squared / before + 0.5).log() + (1 - share) * 2 * absolute).mean()

    def gain(exam: list[Exercise]) -> float:
        both = np.array(
            [(each.error, errors([each.planes], [ACTIVE_MARGIN])[0].item()) for each in exam]
        )
        return float(-10 * np.diff(np.log10(both + NEGLIGIBLE)).mean())

    def validate() -> str:
        return ", ".join(f"{name} {gain(exam):+.3f} dB" for name, exam in exams().items())

    train(network, [loss], validate, options, RATE)


if __name__ == "__main__":
    main()
