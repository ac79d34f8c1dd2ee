"""What the detector learns from: simulated scans, real frames and graphics, with their truth."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.features import (
    CHANGE,
    CHANGE_UNIT,
    CLEAR,
    FAINT,
    GRAPHIC,
    OUTPUTS,
    TRACE,
    features,
)
from inpaint_cli.numerics.boxes import box_mean, over_box
from training.detector import reels
from training.detector.damage import Flaws
from training.detector.scans import Scan, View, simulate, simulate_graphic
from training.photos import Part, load_photos

#: How far damage has moved a pixel that belongs to each plane, in levels of 255.
LEVELS = {CLEAR: 17, TRACE: 7, FAINT: 2}
#: Damage of more levels than this is filled, so its amount matters little.
MOST_SUBTRACTED = 32
#: The amount counts so little where there is no damage. Otherwise the network would hedge, and
#: take off only half of a scratch that it doubts. The doubt is for the logits to tell.
UNDAMAGED_WEIGHT = 0.08
#: A star field has hundreds of points, which would teach it that no round speck is dust.
GRAPHIC_WEIGHT = 0.25
#: The shares of real frames, of graphics, and of undamaged scans among the rest.
REAL, GRAPHICS, UNDAMAGED = 0.05, 0.05, 0.22


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--outlines", type=Path, help="traced outlines of real dust (.json.gz)")
    parser.add_argument("--reels", type=Path, help="a folder of old films, as folders of frames")


class Lesson(NamedTuple):
    """H×W×C each: the network's two inputs, and for each output the truth and its weight."""

    tones: Array
    features: Array
    truth: Array
    weights: Array


def _lesson(scan: Scan, is_graphic: bool = False, unknown: Mask | None = None) -> Lesson:
    change = np.ascontiguousarray(np.moveaxis(scan.change, -1, 0))
    moved = 255 * np.abs(change).mean(axis=0)
    truth, weights = np.empty((2, OUTPUTS, *moved.shape), np.float32)
    for plane, levels in LEVELS.items():
        truth[plane] = moved > levels
    # Between a flaw and its halo the change passes through nothing, and that ring belongs to it.
    truth[TRACE] = over_box(np.minimum, over_box(np.maximum, truth[TRACE], 3), 3)
    most = MOST_SUBTRACTED / 255
    truth[GRAPHIC], truth[CHANGE] = is_graphic, change.mean(axis=0).clip(-most, most) / CHANGE_UNIT
    # The pixels of wide damage count less, or specks would hardly count at all.
    weights[:] = 1 / (1 + 1.5 * box_mean(truth[TRACE], 7))
    weights[CHANGE] *= np.where(moved > MOST_SUBTRACTED, 0.08, 1)
    weights[CHANGE] *= np.where(over_box(np.maximum, truth[FAINT], 5), 1, UNDAMAGED_WEIGHT)
    if is_graphic:
        weights[:GRAPHIC] *= GRAPHIC_WEIGHT
    if unknown is not None:  # Neighbouring frames show neither faint flaws nor those that stay.
        weights *= ~unknown
        weights[[FAINT, CHANGE]] *= truth[TRACE]
        weights[TRACE] *= np.maximum(truth[TRACE], 0.3)
    shown = features(np.moveaxis(scan.damaged, -1, 0).copy())
    return Lesson(scan.damaged, shown, np.moveaxis(truth, 0, -1), np.moveaxis(weights, 0, -1))


class Course:
    """The material of one part of the data."""

    def __init__(self, options: argparse.Namespace, part: Part) -> None:
        self.photos = load_photos(options.photos, part)
        self.frames = reels.load_frames(options.reels, part)
        seed = 2 * options.seed + (part == "validation")
        self.flaws = Flaws(seed, options.outlines, reels.cut_out_dirt(self.frames))

    def lesson(self, view: View, side: int, rng: Generator) -> tuple[Lesson, bool]:
        """A lesson, and whether it is of that view, as most are."""
        chance = rng.random()
        if chance < GRAPHICS:
            return _lesson(simulate_graphic(side, self.flaws, rng), is_graphic=True), False
        if chance < GRAPHICS + REAL and self.frames:
            frame = reels.crop(self.frames[rng.integers(len(self.frames))], side, rng)
            scan = Scan(*(np.dstack([levels / 255] * 3) for levels in frame[:2]))
            return _lesson(scan, unknown=frame.unknown), False
        flaws = None if rng.random() < UNDAMAGED else self.flaws
        return _lesson(simulate(self.photos[view.photo], view, side, flaws, rng)), True
