"""Non-local estimation: each damaged patch is modelled by a Gaussian fitted to its look-alikes."""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.numerics.lookalikes import Groups, Search
from inpaint_cli.numerics.patches import Average, Patches, taper
from inpaint_cli.numerics.steering import Steering
from inpaint_cli.runtime import each, stage

#: The first pass has patches this much larger than the last, to carry structure across holes.
FIRST_PATCH = 2
#: The noise σ that the first and the last pass allow for.
FIRST_NOISE, LAST_NOISE = 20 / 255, 11 / 255
#: A member's weight is exp(−FALL_OFF × its distance / the group's mean distance).
FALL_OFF = 1.5
#: Variance of the constant by which a patch may differ from its group.
OFFSET_VARIANCE = 0.003
#: How much a missing pixel's present estimate counts as an observation.
GUESS_WEIGHT = 0.02
#: Steps and damping of the solver that carries the misfit at known pixels into the holes.
MISFIT_STEPS, MISFIT_DAMPING = 12, 0.1
#: Tiles in one piece of work for a thread, and samples in one cache-sized batch of groups.
TILES_PER_CHUNK, BATCH_SAMPLES = 24, 1 << 17


@dataclass(frozen=True)
class Effort:
    passes: int
    patch: int
    overlap: float
    neighbours: int
    search: int


def refine(image: Array, missing: Mask, effort: Effort) -> Array:
    """Improve the estimate in the holes of an opponent picture."""
    steering = Steering(missing)
    for index, progress in enumerate(np.linspace(1, 0, effort.passes)[::-1].tolist()):
        size = min(round(effort.patch * FIRST_PATCH ** (1 - progress)), *missing.shape)
        noise = FIRST_NOISE ** (1 - progress) * LAST_NOISE**progress
        stride = max(round(size / effort.overlap), 1)
        search = Search(image[0], missing, size, stride, 7 * index // 2, effort.search)
        if size > 1 and search.candidates > 1:
            with stage(1 / (effort.passes - index)):
                modelled = _model(image, search, size, effort.neighbours, noise)
            image = _meet_known_pixels(modelled, image, missing, steering)
    return image


def _model(image: Array, search: Search, size: int, neighbours: int, noise: float) -> Array:
    """The average of the patches' estimates, at their known pixels as well."""
    patches, window = Patches(image, size), taper(size)
    count = min(neighbours, search.candidates)

    def estimate(tiles: slice) -> tuple[Array, Array, Array]:
        groups = search.groups(tiles, count)
        known = search.known[groups.targets]
        seen = (known * (1 - GUESS_WEIGHT) + GUESS_WEIGHT) * (window / window.mean())
        values = [
            conditional_mean(patches, Groups(*(field[part] for field in groups)), seen[part], noise)
            for part in chunks(len(known), BATCH_SAMPLES // (count * patches.length))
        ]
        # A patch counts by how much of it is known, and by how close its group is.
        trust = (known.mean(axis=1) + 0.01) / np.sqrt(groups.distances.mean(axis=1) + 1e-4)
        return groups.targets, patches.planar(np.concatenate(values)), np.outer(trust, window)

    average, modelled = Average(image, size), image.copy()
    for result in each(estimate, chunks(search.tiles, TILES_PER_CHUNK)):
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
    basis = patches[np.pad(groups.members, ((0, 0), (0, channels)))]
    mean = weights[:, None] @ basis[:, :count]
    basis -= mean
    basis[:, count:] = np.tile(np.eye(channels, dtype=np.float32), seen.shape[1])

    observed = basis * seen.repeat(channels, axis=1)[:, None]
    gram = observed @ basis.swapaxes(1, 2)
    diagonal = np.einsum("nkk->nk", gram)
    diagonal *= 1 + 1e-5  # Keeps rounding from making it singular where values are large.
    diagonal[:, :count] += noise**2 / (weights + 1e-9)
    diagonal[:, count:] += noise**2 / OFFSET_VARIANCE
    surprise = patches[groups.targets] - mean[:, 0]
    combination = np.linalg.solve(gram, observed @ surprise[..., None])
    estimate: Array = (mean + combination.swapaxes(1, 2) @ basis)[:, 0]
    return estimate


def _meet_known_pixels(modelled: Array, image: Array, missing: Mask, steering: Steering) -> Array:
    """What the model gets wrong beside a hole, it gets wrong inside too: carry that in."""
    frame = steering.frame
    misfit = frame.embed((image - modelled) * ~missing)
    steering.follow(frame.embed(modelled) + misfit)
    steering.relax(misfit, MISFIT_STEPS, MISFIT_DAMPING)
    corrected: Array = modelled + frame.picture(misfit)
    return corrected
