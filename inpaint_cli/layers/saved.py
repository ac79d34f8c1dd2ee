"""A layer as an ordinary RGBA picture, and from the other pictures that can describe one.

A saved layer is a PNG whose text says which boxes hold logos. All else in it is dust. Without
that text, a layer that is black and soft is dust, and any other is one logo.
"""

import json
import re
from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files.picture import Metadata, Picture
from inpaint_cli.layers.model import ANCHORS, Anchor, Layer, Patch, visible
from inpaint_cli.layers.planes import Box, luma, reduced, regions, scaled, unit, widened
from inpaint_cli.numerics.regions import bounds

KEY, VERSION = "inpaint-layer", 1
#: Dust has no step between neighbours that is larger than this share of its highest opacity, and
#: covers less than the second share of the picture.
SOFT_STEP, DUSTY = 0.5, 0.2
#: Spots are told apart on cells of this side, which is far quicker than on pixels.
CELL = 4

_NUMBER = r"\s*(-?\d+)\s*"


@dataclass(frozen=True)
class Place:
    """Where a logo lies: its top left corner, or its margins from an anchor."""

    anchor: Anchor
    x: int
    y: int
    is_margin: bool

    @classmethod
    def parse(cls, text: str) -> "Place":
        if found := re.fullmatch(f"{_NUMBER},{_NUMBER}", text):
            x, y = map(int, found.groups())
            return cls((int(y < 0), int(x < 0)), x, y, False)
        named = text.lower().replace("center", "centre")
        found = re.fullmatch(r"\s*([a-z-]+)\s*(?:,\s*(\d+)\s*(?:,\s*(\d+)\s*)?)?", named)
        if not found or found[1] not in ANCHORS:
            raise UsageError(
                f"{text!r} is no place; give X,Y in pixels, or one of {', '.join(ANCHORS)} with "
                "its margins, such as bottom-right,20,10"
            )
        return cls(ANCHORS[found[1]], int(found[2] or 0), int(found[3] or found[2] or 0), True)


def to_picture(layer: Layer, is_deep: bool) -> Picture:
    """In 16 bits if ``is_deep``, and else in 8."""
    pixels = np.zeros((*layer.shape, 4), np.uint16 if is_deep else np.uint8)
    white, boxes = np.iinfo(pixels.dtype).max, []
    for patch in (*layer.dust, *layer.logos):
        part = patch.over(box := widened(patch.box, 0, layer.shape))
        colour = np.broadcast_to(part.colour, (*part.opacity.shape[:2], 3))
        shown = part.opacity[..., 0] > 0
        pixels[box][shown] = np.rint(np.dstack([colour, part.opacity])[shown].clip(0, 1) * white)
        boxes.append([part.left, part.top, *part.opacity.shape[1::-1]])
    text = json.dumps({"version": VERSION, "logos": boxes[len(layer.dust) :]})
    return Picture.of(pixels, metadata=Metadata(text={KEY: text}))


def from_picture(picture: Picture, place: Place | None = None) -> Layer:
    """A saved layer, or a logo's own file with its ``place``."""
    if picture.alpha is None:
        raise InpaintError(
            "it has no alpha channel; give an RGBA picture, or give this one as --opacity"
        )
    alpha = picture.pixels[..., picture.alpha].copy()
    if not (alpha > 0).any():
        raise InpaintError("it is clear everywhere; give a picture whose alpha shows the layer")
    height, width = alpha.shape

    def taken(box: Box) -> Patch:
        opacity, colour = unit(alpha[box])[..., None].clip(0, 1), unit(visible(picture)[box])
        alpha[box] = 0
        if picture.premultiplied:
            colour = colour / np.maximum(opacity, 1e-6)
        return Patch.at(box, opacity, colour)

    if place:
        shape = (height + 2 * place.y, width + 2 * place.x) if place.is_margin else (0, 0)
        logo = taken(bounds(alpha > 0)).moved(place.y, place.x)
        return Layer(shape, (logo,), anchor=place.anchor)
    if (boxes := _stated_logos(picture)) is None:
        boxes = [] if _is_dust(alpha, visible(picture)) else [bounds(alpha > 0)]
    logos = tuple(taken(box) for box in boxes if alpha[box].any())
    return Layer((height, width), logos, _spots(alpha))


def from_opacity(picture: Picture, colour: tuple[int, ...]) -> Layer:
    """One colour, which is opaque where the picture is white or, if it has alpha, opaque."""
    pixels, alpha = picture.pixels, picture.alpha
    if alpha is not None and (pixels[..., alpha] < picture.white).any():
        opacity = unit(pixels[..., alpha])
    elif pixels.dtype == bool:
        opacity = pixels[..., 0] * np.float32(1)
    else:
        opacity = luma(unit(visible(picture)))
    if not (opacity > 0).any():
        raise InpaintError("it is black everywhere; paint the layer in grey, and white if opaque")
    box, tint = bounds(opacity > 0), np.array([[colour]], np.float32) / 255
    patch = Patch.at(box, opacity[box][..., None].clip(0, 1), tint)
    return Layer((opacity.shape[0], opacity.shape[1]), (patch,))


def _stated_logos(picture: Picture) -> list[Box] | None:
    if (text := picture.metadata.text.get(KEY)) is None:
        return None
    try:
        stated = json.loads(text)
        if stated["version"] == VERSION:
            boxes = ([max(int(number), 0) for number in box] for box in stated["logos"])
            return [np.s_[y : y + height, x : x + width] for x, y, width, height in boxes]
    except (ValueError, TypeError, KeyError):
        raise InpaintError(f"its {KEY} text is damaged; save the layer again") from None
    raise InpaintError(
        f"it is a layer of version {stated['version']}, and this program reads version {VERSION}; "
        "upgrade it, or learn the layer again"
    )


def _is_dust(alpha: Array, colours: Array) -> bool:
    if (shown := alpha > 0).mean() > DUSTY or colours[shown].any():
        return False
    opacity = unit(alpha[bounds(shown, 1)])
    step = max(np.abs(np.diff(opacity, axis=axis)).max(initial=0) for axis in (0, 1))
    return bool(step < SOFT_STEP * opacity.max())


def _spots(alpha: Array) -> tuple[Patch, ...]:
    padded, spots = np.pad(alpha, [(0, -side % CELL) for side in alpha.shape]), []
    for cells, inside in regions(reduced(padded, CELL) > 0):
        box = scaled(cells, CELL)
        opacity = unit(padded[box]) * inside.repeat(CELL, 0).repeat(CELL, 1)
        spots.append(Patch.at(box, opacity[..., None].clip(0, 1)))
    return tuple(spots)
