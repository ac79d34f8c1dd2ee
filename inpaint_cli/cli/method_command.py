"""Turn a method into a subcommand."""

import sys
from typing import Any

import click

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.restore import Restore
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import console_for, dry_run, exit_after, find_pairs, plan_batch
from inpaint_cli.cli.mask_options import mask_options, recipe_from
from inpaint_cli.cli.parameters import Arguments, Sectioned, from_signature
from inpaint_cli.engine.restore import FILL_OPTIONS
from inpaint_cli.errors import UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.methods import Method
from inpaint_cli.options import used_options

OUTPUT_HELP = "A folder. For one image also a file name, whose extension picks the format, or -."


def method_command(method: Method) -> click.Command:
    def run(**arguments: Any) -> None:
        _restore(method, arguments)

    return Sectioned(
        method.name,
        {
            f"Options of {method.name}": from_signature(method.options.values()),
            "Options of every method": from_signature(FILL_OPTIONS.values()),
            "Files": shared_options.file_options(OUTPUT_HELP) + shared_options.format_options(),
            "Where the damage is": mask_options(),
            "Results": shared_options.score_options() + shared_options.table_options(),
            "Running": shared_options.run_options(),
        },
        callback=run,
        help=method.description,
        short_help=method.summary,
        epilog=(
            "\b\nExamples:\n"
            f"  inpaint {method.name} photo.png -m scratches.png -o fixed.png\n"
            f"  inpaint {method.name} scans/ -m masks/ -o restored/"
        ),
    )


def _restore(method: Method, arguments: Arguments) -> None:
    settled = method.settle({name: arguments[name] for name in method.options})
    recipe = recipe_from(arguments)
    pairs = find_pairs(arguments, recipe.needs_file)
    destination = Destination.of(arguments["output"], arguments["extension"], pairs)
    handling = shared_options.handling_from(arguments, recipe, destination.extension)
    task = Restore(method.name, settled, handling, used_options(FILL_OPTIONS, arguments))
    jobs = [Job(task, pair, destination.output_for(pair)) for pair in pairs]
    batch = plan_batch(jobs, arguments, table_for(destination, arguments))

    if arguments["dry_run"]:
        dry_run(batch, recipe)
    refuse_terminal(destination)
    with console_for(batch, arguments) as console:
        batch.run(console)
    console.summarise("restored", batch.table)
    exit_after(console)


def refuse_terminal(destination: Destination) -> None:
    if destination.path == PIPE and (sys.stdout is None or sys.stdout.isatty()):
        raise UsageError("-o - needs standard output to be a file or a pipe; redirect it")


def table_for(destination: Destination, arguments: Arguments) -> str | None:
    if arguments["csv"] and arguments["no_csv"]:
        raise UsageError("--csv and --no-csv contradict each other; drop one")
    table: str | None = None if arguments["no_csv"] else arguments["csv"] or destination.table
    if arguments["resume"] and (
        table in (None, PIPE) or PIPE in (destination.path, *arguments["images"])
    ):
        raise UsageError("--resume needs the pictures and the table in files; drop -, or --no-csv")
    return table
