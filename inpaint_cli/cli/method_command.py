"""Turn a method into a subcommand."""

from functools import partial
from typing import Any

import click

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.repair import RepairTask
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import find_pairs, plan_batch, table_for
from inpaint_cli.cli.parameters import Sectioned, from_signature
from inpaint_cli.cli.reporting import plan_report, run_with_report
from inpaint_cli.engine.restore import FILL_OPTIONS
from inpaint_cli.methods import Method
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.load import FileOptions
from inpaint_cli.pipeline.repair import Repairer


def method_command(method: Method) -> click.Command:
    return Sectioned(
        method.name,
        {
            f"Options of {method.name}": from_signature(method.options.values()),
            "Options of every method": from_signature(FILL_OPTIONS.values()),
            "Files": shared_options.file_options() + shared_options.format_options(),
            "Where the damage is": shared_options.mask_options(),
            "Results": [
                *shared_options.score_options(),
                *shared_options.table_options(),
                shared_options.report_option(),
            ],
            "Running": shared_options.run_options(),
        },
        callback=partial(_run, method),
        help=method.description,
        short_help=method.summary,
        epilog=(
            "\b\nExamples:\n"
            f"  inpaint {method.name} photo.png -m scratches.png -o fixed.png\n"
            f"  inpaint {method.name} scans/ -m masks/ -o restored/"
        ),
    )


def _run(method: Method, **arguments: Any) -> None:
    repairer, finder = Repairer.of(method.name, arguments), MaskFinder.of(arguments)
    pairs = find_pairs(arguments, finder.options.needs_file)
    destination = Destination.of(arguments["output"], arguments["format"], pairs)
    task = RepairTask(finder, repairer, FileOptions.of(arguments, destination.extension))
    jobs = [Job(task, pair, destination.output_for(pair)) for pair in pairs]
    others = plan_report(task, len(pairs), arguments)
    batch = plan_batch(jobs, arguments, table_for(destination, arguments), others)
    run_with_report(batch, arguments, "restored")
