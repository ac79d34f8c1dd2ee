"""The options that commands share: files, scores, the table, and running."""

from dataclasses import fields

import click

from inpaint_cli.batch.plan.pairs import Inputs
from inpaint_cli.cli.parameters import Arguments, Parsed, companion, flag, option
from inpaint_cli.errors import UsageError
from inpaint_cli.files import MAX_PIXELS
from inpaint_cli.files.formats import BY_EXTENSION
from inpaint_cli.masks.recipe import MaskRecipe
from inpaint_cli.restoration.file import Handling


def _extension(text: str) -> str:
    if (extension := text.lower().lstrip(".")) not in BY_EXTENSION:
        raise UsageError(f"{text!r} is not one of {', '.join(BY_EXTENSION)}")
    return extension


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
            type=Parsed("EXT", _extension, BY_EXTENSION),
            help="The format to write, such as png, jpg, tif or webp.  [default: the input's]",
        ),
        option(
            "--quality",
            type=click.IntRange(1, 100),
            metavar="N",
            help="Quality of lossy output. Without it, JPEG keeps its own and WebP is lossless.",
        ),
        click.Option(
            ["--verify/--no-verify"],
            default=None,
            help="Read each output back, and keep it only if it is right.  [default: for TIFF]",
        ),
    ]


def score_options() -> list[click.Parameter]:
    return [
        companion(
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


def handling_from(arguments: Arguments, recipe: MaskRecipe, extension: str | None) -> Handling:
    shared = {name: arguments[name] for name in ("quality", "ssim", "max_pixels", "verify")}
    return Handling(recipe, extension, **shared)
