"""Whole simulated scans, from spotless to filthy, for calibration and validation."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import log_uniform
from training.detector.lessons import Course
from training.detector.scans import Scan, View, simulate, simulate_graphic

#: The shares of graphics, of photographs just as they are, and of undamaged scans among the rest.
GRAPHICS, UNTOUCHED, UNDAMAGED = 0.04, 0.12, 0.2


def _scan(course: Course, rng: Generator) -> Scan:
    course.flaws.amount = log_uniform(rng, 0.01, 1)
    view, side = View.pick(rng, len(course.photos)), round(log_uniform(rng, 240, 520))
    photo, chance = course.photos[view.photo], rng.random()
    if chance < GRAPHICS:
        return simulate_graphic(side, course.flaws, rng)
    if chance < GRAPHICS + UNTOUCHED:
        top, left = (rng.integers(max(length - side, 1)) for length in photo.shape[:2])
        tones = photo[top : top + side, left : left + side] / np.float32(255)
        return Scan(tones, 0 * tones)
    flaws = None if rng.random() < UNDAMAGED else course.flaws
    return simulate(photo, view, min(side, *photo.shape[:2]), flaws, rng)


def whole_scans(course: Course, count: int, seed: int) -> Iterator[tuple[Array, Array]]:
    """H×W×3 bytes, with and without the damage."""
    for number in range(count):
        scan = _scan(course, np.random.default_rng([seed, number]))
        tones = np.array([scan.damaged, scan.damaged - scan.change]).clip(0, 1)
        damaged, clean = np.rint(255 * tones).astype(np.uint8)
        yield damaged, clean
