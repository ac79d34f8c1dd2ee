"""The pictures on the page of ``inpaint compare``: each result small, its error, and a zoom."""

import base64
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.display import MARK, Tones, as_seen
from inpaint_cli.files.pillow import save
from inpaint_cli.pipeline.repair import Repaired
from inpaint_cli.pipeline.scores import without_value

#: The colours of the error map, from no error to the largest that it tells apart.
HEAT = ((0, 0, 0), (90, 20, 110), (220, 70, 60), (250, 190, 40), (255, 255, 220))
#: That largest error, in grey levels. Any more is plain to see without a map.
FULL_HEAT = 64


@dataclass(frozen=True)
class ComparisonPreviewer:
    #: Longest side of a preview, in pixels.
    side: int
    #: Side of a zoom, in pixels.
    zoom: int

    most_frames = 1

    @classmethod
    def sized_for(cls, count: int) -> "ComparisonPreviewer":
        """The more results there are, the smaller each is, so that the page stays light."""
        return cls(*(768, 96) if count <= 40 else (448, 64) if count <= 200 else (256, 48))

    def draw(self, result: Repaired) -> dict[str, Any]:
        """Pictures as data URLs."""
        frame, holes = result.found.frame, result.found.regions.marked
        page, original = frame.picture, frame.reference
        tones = Tones.of(page, result.found.damage.missing)
        truth = before = as_seen(page, tones)
        after = as_seen(result.picture, tones)
        if original:
            scale = original.white / page.white
            truth = as_seen(original, Tones(tones.low * scale, tones.high * scale))
        unscored = without_value(result)
        expected = truth if unscored is None else np.where(unscored[..., None], after, truth)
        box = _busiest_box(before[..., 1], holes, min(self.zoom, max(*holes.shape, 64) // 4))

        def small(pixels: Array) -> str:
            image = Image.fromarray(pixels)
            image.thumbnail((self.side,) * 2, Image.Resampling.BOX)
            return data_url(image, lossless=False)

        def zoomed(pixels: Array) -> str:
            return data_url(Image.fromarray(pixels[box]), lossless=True)

        marks = holes[..., None] * np.array([*MARK, 255], np.uint8)
        stretched = f"{tones.low:.5g} (black) to {tones.high:.5g} (white)"
        return {
            "before": small(before),
            "marks": small(marks),
            "after": small(after),
            "error": small(_heat(expected, after, self.side)),
            "zoom_before": zoomed(before),
            "zoom_marks": zoomed(marks),
            "zoom_after": zoomed(after),
            "zoom_original": zoomed(truth) if original else "",
            "width": before.shape[1],
            "height": before.shape[0],
            "tones": "" if tones == Tones() else stretched,
        }


def data_url(image: Image.Image, lossless: bool, quality: int = 80) -> str:
    data = save(image, "WEBP", lossless=lossless, quality=20 if lossless else quality, method=2)
    return f"data:image/webp;base64,{base64.b64encode(data).decode()}"


def pooled(plane: Array, step: int, combine: np.ufunc) -> Array:
    for axis in (0, 1):
        plane = combine.reduceat(plane, np.arange(0, plane.shape[axis], step), axis)
    return plane


def _heat(truth: Array, result: Array, side: int) -> Array:
    """The error map. It shrinks by maxima, so that a speck's error is not averaged away."""
    error = (np.maximum(truth, result) - np.minimum(truth, result)).max(axis=2)
    error = pooled(error, -(max(error.shape) // -side), np.maximum)
    stops = np.linspace(0, FULL_HEAT, len(HEAT))
    table = np.column_stack([np.interp(range(256), stops, ramp) for ramp in np.transpose(HEAT)])
    heat: Array = table.astype(np.uint8)[error]
    return heat


def _busiest_box(plane: Array, holes: Mask, side: int) -> tuple[slice, ...]:
    """A square where damage and known pixels mix, and where those have much contrast."""
    step = side // 2
    counts = pooled(holes.astype(np.uint16), step, np.add).astype(np.int64)
    light, dark = (pooled(tones * ~holes, step, np.maximum) for tones in (plane, ~plane))
    contrast = np.maximum(light.astype(np.int64) - ~dark, 1)
    cell = np.unravel_index(np.argmax(counts * (step**2 - counts + 1) * contrast), counts.shape)
    starts = (
        max(min(int(index) * step - step // 2, length - side), 0)
        for index, length in zip(cell, holes.shape, strict=True)
    )
    return tuple(slice(start, start + side) for start in starts)
