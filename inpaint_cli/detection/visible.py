"""Find the damage that can be seen, at the scales that a scan of its size needs."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.exposure import Exposure
from inpaint_cli.detection.features import LIGHT, TRACE
from inpaint_cli.detection.odds import STEPS, TONE, View
from inpaint_cli.detection.shapes import with_fringe
from inpaint_cli.detection.verdict import evidence, suspects, verdict
from inpaint_cli.numerics.boxes import box_mean, over_box
from inpaint_cli.numerics.regions import dilate, label, region_means
from inpaint_cli.runtime import Level, note, stage

#: The network knows the grain and the dust best in whole frames of about this many pixels.
KNOWN_PIXELS = 1.15e6
#: At that size it looks this many ways, which makes its odds steadier.
TURNS = 4
#: At half the size, only marks this many pixels wide count. At any other, all need higher odds.
BLOTCH, CAUTION = 5, 1.0
#: A picture with fewer pixels is not halved, as its own details would pass for blotches.
THUMBNAIL = 1e5
#: So many squares of this side are tried at twice the size. All of the scan follows if they show
#: so many specks with these log-odds that were missed.
PROBES, PROBE, MISSED, PLAIN = 3, 320, 12, 3
#: Marks are cut back to where a finer look gives a trace these log-odds.
TRIMMED = -3
#: A night sky is mostly darker than this, and has so many points that are this much brighter. Its
#: sensitivity is lower by so much.
NIGHT, STARS, STAR, STARRY_CAUTION = 0.25, 40, 0.1, 0.6


def damage_in_sight(colours: Array, polarity: str, sensitivity: float) -> Mask:
    """``colours`` is H×W×1 or H×W×3."""
    factor = max(round(math.sqrt(colours.shape[0] * colours.shape[1] / KNOWN_PIXELS)), 1)
    views = [View(colours, exposure, factor) for exposure in Exposure.candidates(colours)]
    with stage(0.6):
        odds = replace(view := _clearest(views), turns=TURNS).odds()
    brightness = (odds[TONE] + np.float32(128)) / 255
    if _is_starry(brightness, odds):
        note("it shows stars, so only the plainest damage was taken", Level.DETAIL)
        sensitivity -= STARRY_CAUTION
    soft = verdict(odds, polarity, sensitivity)
    soft[with_fringe(soft > 127, brightness, suspects(odds), is_reduced=factor > 1)] = 255
    found = _full_size(soft, view)

    wide = np.zeros_like(found)
    if math.prod(view.shape) > THUMBNAIL:
        coarse = replace(view, factor=2 * factor)
        with stage(0.4):
            soft = verdict(replace(coarse, turns=TURNS).odds(), polarity, sensitivity, CAUTION)
        found |= (wide := _full_size(soft * _blotches(soft > 127), coarse))
    while view.factor > 1 and _shows_more(
        view := replace(view, factor=-(view.factor // -2)), found
    ):
        odds = view.odds()
        # The finer look also draws the outlines better, of all but blotches.
        found &= _full_size((odds[TRACE] > TRIMMED * STEPS) * np.uint8(255), view) | wide
        found |= _full_size(verdict(odds, polarity, sensitivity, CAUTION), view)
    return found


def _clearest(views: list[View]) -> View:
    """Of the ways to read the scan's tones, the one under which its damage is plainest."""
    if len(views) > 1:
        # A later way must do clearly better, since lifting the shadows also lifts false marks.
        counts = [sum(evidence(view.odds_in(box)) for box in _probes(view)) for view in views]
        views = [views[counts[1] > 1.15 * counts[0] + 0.5]]
    return views[0]


def _is_starry(brightness: Array, odds: Array) -> bool:
    """Whether it is a night sky: dark, and full of points that are mostly not taken for dust."""
    if np.percentile(brightness[::4, ::4], 85) > NIGHT:
        return False
    peaks = brightness == over_box(np.maximum, brightness, 7)
    peaks &= brightness > box_mean(brightness, 11) + STAR
    return bool(peaks.sum() > STARS and np.median(odds[LIGHT][peaks]) < -STEPS)


def _probes(view: View) -> list[tuple[slice, slice]]:
    rows, columns = (
        [
            slice(start, min(start + PROBE, side))
            for start in np.linspace(0, max(side - PROBE, 0), min(PROBES, -(side // -PROBE)))
            .astype(int)
            .tolist()
        ]
        for side in view.shape
    )
    return [(down, across) for down in rows for across in columns]


def _shows_more(view: View, found: Mask) -> bool:
    missed = 0
    for box in _probes(view):
        sure = view.odds_in(box)[:TRACE].max(axis=0) > PLAIN * STEPS
        known = found[:: view.factor, :: view.factor][box]
        missed += label(sure & ~dilate(known, 4)).max(initial=-1) + 1
    return missed >= MISSED


def _blotches(marks: Mask) -> Mask:
    kept = marks.copy()
    kept[marks] = region_means(marks, ~dilate(~marks, BLOTCH // 2)) > 0
    return dilate(kept, 1)


def _full_size(soft: Array, view: View) -> Mask:
    if view.factor > 1:
        size = (soft.shape[1] * view.factor, len(soft) * view.factor)
        soft = np.asarray(Image.fromarray(soft).resize(size, Image.Resampling.BILINEAR))
    return soft[: len(view.pixels), : view.pixels.shape[1]] > 127
