"""The options that commands share: files, masks, scans, scores, the table, and running."""

import os

import click

from inpaint_cli.cli.parameters import Parsed, companion, flag, from_signature, option
from inpaint_cli.errors import UsageError
from inpaint_cli.masks.options import MASK_OPTIONS
from inpaint_cli.pipeline.load import FILE_OPTIONS

OUTPUT_HELP = "A folder. For one image also a file name, whose extension picks the format, or -."
INFRARED_WORDS = ("auto", "off")


def _file_options(*names: str) -> list[click.Parameter]:
    return from_signature((FILE_OPTIONS[name] for name in names), negatable=False)


def file_options(output_help: str = OUTPUT_HELP) -> list[click.Parameter]:
    return [
        click.Argument(["images"], nargs=-1, required=True, type=click.Path(readable=False)),
        option("-o", "--output", required=True, type=click.Path(readable=False), help=output_help),
        flag("-R", "--recursive", help="Enter subfolders, and mirror them in the output."),
        *_file_options("max_pixels"),
    ]


def format_options() -> list[click.Parameter]:
    """All the file options that no other section has."""
    return _file_options(*(name for name in FILE_OPTIONS if name not in ("max_pixels", "ssim")))


def mask_options() -> list[click.Parameter]:
    return [
        companion(
            "-m",
            "--mask",
            help="One mask or GeoJSON file for all, or a folder to pair by name.  "
            "[default: NAME_mask beside it]",
            pipes=True,
        ),
        *from_signature(MASK_OPTIONS.values(), negatable=False),
        companion("--exclude", help="A second mask, whose white pixels are never a source."),
    ]


def _infrared(text: str) -> str:
    if text not in INFRARED_WORDS and not os.path.exists(text):
        raise UsageError(f"{text!r} does not exist; give a file, a folder, auto or off")
    return text


def scan_options() -> list[click.Parameter]:
    from inpaint_cli.pipeline.detect import DETECT_OPTIONS

    return [
        *from_signature(DETECT_OPTIONS.values()),
        companion("--protect", help="A mask, white on what must not be touched."),
        option(
            "--infrared",
            type=Parsed("infrared", _infrared, INFRARED_WORDS),
            default="auto",
            metavar="auto|off|FILE|DIR",
            help="The scanner's infrared picture, which shows the damage. auto looks for a fourth "
            "band, a page, or NAME_IR beside the scan.",
        ),
    ]


def score_options() -> list[click.Parameter]:
    return [
        companion(
            "-r", "--reference", help="Undamaged originals to score against, paired by name."
        ),
        *_file_options("ssim"),
    ]


def report_option() -> click.Parameter:
    return option(
        "--report",
        type=click.Path(dir_okay=False),
        metavar="PAGE.html",
        help="Also write an offline page with each picture's marks and largest repairs.",
    )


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
