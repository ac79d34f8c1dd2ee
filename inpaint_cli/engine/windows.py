"""Choose the rectangles of a picture that a method must see, so that cost follows the damage.

The picture is cut into cells. Each damaged cell asks for a margin around itself, and a quadtree
merges neighbours wherever one window is cheaper than its parts. Specks get small windows, a
scratch gets a chain of them, dense damage gets overlapping tiles, and a wide hole stays whole.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.numerics.regions import depth, dilate, label

#: Side of a cell in pixels: one byte of packed bits.
CELL = 8
#: Most pixels in a tile, which bounds a method's working memory.
TILE_AREA = 1 << 19
#: A tile's side may always be this many margins, or tiles would mostly overlap.
MARGINS_PER_TILE = 8
#: Most pixels in a window that several wide holes share: two tiles' worth of memory.
SHARED_AREA = 1 << 20
#: A hole with this depth in cells is wide: it gets a window, and a margin, of its own.
WIDE_DEPTH = 2
#: What a window that is stacked with others costs beyond its area, in pixels.
STACKED_OVERHEAD = 128
#: What a call of a method costs beyond its area, in pixels: NumPy's fixed cost for each operation.
CALL_OVERHEAD = 1 << 14
#: Enough levels for any side that NumPy can index in cells.
KEY_BITS = 20


@dataclass(frozen=True)
class Windows:
    #: One row per window: top, left, bottom, right.
    boxes: Array
    #: Whether each window holds a wide hole.
    wide: Mask
    #: For each cell, the window that is responsible for its damage, or −1.
    owner: Array


def any_in_cells(mask: Mask) -> Mask:
    return _pack(mask, np.logical_or).astype(bool)


def _pack(mask: Mask, combine: np.ufunc, invert: bool = False) -> Array:
    whole = len(mask) // CELL * CELL
    rows = [combine.reduce(mask[:whole].reshape(-1, CELL, mask.shape[1]), axis=1)]
    if whole < len(mask):
        rows.append(combine.reduce(mask[whole:], keepdims=True))
    return np.concatenate([np.packbits(~part if invert else part, axis=1) for part in rows])


def plan_windows(damage: Mask, missing: Mask, footprint: Footprint) -> Windows:
    """Cover ``damage`` with windows that each reach a pixel outside ``missing``."""
    damaged = any_in_cells(damage)
    solid = _pack(missing, np.logical_and, invert=True) == 0
    rows, columns = np.divmod(np.flatnonzero(damaged), damaged.shape[1])
    group, own_depth = _wide_holes(damaged, solid, rows, columns)
    corners = CELL * np.column_stack([rows, columns])
    low, high, margin = _cell_boxes(corners, group, CELL * own_depth, footprint)
    low, high = np.maximum(low, 0), np.minimum(high, damage.shape)

    def overhead(low: Array, high: Array) -> Array:
        inner = (low[:, 0] > 0) & (high[:, 0] < len(damage))
        return np.where(inner & footprint.stackable, STACKED_OVERHEAD, CALL_OVERHEAD)

    largest = np.maximum(TILE_AREA, (MARGINS_PER_TILE * margin) ** 2)
    boxes, window = _merge(_quadtree_keys(group, rows, columns), low, high, largest, overhead)
    if group.any():
        # Wide holes that lie close together would each be filled again in the others' windows.
        low, high = np.hsplit(boxes, 2)
        keys = _quadtree_keys(np.zeros(len(boxes), np.intp), *(low + high).T // (2 * CELL))
        boxes, shared = _merge(keys, low, high, np.full(len(boxes), SHARED_AREA), overhead)
        window = shared[window]

    owner = np.full(damaged.shape, -1, np.int32)
    owner[rows, columns] = window
    wide = np.zeros(len(boxes), bool)
    wide[window[group > 0]] = True
    return Windows(boxes, wide, owner)


def _wide_holes(damaged: Mask, solid: Mask, rows: Array, columns: Array) -> tuple[Array, Array]:
    """For each damaged cell: its wide hole's number (0 if none), and its depth in cells."""
    core = damaged & ~dilate(~solid, WIDE_DEPTH - 1)
    if not core.any():
        return np.zeros_like(rows), solid[rows, columns].astype(np.intp)
    zone = dilate(core, WIDE_DEPTH + 1) & damaged
    numbers = np.zeros(damaged.shape, np.intp)
    numbers[zone] = label(zone) + 1
    return numbers[rows, columns], depth(solid)[rows, columns].astype(np.intp)


def _cell_boxes(
    corners: Array, group: Array, own_depth: Array, footprint: Footprint
) -> tuple[Array, Array, Array]:
    """The two corners of the window that each cell would need by itself, and its margin."""
    deepest = np.zeros(group.max() + 1, np.intp)
    np.maximum.at(deepest, group, own_depth)
    hole_depth = np.where(group > 0, deepest[group], own_depth)
    margin = footprint.reach + (footprint.spread * hole_depth).astype(np.intp)
    low, high = corners - margin[:, None], corners + CELL + margin[:, None]
    if group.any():
        # The margin is for cuts through a wide hole. Beyond its outline, less may be enough.
        context = footprint.reach + own_depth + (footprint.surround * hole_depth).astype(np.intp)
        first, last = np.full((len(deepest), 2), high.max()), np.zeros((len(deepest), 2), np.intp)
        np.minimum.at(first, group, corners - context[:, None])
        np.maximum.at(last, group, corners + CELL + context[:, None])
        low, high = np.maximum(low, first[group]), np.minimum(high, last[group])
    align = footprint.align
    return low // align * align, -(high // -align) * align, margin


def _quadtree_keys(group: Array, rows: Array, columns: Array) -> Array:
    """Morton codes below the group's number: dropping two bits gives a cell's parent."""
    numbers = np.arange(max(rows.max(), columns.max()) + 1)
    bits = np.arange(len(numbers).bit_length())
    spaced = (numbers[:, None] >> bits & 1) @ 4**bits
    keys: Array = group << 2 * KEY_BITS | spaced[rows] << 1 | spaced[columns]
    return keys


def _merge(
    keys: Array, low: Array, high: Array, largest: Array, overhead: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """The cheapest cover that the quadtree offers: its boxes, and which holds each given box."""
    order = np.argsort(keys, kind="stable")
    keys, low, high, largest = keys[order], low[order], high[order], largest[order]
    cost = np.prod(high - low, axis=1) + overhead(low, high)
    groups = np.count_nonzero(np.diff(keys >> 2 * KEY_BITS)) + 1
    candidates = [np.hstack([low, high])]
    node = choice = np.arange(len(keys))
    while len(keys) > groups:
        keys = keys >> 2
        is_first = np.append(True, keys[1:] != keys[:-1])
        firsts = np.flatnonzero(is_first)
        keys, node = keys[firsts], (is_first.cumsum() - 1)[node]
        low, high = np.minimum.reduceat(low, firsts), np.maximum.reduceat(high, firsts)
        largest = np.maximum.reduceat(largest, firsts)

        area = (high[:, 0] - low[:, 0]) * (high[:, 1] - low[:, 1])
        together, apart = area + overhead(low, high), np.add.reduceat(cost, firsts)
        merged = (area <= largest) & (together <= apart)
        cost = np.where(merged, together, apart)
        choice = np.where(merged[node], sum(map(len, candidates)) + node, choice)
        candidates.append(np.hstack([low, high]))
    chosen, window = np.unique(choice, return_inverse=True)
    return np.concatenate(candidates)[chosen], window[np.argsort(order)]
