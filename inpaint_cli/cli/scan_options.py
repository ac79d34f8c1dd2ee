"""The options with which ``clean`` and ``mask detect`` look at a scan."""

import os

import click

from inpaint_cli.cli.mask_options import grow_option
from inpaint_cli.cli.parameters import Arguments, Parsed, companion, from_signature, option
from inpaint_cli.detection.search import SEARCH_OPTIONS
from inpaint_cli.errors import UsageError
from inpaint_cli.masks.recipe import MaskRecipe
from inpaint_cli.options import resolve
from inpaint_cli.restoration.scans import Inspection

INFRARED_WORDS = ("auto", "off")


def _infrared(text: str) -> str:
    if text not in INFRARED_WORDS and not os.path.exists(text):
        raise UsageError(f"{text!r} does not exist; give a file, a folder, auto or off")
    return text


def scan_options() -> list[click.Parameter]:
    return [
        *from_signature(SEARCH_OPTIONS.values()),
        grow_option(),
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


def inspection_from(arguments: Arguments) -> Inspection:
    given = {name: arguments[name] for name in SEARCH_OPTIONS}
    return Inspection(
        resolve(SEARCH_OPTIONS, given, "detect"),
        MaskRecipe(grow=arguments["grow"]),
        use_infrared=arguments["infrared"] != "off",
    )
