"""Train the network that corrects a fill, for the least error, on a folder of photographs."""

from collections import deque

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from inpaint_cli.arrays import Array
from inpaint_cli.numerics.correction import GAINS, INPUTS
from training.filler.exercises import SIDE, Exercise, exercise
from training.loop import arguments, train
from training.photos import load_photos
from training.unet import Level, unet

LEVELS = (Level(48, 2, 3), Level(64, 2, 2), Level(96, 3, 0))
CROP, BATCH, RATE = 64, 8, 0.005
#: An exercise costs as much as learning from it, so each is kept and used several times.
STOCK, FIRST_STOCK, STEPS_PER_EXERCISE = 3000, 250, 4
#: An error below this, about half a grey level squared, is not worth reducing.
NEGLIGIBLE = 2e-6


def _crop(planes: Array, rng: Generator) -> Array:
    """The harder of two places, turned, mirrored and inverted at random."""
    corners = rng.integers(SIDE - CROP + 1, size=(2, 2))
    crops = (
        planes[top : top + CROP, left : left + CROP].astype(np.float32) for top, left in corners
    )
    crop = max(crops, key=lambda crop: np.square(crop[..., -2]).sum())
    crop[..., [*range(GAINS), -2]] *= rng.choice([-1, 1], p=[0.2, 0.8])
    return np.rot90(crop, rng.integers(4))[:: rng.choice([-1, 1])]


def main() -> None:
    options = arguments(__doc__, steps=28_000).parse_args()
    torch.manual_seed(0)
    network = unet(INPUTS, 1 + GAINS, LEVELS, normalised=False)

    def errors(arrays: list[Array]) -> tuple[Tensor, Tensor]:
        """For each crop: the mean squared error, and the mean error in units of the contrast."""
        planes = torch.from_numpy(np.array(arrays, np.float32)).permute(0, 3, 1, 2)
        contrast, wrong, missing = planes[:, INPUTS:].unbind(1)
        answer = network(planes[:, :INPUTS])
        change = answer[:, 0] + (answer[:, 1:] * planes[:, :GAINS]).sum(dim=1)
        left = (change - wrong / contrast) * missing
        absolute = (left.square() + 0.01).sqrt().sum(dim=(1, 2)) / (missing.sum(dim=(1, 2)) + 100)
        return (left * contrast).square().mean(dim=(1, 2)), absolute

    rng = np.random.default_rng(1)
    exam = [exercise(photo, rng) for photo in load_photos(options.photos, "validation") * 2]
    rng, photos = np.random.default_rng(), load_photos(options.photos, "training")
    stock: deque[Exercise] = deque(maxlen=STOCK)

    def loss(progress: float) -> Tensor:
        """Decibels, as in PSNR. At first the absolute error leads, whose gradient is less noisy."""
        while len(stock) < FIRST_STOCK or rng.random() < 1 / STEPS_PER_EXERCISE:
            stock.append(exercise(photos[rng.integers(len(photos))], rng))
        chosen = [stock[index] for index in rng.integers(len(stock), size=BATCH)]
        before = torch.tensor([each.error + NEGLIGIBLE for each in chosen])
        squared, absolute = errors([_crop(each.planes, rng) for each in chosen])
        share = 0.1 + 0.8 * progress
        return (share * (squared / before + 0.5).log() + (1 - share) * 2 * absolute).mean()

    def validate() -> str:
        both = np.array([(each.error, errors([each.planes])[0].item()) for each in exam])
        gains = -10 * np.diff(np.log10(both + NEGLIGIBLE))[:, 0]
        starts = np.array([each.searched for each in exam])
        return ", ".join(f"{gains[starts == n].mean():+.3f} dB after {n} passes" for n in range(3))

    train(network, loss, validate, options, RATE)


if __name__ == "__main__":
    main()
