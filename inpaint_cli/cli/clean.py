"""``inpaint clean``."""

import os
from dataclasses import replace
from typing import Any

import click

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.clean import Clean
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import console_for, dry_run, exit_after, find_pairs, plan_batch
from inpaint_cli.cli.console import Console
from inpaint_cli.cli.method_command import OUTPUT_HELP, refuse_terminal, table_for
from inpaint_cli.cli.parameters import Arguments, Sectioned, from_signature, option
from inpaint_cli.cli.scan_options import inspection_from, scan_options
from inpaint_cli.engine.restore import FILL_OPTIONS
from inpaint_cli.errors import UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.files.formats import extension_of
from inpaint_cli.masks.recipe import MaskRecipe
from inpaint_cli.methods import METHODS
from inpaint_cli.report.repairs import Roll, ShownClean

AUTO, GRAIN = METHODS["auto"], replace(FILL_OPTIONS["grain"], default=1.0)


class _Collector(Console):
    """Also keeps the rows, for the page."""

    def __init__(self, total: int, quiet: bool, verbose: bool) -> None:
        super().__init__(total, quiet, verbose)
        self.rows = [Row()] * total

    def finished(self, index: int, row: Row) -> None:
        self.rows[index] = row
        super().finished(index, row)


def _clean(**arguments: Any) -> None:
    page, saved = arguments["report"], arguments["save_masks"]
    if page is not None and extension_of(page) not in ("html", "htm"):
        raise UsageError(f"--report {page} must be a file name that ends in .html")
    if saved in ("", PIPE):
        raise UsageError("--save-masks needs a folder; name one")
    pairs = find_pairs(arguments, look_beside=False)
    destination = Destination.of(arguments["output"], arguments["extension"], pairs)
    settings = (
        inspection_from(arguments),
        AUTO.settle({name: arguments[name] for name in AUTO.options}),
        GRAIN.check(arguments["grain"]),
        shared_options.handling_from(arguments, MaskRecipe(), destination.extension),
        Destination(os.path.abspath(saved), True, "png") if saved else None,
    )
    roll = Roll.beside(page, len(pairs)) if page else None
    task = ShownClean(*settings, roll) if roll else Clean(*settings)
    jobs = [Job(task, pair, destination.output_for(pair)) for pair in pairs]
    others = [(path, f"the mask of {p.image}") for p in pairs for path in task.side_outputs(p)]
    others += [(page, "the report")] * bool(page)
    batch = plan_batch(jobs, arguments, table_for(destination, arguments), others)

    if arguments["dry_run"]:
        dry_run(batch, None)
    refuse_terminal(destination)
    if roll:
        console = _run_with_report(batch, arguments, roll)
    else:
        with console_for(batch, arguments) as console:
            batch.run(console)
    console.summarise("cleaned", batch.table, with_score=bool(arguments["reference"]))
    if page:
        console.say(f"Report: {page}")
    exit_after(console)


def _run_with_report(batch: Batch, arguments: Arguments, roll: Roll) -> Console:
    from inpaint_cli.report.page import write_roll

    with roll.shelf.used_for(arguments["report"]):
        with _Collector(len(batch.jobs), arguments["quiet"], arguments["verbose"]) as console:
            batch.run(console)
        write_roll(arguments["report"], console.rows, roll, arguments["max_pixels"])
    return console


command = Sectioned(
    "clean",
    {
        "Finding the damage": scan_options(),
        "Filling it": from_signature([*AUTO.options.values(), GRAIN]),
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
        "Files": shared_options.file_options(OUTPUT_HELP) + shared_options.format_options(),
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
