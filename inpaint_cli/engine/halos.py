"""Measure how far each region's outline, shadow, glow or JPEG ringing reaches, and take it in.

Around a region lie rings, one pixel apart. In each we measure how much the picture changes on a
short step outwards. A clean picture changes about as much in one ring as in the next. A halo
ends at the last ring that changes clearly more than those just beyond it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import bounds, dilate, label

#: The widest halo that is looked for. Around a small region it is `NEAR` plus the region's size.
REACH, NEAR = 20, 3
#: A step is two pixels long, so that it crosses a soft edge whole.
STEP = 2
#: A ring is judged against this many rings, which start a step beyond it.
CONTROLS = 6
RINGS = REACH + STEP + CONTROLS
RING_NUMBERS = np.arange(1, REACH + 1)
#: Regions up to twice this far apart are also measured together.
NEIGHBOURLY = 8
#: A ring's change is the one that 40% of its pixels exceed. A drop shadow lies along half of an
#: outline, and an edge of the scene that merely passes by along less.
QUANTILE = 0.6
#: Once a halo is found, it is followed for as long as it shows in a part of each ring.
PATCHY = 0.8
#: Right beside the region, such a part shows a halo by itself if it is this many times as clear.
SHADOW = 2
#: Farther out, an edge of the scene is likelier than a shadow. There, a halo must show in three
#: quarters of its ring, and by this factor.
ALL_ROUND, OUTLINE = 0.25, 2.5
#: JPEG smears colour farther than brightness, and more faintly than the grain. So a second look is
#: at the colours without their brightness, to which red, green and blue add these shares.
LUMA = np.array([[0.299], [0.587], [0.114]])
#: By these factors a ring must exceed its controls to show a halo, and to prolong one.
CLEAR, FAINT = 1.6, 1.3
#: A glow may be fainter than the grain, but it falls the same way all round. So the median step,
#: with its sign, counts this many times.
DRIFT = 3
#: Few pixels make a noisy measure, so the factors rise by this over the root of their number.
CHANCE = 12
FEWEST_PIXELS = 4
#: Ring n has over 2πn pixels. With fewer than this times n it is a short arc between neighbours,
#: which any edge of the scene could fill.
WHOLE_RING = 6
#: A change below this share of the surroundings' range is not seen.
VISIBLE = 0.01


def with_halos(pixels: Array, mask: Mask, unusable: Mask | None = None) -> Mask:
    """The mask with each region grown over its own halo. ``unusable`` pixels take no part."""
    grown = mask.copy()
    if not mask.any():
        return grown
    box = bounds(mask, RINGS + STEP)
    near = mask[box]
    usable = ~near if unusable is None else ~(near | unusable[box])
    regions = np.zeros(near.shape, np.int32)
    regions[near] = label(near)
    widths = _halo_widths(pixels[box], near, usable, regions)
    for width in np.unique(widths[widths > 0]):
        # One pixel more takes in the rim, where too little of a ring is touched to be measured.
        grown[box] |= dilate(near & (widths == width)[regions], int(width) + 1) & usable
    return grown


def _halo_widths(pixels: Array, mask: Mask, usable: Mask, regions: Array) -> Array:
    areas = np.bincount(regions[mask])
    widths = np.zeros(len(areas), int)
    region, ring, here, there = _steps_outwards(mask, usable, regions)
    if not len(ring):
        return widths
    inner, outer = (pixels[at].astype(np.float64) for at in (here, there))
    least = max(VISIBLE * np.ptp(inner, axis=0).max(), pixels.dtype.kind != "f", 1e-30)

    # In speckle most regions are hemmed in by others, and need no row in the tables.
    measured, row = np.unique(region, return_inverse=True)
    # The letters of a stamp are small, and tell more together than each does alone.
    close = dilate(mask, NEIGHBOURLY)
    group_of = np.zeros(len(areas), int)
    group_of[regions[mask]] = label(close)[mask[close]]
    groups, group = np.unique(group_of[measured], return_inverse=True)
    group_areas = np.bincount(group_of, areas)[groups]

    for steps in _looks(inner - outer):
        own, excess = _measure(steps, row, ring, least, areas[measured])
        shared = _measure(steps, group[row], ring, least, group_areas)[0][group]
        takes_part = ((excess > FAINT) & (shared[:, None] >= RING_NUMBERS)).any(axis=1)
        widths[measured] = np.max([widths[measured], own, shared * takes_part], axis=0)
    return widths


def _looks(steps: Array) -> list[Array]:
    """Each step in the channel that changes most, and in a colour picture its change of hue too."""
    looks = [steps, steps[:, :3] - steps[:, :3] @ LUMA] if steps.shape[1] in (3, 4) else [steps]
    return [look[np.arange(len(look)), np.abs(look).argmax(axis=1)] for look in looks]


def _measure(
    steps: Array, row: Array, ring: Array, least: float, areas: Array
) -> tuple[Array, Array]:
    """The ring at which each row's halo ends, or 0, and the excess of each of its rings."""
    excess, count = _excess(steps, row, ring, least, QUANTILE)
    in_reach = NEAR + np.sqrt(areas)[:, None] >= RING_NUMBERS
    in_reach &= count >= WHOLE_RING * RING_NUMBERS
    patchy, _ = _excess(steps, row, ring, least, PATCHY)
    chance = CHANCE * np.where(RING_NUMBERS <= NEAR, 0.6, 1) / np.sqrt(np.maximum(count, 1))
    is_clear = np.maximum(excess, patchy / SHADOW * (RING_NUMBERS <= NEAR)) > CLEAR * (1 + chance)
    all_round, _ = _excess(steps, row, ring, least, ALL_ROUND)
    is_clear &= (RING_NUMBERS <= NEAR) | (all_round > OUTLINE)
    last = (is_clear * in_reach * RING_NUMBERS).max(axis=1, keepdims=True)
    lingers = (excess > FAINT) | (patchy > CLEAR)
    goes_on = np.logical_and.accumulate(lingers | (last >= RING_NUMBERS), axis=1)
    return goes_on.sum(axis=1) * (last[:, 0] > 0), excess


