"""Whole simulated scans, from spotless to filthy, for calibration and validation."""

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array
from inpaint_cli.masks.flaws import log_uniform
from training.detector.lessons import Course
from training.detector.scans import Scan, View, simulate, simulate_graphic

#: The shares of graphics, of photographs just as they are, and of undamaged scans among the rest.
GRAPHICS, UNTOUCHED, UNDAMAGED = 0.04, 0.12, 0.2
#: The share of the scans that go through something which the network has never seen. It is surer
#: of the simulator's damage than of any real one, and the calibration must not count on that.
UNFAMILIAR = 0.6


def _unfamiliar(tones: Array, kind: int, strength: float) -> Array:
    """Reduced with aliasing, denoised, smeared or bent in tone, by a ``strength`` from 0 to 1."""
    if kind == 0:
        scale = 0.9 - 0.4 * strength
        return np.asarray(cv2.resize(tones, None, fx=scale, fy=scale))
    if kind == 1:
        return np.asarray(cv2.bilateralFilter(tones, 5, 0.03 + 0.12 * strength, 2))
    if kind == 2:
        return np.asarray(
            cv2.addWeighted(tones, 1 - strength, cv2.medianBlur(tones, 3), strength, 0)
        )
    if kind == 3:
        return np.asarray(cv2.blur(tones, (3, 1) if strength < 0.5 else (1, 3)))
    return np.asarray(tones + 0.25 * (strength - 0.5) * np.sin(2 * np.pi * tones))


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
        scan = _scan(course, rng := np.random.default_rng([seed, number]))
        pair = [np.asarray(each, np.float32) for each in (scan.damaged, scan.damaged - scan.change)]
        if rng.random() < UNFAMILIAR:
            how = int(rng.integers(5)), rng.random()
            pair = [_unfamiliar(tones.clip(0, 1), *how) for tones in pair]
        damaged, clean = np.rint(255 * np.clip(pair, 0, 1)).astype(np.uint8)
        yield damaged, clean
