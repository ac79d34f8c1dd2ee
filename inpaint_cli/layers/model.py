"""The model: a picture is its scene under a layer that has a colour and an opacity.

    picture = (1 - opacity) * scene + opacity * colour

Dust is a black layer. A layer is kept as the few small patches in which it is not clear.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers.planes import Box, luma

Shape = tuple[int, int]
#: The point that a logo keeps its distance from, as shares of the height and of the width.
Anchor = tuple[float, float]

ANCHORS: dict[str, Anchor] = {
    "top-left": (0, 0),
    "top": (0, 0.5),
    "top-right": (0, 1),
    "left": (0.5, 0),
    "centre": (0.5, 0.5),
    "right": (0.5, 1),
    "bottom-left": (1, 0),
    "bottom": (1, 0.5),
    "bottom-right": (1, 1),
}
BLACK = np.zeros((1, 1, 1), np.float32)
#: From this opacity on, even the rounding of 8 bits leaves less of the scene than a fill does.
OPAQUE = 0.94


def can_bear_layer(picture: Picture) -> bool:
    return picture.colour in ("grey", "RGB") and picture.pixels.dtype != bool


def visible(picture: Picture) -> Array:
    """The grey or RGB channels, on which a layer lies."""
    if not can_bear_layer(picture):
        kind = "two-tone" if picture.pixels.dtype.kind == "b" else picture.colour
        raise InpaintError(f"a layer cannot be undone in a {kind} picture; convert it to RGB")
    return picture.pixels[..., : 3 if picture.colour == "RGB" else 1]


def shift(anchor: Anchor, old: tuple[int, ...], new: tuple[int, ...]) -> tuple[int, int]:
    """How far down and right a pixel goes from one size of picture to another."""
    return round(anchor[0] * (new[0] - old[0])), round(anchor[1] * (new[1] - old[1]))


@dataclass(frozen=True, eq=False)
class Patch:
    top: int
    left: int
    #: h×w×1 from 0 to 1. Dust that is fitted to a picture has one for each channel.
    opacity: Array
    #: Grey or RGB from 0 to 1: h×w×C, or 1×1×C if it is the same everywhere.
    colour: Array

    @classmethod
    def at(cls, box: Box, opacity: Array, colour: Array = BLACK) -> "Patch":
        planes = np.asarray(opacity, np.float32), np.asarray(colour, np.float32)
        return cls(int(box[0].start), int(box[1].start), *planes)

    @property
    def box(self) -> Box:
        height, width = self.opacity.shape[:2]
        return np.s_[self.top : self.top + height, self.left : self.left + width]

    def moved(self, down: int, right: int) -> "Patch":
        return replace(self, top=self.top + int(down), left=self.left + int(right))

    def over(self, box: Box) -> "Patch":
        """Cut or padded to a box, which it must overlap."""
        spans = list(zip(self.box, box, strict=True))
        kept = tuple(slice(max(to.start - at.start, 0), to.stop - at.start) for at, to in spans)
        pads = [(max(at.start - to.start, 0), max(to.stop - at.stop, 0)) for at, to in spans]
        colour = self.colour
        if colour.shape[:2] != (1, 1):
            colour = np.pad(colour[kept], [*pads, (0, 0)], "edge")
        return Patch.at(box, np.pad(self.opacity[kept], [*pads, (0, 0)]), colour)

    def overlaps(self, box: Box) -> bool:
        return all(
            a.start < b.stop and b.start < a.stop for a, b in zip(self.box, box, strict=True)
        )

    def colour_for(self, channels: int) -> Array:
        """The colour as a picture with so many channels shows it."""
        return self.colour if self.colour.shape[2] == channels else luma(self.colour)[..., None]


@dataclass(frozen=True, eq=False)
class Layer:
    #: The size of the pictures on which the patches lie where they say.
    shape: Shape
    #: Sharp marks of any colour, which lie on the picture as it displays.
    logos: tuple[Patch, ...] = ()
    #: Soft black spots, which lie on the sensor: in the order in which a file stores its rows.
    dust: tuple[Patch, ...] = ()
    #: What the logos follow in a picture of another size. Without it, each picture is asked.
    anchor: Anchor | None = None

    def __bool__(self) -> bool:
        return bool(self.logos or self.dust)

    @cached_property
    def digest(self) -> str:
        """Changes with anything that would change a result."""
        digest = hashlib.sha256(repr((self.shape, self.anchor, len(self.logos))).encode())
        for patch in (*self.logos, *self.dust):
            digest.update(repr(patch.box).encode())
            digest.update(patch.opacity.tobytes() + patch.colour.tobytes())
        return digest.hexdigest()[:16]

    def describe(self) -> str:
        logos = [
            f"a mark of {w}×{h} at {patch.left},{patch.top}"
            for patch in self.logos
            for h, w in [patch.opacity.shape[:2]]
        ]
        dust = f"{len(self.dust)} spot{'s' * (len(self.dust) > 1)} of dust"
        marks = logos if len(logos) < 4 else [f"{len(logos)} marks"]
        return " and ".join(marks + [dust] * bool(self.dust))


NO_LAYER = Layer((0, 0))
