"""``inpaint clean``."""

from typing import Any

import click

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.clean import CleanTask
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import exit_after, find_pairs, plan_batch, run_batch, table_for
from inpaint_cli.cli.parameters import Arguments, Sectioned, from_signature, option
from inpaint_cli.pipeline.detect import SCAN_FILL_OPTIONS
from inpaint_cli.pipeline.load import FileOptions
from inpaint_cli.report.scans import ScanPreviewer, ScanReport, checked_page


def plan(arguments: Arguments) -> Batch:
    page = checked_page(arguments["report"])
    pairs = find_pairs(arguments, look_beside=False)
    destination = Destination.of(arguments["output"], arguments["format"], pairs)
    task = CleanTask(arguments, FileOptions.of(arguments, destination.extension))
    task.previewer = ScanPreviewer.sized_for(len(pairs)) if page else None
    jobs = [Job(task, pair, destination.output_for(pair)) for pair in pairs]
    others = [(path, f"the mask of {p.image}") for p in pairs for path in task.side_outputs(p)]
    others += [(page, "the report")] if page else []
    return plan_batch(jobs, arguments, table_for(destination, arguments), others)


def _clean(**arguments: Any) -> None:
    batch, page = plan(arguments), arguments["report"]
    if page:
        with ScanReport(page, batch.jobs) as report:
            console = run_batch(batch, arguments, report.add)
    else:
        console = run_batch(batch, arguments)
    console.summarise("cleaned", batch.table, with_score=bool(arguments["reference"]))
    if page:
        console.say(f"Report: {page}")
    exit_after(console)


command = Sectioned(
    "clean",
    {
        "Finding the damage": shared_options.scan_options(),
        "Filling it": from_signature(SCAN_FILL_OPTIONS.values()),
        "Checking it": [
            option(
                "--save-masks",
                type=click.Path(file_okay=False),
                metavar="DIR",
                help="Also write each NAME_mask.png, to correct in an editor and give to auto.",
            ),
            option(
                "--report",
                type=click.Path(dir_okay=False),
                metavar="PAGE.html",
                help="Also write an offline page with each scan's marks and largest repairs.",
            ),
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
