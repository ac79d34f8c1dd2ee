"""The second stage: say where each frame is damaged. `detect.py` does so without a mask."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.coding import ColourKey, Palette
from inpaint_cli.files.panorama import wrap_of
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.mask_file import MaskArray
from inpaint_cli.masks.options import MASK_OPTIONS, MaskOptions
from inpaint_cli.masks.regions import Regions
from inpaint_cli.numerics.nodata import holding
from inpaint_cli.options import Options, chosen
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.runtime import note

NO_MASK = (
    "no mask was given or found beside it; "
    "pass --mask, describe the damage with --mask-color or --mask-rect, or save NAME_mask.png"
)


@dataclass(frozen=True)
class Found:
    frame: Frame
    #: Every pixel that is to change.
    regions: Regions
    #: Those of them that are filled, and what they may be filled from.
    damage: Damage
    #: Whether the holes come out opaque. Otherwise their alpha is filled too.
    make_opaque: bool = False
    #: The time of a search. Reading a mask does not count.
    seconds: float = 0.0


class Finder(Protocol):
    @property
    def nothing_found(self) -> str:
        """The note for a file without damage."""

    def find(self, frames: Iterable[Frame]) -> Iterator[Found]:
        """The damage of each frame, in their order."""


@dataclass(frozen=True)
class MaskFinder:
    """Finds what the mask, the mask options and the file's own voids mark."""

    options: MaskOptions = field(default_factory=MaskOptions)

    nothing_found = "the mask is empty, so the picture is unchanged"

    @classmethod
    def of(cls, arguments: Options) -> "MaskFinder":
        """From `MASK_OPTIONS`, among any other arguments."""
        return cls(MaskOptions(**chosen(MASK_OPTIONS, arguments)))

    def find(self, frames: Iterable[Frame]) -> Iterator[Found]:
        is_told = not self.options.needs_file
        for frame in frames:
            is_told = is_told or bool(frame.mask) or not frame.picture.needs_mask
            is_told = is_told or not_finite(frame.picture.pixels) is not None
            if not is_told and frame.footage and frame.footage.is_video:
                break  # No later frame can have a NaN.
            yield self.find_in(frame)
        if not is_told:
            raise InpaintError(NO_MASK)

    def find_in(self, frame: Frame) -> Found:
        options, page, place = self.options, frame.picture, (frame.index, frame.count)
        drawn = options.drawn(page, frame.mask, *place)
        excluded = options.excluded(page, frame.exclude, *place) if frame.exclude else None
        blank = () if frame.volume else _blank_bands(page)
        page = _without_bands(page, blank) if blank else page
        damage = damage_of(page, options, drawn, excluded, frame.hidden)
        damage = replace(damage, spared=damage.spared + blank)
        # The mask that `clean` saved must not cost the scan its infrared band.
        may_be_scan = frame.mask and not isinstance(frame.mask, MaskArray) and options.needs_file
        if may_be_scan and page.pixels.shape[2] in (2, 4):
            from inpaint_cli.pipeline.infrared_band import band_showing

            if (band := band_showing(page, drawn)) is not None:
                note("its last band was taken for a scanner's infrared picture, and stays as it is")
                damage = replace(damage, spared=(*damage.spared, band))
        make_opaque = options.mask_alpha and not options.keep_alpha
        return Found(frame, Regions(damage.holes), damage, make_opaque)


@dataclass(frozen=True)
class BandDamage(Damage):
    """The damage of all bands together, in a page whose bands have different voids."""

    #: The channels that have the same voids, and their own damage.
    groups: tuple[tuple[list[int], Damage], ...] = ()


