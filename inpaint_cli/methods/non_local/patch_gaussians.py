"""Non-local estimation: each damaged patch is modelled by a Gaussian fitted to similar patches."""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.methods.non_local.block_matching import Groups, Search, Tiles
from inpaint_cli.methods.shared.patches import Average, Patches, taper
from inpaint_cli.methods.shared.steering import Steering
from inpaint_cli.runtime import each, stage

#: A member's weight is exp(−FALL_OFF × its distance / the group's mean distance).
FALL_OFF = 1.5
#: Variance of the constant by which a patch may differ from its group.
OFFSET_VARIANCE = 0.003
#: How much a missing pixel's present estimate counts as an observation.
GUESS_WEIGHT = 0.02
#: How much the misfit at known pixels fades on its way into the holes.
MISFIT_DAMPING = 0.1
#: Samples in one cache-sized batch of groups.
BATCH_SAMPLES = 1 << 17


class Model(NamedTuple):
    """One way to form the groups. The fields are the options of ``nonlocal``."""

    patch: int
    overlap: float
    neighbours: int
    search: int


class Schedule(NamedTuple):
    passes: int
    #: Each pass averages these, which err in different ways.
    models: tuple[Model, ...]
    #: The first pass has patches this much larger than the last, to carry structure across holes.
    first_patch: float = 2
    #: The noise σ that the first and the last pass allow for.
    first_noise: float = 20 / 255
    last_noise: float = 11 / 255
    #: Steps of the solver that carries the misfit at known pixels into the holes.
    misfit_steps: int = 12


def refine(image: Array, missing: Mask, schedule: Schedule, wanted: Mask | None = None) -> Array:
    """Improve the estimate in the holes of an opponent picture, or in those wanted, in place.

    Returns two planes that say how far to trust the last pass's brightness: how much it missed
    each known pixel by, and the variance among the patches' estimates.
    """
    steering, steps_left = Steering(missing), schedule.passes * len(schedule.models)
    uncertainty = np.zeros((2, *missing.shape), np.float32)
    for index, early in enumerate(np.linspace(0, 1, schedule.passes)[::-1].tolist()):
        noise = schedule.first_noise**early * schedule.last_noise ** (1 - early)
        # The first half of the passes only has to find the shapes, for which brightness is enough.
        planes, estimates = image[:1] if early > 0.5 else image, []
        for model in schedule.models:
            size = min(round(model.patch * schedule.first_patch**early), *missing.shape)
            stride = max(round(size / model.overlap), 1)
            search = Search(image[0], missing, size, stride, 7 * index // 2, model.search, wanted)
            if size > 1 and search.candidates > 1:
                with stage(1 / steps_left):
                    estimates.append(_model(planes, search, size, model.neighbours, noise))
            steps_left -= 1
        if estimates:
            moments = estimates[0] if len(estimates) == 1 else np.mean(estimates, axis=0)
            modelled = moments[:-1]
            misfit = (planes - modelled) * ~missing
            uncertainty[0], uncertainty[1] = misfit[0], np.abs(moments[-1] - modelled[0] ** 2)
            planes[:] = _meet_known_pixels(modelled, misfit, steering, schedule.misfit_steps)
    return uncertainty


def _model(image: Array, search: Search, size: int, neighbours: int, noise: float) -> Array:
    """The mean of the patches' estimates, at known pixels too, and of their squared brightness."""
    patches, window = Patches(image, size), taper(size)
    count = min(neighbours, search.candidates)

    def estimate(tiles: Tiles) -> tuple[Array, Array, Array]:
        groups = search.groups(tiles, count)
        known = search.known[groups.targets]
        seen = (known * (1 - GUESS_WEIGHT) + GUESS_WEIGHT) * (window / window.mean())
        values = [
            conditional_mean(patches, Groups(*(field[part] for field in groups)), seen[part], noise)
            for part in chunks(len(known), BATCH_SAMPLES // (count * patches.length))
        ]
        # A patch counts by how much of it is known, and by how close its group is.
        trust = (known.mean(axis=1) + 0.01) / np.sqrt(groups.distances.mean(axis=1) + 1e-4)
        planar = patches.planar(np.concatenate(values))
        return groups.targets, np.hstack([planar, planar[:, :1] ** 2]), np.outer(trust, window)

    modelled = np.concatenate([image, image[:1] ** 2])
    average = Average(modelled, size)
    for result in each(estimate, search.pieces):
        average.add(*result)
    average.write(modelled, np.ones(image.shape[1:], bool))
    return modelled


def conditional_mean(patches: Patches, groups: Groups, seen: Array, noise: float) -> Array:
    """Each target's expected value, given its pixels with precision ``seen`` / noise².

    The prior has the weighted mean and covariance of the group, plus a constant for each channel.
    The estimate is the mean plus a combination of the members, so the system to solve has one row
    for each member rather than one for each pixel.
    """
    channels, count = patches.channels, groups.members.shape[1]
    weights = np.exp(-FALL_OFF * groups.distances / groups.distances.mean(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)

    # The last rows are fetched only to make room for the constants.
    basis = patches[groups.members.take(np.arange(count + channels), axis=1, mode="clip")]
    mean = weights[:, None] @ basis[:, :count]
    basis -= mean
    basis[:, count:] = np.tile(np.eye(channels, dtype=np.float32), seen.shape[1])

    observed = basis * seen.repeat(channels, axis=1)[:, None]
    gram = observed @ basis.swapaxes(1, 2)
    diagonal = np.einsum("nkk->nk", gram)
    diagonal *= 1 + 1e-5  # Keeps rounding from making it singular where values are large.
    diagonal[:, :count] += noise**2 / (weights + 1e-9)
    diagonal[:, count:] += noise**2 / OFFSET_VARIANCE
    residual = patches[groups.targets] - mean[:, 0]
    combination = np.linalg.solve(gram, observed @ residual[..., None])
    estimate: Array = (mean + combination.swapaxes(1, 2) @ basis)[:, 0]
    return estimate


def _meet_known_pixels(modelled: Array, misfit: Array, steering: Steering, steps: int) -> Array:
    """What the model gets wrong beside a hole, it gets wrong inside too: carry that in."""
    grid = steering.grid
    misfit = grid.embed(misfit)
    steering.follow(grid.embed(modelled) + misfit)
    steering.relax(misfit, steps, MISFIT_DAMPING)
    corrected: Array = modelled + grid.picture(misfit)
    return corrected
