"""The options that say where the damage is."""

from dataclasses import fields

import click

from inpaint_cli.cli.parameters import Arguments, Parsed, companion, flag, option
from inpaint_cli.errors import UsageError
from inpaint_cli.masking.descriptions import Rectangle, parse_colour
from inpaint_cli.masking.recipe import MaskRecipe


def _nodata(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise UsageError(f"{text!r} is neither a number nor auto") from None


def _tolerance(text: str) -> float:
    try:
        if 0 <= (value := float(text)) <= 255:
            return value
    except ValueError:
        pass
    raise UsageError(f"{text!r} is not a number from 0 to 255")


def grow_option() -> click.Option:
    return option(
        "--grow",
        type=click.IntRange(0),
        default=MaskRecipe().grow,
        metavar="N",
        help="Widen the damage by N pixels, to take in soft edges and JPEG ringing.",
    )


def mask_options() -> list[click.Parameter]:
    defaults = MaskRecipe()
    return [
        companion(
            "-m",
            "--mask",
            help="One mask for all, or a folder to pair by name.  [default: NAME_mask beside it]",
        ),
        option(
            "--holes",
            type=click.Choice(["auto", "white", "black"]),
            default=defaults.holes,
            help="Which colour of the mask is the damage.",
        ),
        option(
            "--mask-color",
            type=Parsed("COLOR", parse_colour),
            help="The damage has this colour (a name, #rrggbb or r,g,b), in the mask file if there "
            "is one, else in the picture.",
        ),
        option(
            "--color-tolerance",
            type=Parsed("N", _tolerance),
            default=defaults.color_tolerance,
            help="Largest difference from that colour in any channel, from 0 to 255.",
        ),
        flag("--mask-alpha", help="The damage is whatever is not opaque. It comes out opaque."),
        option(
            "--mask-rect",
            type=Parsed("X,Y,W,H", Rectangle.parse),
            multiple=True,
            help="A damaged rectangle, in pixels or percentages. Negative X or Y counts from the "
            "right or the bottom. Repeatable.",
        ),
        option(
            "--nodata",
            type=Parsed("nodata", _nodata),
            metavar="VALUE|auto",
            help="The damage has this value in all bands; auto reads the GeoTIFF tag. NaN and "
            "infinity are always damage.",
        ),
        grow_option(),
        flag("--resize-mask", help="Stretch a mask of another size to fit."),
        companion("--exclude", help="A second mask, whose white pixels are never a source."),
        option(
            "--max-hole",
            type=click.IntRange(1),
            metavar="AREA",
            help="Leave connected damage of more pixels than this as it is.",
        ),
    ]


def recipe_from(arguments: Arguments) -> MaskRecipe:
    if arguments["color_tolerance"] and not arguments["mask_color"]:
        raise UsageError("--color-tolerance needs --mask-color; add it")
    return MaskRecipe(**{field.name: arguments[field.name] for field in fields(MaskRecipe)})
