"""``inpaint mask``: generate masks, save described ones, and detect damage."""

import inspect
import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import click
import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Mask
from inpaint_cli.batch.plan.outputs import Destination, check_outputs
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.keeping import keeping
from inpaint_cli.batch.tasks.clean import MASK_SUFFIX
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.mask import OVERLAY_SUFFIX, MaskTask
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import exit_after, find_pairs, plan_batch, run_batch
from inpaint_cli.cli.console import Console
from inpaint_cli.cli.parameters import Arguments, Parsed, Sectioned, from_signature, option
from inpaint_cli.errors import UsageError
from inpaint_cli.files.formats import extension_of
from inpaint_cli.masks.generators import GENERATORS
from inpaint_cli.masks.mask_file import blaming
from inpaint_cli.masks.saved_mask import is_as_saved, write_masks
from inpaint_cli.options import options_of, resolve
from inpaint_cli.pipeline.detect import ScanFinder
from inpaint_cli.pipeline.find import Finder, MaskFinder
from inpaint_cli.pipeline.load import FileOptions

OUTPUT_HELP = f"A folder, which gets NAME{MASK_SUFFIX}.png. For one image also a .png file, or -."


def _png_destination(path: str, pairs: list[Pair]) -> Destination:
    destination = Destination.of(path, None if extension_of(path) else "png", pairs)
    if destination.extension not in ("png", None) or not (
        destination.is_folder or destination.extension
    ):
        raise UsageError(f"{path} must end in .png, or in / for a folder; mask writes only PNG")
    return replace(destination, extension="png")


def _size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d*)[xX×]([1-9]\d*)", text.strip())):
        raise UsageError(f"{text!r} is no size; give WIDTHxHEIGHT, such as 512x512")
    if int(match[1]) * int(match[2]) > files.MAX_PIXELS:
        raise UsageError(f"{text} is more than {files.MAX_PIXELS:,} pixels")
    return int(match[2]), int(match[1])


def _generate(generator: Callable[..., Mask], **arguments: Any) -> None:
    shape, like = arguments["size"], arguments["like"]
    if (shape is None) == (like is None):
        raise UsageError("give either --size WxH or --like IMAGE")
    settings = resolve(options_of(generator), {"fraction": arguments["fraction"]}, "mask")
    pair = Pair(like or generator.__name__)
    output = _png_destination(arguments["output"], [pair]).output_for(pair, MASK_SUFFIX)
    if like:
        check_outputs([(output, like)], [like])
        with blaming("image", like):
            shape = files.read(like).pages[0].pixels.shape[:2]
    mask = generator(shape, np.random.default_rng(arguments["seed"]), **settings)
    is_painted = output != files.PIPE and os.path.isfile(output) and not is_as_saved(output)
    with Console(1, quiet=True, verbose=False).telling(), keeping([output] * is_painted):
        write_masks(output, [mask])


def _generating_command(generator: Callable[..., Mask]) -> click.Command:
    name, about = generator.__name__, inspect.getdoc(generator)
    picture = click.Path(exists=True, dir_okay=False)
    params = [
        option("--size", type=Parsed("size", _size), metavar="WxH", help="In pixels."),
        option("--like", type=picture, help="Take this picture's size."),
        *from_signature(options_of(generator).values()),
        option("--seed", type=click.IntRange(0), default=0, metavar="N", help="Picks the mask."),
        option("-o", "--output", type=click.Path(), required=True, help="A .png, a folder, or -."),
    ]
    return click.Command(
        name,
        params=params,
        callback=partial(_generate, generator),
        help=about,
        short_help=about,
        epilog=f"Example: inpaint mask {name} --like photo.png -o mask.png",
    )


def _mark_all(arguments: Arguments, pairs: list[Pair], finder: Finder) -> None:
    destination = _png_destination(arguments["output"], pairs)
    overlay = _png_destination(arguments["overlay"], pairs) if arguments["overlay"] else None
    task = MaskTask(finder, FileOptions.of(arguments), overlay)
    jobs = [Job(task, pair, destination.output_for(pair, MASK_SUFFIX)) for pair in pairs]
    overlays = (
        (overlay.output_for(pair, OVERLAY_SUFFIX), f"the overlay of {pair.image}")
        for pair in pairs
        if overlay
    )
    console = run_batch(plan_batch(jobs, arguments, others=overlays), arguments)
    console.summarise("masked", None)
    exit_after(console)


def _pictures(arguments: Arguments, needs_file: bool) -> list[Pair]:
    """Masks that an earlier run wrote beside the pictures are no inputs, and may be replaced."""
    pairs = find_pairs(arguments, look_beside=needs_file)
    if needs_file or arguments.get("mask"):
        return pairs
    pictures = {pair.image for pair in find_pairs(arguments, look_beside=True)}
    return [pair for pair in pairs if pair.image in pictures]


def _from(**arguments: Any) -> None:
    finder = MaskFinder.of(arguments)
    _mark_all(arguments, _pictures(arguments, finder.options.needs_file), finder)


def _detect(**arguments: Any) -> None:
    _mark_all(arguments, find_pairs(arguments, look_beside=False), ScanFinder.of(arguments))


def _marking_command(
    name: str, own: list[click.Parameter], example: str, **settings: Any
) -> click.Command:
    overlay = option(
        "--overlay",
        type=click.Path(),
        help="Also draw each mask over its picture, to check by eye: a folder, or a .png file.",
    )
    sections = {
        "Where the damage is": own,
        "Files": [*shared_options.file_options(OUTPUT_HELP), overlay],
        "Running": shared_options.run_options(cluster=False),
    }
    return Sectioned(name, sections, epilog=f"\b\nExample:\n{example}", **settings)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


command = _InOrder(
    "mask",
    [
        _marking_command(
            "detect",
            shared_options.scan_options(),
            "  inpaint mask detect scans/ -o masks/ --overlay check/\n"
            "  inpaint auto scans/ -m masks/ --grain 1 -o restored/",
            callback=_detect,
            help="Find the dust, hairs, blotches, scratches and cracks of scans.",
        ),
        _marking_command(
            "from",
            shared_options.mask_options(),
            "  inpaint mask from painted/ --mask-color red --grow 1 -o masks/",
            callback=_from,
            help="Save the mask that the mask options describe.",
        ),
        *map(_generating_command, GENERATORS),
    ],
    help="Make masks. Each is a PNG that is white on the damage, and says so.",
)
