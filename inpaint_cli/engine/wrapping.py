"""Fill across the edges of a tile or a panorama, and over the poles of a sphere."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.damage import Damage
from inpaint_cli.numerics.regions import connected_to, dilate
from inpaint_cli.runtime import stage

Fill = Callable[[Array, Damage], Array]

AXES = {"x": (1,), "y": (0,), "xy": (0, 1), "360": (1,)}
#: Holes nearer to the edge than this share of the side should see beyond it. Where no line is
#: free of damage, a band this wide on either side of the cut is filled a second time.
BAND = 1 / 8
#: A hole that keeps this many pixels away from the cut has seen enough to stay as it is.
CLEARANCE = 4
#: A hole that comes this near to a pole is filled from above: it is stretched threefold or more.
POLAR_ANGLE = np.radians(20)
#: But only up to this angle from the pole. Beyond it, the flat picture is the less distorted.
WIDEST_ANGLE = np.radians(60)
#: The view reaches this many times as far from the pole as its holes, and at most to the horizon.
CONTEXT = 3
#: A fill with so few values may hold classes, and is not interpolated.
FEW_VALUES = 64


def fill_wrapped(pixels: Array, damage: Damage, wrap: str, fill: Fill) -> Array:
    """``fill`` takes its pictures for flat. The result is a copy."""
    if wrap == "360":
        pixels = pixels.copy()
        damage = damage.mapped(np.copy)
        for rows in (np.s_[:], np.s_[::-1]):
            with stage(0.3):
                _fill_pole(pixels[rows], damage.mapped(itemgetter(rows)), fill)
    for axis in AXES[wrap]:
        fill = partial(_fill_around, axis=axis, fill=fill)
    return fill(pixels, damage)


def _fill_around(pixels: Array, damage: Damage, axis: int, fill: Fill) -> Array:
    """Cut the ring open where it has no damage. If it has some all round, mend the cut too."""
    side = pixels.shape[axis]
    band = max(round(BAND * side), 1)
    damaged = np.flatnonzero(damage.holes.any(axis=1 - axis))
    if not len(damaged) or band <= damaged[0] <= damaged[-1] < side - band:
        return fill(pixels, damage)

    def cut_at(cut: int, pixels: Array, damage: Damage) -> Array:
        rolled = partial(np.roll, shift=-cut, axis=axis)
        return np.roll(fill(rolled(pixels), damage.mapped(rolled)), cut, axis)

    gaps = np.diff(damaged, append=damaged[0] + side)
    cut = int(damaged[gaps.argmax()] + (gaps.max() + 1) // 2)
    if gaps.max() > 2 * CLEARANCE:
        return cut_at(cut, pixels, damage)
    with stage(0.7):
        filled = cut_at(cut, pixels, damage)

    distance = np.expand_dims(
        np.abs((np.arange(side) - cut + side // 2) % side - side // 2), 1 - axis
    )
    at_cut = np.broadcast_to(distance <= CLEARANCE, damage.holes.shape)
    again = connected_to(damage.holes & (distance <= band), at_cut)
    missing = damage.missing & ~damage.holes | again
    if missing.all():
        return filled
    filled[again] = pixels[again]  # So that a pixel with a NaN is known by it again.
    return cut_at(cut + side // 2, filled, replace(damage, holes=again, missing=missing))


def _fill_pole(pixels: Array, damage: Damage, fill: Fill) -> None:
    """Fill the holes near the first row in a stereographic view, which keeps shapes as they are.

    It works in place, and takes what it has filled out of the damage.
    """
    height, width = damage.holes.shape
    radius = height / np.pi
    cap = damage.holes[: round(WIDEST_ANGLE * radius)]
    seeds = np.zeros_like(cap)
    seeds[: round(POLAR_ANGLE * radius)] = True
    if not (cap & seeds).any():
        return
    # Twice over, so that a hole is followed across the seam.
    twice = connected_to(np.tile(cap, 2), np.tile(seeds, 2))
    rows, columns = np.nonzero(twice[:, :width] | twice[:, width:])

    reach = min(CONTEXT * (rows.max() + 8) / radius, np.pi / 2)
    half = int(2 * radius * np.tan(reach / 2)) + 2
    y, x = (axis.astype(np.float32) for axis in np.ogrid[-half : half + 1, -half : half + 1])
    seen = (
        np.minimum(2 * radius * np.arctan(np.hypot(y, x) / (2 * radius)), height - 1).astype(int),
        np.floor(np.arctan2(y, x) * (width / (2 * np.pi))).astype(int) % width,
    )
    missing = damage.missing[seen]
    if missing.all():
        return
    distance = 2 * radius * np.tan((rows + 0.5) / (2 * radius))
    longitude = (columns + 0.5) * (2 * np.pi / width)
    places = half + distance * np.array([np.sin(longitude), np.cos(longitude)])
    read = np.zeros_like(missing)
    read[*places.astype(int)] = True
    wanted: Mask = connected_to(missing, dilate(read, 1))
    view = fill(pixels[seen], replace(damage, holes=wanted, missing=missing, partial=None))

    new = _sampled(view, places)
    damage.paste(pixels, (rows, columns), new)
    damage.holes[rows, columns] = damage.missing[rows, columns] = False


def _sampled(view: Array, places: Array) -> Array:
    """The N×C values of an H×W×C picture at 2×N places between its pixels."""
    nearest: Array = view[*np.rint(places).astype(int)]
    if len(np.unique(nearest)) <= FEW_VALUES:
        return nearest
    (top, left), (down, right) = places.astype(int), places[..., None] % 1
    upper, lower = (view[y, left] * (1 - right) + view[y, left + 1] * right for y in (top, top + 1))
    mixed: Array = upper * (1 - down) + lower * down
    return (mixed if view.dtype.kind == "f" else np.rint(mixed)).astype(view.dtype)
