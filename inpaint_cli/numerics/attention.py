"""Spend time where it pays: on the holes in busy surroundings, and on those that still change."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.correction import correct
from inpaint_cli.numerics.groups import Model, Schedule, refine
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.numerics.steering import steered_fill
from inpaint_cli.runtime import stage

#: Rounds and steps of the steered fill that the network has learned to correct.
START = (2, 15)
#: Side of the square in which contrast and change are measured.
AROUND = 13
#: Holes in less contrast than the first get no search, and in less than the second no network.
CALM, FLAT = 2.5 / 255, 0.6 / 255
#: What the network needs around a hole.
CONTEXT = 10


class Round(NamedTuple):
    """A search for look-alikes."""

    schedule: Schedule
    #: It runs on the holes that are likely to hold this share of what there is to gain.
    share: float


class Plan(NamedTuple):
    rounds: tuple[Round, ...] = ()
    #: The ways in which the network sees the picture: 1, 2, 4 or 8.
    turns: int = 1
    #: Whether it also corrects the steered fill, before any search.
    head_start: bool = False
    #: It corrects the holes that have this share of the contrast.
    share: float = 1


def _one_pass(model: Model, share: float, noise: float = 11 / 255) -> Round:
    return Round(Schedule(1, (model,), last_noise=noise, misfit_steps=6), share)


QUICK = Plan((_one_pass(Model(8, 2, 16, 8), 0.82),))
NORMAL = Plan(
    (_one_pass(Model(11, 1.8, 22, 12), 0.9, 16 / 255), _one_pass(Model(7, 2, 28, 11), 0.93))
)
_TWO_SIZES = (Model(6, 2, 48, 14), Model(9, 2.5, 60, 19))
#: Many passes, and a few that look far. They err in different ways, so their mean beats both.
BEST = tuple(
    Plan((Round(schedule, 0.98),), turns=4, head_start=True)
    for schedule in (
        Schedule(5, _TWO_SIZES, 1.5, 22 / 255, 10 / 255),
        Schedule(2, (Model(7, 2.5, 48, 24),), 1.8, 20 / 255, 12 / 255),
    )
)


def attend(image: Array, missing: Mask, plan: Plan) -> Array:
    """Fill an opponent picture: steer, search where it pays, and let the network correct."""
    with stage(0.8):
        steered, best, searched = prepare(image, missing, plan)
    wanted = _most(_contrast(steered[0], FLAT), missing, plan.share)
    if wanted.any():
        with _around(wanted, CONTEXT, best) as (part, at):
            correct(part, steered[:1, *at], missing[at], searched[at], plan.turns)
    return best


def prepare(image: Array, missing: Mask, plan: Plan) -> tuple[Array, Array, Array]:
    """What the network starts from: the steered fill, the searched one, and where that is."""
    with stage(0.05):
        steered = steered_fill(image, missing, *START)
    searched = np.zeros(missing.shape, np.float32)
    if plan.head_start:
        with stage(0.05):
            correct(steered, steered, missing, searched)
    best, promise = steered.copy(), _contrast(steered[0], CALM)
    for index, (schedule, share) in enumerate(plan.rounds):
        wanted = _most(promise, missing, share)
        if not wanted.any():
            break
        before = best[0].copy()
        reach = max(model.patch + model.search for model in schedule.models)
        with stage(1 / (len(plan.rounds) - index)), _around(wanted, reach, best) as (part, at):
            refine(part, missing[at], schedule, wanted[at])
        searched += wanted * np.float32(schedule.passes)
        promise = box_mean((best[0] - before) ** 2, AROUND)
    return steered, best, searched.clip(0, 2)


def _contrast(brightness: Array, least: float) -> Array:
    variance = box_mean((brightness - box_mean(brightness, 7)) ** 2, AROUND)
    contrast: Array = variance * (variance > least**2)
    return contrast


def _most(promise: Array, missing: Mask, share: float) -> Mask:
    """The fewest holes that have this share of the promise."""
    values = np.sort(promise[missing])
    total = values.cumsum(dtype=np.float64)
    least = values[min(np.searchsorted(total, (1 - share) * total[-1]), len(values) - 1)]
    wanted: Mask = missing & (promise >= least) & (promise > 0)
    return wanted


@contextmanager
def _around(wanted: Mask, reach: int, image: Array) -> Iterator[tuple[Array, tuple[Any, ...]]]:
    """The rows and columns near the wanted pixels, which are then put back."""
    rows, columns = (
        np.flatnonzero(dilate(np.atleast_2d(wanted.any(axis=axis)), reach)) for axis in (1, 0)
    )
    at = np.ix_(rows, columns)
    part = image.take(rows, axis=1).take(columns, axis=2)
    yield part, at
    image[:, wanted] = part[:, wanted[at]]
