"""Carry restored frames back into a GIF's images, each of which has at most 256 colours."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.animation import Disposal, Layer, frames_of, with_alpha
from inpaint_cli.files.coding import Palette
from inpaint_cli.files.formats.gif.blocks import COLOURS, File, Image

KEEP, CLEAR, RESTORE = 1, 2, 3
#: Some old writers meant "restore" by 4, and browsers follow them.
DISPOSALS = {CLEAR: Disposal.CLEAR, RESTORE: Disposal.RESTORE, 4: Disposal.RESTORE}
HALF_OPAQUE = 128


class Goal(NamedTuple):
    """One frame as it was and as it should be, as `numbered` colours."""

    old: Array
    new: Array

    @property
    def filled(self) -> Mask:
        differs: Mask = self.old != self.new
        return differs

    def must_repaint(self, canvas: Array) -> Mask:
        """Where the canvas will not do. An earlier frame's fill could stand in for this one's."""
        needed: Mask = (canvas != self.new) & (~self.filled | (canvas == self.old))
        return needed


def numbered(pixels: Array) -> Array:
    """Each RGBA colour as one number, which is 0 for all that are transparent."""
    return np.ascontiguousarray(pixels).view("<u4")[..., 0]


def _rgba(numbers: Array) -> Array:
    return np.ascontiguousarray(numbers, "<u4")[..., None].view(np.uint8)


def on_or_off(pixels: Array) -> Array:
    """Any 8-bit pixels as RGBA that is either opaque or all zero."""
    full = with_alpha(pixels)
    return np.where(full[..., 3:] >= HALF_OPAQUE, full | np.array([0, 0, 0, 255], np.uint8), 0)


def _colours(file: File, image: Image) -> Array:
    """The number of the colour at each index that the image's table has."""
    colours: Array = numbered(with_alpha(file.table_of(image)[None]))[0]
    if image.clear is not None and image.clear < len(colours):
        colours[image.clear] = 0
    return colours


def layer_of(file: File, image: Image) -> Layer:
    listed = _colours(file, image)
    colours = np.full(COLOURS, 0xFF000000, "<u4")  # An index beyond the table shows as black.
    colours[: len(listed)] = listed
    if image.clear is not None:
        colours[image.clear] = 0
    disposal = DISPOSALS.get(image.disposal, Disposal.KEEP)
    return Layer(_rgba(colours[image.indices()]), image.top, image.left, True, disposal)


def _nearest(wanted: Array, offered: Array) -> Array:
    """For each colour the closest that is offered. Transparency stays."""
    offered = offered[offered != 0]
    if not len(offered) or not len(wanted):
        return wanted
    closest = Palette(_rgba(offered), offered).nearest(_rgba(wanted))
    found: Array = np.where(wanted == 0, wanted, numbered(closest))
    return found


def _goals(file: File, layers: list[Layer], frames: list[Array]) -> Iterator[Goal]:
    """A filled pixel takes the nearest colour that the frame shows or its table lists."""
    before = frames_of(layers, file.height, file.width)
    for image, old, new in zip(file.images, before, frames, strict=True):
        goal = Goal(numbered(old), numbered(on_or_off(new)))
        filled = goal.filled
        if filled.any():
            offered = np.union1d(goal.old[~filled], _colours(file, image))
            goal.new[filled] = _nearest(goal.new[filled], offered)
        yield goal


def repainted(file: File, layers: list[Layer], frames: list[Array]) -> Iterator[Image]:
    canvas = np.zeros((file.height, file.width, 4), np.uint8)
    goals = pairwise(chain(_goals(file, layers, frames), [None]))
    was_cleared = False
    for image, layer, (goal, following) in zip(file.images, layers, goals, strict=True):
        assert goal is not None
        if was_cleared and not image.disposal:
            image = replace(image, disposal=KEEP)  # Some readers would carry the last one on.
        new_image, new_layer = _redrawn(file, image, layer, canvas, goal)
        left = new_layer.left_behind(canvas, new_layer.drawn_on(canvas))
        # No image can make the canvas transparent again: only the disposal before it can.
        stuck = (
            None
            if following is None
            else (following.new == 0) & following.must_repaint(numbered(left))
        )
        was_cleared = stuck is not None and bool(stuck.any())
        if stuck is not None and was_cleared:
            wider = replace(layer.widened(stuck), disposal=Disposal.CLEAR)
            cleared = replace(image, disposal=CLEAR)
            new_image, new_layer = _redrawn(file, cleared, wider, canvas, goal, clears=True)
            left = new_layer.left_behind(canvas, new_layer.drawn_on(canvas))
        yield new_image
        canvas = left


def _redrawn(
    file: File, image: Image, layer: Layer, canvas: Array, goal: Goal, clears: bool = False
) -> tuple[Image, Layer]:
    """An image that turns the canvas into the goal, and what it looks like."""
    shown = numbered(layer.drawn_on(canvas))
    wrong = shown != goal.new
    if not clears and not wrong.any():
        return image, layer
    # A wider image needs more colours, and if it is cleared afterwards then so does the next.
    # Where they may run out, it is widened only as far as it must be.
    least = goal.must_repaint(shown)
    for marks in (least,) if layer.disposal is Disposal.CLEAR else (wrong, least):
        wider = layer.widened(marks)
        box = wider.box
        paint = np.where(wrong[box], goal.new[box], numbered(wider.pixels))
        own = _colours(file, image)
        if not clears and np.isin(solid := np.where(paint, paint, goal.new[box]), own).all():
            paint = paint if 0 in own else solid
        colours = np.union1d(paint, np.zeros(int(clears), "<u4"))
        if len(colours) > COLOURS:
            paint[paint == numbered(canvas)[box]] = 0
            filled = goal.filled[box] & (paint != 0)
            colours = np.union1d(paint[~filled], np.zeros(int(clears), "<u4"))
            paint[filled] = _nearest(paint[filled], colours)
            colours = np.union1d(colours, paint)
        if len(colours) <= COLOURS:
            moved = replace(image, top=wider.top, left=wider.left)
            return indexed(moved, paint, colours, own), replace(wider, pixels=_rgba(paint))
    raise InpaintError(
        f"a restored frame needs more than GIF's {COLOURS} colours; add --format webp or png"
    )


def indexed(image: Image, paint: Array, colours: Array, own: Array) -> Image:
    """The image with these pixels: in its `own` table if that has their `colours`."""
    if not np.isin(colours, own).all():
        own = colours
        image = replace(image, table=_rgba(own)[:, :3], clear=0 if own[0] == 0 else None)
    order = np.argsort(own, kind="stable").astype(np.uint8)
    return image.with_indices(order[np.searchsorted(own[order], paint)])
