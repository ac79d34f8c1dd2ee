"""``inpaint clean``."""

from typing import Any

import click

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.clean import CleanTask
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import find_pairs, plan_batch, table_for
from inpaint_cli.cli.parameters import Arguments, Sectioned, companion, from_signature, option
from inpaint_cli.cli.reporting import plan_report, run_with_report
from inpaint_cli.pipeline.detect import DETECT, SCAN_FILL_OPTIONS
from inpaint_cli.pipeline.load import FileOptions


def plan(arguments: Arguments) -> Batch:
    pairs = find_pairs(arguments, look_beside=False)
    destination = Destination.of(arguments["output"], arguments["format"], pairs)
    task = CleanTask(arguments, FileOptions.of(arguments, destination.extension))
    jobs = [Job(task, pair, destination.output_for(pair)) for pair in pairs]
    others = [(path, f"the mask of {p.image}") for p in pairs for path in task.side_outputs(p)]
    others += plan_report(task, len(pairs), arguments)
    return plan_batch(jobs, arguments, table_for(destination, arguments), others)


def _clean(**arguments: Any) -> None:
    run_with_report(plan(arguments), arguments, "cleaned")


command = Sectioned(
    "clean",
    {
        "Finding the damage": shared_options.scan_options(),
        "Adding to it": [
            companion(
                "-m", "--mask", help="Damage to add: one mask for all, or a folder to pair by name."
            ),
            *from_signature([DETECT]),
            option(
                "--edits",
                type=click.Path(exists=True, file_okay=False),
                metavar="DIR",
                help="Apply the edits that inpaint edit left in this folder.",
            ),
        ],
        "Filling it": from_signature(SCAN_FILL_OPTIONS.values()),
        "Checking it": [
            option(
                "--save-masks",
                type=click.Path(file_okay=False),
                metavar="DIR",
                help="Also write each NAME_mask.png, to correct in an editor and give to auto.",
            ),
            shared_options.report_option(),
        ],
        "Files": shared_options.file_options() + shared_options.format_options(),
        "Results": shared_options.score_options() + shared_options.table_options(),
        "Running": shared_options.run_options(),
    },
    callback=_clean,
    help=(
        "Clean scans, with no mask.\n\nFinds dust, hairs, blotches, scratches and cracks, fills "
        "them, and matches the grain. All other pixels stay as they are."
    ),
    epilog=(
        "\b\nExamples:\n"
        "  inpaint clean scans/ -o restored/\n"
        "  inpaint clean scans/ -o restored/ --save-masks masks/ --report roll.html"
    ),
)
