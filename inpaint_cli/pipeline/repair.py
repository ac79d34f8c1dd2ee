"""The third stage: subtract the damage that lets the picture through, and fill the rest."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.damage import Damage, assess
from inpaint_cli.engine.restore import FILL_OPTIONS, restore
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.drawings import stretch
from inpaint_cli.masks.regions import Regions, SeeThrough
from inpaint_cli.methods import METHODS, find_method
from inpaint_cli.numerics.nodata import holding, step_off
from inpaint_cli.options import Options, used_options
from inpaint_cli.pipeline.channels import fill_page
from inpaint_cli.pipeline.find import BandDamage, Found
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.runtime import stage

#: Rows and columns of a page, each with a start and a stop.
Box = tuple[slice, slice]
#: Pixels of context that `Repairer.redo` takes at least: enough to measure grain and contrast on.
LEAST_CONTEXT = 64


@dataclass(frozen=True)
class Repaired:
    found: Found
    #: The frame's new picture. Its ``changed`` is the mask of what changed, or None.
    picture: Picture
    #: Those of the frame's companions that were filled with it.
    companions: dict[int, Picture] = field(default_factory=dict)
    seconds: float = 0.0


@dataclass(frozen=True)
class Repairer:
    """A method with its options. A subclass may repair frames from their neighbours."""

    method: str
    #: The method's own, already settled.
    options: Options
    #: Those of the engine that are not at their defaults.
    fill_options: Options = field(default_factory=dict)

    @classmethod
    def of(cls, method: str, arguments: Options) -> "Repairer":
        """From the method's options and `FILL_OPTIONS`, among any other arguments."""
        known = find_method(method)
        own = {name: arguments[name] for name in known.options if name in arguments}
        return cls(method, known.settle(own), used_options(FILL_OPTIONS, arguments))

    def repair(self, found: Iterable[Found]) -> Iterator[Repaired]:
        METHODS[self.method].footprint(self.options)  # Loading the method is not part of its time.
        for one in found:
            with stage(one.frame.share):
                result = self.repair_frame(one)
            yield result

    def repair_frame(self, found: Found) -> Repaired:
        started, page, damage = time.perf_counter(), found.frame.picture, found.damage
        if see_through := found.regions.see_through:
            page = replace(page, pixels=_subtracted(page, see_through, damage.missing))
        picture = fill_page(page, damage, self.fill, found.make_opaque)
        if see_through:
            picture = picture.with_pixels(picture.pixels, found.regions.marked)
        companions = {
            at: fill_page(other, _stretched(damage, other), self.fill, found.make_opaque)
            for at, other in found.frame.companions.items()
            if other.role in ("gain map", "companion")
        }
        return Repaired(found, picture, companions, time.perf_counter() - started)

    def redo(self, found: Found, box: Box) -> Array:
        """The repaired pixels of one box, at a cost that does not depend on the rest of the page.

        The method sees only the box's surroundings, so the values are close to those that
        `repair_frame` gives there, and not always the same.
        """
        footprint, page = METHODS[self.method].footprint(self.options), found.frame.picture
        depth = min(side.stop - side.start for side in box) / 2
        margin = max(footprint.reach, LEAST_CONTEXT)
        margin += int(depth * (footprint.spread + footprint.surround))
        # Methods that work on a grid must find it where it lies in the whole page.
        top, left = (max(s.start - margin, 0) // footprint.align * footprint.align for s in box)
        window = np.s_[top : box[0].stop + margin, left : box[1].stop + margin]
        inner = np.s_[
            box[0].start - top : box[0].stop - top, box[1].start - left : box[1].stop - left
        ]

        part = Frame(replace(page, pixels=np.ascontiguousarray(page.pixels[window])))
        regions, damage = _cut_regions(found.regions, window), _cut(found.damage, window, inner)
        return self.repair_frame(Found(part, regions, damage, found.make_opaque)).picture.pixels[
            inner
        ]

    def fill(self, pixels: Array, damage: Damage) -> Array:
        return restore(pixels, damage, METHODS[self.method], self.options, **self.fill_options)


def _subtracted(page: Picture, see_through: SeeThrough, missing: Mask) -> Array:
    """A copy of the pixels less the amounts. Voids stay as they are, and no new ones arise."""
    pixels, channels = np.array(page.pixels, order="C"), see_through.amounts.shape[1]
    usable = ~missing[np.divmod(see_through.places, missing.shape[1])]
    samples, places = pixels.reshape(-1, pixels.shape[2]), see_through.places[usable]
    values = samples[places, :channels].astype(np.float64) - see_through.amounts[usable]
    if pixels.dtype.kind != "f":
        lowest = np.iinfo(pixels.dtype).min if pixels.dtype.kind == "i" else 0
        # The largest 64-bit integer has no float of its own, and the nearest one lies beyond it.
        values = np.rint(values).clip(lowest, page.white - (int(page.white) >> 53 << 1))
    values = values.astype(pixels.dtype)
    samples[places, :channels] = values if page.coding else step_off(values, page.nodata)
    return pixels


def _stretched(damage: Damage, companion: Picture) -> Damage:
    """A page's damage, stretched over a picture that goes with it."""
    shape, nodata = companion.pixels.shape, companion.nodata
    holes, excluded = stretch(damage.holes, shape), stretch(damage.missing, shape)
    if nodata is not None:
        excluded = excluded | holding(companion.samples(), nodata).all(axis=2)
    own = assess(companion.pixels, holes, exclude=None if excluded.all() else excluded)
    return replace(own, is_picture=False)


def _cut(damage: Damage, window: Box, inner: Box) -> Damage:
    """The damage of a window, in which only the ``inner`` box has holes to fill."""
    holes = np.zeros_like(damage.holes[window], order="C")
    holes[inner] = damage.holes[window][inner]
    partial = None if damage.partial is None else damage.partial[window].copy()
    part = replace(damage, holes=holes, missing=damage.missing[window].copy(), partial=partial)
    if isinstance(part, BandDamage):
        return replace(part, groups=tuple((b, _cut(own, window, inner)) for b, own in part.groups))
    return part


def _cut_regions(regions: Regions, window: Box) -> Regions:
    marked, width = regions.marked[window], regions.marked.shape[1]
    if regions.see_through is None:
        return Regions(marked)
    (places, amounts), top, left = regions.see_through, window[0].start, window[1].start
    band = slice(*np.searchsorted(places, (top * width, (top + len(marked)) * width)))
    rows, columns = np.divmod(places[band] - top * width, width)
    inside = (columns >= left) & (columns < left + marked.shape[1])
    places = (rows * marked.shape[1] + columns - left)[inside]
    return Regions(marked, see_through=SeeThrough(places, amounts[band][inside]))
