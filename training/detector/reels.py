"""Real dirt: frames of old films, model-labelled by what their neighbouring frames show."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.masks.flaws import log_uniform
from training.photos import Part

#: A candidate lies this many levels outside the range of its two neighbours.
OUTSIDE = 5
#: It is surely dirt if its peak passes this, plus `PER_MISFIT` times the neighbours' disagreement.
SURE, PER_MISFIT = 9, 2.5
#: The last frames of each reel, as a share, are kept for validation.
HELD_OUT = 0.15


class Frame(NamedTuple):
    """Grey levels, what dirt changed in them, and where that is not known."""

    levels: Array
    change: Array
    unknown: Mask


def _aligned(neighbour: Array, frame: Array) -> Array:
    """The neighbour, moved onto the frame and brought to its brightness."""
    solver = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    flow = solver.calc(frame, neighbour, None)  # type: ignore[call-overload]
    flow += np.moveaxis(np.indices(frame.shape)[::-1], 0, -1)
    levels = neighbour.astype(np.float32)
    moved = cv2.remap(levels, flow, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return np.asarray(moved + cv2.GaussianBlur((frame - moved).clip(-20, 20), (0, 0), 12))


def _labelled(before: Array, frame: Array, after: Array) -> Frame:
    one, other = _aligned(before, frame), _aligned(after, frame)
    low, high, square = np.minimum(one, other), np.maximum(one, other), np.ones((3, 3), np.uint8)
    candidates = np.abs(frame - frame.clip(low, high)) > OUTSIDE
    beyond = np.abs(frame - frame.clip(cv2.erode(low, square), cv2.dilate(high, square)))
    lead = beyond - PER_MISFIT * cv2.blur(high - low, (5, 5))
    labels, _ = ndimage.label(candidates, square)
    sure = np.isin(labels, labels[candidates & (lead > SURE)])
    sure &= cv2.blur((high - low > 20).astype(np.float32), (41, 41)) < 0.05
    sure = ndimage.binary_dilation(sure)
    doubtful = np.isin(labels, labels[candidates & (beyond > OUTSIDE)])
    unknown = ndimage.binary_dilation(doubtful, iterations=2) & ~sure
    return Frame(frame.astype(np.float32), (frame - (one + other) / 2) * sure, unknown)


def load_frames(folder: Path | None, part: Part) -> list[Frame]:
    """``folder`` has a folder of PNG frames for each reel."""
    frames = []
    for reel in sorted(folder.glob("*/")) if folder else ():
        levels = [np.asarray(Image.open(path).convert("L")) for path in sorted(reel.glob("*.png"))]
        split = round(len(levels) * (1 - HELD_OUT))
        own = levels[:split] if part == "training" else levels[split:]
        frames += [_labelled(*own[at : at + 3]) for at in range(len(own) - 2)]
    return frames


def cut_out_dirt(frames: list[Frame]) -> list[Array]:
    """Each plain flaw as a cover from 0 to 1, to lay over other pictures."""
    covers = []
    for frame in frames:
        labels, _ = ndimage.label(frame.change != 0)
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            change = frame.change[box] * (labels[box] == label)
            cover = np.pad(change * np.sign(change.sum()), 2).clip(0)
            if cover.max() > 25:
                covers.append((cover / cover.max()).astype(np.float32))
    return covers


def crop(frame: Frame, side: int, rng: Generator) -> Frame:
    """A square of the frame: enlarged a little, mirrored, and with other tones."""
    span = min(int(side / log_uniform(rng, 0.85, 1.7)), *frame.levels.shape)
    top, left = (rng.integers(length - span + 1) for length in frame.levels.shape)
    planes: Array = np.dstack(frame)[top : top + span, left : left + span].astype(np.float32)
    planes = cv2.resize(planes, (side, side))[:, :: rng.choice([-1, 1])]
    levels, change, unknown = np.moveaxis(planes, -1, 0)
    gain = log_uniform(rng, 0.8, 1.3)
    return Frame((gain * levels).clip(0, 255), gain * change, unknown > 0)
