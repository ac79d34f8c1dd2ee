"""Find the upright scratches that a projector draws through many frames, and measure them.

A pole is a thin upright line too. A scratch is told from it by its length, by staying where it is
while the picture moves, and by the dirt on the same film.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.regions import dilate

#: The picture is cut into so many bands, in each of which the rows are averaged.
BANDS = 16
#: A line is compared with what lies so many pixels to each side of it.
FLANK = 3
#: It stands out from both by at least so many grey levels.
FAINTEST = 1.5
#: The share of the frames around in which it must show.
LASTING = 0.7
#: The share of the bands that it must cross: as a rule, in dirty film, and if the picture moves.
LENGTH, LENGTH_IF_DIRTY, LENGTH_IF_MOVING = 0.9, 0.6, 0.45
#: The picture moves if it goes so many pixels sideways within the frames around.
MOVING = 6
#: What a scratch adds is the median over so many rows, which leaves the picture's own detail.
ROWS = 15
#: A scratch of more grey levels than this hides the picture, and is bridged from its sides.
OPAQUE = 25


def lines_of(grey: Array, scale: int) -> Mask:
    """2×BANDS×W: where a thin light line crosses each band, and where a dark one does."""
    height, flank = len(grey) // BANDS, FLANK * scale
    if not height:
        return np.zeros((2, BANDS, grey.shape[1]), bool)
    profile = grey[: height * BANDS].reshape(BANDS, height, -1).mean(axis=1)
    padded = np.pad(profile, ((0, 0), (flank, flank)), "edge")
    sides = padded[:, : -2 * flank], padded[:, 2 * flank :]
    return np.stack([profile - np.maximum(*sides), np.minimum(*sides) - profile]) > FAINTEST


def scratched_columns(
    own: Mask, around: Sequence[Mask], scale: int, is_dirty: bool, travel: float
) -> Mask:
    """2×W, from the lines of a frame and of those around it, and the picture's sideways travel."""
    needed = LENGTH_IF_DIRTY if is_dirty else LENGTH
    needed = LENGTH_IF_MOVING if travel > MOVING * scale else needed
    # A scratch leans and wanders a little.
    lasting = np.mean([_widened(lines, scale) for lines in around], axis=0) >= LASTING
    columns: Mask = (_widened(own, scale) & lasting).mean(axis=1) >= needed
    return np.asarray(columns & (own.mean(axis=1) >= needed * 2 / 3))


def _widened(lines: Mask, reach: int) -> Mask:
    wide = lines.copy()
    for step in range(1, reach + 1):
        wide[..., step:] |= lines[..., :-step]
        wide[..., :-step] |= lines[..., step:]
    return wide


def measured(
    pixels: Array, columns: Mask, sign: int, scale: int, level: float
) -> Iterator[tuple[slice, Array]]:
    """Each scratch's strip of the H×W×C pixels, and what the scratch has added to that."""
    strips = dilate(columns[None], scale)[0]
    strips[[0, -1]] = False
    edges = np.flatnonzero(np.diff(strips)) + 1
    for start, stop in edges.reshape(-1, 2).tolist():
        part = pixels[:, start - 1 : stop + 1].astype(np.float32)
        across = np.linspace(0, 1, part.shape[1], dtype=np.float32)[:, None]
        lead = (part - part[:, :1] * (1 - across) - part[:, -1:] * across)[:, 1:-1]
        padded = np.pad(lead, ((ROWS // 2, ROWS // 2), (0, 0), (0, 0)), "edge")
        steady = np.sort(sliding_window_view(padded, ROWS, axis=0))[..., ROWS // 2]
        strength = sign * steady.mean(axis=2, keepdims=True) / level
        yield slice(start, stop), np.where(strength > OPAQUE, lead, steady) * (strength > 0.5)
