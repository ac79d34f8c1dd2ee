"""Fill one page, whose colours, alpha channel and bands may need different care."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Array, bands
from inpaint_cli.engine.damage import Damage
from inpaint_cli.files.coding import Levels, Palette
from inpaint_cli.files.picture import Picture
from inpaint_cli.numerics.nodata import holding, step_off
from inpaint_cli.pipeline.find import BandDamage
from inpaint_cli.runtime import stage

#: A method with its options: from H×W×C pixels, a copy with the holes filled.
Fill = Callable[[Array, Damage], Array]
#: A filled opacity below this share is a method's rounding, and would be 0 in 8 bits too.
LEAST_OPACITY = 1 / 512


def fill_page(page: Picture, damage: Damage, fill: Fill, make_opaque: bool) -> Picture:
    """A page without any value stays as it is."""
    if not damage.holes.any() or (damage.missing.all() and _is_blank(page, damage)):
        return page
    if page.role != "page" and damage.missing.all():
        # A companion may be so coarse that the damage touches all of its pixels.
        level = np.nan_to_num(np.median(page.pixels, axis=(0, 1)))
        return page.with_pixels(np.full_like(page.pixels, level), damage.holes)
    if isinstance(damage, BandDamage):
        pixels = _band_by_band(page, damage, fill, make_opaque)
    else:
        pixels = _filled(page, damage, fill, make_opaque)
    return with_fill(page, pixels, damage)


def is_filled_at_once(page: Picture, damage: Damage) -> bool:
    """Whether `fill_page` calls its fill just once, and then has no use for the old pixels."""
    return not (isinstance(damage, BandDamage) or page.band_nodata) and page.alpha is None


def _is_blank(page: Picture, damage: Damage) -> bool:
    samples = page.samples()
    void = ~np.isfinite(samples) | page.voids_in(samples)
    for value in damage.nodata:
        void |= holding(samples, value)
    return bool(void.all())


def with_fill(page: Picture, pixels: Array, damage: Damage) -> Picture:
    """The page with these pixels in its holes, none of which reads as nodata."""
    if isinstance(page.coding, Palette) and damage.reserved:
        holes, new = page.turned_back(damage.holes), page.turned_back(pixels)
        page = replace(page, coding=page.coding.avoiding(damage.reserved, holes, new[holes]))
    return page.with_pixels(_clear_of_nodata(pixels, page, damage), damage.holes)


def _filled(page: Picture, damage: Damage, fill: Fill, make_opaque: bool) -> Array:
    if page.alpha is None or page.alpha in damage.spared:
        return fill(page.pixels, damage)
    alpha = page.pixels[..., [page.alpha]]
    # The colour of a fully transparent pixel is no source, unless there is no other. Premultiplied,
    # it is a true one: no light at all.
    hidden = damage.missing if page.premultiplied else damage.missing | (alpha[..., 0] == 0)
    spared = tuple(channel - (channel > page.alpha) for channel in damage.spared)
    with stage(0.8):
        missing = damage.missing if hidden.all() else hidden
        colours = fill(page.colours, replace(damage, missing=missing, spared=spared))
    if make_opaque:
        alpha[damage.holes] = page.white
    else:
        alpha = fill(alpha, replace(damage, is_picture=False, spared=()))
    pixels = np.insert(colours, page.alpha, alpha[..., 0], axis=2)
    return _without_glow(pixels, page, page.alpha, damage) if page.premultiplied else pixels


def _without_glow(pixels: Array, page: Picture, alpha: int, damage: Damage) -> Array:
    """Give no filled pixel more light for its opacity than a known one has."""
    known = (page.pixels[rows][~damage.missing[rows]] for rows in bands(pixels))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = (part / part[:, [alpha]].astype(float) for part in known)
        # 0/0 is left out. A flame, which has light and no opacity, lifts the limit.
        ends = [(np.fmin.reduce(r, initial=0), np.fmax.reduce(r, initial=1)) for r in ratios]
        old, new = page.pixels[damage.holes], pixels[damage.holes]
        opacity = new[:, [alpha]].astype(float).clip(max=page.white)
        opacity[opacity < LEAST_OPACITY * page.white] = 0
        low, high = opacity * np.min(ends, axis=(0, 1)), opacity * np.max(ends, axis=(0, 1))
        bounded = np.fmin(np.fmax(new, low), high)
    bounded[:, [alpha]] = opacity
    is_kept = damage.partial is not None and damage.partial[damage.holes, None] & np.isfinite(old)
    pixels[damage.holes] = np.where(is_kept, old, bounded)
    return pixels


def _band_by_band(page: Picture, damage: BandDamage, fill: Fill, make_opaque: bool) -> Array:
    """Each band takes new values only in its own holes."""
    pixels = page.pixels.copy()
    # Filled apart, the colours of a photograph would not fit together.
    is_joint = page.colour == "RGB" and not damage.missing.all()
    joint = _filled(page, damage, fill, make_opaque) if is_joint else None
    for index, (group, own) in enumerate(damage.groups):
        if (group := [band for band in group if band not in damage.spared]) and own.holes.any():
            with stage(1 / (len(damage.groups) - index)):
                filled = fill(page.pixels[..., group], own) if joint is None else joint[..., group]
            pixels[..., group] = np.where(own.holes[..., None], filled, pixels[..., group])
    if page.alpha is not None and page.alpha not in damage.spared:
        whole = np.logical_and.reduce([own.holes for _, own in damage.groups])
        alpha = page.pixels[..., [page.alpha]]
        made = fill(alpha, Damage(whole, whole, is_picture=False))[whole, 0]
        pixels[whole, page.alpha] = page.white if make_opaque else made
    return pixels


def _clear_of_nodata(pixels: Array, page: Picture, damage: Damage) -> Array:
    """The engine avoids one value for all bands, but knows neither codings nor each band's own."""
    holes, coding = damage.holes, page.coding
    if page.band_nodata and not coding:
        new, values = pixels[holes], page.band_nodata.values
        stepped = np.stack([step_off(*band) for band in zip(new.T, values, strict=True)], axis=1)
        is_new = page.band_nodata.together | (new != page.pixels[holes])
        pixels[holes] = np.where(page.voids_in(new) & is_new, stepped, new)
    if isinstance(coding, Levels) and page.nodata is not None:
        pixels[holes] = coding.decode(step_off(coding.encode(pixels[holes]), page.nodata))
    return pixels
