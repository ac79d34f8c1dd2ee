"""The task of ``inpaint compare``: restore as usual, and keep small pictures for the page."""

import base64
from dataclasses import asdict, dataclass

import numpy as np
from PIL import Image

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.restore import Restore
from inpaint_cli.files.display import MARK, Tones, as_seen
from inpaint_cli.files.pillow import save
from inpaint_cli.options import Options
from inpaint_cli.report.shelf import Shelf
from inpaint_cli.restoration.file import Handling
from inpaint_cli.restoration.scores import without_value

#: The error map runs through these colours, from no error to this many grey levels.
HEAT = ((0, 0, 0), (90, 20, 110), (220, 70, 60), (250, 190, 40), (255, 255, 220))
FULL_HEAT = 64


@dataclass(frozen=True)
class Previews:
    """Pictures as data URLs."""

    before: str
    marks: str
    after: str
    error: str
    zoom_before: str
    zoom_marks: str
    zoom_after: str
    zoom_original: str
    width: int
    height: int
    #: What black and white stand for, if the data is not 8-bit.
    tones: str


@dataclass(frozen=True)
class Store:
    """The previews of a comparison."""

    shelf: Shelf
    #: Longest side of a preview, and side of a zoom, in pixels.
    side: int
    zoom: int

    @classmethod
    def sized_for(cls, folder: str, count: int) -> "Store":
        """The more results there are, the smaller each is, so that the page stays light."""
        side, zoom = (768, 96) if count <= 40 else (448, 64) if count <= 200 else (256, 48)
        return cls(Shelf.inside(folder), side, zoom)

    def get(self, fingerprint: str) -> Previews:
        return Previews(**self.shelf.get(fingerprint))


class Contender(Restore):
    """One of the methods in a comparison."""

    def __init__(self, method: str, options: Options, handling: Handling, store: Store) -> None:
        super().__init__(method, options, handling)
        self.store = store

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        sources, damage, result = self.restore_pair(pair, output, row)
        page = sources.document.pages[0]
        tones = Tones.of(page, damage.missing)
        before, after = as_seen(page, tones), as_seen(result, tones)
        original = sources.reference[0] if sources.reference else None
        truth = before
        if original:
            scale = original.white / page.white
            truth = as_seen(original, Tones(tones.low * scale, tones.high * scale))
        unscored = without_value(original or page, result, () if original else damage.nodata)
        expected = truth if unscored is None else np.where(unscored[..., None], after, truth)
        side = min(self.store.zoom, max(*damage.holes.shape, 64) // 4)
        box = _busiest_box(before[..., 1], damage.holes, side)

        def small(pixels: Array) -> str:
            image = Image.fromarray(pixels)
            image.thumbnail((self.store.side,) * 2, Image.Resampling.BOX)
            return data_url(image, lossless=False)

        def zoomed(pixels: Array) -> str:
            return data_url(Image.fromarray(pixels[box]), lossless=True)

        marks = damage.holes[..., None] * np.array([*MARK, 255], np.uint8)
        previews = Previews(
            before=small(before),
            marks=small(marks),
            after=small(after),
            error=small(_heat(expected, after, self.store.side)),
            zoom_before=zoomed(before),
            zoom_marks=zoomed(marks),
            zoom_after=zoomed(after),
            zoom_original=zoomed(truth) if original else "",
            width=before.shape[1],
            height=before.shape[0],
            tones=""
            if tones == Tones()
            else f"{tones.low:.5g} (black) to {tones.high:.5g} (white)",
        )
        self.store.shelf.put(row.fingerprint, asdict(previews))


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
