"""Measure how far each region's outline, shadow, glow or JPEG ringing reaches, and take it in.

Around a region lie rings, one pixel apart. In each we measure how much the picture changes on a
short step outwards. A clean picture changes about as much in one ring as in the next. A halo
ends at the last ring that changes clearly more than those just beyond it.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import bounds, dilate, label

#: The widest halo that is looked for, in pixels. Each further ring costs time.
WIDEST_HALO = 20
#: Rings that count as right beside a region. A small region's halo may reach this far plus its own
#: size.
NEAR_RINGS = 3
#: A step is two pixels long, so that it crosses a soft edge whole.
STEP = 2
#: A ring is judged against this many rings, which start a step beyond it.
CONTROLS = 6
RINGS = WIDEST_HALO + STEP + CONTROLS
RING_NUMBERS = np.arange(1, WIDEST_HALO + 1)
#: Regions up to twice this far apart are also measured together, as the letters of a word are.
GROUP_RADIUS = 8
#: A ring's change is the one that 40% of its pixels exceed. A drop shadow lies along half of an
#: outline, and an edge of the scene that merely passes by along less.
QUANTILE = 0.6
#: Once a halo is found, it is followed for as long as it shows in a fifth of each ring.
PARTIAL_QUANTILE = 0.8
#: Right beside the region, that fifth shows a halo by itself if it is this many times as clear. A
#: drop shadow on one side does.
PARTIAL_FACTOR = 2
#: Farther out, an edge of the scene is likelier than a shadow, so a halo must show in three
#: quarters of its ring.
FAR_QUANTILE = 0.25
#: The factor by which those three quarters must exceed their controls.
FAR_EXCESS = 2.5
#: JPEG smears colour farther than brightness, and more faintly than the grain. So a second look is
#: at the colours without their brightness, to which red, green and blue add these shares.
LUMA = np.array([[0.299], [0.587], [0.114]])
#: The factor by which a ring must exceed its controls to show a halo.
START_EXCESS = 1.6
#: The factor that prolongs a halo. It is lower, since a halo fades outwards.
CONTINUE_EXCESS = 1.3
#: A glow may be fainter than the grain, but it falls the same way all round. So the median step,
#: with its sign, counts this many times.
DRIFT_WEIGHT = 3
#: Few pixels make a noisy measure, so the factors rise by this over the root of their number.
SAMPLING_ERROR = 12
#: A ring with fewer pixels has no meaningful quantile.
FEWEST_PIXELS = 4
#: Ring n has over 2πn pixels. With fewer than this times n it is a short arc between neighbours,
#: which any edge of the scene could fill.
WHOLE_RING = 6
#: A change below this share of the surroundings' range is too faint to see.
LEAST_CHANGE = 0.01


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
    least = max(LEAST_CHANGE * np.ptp(inner, axis=0).max(), pixels.dtype.kind != "f", 1e-30)

    # In speckle most regions are hemmed in by others, and need no row in the tables.
    measured, row = np.unique(region, return_inverse=True)
    # The letters of a stamp are small, and tell more together than each does alone.
    close = dilate(mask, GROUP_RADIUS)
    group_of = np.zeros(len(areas), int)
    group_of[regions[mask]] = label(close)[mask[close]]
    groups, group = np.unique(group_of[measured], return_inverse=True)
    group_areas = np.bincount(group_of, areas)[groups]

    for steps in _step_signals(inner - outer):
        own, excess = _measure(steps, row, ring, least, areas[measured])
        shared = _measure(steps, group[row], ring, least, group_areas)[0][group]
        takes_part = ((excess > CONTINUE_EXCESS) & (shared[:, None] >= RING_NUMBERS)).any(axis=1)
        widths[measured] = np.max([widths[measured], own, shared * takes_part], axis=0)
    return widths


def _step_signals(steps: Array) -> list[Array]:
    """Each step in the channel that changes most, and in a colour picture its change of hue too."""
    signals = [steps, steps[:, :3] - steps[:, :3] @ LUMA] if steps.shape[1] in (3, 4) else [steps]
    return [own[np.arange(len(own)), np.abs(own).argmax(axis=1)] for own in signals]


def _measure(
    steps: Array, row: Array, ring: Array, least: float, areas: Array
) -> tuple[Array, Array]:
    """The ring at which each row's halo ends, or 0, and the excess of each of its rings."""
    excess, count = _excess(steps, row, ring, least, QUANTILE)
    in_reach = NEAR_RINGS + np.sqrt(areas)[:, None] >= RING_NUMBERS
    in_reach &= count >= WHOLE_RING * RING_NUMBERS
    partial, _ = _excess(steps, row, ring, least, PARTIAL_QUANTILE)
    chance = (
        SAMPLING_ERROR
        * np.where(RING_NUMBERS <= NEAR_RINGS, 0.6, 1)
        / np.sqrt(np.maximum(count, 1))
    )
    is_clear = np.maximum(
        excess, partial / PARTIAL_FACTOR * (RING_NUMBERS <= NEAR_RINGS)
    ) > START_EXCESS * (1 + chance)
    all_round, _ = _excess(steps, row, ring, least, FAR_QUANTILE)
    is_clear &= (RING_NUMBERS <= NEAR_RINGS) | (all_round > FAR_EXCESS)
    last = (is_clear * in_reach * RING_NUMBERS).max(axis=1, keepdims=True)
    lingers = (excess > CONTINUE_EXCESS) | (partial > START_EXCESS)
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
        return np.sort(sliding_window_view(measured, CONTROLS, axis=1)[:, :WIDEST_HALO], axis=2)

    change, drift = quantile(np.abs(steps), level), DRIFT_WEIGHT * np.abs(quantile(steps, 0.5))
    changes = controls(change)
    middle = np.isfinite(changes).sum(axis=2, keepdims=True) // 2
    # A slope of the scene drifts in all the controls, and a glow has faded in the last.
    usual = np.maximum(np.take_along_axis(changes, middle, axis=2), controls(drift))[..., 0]
    return np.maximum(change, drift)[:, :WIDEST_HALO] / (usual + least), count[:, :WIDEST_HALO]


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
