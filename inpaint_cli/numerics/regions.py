"""Geometry of boolean masks: distances, dilation and connected regions, without SciPy."""

import math

import numpy as np

from inpaint_cli.arrays import Array, Mask


def depth(mask: Mask) -> Array:
    """City-block distance from each pixel to the nearest one outside the mask."""
    distance = np.where(mask, np.int32(sum(mask.shape)), np.int32(0))
    for _ in range(2):
        ramp = np.arange(len(distance), dtype=np.int32)[:, None]
        forward = np.minimum.accumulate(distance - ramp) + ramp
        backward = np.minimum.accumulate((distance + ramp)[::-1])[::-1] - ramp
        distance = np.minimum(forward, backward).T
    return np.ascontiguousarray(distance)


def dilate(mask: Mask, radius: int) -> Mask:
    """Grow the mask by a square: ``radius`` steps in each of the eight directions."""
    grown = mask.copy()
    for lines in (grown, grown.T):
        reached, goal = 0, min(radius, len(lines))
        while reached < goal:
            step = min(reached + 1, goal - reached)
            lines[step:] |= lines[:-step]
            lines[:-step] |= lines[step:]
            reached += step
    return grown


def bounds(mask: Mask, margin: int = 0) -> tuple[slice, slice]:
    """The box around a mask that is not empty, widened by ``margin`` within the picture."""
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    return (
        slice(max(rows[0] - margin, 0), min(rows[-1] + 1 + margin, mask.shape[0])),
        slice(max(columns[0] - margin, 0), min(columns[-1] + 1 + margin, mask.shape[1])),
    )


def label(mask: Mask) -> Array:
    """Number the 8-connected regions from 0: one label per pixel of ``mask[mask]``."""
    pitch = mask.shape[1] + 2
    framed = np.pad(mask, ((0, 0), (1, 1))).ravel()
    changes = np.flatnonzero(framed[1:] != framed[:-1])
    starts, stops = changes[::2], changes[1::2]

    # Each horizontal run touches a consecutive range of runs in the row below.
    first = np.searchsorted(stops, starts + pitch, side="left")
    touching = np.searchsorted(starts, stops + pitch, side="right") - first
    upper = np.repeat(np.arange(len(starts)), touching)
    lower = np.arange(len(upper)) + np.repeat(first - touching.cumsum() + touching, touching)

    root = np.arange(len(starts))
    while len(upper):
        np.minimum.at(root, np.maximum(upper, lower), np.minimum(upper, lower))
        for _ in range(math.ceil(math.log2(len(root)))):
            root, previous = root[root], root
            if np.array_equal(root, previous):
                break
        apart = root[upper] != root[lower]
        upper, lower = root[upper[apart]], root[lower[apart]]
    number = np.cumsum(root == np.arange(len(root))) - 1
    return np.repeat(number[root], stops - starts)


def larger_than(mask: Mask, area: int) -> Mask:
    """The 8-connected regions of more than ``area`` pixels."""
    labels = label(mask)
    large = np.zeros_like(mask)
    large[mask] = (np.bincount(labels) > area)[labels]
    return large


def connected_to(mask: Mask, seeds: Mask) -> Mask:
    """The 8-connected regions that hold at least one of the ``seeds``."""
    labels = label(mask)
    held = np.zeros_like(mask)
    held[mask] = (np.bincount(labels, seeds[mask]) > 0)[labels]
    return held


def reaching_border(mask: Mask) -> Mask:
    """The 8-connected regions that touch the border of the picture."""
    border = np.ones_like(mask)
    border[1:-1, 1:-1] = False
    return connected_to(mask, border)


def neighbour_count(mask: Mask) -> Array:
    """How many of each pixel's eight neighbours are in the mask."""
    padded = np.pad(mask, 1).view(np.uint8)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    count: Array = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] - mask
    return count


def wider_than(mask: Mask, width: int) -> Mask:
    """The parts of the mask in which a square of more than ``width`` fits, with their fringes."""
    radius = (width + 1) // 2
    core = ~dilate(~mask, radius)
    return dilate(core, 2 * radius) & mask if core.any() else core


def region_means(mask: Mask, values: Array) -> Array:
    """For each pixel of ``mask[mask]``, the mean of the H×W ``values`` over its region."""
    labels = label(mask)
    means: Array = np.bincount(labels, values[mask]) / np.bincount(labels)
    return means[labels]


def number_groups(mask: Mask) -> Array:
    """H×W: 0 outside the mask, and from 1 up for its regions. Those that nearly touch are one."""
    near, numbers = dilate(mask, 2), np.zeros(mask.shape, np.int32)
    numbers[near] = label(near) + 1
    numbers *= mask
    return numbers
