"""`inpaint_file`: do for one file what the command does."""

import os
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli import files
from inpaint_cli.api.arguments import as_count, as_mask, as_number, as_selection, as_switch, logged
from inpaint_cli.batch.plan.outputs import Destination, check_outputs, sources_of
from inpaint_cli.batch.plan.pairs import Inputs, Pair, pair_up
from inpaint_cli.engine.restore import EMPTY_MASK, FILL_OPTIONS, restore
from inpaint_cli.errors import InpaintError, OptionError, UsageError
from inpaint_cli.files.formats import BY_EXTENSION
from inpaint_cli.masks.descriptions import Rectangle, parse_colour
from inpaint_cli.masks.mask_values import checked
from inpaint_cli.masks.recipe import MaskFile, MaskRecipe
from inpaint_cli.masks.saved_mask import mask_pages
from inpaint_cli.methods import find_method
from inpaint_cli.options import About, Option, used_options
from inpaint_cli.restoration.file import Handling, restore_file
from inpaint_cli.restoration.sources import Sources
from inpaint_cli.runtime import note

Path = str | os.PathLike[str]


def inpaint_file(
    image: Path,
    output: Path,
    mask: Path | ArrayLike | None = None,
    method: str = "auto",
    *,
    exclude: Path | ArrayLike | None = None,
    reference: Path | None = None,
    format: str | None = None,
    quality: int | None = None,
    verify: bool | None = None,
    ssim: bool = False,
    max_pixels: int = files.MAX_PIXELS,
    jobs: int = 1,
    **options: Any,
) -> dict[str, float | None]:
    """Restore a picture file, and keep its depth, pages, metadata and undamaged pixels.

    Args:
        image: The file to restore. It is never changed.
        output: A file, whose extension picks the format, or a folder.
        mask: A mask file, a folder to pair with, or an H×W array that is true on the damage.
            If nothing else marks the damage, it is looked for beside the picture.
        method: The name of a subcommand.
        **options: The method's options and the mask options, with underscores, such as
            ``mask_color="red"`` or ``mask_rect=(10, 20, 30, 40)``. All the other arguments are
            the command's options too.

    Returns:
        The figures of the command's CSV, by their columns. No CSV is written.

    Raises:
        InpaintError: With the cause and the cure. An earlier output then stays as it was.
    """
    chosen, recipe = find_method(method), _recipe(options)
    finish = used_options(FILL_OPTIONS, options)
    others = {*FILL_OPTIONS, *(field.name for field in fields(MaskRecipe))}
    settled = chosen.settle({name: options[name] for name in options if name not in others})
    if format is not None and (format := str(format).lower().lstrip(".")) not in BY_EXTENSION:
        raise OptionError("format", f"must be one of {', '.join(BY_EXTENSION)}, not {format!r}")

    pair = _pair(image, mask, reference, exclude, look_beside=mask is None and recipe.needs_file)
    destination = Destination.of(_path("output", output), format, [pair])
    target = destination.output_for(pair)
    check_outputs([(target, pair.image)], sources_of([pair]))
    handling = Handling(
        recipe,
        destination.extension,
        quality=Option("quality", int, (), None, About("", 1, 100)).check(quality),
        ssim=as_switch("ssim", ssim),
        max_pixels=as_count("max_pixels", max_pixels, 1),
        verify=None if verify is None else as_switch("verify", verify),
    )
    with logged(jobs):
        try:
            sources = _with_arrays(pair.load(handling.max_pixels), mask=mask, exclude=exclude)
            damages = sources.damage(recipe)
            if not any(damage.holes.any() for damage in damages):
                note(EMPTY_MASK)
            fill = partial(restore, method=chosen, options=settled, **finish)
            return restore_file(sources, damages, fill, target, handling).figures
        except InpaintError as error:
            raise InpaintError(f"{pair.image}: {error}") from None


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise OptionError(name, f"must be a path, not {type(value).__name__}")
    return os.fsdecode(value)


def _pair(image: Path, mask: Any, reference: Path | None, exclude: Any, look_beside: bool) -> Pair:
    path = _path("image", image)
    if not os.path.exists(path) or os.path.isdir(path):
        raise InpaintError(f"{path}: no such file; give the path of one picture")
    mask, exclude = (
        os.fsdecode(p) if isinstance(p, str | os.PathLike) else None for p in (mask, exclude)
    )
    original = None if reference is None else _path("reference", reference)
    pairs = pair_up(Inputs([path], mask, original, exclude), [], look_beside)
    if not pairs:
        raise InpaintError(f"{path}: it is no picture to restore; check the path")
    return pairs[0]


def _with_arrays(sources: Sources, **masks: Any) -> Sources:
    pixels, made = sources.document.pages[0].pixels, dict[str, Any]()
    for role, value in masks.items():
        if value is not None and not isinstance(value, str | os.PathLike):
            made[role] = MaskFile(role, "array", mask_pages([as_mask(value, pixels, role)]))
    return replace(sources, **made)


def _recipe(options: dict[str, Any]) -> MaskRecipe:
    """The mask options, from Python's values or from the text that the command takes."""
    given = {**vars(MaskRecipe()), **options}

    def text(value: Any) -> str:
        return ",".join(map(str, value)) if np.ndim(value) else str(value)

    rectangles, values = given["mask_rect"], given["mask_value"]
    if isinstance(rectangles, str) or (
        len(rectangles) == 4 and text(rectangles[0]).count(",") == 0
    ):
        rectangles = [rectangles]
    colour, nodata = given["mask_color"], given["nodata"]
    if given["color_tolerance"] and colour is None:
        raise UsageError("color_tolerance needs mask_color; add it")
    return MaskRecipe(
        holes=Option("holes", str, ("auto", "white", "black"), "", About("")).check(given["holes"]),
        mask_color=None if colour is None else parse_colour(text(colour)),
        color_tolerance=Option("color_tolerance", float, (), 0, About("", 0, 255)).check(
            given["color_tolerance"]
        ),
        mask_alpha=as_switch("mask_alpha", given["mask_alpha"]),
        mask_rect=tuple(Rectangle.parse(text(rectangle)) for rectangle in rectangles),
        mask_value=tuple(
            checked(text(value))
            for value in (values if isinstance(values, list | tuple) else [values])
        ),
        nodata=nodata if nodata in (None, "auto") else as_number("nodata", nodata),
        resize_mask=as_switch("resize_mask", given["resize_mask"]),
        **as_selection(*(given[name] for name in ("grow", "max_hole", "enclosed", "max_width"))),
    )
