"""``inpaint unblend``."""

from typing import Any

import click

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.unblend import UnblendTask, check_layer_files, without_layers
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import find_pairs, plan_batch, table_for
from inpaint_cli.cli.console import Console
from inpaint_cli.cli.parameters import Arguments, Sectioned, companion, from_signature, option
from inpaint_cli.cli.reporting import plan_report, run_with_report
from inpaint_cli.pipeline.layer_source import LAYER_OPTIONS, LayerSource
from inpaint_cli.pipeline.load import FileOptions
from inpaint_cli.pipeline.unblend import NARROWING_OPTIONS
from inpaint_cli.runtime import Level, running


def plan(arguments: Arguments) -> Batch:
    """Check all that can be checked, and only then spend time on the layer."""
    source = LayerSource.of(arguments)
    pairs = without_layers(find_pairs(arguments, look_beside=False), source)
    destination = Destination.of(arguments["output"], arguments["format"], pairs)
    task = UnblendTask(arguments, FileOptions.of(arguments, destination.extension))
    jobs = [Job(task, pair, destination.output_for(pair)) for pair in pairs]
    others = plan_report(task, len(pairs), arguments) + source.outputs
    batch = plan_batch(jobs, arguments, table_for(destination, arguments), others)
    check_layer_files(jobs, source, others)
    if arguments["resume"] or not arguments["dry_run"]:
        with running() as notes:
            task.prepare(source, pairs, save=not arguments["dry_run"])
        with Console(0, arguments["quiet"], arguments["verbose"]) as console:
            for text, level in dict.fromkeys(notes):
                console.say(f"warning: {text}" if level is Level.WARNING else text, level)
    return batch


def _unblend(**arguments: Any) -> None:
    run_with_report(plan(arguments), arguments, "done")


def _file(name: str, help: str) -> click.Option:
    return option(name, type=click.Path(exists=True, dir_okay=False), metavar="FILE", help=help)


command = Sectioned(
    "unblend",
    {
        "The layer, if it is not to be learned": [
            _file("--layer", "A saved layer, or a logo's own RGBA file."),
            _file("--blank", "A shot of a blank wall or sky, which shows the sensor's dust."),
            _file("--opacity", "A grey mask of the layer: black is clear, and white is opaque."),
            *from_signature(LAYER_OPTIONS.values()),
        ],
        "Narrowing the search": [
            companion("-m", "--mask", help="Where the layer may be: a mask, or a folder of them."),
            *from_signature(NARROWING_OPTIONS.values(), negatable=False),
        ],
        "Checking it": [
            option(
                "--save-layer",
                type=click.Path(dir_okay=False),
                metavar="FILE.png",
                help="Also write the layer as an RGBA picture, to look at or to give as --layer.",
            ),
            shared_options.report_option(),
        ],
        "Files": shared_options.file_options() + shared_options.format_options(),
        "Results": shared_options.score_options() + shared_options.table_options(),
        "Running": shared_options.run_options(),
    },
    callback=_unblend,
    help=(
        "Undo sensor dust, a logo or a shaded band.\n\nLearns the see-through layer that the "
        "pictures or a video's frames share, and recovers the scene under it. Only what the layer "
        "hides is filled, and all other pixels stay as they are."
    ),
    epilog=(
        "\b\nExamples:\n"
        "  inpaint unblend shoot/ -o restored/ --save-layer dust.png\n"
        "  inpaint unblend more/ --layer dust.png -o restored/\n"
        "  inpaint unblend shoot/ --blank wall.jpg -o restored/\n"
        "  inpaint unblend posts/ --layer logo.png --place bottom-right,20 -o restored/"
    ),
)
