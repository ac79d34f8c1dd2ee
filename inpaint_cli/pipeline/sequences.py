"""The second and third stages for frames that have neighbours."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.damage import Damage
from inpaint_cli.engine.restore import restore
from inpaint_cli.errors import InpaintError
from inpaint_cli.methods import METHODS
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.regions import bounds
from inpaint_cli.pipeline.find import BandDamage, Finder, Found
from inpaint_cli.pipeline.load import Footage, Frame
from inpaint_cli.pipeline.repair import Repaired, Repairer, subtracted
from inpaint_cli.runtime import stage, streamed
from inpaint_cli.sequences.fields import Field, by_field, fields, woven
from inpaint_cli.sequences.frames import alongside, at_once

#: Colour is taken for a pixel beside a hole from a square of this side.
FRINGE_SQUARE = 7


def for_sequence(first: Frame, finder: Finder, repairer: Repairer) -> tuple[Finder, Repairer]:
    """The stages that stand in for those of single pictures."""
    assert first.footage
    borrows = borrows_from_neighbours(repairer)
    if searches(finder):
        from inpaint_cli.pipeline.reels import ReelFinder

        if reel := ReelFinder.instead_of(finder, first, repairer.fill_options.get("grain", 0.0)):
            # Dirt comes with its repair. Without further marks, reading ahead would be in vain.
            finder, borrows = (
                reel,
                borrows and bool(first.mask or first.edits or first.footage.is_marked),
            )
    own = SequenceRepairer(
        repairer.method, repairer.options, repairer.fill_options, first.footage, borrows
    )
    return finder, own


def searches(finder: Finder) -> bool:
    """Whether it is the finder of ``clean``, whose module the methods' commands never load."""
    return hasattr(finder, "candidates")


def borrows_from_neighbours(repairer: Repairer) -> bool:
    """Classes and Bayer frames cannot be interpolated, and tracks do not cross a seam."""
    is_plain = not {"mosaic", "wrap"} & set(repairer.fill_options)
    return repairer.method == "auto" and is_plain and repairer.options["kind"] != "classes"


def form_of(frame: Frame) -> object:
    """Frames that differ in this cannot be compared."""
    return frame.picture.pixels.shape, frame.picture.pixels.dtype


@dataclass(frozen=True)
class SequenceRepairer(Repairer):
    footage: Footage = field(default_factory=Footage)
    #: False works frame by frame.
    borrows: bool = True

    def repair(self, found: Iterable[Found]) -> Iterator[Repaired]:
        if self.footage.subsampling != (1, 1):
            found = map(partial(_with_clean_fringe, footage=self.footage), found)
        for _, alike in groupby(found, lambda one: form_of(one.frame)):
            for result in self._together(alike) if self.borrows else self._apart(alike):
                with stage(result.found.frame.share):
                    pass
                yield result

    def fill(self, pixels: Array, damage: Damage) -> Array:
        if (axis := self.footage.field_axis) is None:
            return super().fill(pixels, damage)
        whole = super().fill
        even, odd = (whole(lines(pixels), damage.mapped(lines)) for lines in fields(axis))
        return woven(even, odd, axis)

    def _apart(self, found: Iterator[Found]) -> Iterator[Repaired]:
        for first in found:
            yield self.repair_frame(first)
            yield from streamed(self.repair_frame, found, at_once(first.damage.holes.shape))

    def _together(self, found: Iterator[Found]) -> Iterator[Repaired]:
        axis = self.footage.field_axis

        def work(pages: Iterator[tuple[Found, Array]]) -> Iterator[Array]:
            if axis is None:
                return self._borrowed(pages, lambda array: array)
            return (woven(*both, axis) for both in by_field(pages, axis, self._borrowed))

        for (one, given), filled, seconds in alongside(map(_without_see_through, found), work):
            yield replace(self._pasted(one, given, filled), seconds=seconds)

    def _borrowed(self, pages: Iterator[tuple[Found, Array]], lines: Field) -> Iterator[Array]:
        from inpaint_cli.sequences.filling import fill_frames

        frames = ((lines(pixels), lines(one.damage.missing)) for one, pixels in pages)
        is_best = self.options["effort"] == "best"
        return fill_frames(frames, self._invented, self.footage.margin, textured=is_best)

    def _invented(self, pixels: Array, missing: Mask, textured: bool) -> Array:
        if missing.all():
            raise InpaintError(
                "every pixel of a frame is masked, and no other frame shows it; "
                "check the mask and its polarity"
            )
        method = METHODS["auto" if textured else "edge"]
        options = dict(self.options) if textured else method.settle({})
        if options.get("kind") == "auto":  # A guess might differ from frame to frame.
            options["kind"] = "picture"
        return restore(pixels, Damage(missing, missing), method, options, **self.fill_options)

    def _pasted(self, found: Found, given: Array, filled: Array) -> Repaired:
        page, damage = found.frame.picture, found.damage
        has_companions = any(
            p.role in ("gain map", "companion") for p in found.frame.companions.values()
        )
        if isinstance(damage, BandDamage) or page.mosaic or has_companions:
            return self.repair_frame(found)
        if not found.regions.marked.any():
            return Repaired(found, page)
        pixels, at = given.copy(), np.divmod(np.flatnonzero(damage.holes), damage.holes.shape[1])
        new = filled[at]
        new[:, damage.spared] = given[at][:, damage.spared]
        if found.make_opaque:
            new[:, page.alpha] = page.white
        damage.paste(pixels, at, new)
        return Repaired(found, page.with_pixels(pixels, found.regions.marked))


def _without_see_through(found: Found) -> tuple[Found, Array]:
    page, see_through = found.frame.picture, found.regions.see_through
    pixels = subtracted(page, see_through, found.damage.missing) if see_through else page.pixels
    return found, pixels


def _with_clean_fringe(found: Found, footage: Footage) -> Found:
    """A pixel that shares its sample of colour with a hole is tinted by the damage.

    It keeps its brightness, and takes the colour of its other neighbours.
    """
    page, holes = found.frame.picture, found.damage.holes
    if not holes.any():
        return found
    steps = list(footage.subsampling)
    if footage.field_axis is not None and steps[footage.field_axis] > 1:
        steps[footage.field_axis] *= 2
    around = bounds(holes, FRINGE_SQUARE)
    box = tuple(
        slice(side.start // step * step, side.stop)
        for side, step in zip(around, steps, strict=True)
    )
    tinted = own = holes[box]
    for axis, step in enumerate(steps):
        blocks = np.logical_or.reduceat(tinted, np.arange(0, own.shape[axis], step), axis)
        tinted = blocks.take(np.arange(own.shape[axis]) // step, axis)
    if not (fringe := tinted & ~own).any():
        return found
    pixels = page.pixels.copy()
    part = pixels[box][..., :3]
    grey = part @ np.array([0.299, 0.587, 0.114], np.float32)
    planes = np.stack([*(np.moveaxis(part, 2, 0) - grey), np.ones_like(grey)]) * ~tinted
    *sums, count = box_mean(planes, FRINGE_SQUARE)[:, fringe]
    colours = grey[fringe] + np.array(sums) / (count + 1e-6)
    part[fringe] = np.rint(colours.T).clip(0, page.white)
    return replace(found, frame=replace(found.frame, picture=replace(page, pixels=pixels)))
