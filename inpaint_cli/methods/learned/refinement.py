"""Plans of refinement. They search for the holes in busy surroundings, and those still changing."""

from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.learned.correction import Draft, correct
from inpaint_cli.methods.non_local.patch_gaussians import Model, Schedule, refine
from inpaint_cli.methods.shared.steering import improve
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.runtime import stage

#: Rounds and steps of the steered fill that the network has learned to correct.
START = (2, 15)
#: Detail in colour counts as noise up to this many times its median, which is 2σ.
NOISE_LIMIT = 3
#: Side of the square in which contrast and change are measured: a little more than a patch.
MEASURED_SIDE = 13
#: Holes in less contrast than this get no search, as the smooth fill is as good there.
LEAST_CONTRAST = 5 / 255
#: Holes that the last search changed by less than this get no further one.
LEAST_CHANGE = 1.5 / 255
#: The network is given a search's misfit and variance up to this far from its holes.
UNCERTAINTY_REACH = 3


class Round(NamedTuple):
    """A search for similar patches, and then perhaps a correction."""

    schedule: Schedule | None
    #: It searches for the holes that are likely to hold this share of what there is to gain.
    share: float = 1
    #: The flips that the network's output is averaged over: 1, 2, 4 or 8. At 0 it does not run.
    flips: int = 0


def _pass(noise: float, *models: Model, misfit_steps: int = 6) -> Schedule:
    return Schedule(1, models, last_noise=noise / 255, misfit_steps=misfit_steps)


Plan = tuple[Round, ...]
QUICK = (Round(_pass(11, Model(8, 2, 16, 8)), 0.82, flips=1),)
NORMAL = (
    Round(_pass(16, Model(11, 1.8, 22, 12)), 0.9),
    Round(_pass(11, Model(7, 2, 28, 11)), 0.93, flips=1),
)
#: The network and the search alternate, since each sees what the other cannot.
BEST = (
    Round(_pass(14, Model(10, 3, 32, 16)), flips=2),
    Round(_pass(7, Model(5, 2.5, 40, 12), Model(7, 3.5, 64, 24)), flips=8),
)


def run_plan(image: Array, missing: Mask, plan: Plan) -> Array:
    """Fill an opponent picture: steer, search where it pays, and let the network correct."""
    with stage(0.1 / len(plan)):
        draft = steer(image, missing)
    for index, (schedule, share, flips) in enumerate(plan):
        with stage(1 / (len(plan) - index)):
            if schedule:
                with stage(0.6 if flips else 1):
                    search(draft, schedule, share)
            if flips:
                correct(draft, flips)
    return draft.image


def steer(image: Array, missing: Mask) -> Draft:
    """The steered fill. It would carry noise far into the holes, so colour loses that first."""
    start = smooth_fill(image, missing)
    if len(start) > 1:
        detail = start[1:] - box_mean(start[1:], 3)
        sample = np.flatnonzero(~missing)[:: 1 + missing.size // 4096 | 1]
        usual = np.median(np.abs(detail.reshape(len(detail), -1)[:, sample]), axis=1)
        limits = NOISE_LIMIT * usual[:, None, None]
        start[1:] -= np.maximum(np.minimum(detail, limits, out=detail), -limits, out=detail)
    return Draft.of(improve(start, missing, *START).copy(), missing)


def search(draft: Draft, schedule: Schedule, share: float) -> None:
    """The first search goes by the contrast, and later ones by how much has changed since."""
    brightness = draft.image[0]
    if draft.searches.any():
        usual, least = draft.earlier, LEAST_CHANGE
    else:
        usual, least = box_mean(brightness, 7), LEAST_CONTRAST
    gain = box_mean((brightness - usual) ** 2, MEASURED_SIDE)
    wanted = _most(gain, draft.missing, share) & (gain > least**2)
    if not wanted.any():
        return
    draft.earlier = brightness.copy()
    reach = max(model.patch + model.search for model in schedule.models)
    rows, columns = (
        np.flatnonzero(dilate(np.atleast_2d(wanted.any(axis=axis)), reach)) for axis in (1, 0)
    )
    at = np.ix_(rows, columns)
    part = draft.image.take(rows, axis=1).take(columns, axis=2)
    misfit, variance = refine(part, draft.missing[at], schedule, wanted[at])
    draft.image[:, wanted] = part[:, wanted[at]]
    near = dilate(wanted, UNCERTAINTY_REACH)
    draft.misfit[near], draft.variance[near] = misfit[near[at]], variance[near[at]]
    draft.searches += wanted


def _most(gain: Array, missing: Mask, share: float) -> Mask:
    """The fewest holes that have this share of the expected gain."""
    values = np.sort(gain[missing])
    total = values.cumsum(dtype=np.float64)
    least = values[min(np.searchsorted(total, (1 - share) * total[-1]), len(values) - 1)]
    wanted: Mask = missing & (gain >= least)
    return wanted
