"""What animated GIF, PNG and WebP share: each frame is a layer, drawn over what the last one left.

Damage is filled in whole frames, as they are seen. The change is then carried back into the
layers, so that the file keeps its structure and a layer that is still right keeps its bytes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from inpaint_cli.arrays import Array, Mask

Box = tuple[slice, slice]


class Disposal(Enum):
    """What becomes of a layer's area before the next is drawn."""

    KEEP = auto()
    CLEAR = auto()
    RESTORE = auto()


@dataclass(frozen=True, eq=False)
class Layer:
    #: H×W×C. With two or four channels, the last is alpha.
    pixels: Array
    top: int = 0
    left: int = 0
    #: Whether the canvas shows through where the layer is transparent.
    blends: bool = False
    disposal: Disposal = Disposal.KEEP

    @property
    def box(self) -> Box:
        height, width = self.pixels.shape[:2]
        return np.s_[self.top : self.top + height, self.left : self.left + width]

    @property
    def is_see_through(self) -> bool:
        return self.blends and not opaque(self.pixels).all()

    def drawn_on(self, canvas: Array) -> Array:
        frame = canvas.copy()
        area = frame[self.box]
        if area.shape != self.pixels.shape:
            raise ValueError("a frame reaches beyond the picture")
        area[...] = _over(self.pixels, area) if self.is_see_through else self.pixels
        return frame

    def left_behind(self, canvas: Array, frame: Array) -> Array:
        """The next layer's canvas, from this one's and the frame that it made."""
        if self.disposal is not Disposal.CLEAR:
            return frame if self.disposal is Disposal.KEEP else canvas
        cleared = frame.copy()
        cleared[self.box] = 0
        return cleared

    def widened(self, marks: Mask, step: int = 1) -> "Layer":
        """This layer, padded with transparency to take in the marks, from a multiple of `step`."""
        corner, margins = [], []
        for own, other_axis in zip(self.box, (1, 0), strict=True):
            marked = np.flatnonzero(marks.any(axis=other_axis))
            start = int(marked.min(initial=own.start)) // step * step
            corner.append(start)
            margins.append(
                (own.start - start, int(marked.max(initial=own.stop - 1)) + 1 - own.stop)
            )
        pixels = np.pad(self.pixels, (*margins, (0, 0)))
        return replace(self, pixels=pixels, top=corner[0], left=corner[1])


def opaque(pixels: Array) -> Mask:
    if pixels.shape[-1] % 2:
        return np.ones(pixels.shape[:-1], bool)
    full: Mask = pixels[..., -1] == np.iinfo(pixels.dtype).max
    return full


def _over(layer: Array, canvas: Array) -> Array:
    solid = opaque(layer)
    result = np.where(solid[..., None], layer, canvas)
    partly = ~solid & (layer[..., -1] > 0)
    above, below, white = layer[partly], canvas[partly], np.iinfo(layer.dtype).max
    share = above[:, -1:] / white
    rest = below[:, -1:] / white * (1 - share)
    colours = (above[:, :-1] * share + below[:, :-1] * rest) / (share + rest)
    result[partly] = np.rint(np.hstack([colours, (share + rest) * white]))
    return result


def frames_of(layers: list[Layer], height: int, width: int) -> Iterator[Array]:
    """The whole frames, as a viewer shows them."""
    canvas = np.zeros((height, width, layers[0].pixels.shape[2]), layers[0].pixels.dtype)
    for layer in layers:
        yield (frame := layer.drawn_on(canvas))
        canvas = layer.left_behind(canvas, frame)


def repainted(layers: list[Layer], frames: Iterable[Array], step: int = 1) -> Iterator[Layer]:
    """Layers that show the new frames. One that already does so is returned itself."""
    canvas = None
    for layer, frame in zip(layers, frames, strict=True):
        canvas = np.zeros_like(frame) if canvas is None else canvas
        wrong = np.asarray((layer.drawn_on(canvas) != frame).any(axis=2))
        if wrong.any():
            # Viewers round their blending differently, so it is best left to them.
            still_blends = layer.is_see_through and bool(opaque(frame[wrong]).all())
            layer = replace(layer.widened(wrong, step), blends=still_blends)
            painted = wrong[layer.box] if still_blends else ...
            layer.pixels[painted] = frame[layer.box][painted]
        yield layer
        canvas = layer.left_behind(canvas, frame)


def with_alpha(pixels: Array) -> Array:
    """8-bit grey or RGB, with or without alpha, as RGBA."""
    channels = pixels.shape[2]
    if channels == 4:
        return pixels
    full = np.full((*pixels.shape[:2], 4), 255, np.uint8)
    full[..., :3] = pixels if channels == 3 else pixels[..., :1]
    if channels == 2:
        full[..., 3] = pixels[..., 1]
    return full


def without_unused_alpha(frames: list[Array]) -> list[Array]:
    """RGBA frames as RGB, if nothing in any of them is transparent."""
    is_unused = all(opaque(frame).all() for frame in frames)
    return [frame[..., :3] for frame in frames] if is_unused else frames
