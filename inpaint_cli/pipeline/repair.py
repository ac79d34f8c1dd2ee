"""The third stage: subtract the damage that lets the picture through, and fill the rest."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.edits.steps import Action, Edits
from inpaint_cli.engine.damage import Damage, assess
from inpaint_cli.engine.restore import FILL_OPTIONS, restore
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.drawings import stretch
from inpaint_cli.masks.regions import SeeThrough
from inpaint_cli.methods import METHODS, find_method
from inpaint_cli.numerics.nodata import holding, step_off
from inpaint_cli.options import Options, used_options
from inpaint_cli.pipeline.channels import fill_page, is_filled_at_once
from inpaint_cli.pipeline.find import BandDamage, Found
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.pipeline.retouch import Retouching, kind_of_frame
from inpaint_cli.runtime import note, stage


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
    #: The pixels that it is given are a copy already, and a scan is too large for two.
    may_overwrite: bool = field(default=False, kw_only=True)

    @classmethod
    def of(cls, method: str, arguments: Options) -> "Repairer":
        """From the method's options and `FILL_OPTIONS`, among any other arguments."""
        known = find_method(method)
        if arguments.get("volume"):
            known.check_fills_volumes()
        own = {name: arguments[name] for name in known.options if name in arguments}
        return cls(method, known.settle(own), used_options(FILL_OPTIONS, arguments))

    def repair(self, found: Iterable[Found]) -> Iterator[Repaired]:
        METHODS[self.method].footprint(self.options)  # Loading the method is not part of its time.
        found = iter(found)
        for one in found:
            if one.frame.volume:
                from inpaint_cli.pipeline.volumes import repair_volumes

                yield from repair_volumes([one, *found], self)
                return
            with stage(one.frame.share):
                result = self.repair_frame(one)
            yield result

    def repair_frame(self, found: Found) -> Repaired:
        started, page, damage = time.perf_counter(), found.frame.picture, found.damage
        edits, left = found.frame.edits, damage
        if edits and any(step.action is Action.FILL for step in edits.steps):
            page, left = self._retouched(found, edits)
        if (see_through := found.regions.see_through) and not damage.missing.all():
            is_copy = page is not found.frame.picture
            page = replace(page, pixels=subtracted(page, see_through, damage.missing, is_copy))
        own = self._suited_to(page, left)
        if page is not found.frame.picture and is_filled_at_once(page, left):
            own = replace(own, may_overwrite=True)
        picture = fill_page(page, left, own.fill, found.make_opaque)
        if page is not found.frame.picture:
            picture = picture.with_pixels(picture.pixels, found.regions.marked)
        companions = {
            at: fill_page(other, _stretched(damage, other), self.fill, found.make_opaque)
            for at, other in found.frame.companions.items()
            if other.role in ("gain map", "companion")
        }
        return Repaired(found, picture, companions, time.perf_counter() - started)

    def _suited_to(self, page: Picture, damage: Damage) -> "Repairer":
        if not page.mosaic or "mosaic" in self.fill_options or not damage.holes.any():
            return self
        note("its header says that it is a raw Bayer frame, so it was filled as with --mosaic")
        return replace(self, fill_options={**self.fill_options, "mosaic": True})

    def _retouched(self, found: Found, edits: Edits) -> tuple[Picture, Damage]:
        """The page with the fills of its edits, and the damage that they leave."""
        frame, damage = found.frame, found.damage
        filled = damage.holes & (edits.actions() == Action.FILL.value)
        with stage(float(np.count_nonzero(filled) / (np.count_nonzero(damage.holes) + 1))):
            pixels = self.retouching(frame, damage.spared).finished(edits.steps, filled)
        return replace(frame.picture, pixels=pixels), _without(damage, filled)

    def retouching(self, frame: Frame, spared: tuple[int, ...]) -> Retouching:
        """What repairs one window of the frame at a time, such as that of a stroke."""

        @cache
        def options() -> Options:
            given = {**self.options, **self.fill_options}
            # A window of a photograph can look like a height map, so the whole frame decides.
            return (
                given | {"kind": kind_of_frame(frame, spared)}
                if given.get("kind") == "auto"
                else given
            )

        def repair(window: Found, method: str, seed: int, is_draft: bool) -> Array:
            given = {**options(), "seed": self.options.get("seed", 0) + seed}
            own = Repairer.of(method, given | {"effort": "fast"} if is_draft else given)
            return own.repair_frame(window).picture.pixels

        return Retouching(frame, spared, repair)

    def fill(self, pixels: Array, damage: Damage) -> Array:
        method = METHODS[self.method]
        return restore(
            pixels, damage, method, self.options, self.may_overwrite, **self.fill_options
        )


def subtracted(
    page: Picture, see_through: SeeThrough, missing: Mask, may_overwrite: bool = False
) -> Array:
    """The pixels less the amounts. Voids stay as they are, and no new ones arise."""
    pixels = np.ascontiguousarray(page.pixels) if may_overwrite else page.pixels.copy()
    channels = see_through.amounts.shape[1]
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


def _without(damage: Damage, filled: Mask) -> Damage:
    """What is left of the damage when these pixels are filled, and so have become sources."""
    holes, missing = damage.holes & ~filled, damage.missing & ~filled
    left = replace(
        damage, holes=holes, missing=holes if np.array_equal(holes, missing) else missing
    )
    if isinstance(left, BandDamage):
        return replace(left, groups=tuple((b, _without(own, filled)) for b, own in left.groups))
    return left