def damage_of(
    page: Picture, options: MaskOptions, marked: Mask, excluded: Mask | None, hidden: Mask | None
) -> Damage:
    """Add what the page's own samples, and its mask page, mark."""
    if options.keep_alpha:
        clear = _clear_pixels(page)
        marked, excluded = marked | clear, _either(excluded, clear)
    elif options.mask_alpha:
        if page.alpha is None:
            raise InpaintError("it has no alpha channel for --mask-alpha; give a mask instead")
        marked = marked | (page.pixels[..., page.alpha] < page.white)
    is_auto = options.nodata == "auto"
    if is_auto and not page.has_nodata and hidden is None and not_finite(page.pixels) is None:
        cure = "give the value itself" + ", or --mask-alpha" * (page.alpha is not None)
        raise InpaintError(f"it has no nodata tag for --nodata auto; {cure}")

    given = None if options.nodata in ("auto", None) else float(options.nodata)
    stated = tuple(value for value in dict.fromkeys((given, page.nodata)) if value is not None)
    values = () if page.coding else stated
    if given is not None:
        found = np.asarray(holding(page.samples(), given).all(axis=2))
        marked, excluded = marked | found, _either(excluded, found)

    if hidden is not None:
        marked, excluded = marked | hidden if is_auto else marked, _either(excluded, hidden)
    finish = partial(
        replace,
        wrap=wrap_of(page),
        spared=(page.alpha,) if options.keep_alpha else (),
        reserved=stated if isinstance(page.coding, Palette) else (),
    )
    if not page.has_nodata:
        return finish(options.assess(page, marked, excluded, values))

    # In a photograph, a given value such as 0 is meant for whole pixels.
    are_damage = is_auto or (given is not None and given == page.nodata and page.colour != "RGB")
    groups = []
    for bands, voids in _voids(page):
        damaged = marked | voids if are_damage else marked
        groups.append((bands, options.assess(page, damaged, _either(excluded, voids), values)))
    if len(groups) == 1:
        return finish(groups[0][1])
    # A band without any value has nothing to be filled from.
    groups = [group for group in groups if not group[1].missing.all()] or groups
    holes = np.logical_or.reduce([damage.holes for _, damage in groups])
    missing = np.logical_or.reduce([damage.missing for _, damage in groups])
    return finish(BandDamage(holes, missing, groups[0][1].partial, values, groups=tuple(groups)))


def _blank_bands(page: Picture) -> tuple[int, ...]:
    """The bands that are all NaN, unless every band is."""
    suspects = np.flatnonzero(np.isnan(page.pixels[0, 0])).tolist()
    blank = tuple(band for band in suspects if np.isnan(page.pixels[..., band]).all())
    return blank if len(blank) < page.pixels.shape[2] else ()


def _without_bands(page: Picture, blank: tuple[int, ...]) -> Picture:
    """Their NaNs must not mark the other bands, so one of those stands in for them."""
    named = ", ".join(str(band + 1) for band in blank)
    note(f"these bands have no values and stay blank: {named} (counting from 1)")
    bands = range(page.pixels.shape[2])
    first = next(band for band in bands if band not in blank)
    return replace(page, pixels=page.pixels[..., [first if b in blank else b for b in bands]])


def _clear_pixels(page: Picture) -> Mask:
    if page.alpha is None:
        raise InpaintError("it has no alpha channel for --keep-alpha; drop that, and give a mask")
    if page.premultiplied or isinstance(page.coding, Palette | ColourKey):
        cause = "premultiplied alpha" if page.premultiplied else "a palette or a colour key"
        raise InpaintError(
            f"with {cause}, clear pixels have no colour of their own for --keep-alpha; "
            "save it as an RGBA PNG first"
        )
    return np.asarray(page.pixels[..., page.alpha] == 0)


def _voids(page: Picture) -> list[tuple[list[int], Mask]]:
    """The voids of each band by the file's own tag, for bands that have the same ones together."""
    channels = [channel for channel in range(page.pixels.shape[2]) if channel != page.alpha]
    if page.coding:
        return [(channels, np.asarray(page.voids_in(page.samples()).all(axis=2)))]
    groups: dict[bytes, tuple[list[int], Mask]] = {}
    held = page.voids_in(page.pixels) if page.band_nodata else None
    for channel in channels:
        band = page.pixels[..., channel]
        voids = holding(band, page.nodata) if held is None else held[..., channel].copy()
        groups.setdefault(np.packbits(voids).tobytes(), ([], voids))[0].append(channel)
    return list(groups.values())


def _either(one: Mask | None, other: Mask) -> Mask:
    return other if one is None else one | other
