"""Run a method over a picture's damage. The promises of every method are kept here."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Annotated, Literal

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.engine.damage import NOTHING_KNOWN, Damage
from inpaint_cli.engine.scale import Scale
from inpaint_cli.engine.sheets import Sheet, plan_sheets
from inpaint_cli.errors import InpaintError
from inpaint_cli.methods import Method
from inpaint_cli.methods.spec import Footprint
from inpaint_cli.options import About, Options, options_of
from inpaint_cli.runtime import each, note, stage

# glibc hands freed memory back to the system until it has seen a block this large freed. Faulting
# the pages in again for each temporary would cost the quick methods a third of their time.
np.empty(24 << 20, np.uint8)


def restore(
    pixels: Array,
    damage: Damage,
    method: Method,
    options: Options,
    may_overwrite: bool = False,
    *,
    grain: Annotated[
        float,
        About("Add the grain and texture around each hole: 1 matches them, 0 adds none.", 0, 4),
    ] = 0.0,
    mosaic: Annotated[
        bool, About("The picture is a raw Bayer frame: fill each pixel from its own colour.")
    ] = False,
    wrap: Annotated[
        Literal["auto", "none", "x", "y", "xy", "360"],
        About(
            "Fill across the left and right edges (x), the top and bottom (y), or both. 360 is "
            "for a whole sphere, with its poles. auto goes by a panorama's tag."
        ),
    ] = "auto",
) -> Array:
    """The H×W×C ``pixels`` with the holes filled: a copy, unless it ``may_overwrite`` them.

    ``options`` are already settled.
    """
    if not damage.holes.any():
        return np.array(pixels, order="C")
    again = partial(restore, method=method, options=options, grain=grain, wrap=wrap)
    if damage.spared:
        others = [band for band in range(pixels.shape[2]) if band not in damage.spared]
        rest = again(pixels.take(others, axis=2), replace(damage, spared=()), mosaic=mosaic)
        restored = np.array(pixels, order="C")
        restored[..., others] = rest
        return restored
    if mosaic and damage.is_picture:
        return _by_colour(pixels, damage, again)
    if (edges := damage.wrap if wrap == "auto" else wrap) != "none":
        from inpaint_cli.engine.wrapping import fill_wrapped

        return fill_wrapped(pixels, damage, edges, partial(again, wrap="none"))
    if damage.missing.all():
        raise InpaintError(NOTHING_KNOWN)

    restored = np.ascontiguousarray(pixels) if may_overwrite else np.array(pixels, order="C")
    scale = Scale.of(pixels, damage.missing)
    survey = method.survey(pixels, damage.missing, scale.of_samples, {**options, "grain": grain})
    if damage.is_picture and survey and (guess := getattr(survey[0], "guess", "")):
        note(guess)

    def fill(sheet: Sheet) -> Array:
        missing = np.ascontiguousarray(sheet.cut(damage.missing))
        image = scale.normalise(sheet.cut(pixels), missing)
        return method.fill(image, missing, *survey, **options)

    allowed = method.allowed(*survey)
    with stage(0.9 if grain else 1):
        _paste(restored, damage, _values(damage, fill, method.footprint(options), scale, allowed))
    if grain and damage.is_picture and allowed is None:
        from inpaint_cli.engine.added_grain import grain_passes

        passes = grain_passes(restored, damage, scale, grain, options.get("seed", 0))
        # The passes read the holes, so nothing is pasted until all are done.
        _paste(restored, damage, [new for one in passes for new in _values(*one, scale)])
    return restored


#: The options that work with every method.
FILL_OPTIONS = options_of(restore)


def _by_colour(pixels: Array, damage: Damage, fill: Callable[[Array, Damage], Array]) -> Array:
    """Fill the four interleaved pictures of a Bayer frame, each by itself."""
    if pixels.shape[2] > 1:
        raise InpaintError(
            f"a Bayer frame has one band, and this has {pixels.shape[2]}; drop --mosaic"
        )
    restored = np.array(pixels, order="C")
    for index in range(4):
        site = np.s_[index // 2 :: 2, index % 2 :: 2]
        own = damage.mapped(itemgetter(site)).mapped(np.ascontiguousarray)
        with stage(1 / (4 - index)):
            restored[site] = fill(np.ascontiguousarray(pixels[site]), own)
    return restored


def _values(
    damage: Damage,
    work: Callable[[Sheet], Array],
    footprint: Footprint,
    scale: Scale,
    allowed: Array | None = None,
) -> Iterable[tuple[Array, list[Array]]]:
    """For each sheet: the places of its holes, and for each channel what ``work`` makes of them."""

    def values(sheet: Sheet) -> tuple[Array, list[Array]]:
        planes, (here, there) = work(sheet), sheet.locate(damage.holes)
        taken = (plane.ravel().take(here) for plane in planes)
        return there, [
            scale.denormalise(plane, channel, allowed) for channel, plane in enumerate(taken)
        ]

    sheets = plan_sheets(damage.holes, damage.missing, footprint)
    return each(values, sheets, [sheet.area for sheet in sheets])


def _paste(restored: Array, damage: Damage, results: Iterable[tuple[Array, list[Array]]]) -> None:
    channels = restored.reshape(-1, restored.shape[-1]).T
    for there, new in results:
        for samples, own in zip(channels, new, strict=True):
            own = damage.off_nodata(own)
            if damage.partial is not None:
                old = samples[there]
                own = np.where(damage.partial.ravel()[there] & np.isfinite(old), old, own)
            samples[there] = own
