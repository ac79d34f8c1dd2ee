"""The healing brush: find the flaw under a rough stroke, and leave the picture around it."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean, over_box
from inpaint_cli.numerics.pyramids import smooth_fill
from inpaint_cli.numerics.regions import connected_to, dilate

#: A flaw has a pixel that stands out by this many times the usual contrast beside the stroke.
SEED_CONTRAST = 3.5
#: From there it extends over the pixels that stand out by this many times.
RIM_CONTRAST = 1.5
#: Its rim ends at this share of its own peak, so a bold crack does not leak into soft shading.
RIM_SHARE = 0.2
#: The user aimed at the boldest thing nearby. What has less than this share of it is picture.
SEED_SHARE = 0.4
#: The least contrast that is reckoned with, in levels of 255. It stands in for the noise of a
#: picture that has none.
LEAST_CONTRAST = 1.0
#: The flaw is widened by a pixel, and by another for so many pixels of brush: its soft edge grows
#: with the resolution, and so does the brush that is chosen.
BRUSH_PER_PIXEL = 32
#: A line of the picture leaves the stroke on both sides within so many widths of the brush.
CROSSING = 1.4
#: It is looked for in this many directions, and in each at as many distances.
PROBES = 12


def flaw_under(shown: Array, stroke: Mask, width: float, original: Array | None = None) -> Mask:
    """The part of ``stroke`` that is a flaw in H×W×3 bytes. ``width`` is the brush's.

    A flaw is narrower than the brush, differs from the picture beside the stroke, and does not go
    on beyond both its sides. So the edges and the lines that the stroke crosses are left alone.
    ``original`` is the picture before any repair.
    """
    if stroke.all():
        return stroke
    side = max(int(width) // 2 * 2 + 1, 5)
    # Beside a light crack the picture itself looks like a dark line, so one polarity must win.
    light, dark = excesses = _both_polarities(shown, stroke, side)
    # A second stroke along a mended crack is after its remains, and not after the eyebrow nearby.
    if original is not None and not _is_dab(stroke, side) and (original != shown)[stroke].any():
        excesses = np.maximum(excesses, _both_polarities(original, stroke, side))
    nearness = box_mean(stroke.astype(np.float32), side)
    lightness, darkness = np.sum((excesses * nearness) ** 2, axis=(1, 2))
    flaw = (light if lightness >= darkness else dark) > 0
    return dilate(flaw, 1 + int(width / BRUSH_PER_PIXEL)) & stroke


def _is_dab(stroke: Mask, side: int) -> bool:
    return bool(np.count_nonzero(stroke) <= CROSSING * side**2)


def _both_polarities(shown: Array, stroke: Mask, side: int) -> Array:
    planes = np.moveaxis(shown, -1, 0).astype(np.float32)
    unexpected = planes - smooth_fill(planes * ~stroke, stroke)
    return np.stack([_stand_out(s * planes, s * unexpected, stroke, side) for s in (1, -1)])


def _stand_out(planes: Array, unexpected: Array, stroke: Mask, side: int) -> Array:
    """By how much each pixel of a light flaw stands out. All others are 0."""
    opened = over_box(np.maximum, over_box(np.minimum, planes, side), side)
    top_hat = planes - opened
    # Grain has a top-hat too, which is measured beside the stroke.
    top_hat -= _beside(top_hat.mean(axis=0), stroke, side)
    excess = np.minimum(top_hat, unexpected).max(axis=0).clip(0) * stroke
    brightness = planes.mean(axis=0)
    detail = np.abs(brightness - box_mean(brightness, 5))
    usual = np.maximum(1.25 * _beside(detail, stroke, side), LEAST_CONTRAST)
    # A dab has no sides: a crack that passes through it is what was meant.
    if not _is_dab(stroke, side):
        where = np.nonzero(excess > RIM_CONTRAST * usual)
        excess[where] -= _crossing(top_hat.max(axis=0), stroke, side, *where)
    peak = over_box(np.maximum, excess, side)
    boldest = over_box(np.maximum, peak, side)
    seeds = excess > np.maximum(SEED_CONTRAST * usual, SEED_SHARE * boldest)
    rims = excess > np.maximum(RIM_CONTRAST * usual, RIM_SHARE * peak)
    flaw: Array = excess * connected_to(rims, seeds)
    return flaw


def _beside(values: Array, stroke: Mask, side: int) -> Array:
    """The local mean of the values outside the stroke, carried across it."""
    outside = (~stroke).astype(np.float32)
    means = box_mean(values * outside, side) / np.maximum(box_mean(outside, side), 1e-6)
    carried: Array = smooth_fill((means * outside)[None], stroke)[0]
    return carried


def _crossing(top_hat: Array, stroke: Mask, side: int, rows: Array, columns: Array) -> Array:
    """The contrast of the strongest line that runs through each pixel and out on both sides."""
    distances = np.linspace(0, CROSSING * side, PROBES + 1)[1:]
    strongest, each = np.zeros(len(rows), np.float32), np.arange(len(rows))
    for angle in np.arange(PROBES) * np.pi / PROBES:
        lengths, contrasts = [], []
        for sign in (1, -1):
            down, across = (
                np.rint(sign * distances * f(angle)).astype(int) for f in (np.sin, np.cos)
            )
            y = (rows[:, None] + down).clip(0, len(stroke) - 1)
            x = (columns[:, None] + across).clip(0, stroke.shape[1] - 1)
            is_outside = ~stroke[y, x]
            first = is_outside.argmax(axis=1)
            lengths.append(np.where(is_outside.any(axis=1), distances[first], np.inf))
            contrasts.append(top_hat[y[each, first], x[each, first]])
        crosses = lengths[0] + lengths[1] <= CROSSING * side
        strongest = np.maximum(strongest, np.minimum(*contrasts) * crosses)
    return strongest