def _excess(
    steps: Array, row: Array, ring: Array, least: float, level: float
) -> tuple[Array, Array]:
    """Tables by row and ring: how many times its controls a ring changes, and its pixels."""
    cell = row * RINGS + ring - 1
    count = np.bincount(cell, minlength=(row.max() + 1) * RINGS).reshape(-1, RINGS)
    first = np.cumsum(count).reshape(count.shape) - count

    def quantile(values: Array, share: float) -> Array:
        ordered = values[np.lexsort((values, cell))]
        found = ordered.take(first + (share * count).astype(int), mode="clip")
        return np.where(count >= FEWEST_PIXELS, found, 0)

    def controls(table: Array) -> Array:
        """In rising order. Without any control, nothing counts as a halo."""
        measured = np.where(count >= FEWEST_PIXELS, table, np.inf)[:, STEP:]
        return np.sort(sliding_window_view(measured, CONTROLS, axis=1)[:, :REACH], axis=2)

    change, drift = quantile(np.abs(steps), level), DRIFT * np.abs(quantile(steps, 0.5))
    changes = controls(change)
    middle = np.isfinite(changes).sum(axis=2, keepdims=True) // 2
    # A slope of the scene drifts in all the controls, and a glow has faded in the last.
    usual = np.maximum(np.take_along_axis(changes, middle, axis=2), controls(drift))[..., 0]
    return np.maximum(change, drift)[:, :REACH] / (usual + least), count[:, :REACH]


def _steps_outwards(
    mask: Mask, usable: Mask, regions: Array
) -> tuple[Array, Array, tuple[Array, ...], tuple[Array, ...]]:
    """Each step's region and ring, and where it starts and ends."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(~mask, return_distances=False, return_indices=True)

    def away(points: Array) -> Array:
        offsets: Array = points - nearest[:, points[0], points[1]]
        return offsets

    start = np.array(np.nonzero(dilate(mask, RINGS) & usable), np.int32)
    outwards = away(start)
    distance = np.hypot(*outwards)
    end = start + np.rint(STEP * outwards / distance).astype(np.int32)
    end = end.clip(0, np.array(mask.shape)[:, None] - 1)
    # A step must really lead away: not off the picture, and not towards the next region.
    leads_away = np.hypot(*away(end)) > distance + STEP / 2
    ring = np.rint(distance).astype(int)
    good = leads_away & usable[tuple(end)] & (ring <= RINGS)
    region = regions[tuple((start - outwards)[:, good])].astype(int)
    return region, ring[good], tuple(start[:, good]), tuple(end[:, good])
