"""The options that say where the damage is."""

from dataclasses import fields

import click

from inpaint_cli.cli.parameters import Arguments, Parsed, companion, flag, option
from inpaint_cli.errors import UsageError
from inpaint_cli.masks.descriptions import Rectangle, parse_colour
from inpaint_cli.masks.mask_values import checked
from inpaint_cli.masks.recipe import MaskRecipe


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


def _growth(text: str) -> int | str:
    try:
        if text == "auto" or int(text) >= 0:
            return text if text == "auto" else int(text)
    except ValueError:
        pass
    raise UsageError(f"{text!r} is neither auto nor a whole number from 0 up")


def _colour_names(_: str) -> list[str]:
    from PIL import ImageColor

    return list(ImageColor.colormap)


def grow_option() -> click.Option:
    return option(
        "--grow",
        type=Parsed("grow", _growth, ["auto"]),
        default=MaskRecipe().grow,
        metavar="N|auto",
        help="Widen the damage by N pixels, or each region over its own outline, halo or ringing.",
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
            "--mask-value",
            type=Parsed("VALUES", checked, _colour_names),
            multiple=True,
            help="Only these classes of the mask are the damage: numbers (2,5-7), bit flags (bit3) "
            "or colours (#fa3253). Repeatable.",
        ),
        option(
            "--mask-color",
            type=Parsed("COLOR", parse_colour, _colour_names),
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
            type=Parsed("nodata", _nodata, ["auto"]),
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
        flag("--enclosed", help="Leave connected damage that reaches the border as it is."),
        option(
            "--max-width",
            type=click.IntRange(1),
            metavar="N",
            help="Fill only gaps up to N pixels wide, even where they join a wider void.",
        ),
    ]


def recipe_from(arguments: Arguments) -> MaskRecipe:
    if arguments["color_tolerance"] and not (arguments["mask_color"] or arguments["mask_value"]):
        raise UsageError("--color-tolerance needs --mask-color; add it")
    if arguments["mask_value"] and arguments["holes"] == "black":
        raise UsageError("--mask-value and --holes black both say what the damage is; drop one")
    return MaskRecipe(**{field.name: arguments[field.name] for field in fields(MaskRecipe)})
