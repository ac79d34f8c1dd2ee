"""The options that commands share, and click options made from a function's signature."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any

import click

from inpaint_cli.batch.pairing import Inputs
from inpaint_cli.batch.restoring import Handling
from inpaint_cli.errors import UsageError
from inpaint_cli.files import MAX_PIXELS
from inpaint_cli.files.formats import BY_EXTENSION
from inpaint_cli.masking.deriving import Rectangle, parse_colour
from inpaint_cli.masking.recipe import MaskRecipe
from inpaint_cli.methods.spec import Option

Arguments = dict[str, Any]


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value that one of our own functions parses."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self.parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(value) if isinstance(value, str) else value
        except UsageError as error:
            self.fail(f"{error}.", param, ctx)


class Sectioned(click.Command):
    """A command whose help lists its options under headings."""

    def __init__(self, name: str, sections: dict[str, list[click.Parameter]], **rest: Any) -> None:
        super().__init__(name, params=[p for group in sections.values() for p in group], **rest)
        self.sections = sections

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, group in self.sections.items():
            options = (p for p in group if isinstance(p, click.Option))
            if records := [record for p in options if (record := p.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=26)


def option(*names: str, **settings: Any) -> click.Option:
    return click.Option(names, show_default=settings.get("default") is not None, **settings)


def flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, help=help)


def from_signature(options: Iterable[Option]) -> list[click.Parameter]:
    """Ranges are shown here, and checked where the Python interface checks them too."""
    made: list[click.Parameter] = []
    for spec in options:
        name, about = spec.name.replace("_", "-"), spec.about
        names = [f"--{name}/--no-{name}" if spec.kind is bool else f"--{name}"]
        kind: Any = click.Choice(spec.choices) if spec.choices else spec.kind
        if spec.kind in (int, float):
            ranged: Any = click.IntRange if spec.kind is int else click.FloatRange
            kind = ranged(about.low, about.high)
        metavar = {int: "N", float: "X"}.get(spec.kind)
        if about.builtin:
            metavar = "|".join([*about.builtin, "FILE"])
        made.append(
            option(*names, type=kind, default=spec.default, help=about.text, metavar=metavar)
        )
    return made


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


def _extension(text: str) -> str:
    if (extension := text.lower().lstrip(".")) not in BY_EXTENSION:
        raise UsageError(f"{text!r} is not one of {', '.join(BY_EXTENSION)}")
    return extension


def _companion(*names: str, help: str) -> click.Option:
    return option(*names, type=click.Path(exists=True), metavar="FILE|DIR", help=help)


def file_options(output_help: str) -> list[click.Parameter]:
    return [
        click.Argument(["images"], nargs=-1, required=True, type=click.Path(readable=False)),
        option("-o", "--output", required=True, type=click.Path(readable=False), help=output_help),
        flag("-R", "--recursive", help="Enter subfolders, and mirror them in the output."),
        option(
            "--max-pixels",
            type=click.IntRange(1),
            default=MAX_PIXELS,
            metavar="N",
            help="Refuse a file whose header declares more pixels.",
        ),
    ]


def format_options() -> list[click.Parameter]:
    return [
        option(
            "--format",
            "extension",
            type=Parsed("EXT", _extension),
            help="png, jpg, tif, webp, bmp, gif, pnm, pfm or npy.  [default: the input's]",
        ),
        option(
            "--quality",
            type=click.IntRange(1, 100),
            metavar="N",
            help="Quality of lossy output. Without it, JPEG keeps its own and WebP is lossless.",
        ),
    ]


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
        _companion(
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
        _companion("--exclude", help="A second mask, whose white pixels are never a source."),
        option(
            "--max-hole",
            type=click.IntRange(1),
            metavar="AREA",
            help="Leave connected damage of more pixels than this as it is.",
        ),
    ]


def score_options() -> list[click.Parameter]:
    return [
        _companion(
            "-r", "--reference", help="Undamaged originals to score against, paired by name."
        ),
        flag("--ssim", help="Add SSIM to the scores, which costs time."),
    ]


def table_options() -> list[click.Parameter]:
    return [
        option(
            "--csv",
            type=click.Path(dir_okay=False, allow_dash=True, readable=False),
            metavar="PATH|-",
            help="Where the table goes.  [default: results.csv in the folder, or FILE.csv]",
        ),
        flag("--no-csv", help="Write no table."),
        flag("--resume", help="Skip what the table shows to be finished and up to date."),
    ]


def run_options(cluster: bool = True) -> list[click.Parameter]:
    scheduler = option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on a Dask cluster whose workers see the same files, such as tcp://host:8786.",
    )
    return [
        option(
            "-j",
            "--jobs",
            type=click.IntRange(1),
            metavar="N",
            help="Cores to use.  [default: all, as far as the free memory allows]",
        ),
        *[scheduler] * cluster,
        flag("--dry-run", help="Print the pairs, and write nothing."),
        *verbosity_options(),
    ]


def verbosity_options() -> list[click.Parameter]:
    return [
        flag("-q", "--quiet", help="Print only errors and warnings."),
        flag("-v", "--verbose", help="Print a line for each picture."),
    ]


def inputs_from(arguments: Arguments) -> Inputs:
    return Inputs(**{f.name: arguments[f.name] for f in fields(Inputs) if f.name in arguments})


def recipe_from(arguments: Arguments) -> MaskRecipe:
    if arguments["color_tolerance"] and not arguments["mask_color"]:
        raise UsageError("--color-tolerance needs --mask-color; add it")
    return MaskRecipe(**{field.name: arguments[field.name] for field in fields(MaskRecipe)})


def handling_from(arguments: Arguments, recipe: MaskRecipe, extension: str | None) -> Handling:
    shared = {name: arguments[name] for name in ("quality", "ssim", "max_pixels")}
    return Handling(recipe, extension, **shared)
