"""The steps that every batch command takes between its options and its exit status."""

import itertools
import os
import sys
from collections.abc import Iterable, Sequence

import click

from inpaint_cli.batch.plan.outputs import Destination, check_outputs, sources_of
from inpaint_cli.batch.plan.pairs import Inputs, Pair, pair_up
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.cli.console import Console, Watcher, one_line
from inpaint_cli.cli.parameters import Arguments
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.pipeline.find import Finder, MaskFinder
from inpaint_cli.pipeline.load import FileOptions


def find_pairs(arguments: Arguments, look_beside: bool) -> list[Pair]:
    if arguments["quiet"] and arguments["verbose"]:
        raise UsageError("--quiet and --verbose contradict each other; drop one")
    outputs = [arguments.get(name) for name in ("output", "overlay", "save_masks")]
    pairs = pair_up(Inputs.of(arguments), outputs, look_beside)
    if not pairs:
        hint = "" if arguments["recursive"] else ", or add -R to enter subfolders"
        raise InpaintError(f"no images in {', '.join(arguments['images'])}; check the path{hint}")
    return pairs


def plan_batch(
    jobs: Sequence[Job],
    arguments: Arguments,
    table: str | None = None,
    others: Iterable[tuple[str, str]] = (),
) -> Batch:
    """A batch whose outputs, the table and ``others`` among them, are safe to write."""
    others = list(others)
    outputs = ((job.output, job.pair.image) for job in jobs)
    typed = Inputs.of(arguments).companions
    check_outputs(
        itertools.chain(outputs, [(table, "the table")] if table else [], others),
        itertools.chain(sources_of(job.pair for job in jobs), typed),
    )
    scheduler = arguments.get("scheduler")
    if scheduler is not None and PIPE in (jobs[0].pair.image, jobs[0].output):
        raise UsageError("a cluster cannot use standard input or output; give files instead of -")
    sequences: list[list[int]] = []
    if arguments.get("sequence"):
        from inpaint_cli.batch.run.sequences import as_sequences

        jobs, sequences = as_sequences(jobs)
    if sequences and scheduler is not None:
        raise UsageError("the frames of a folder are mended on one machine; drop --scheduler")
    is_asked = bool(arguments.get("csv"))
    if not is_asked and not any(
        os.path.lexists(j.pair.image) or j.pair.image == PIPE for j in jobs
    ):
        table = None  # A mistyped name must not cost the earlier table.
    batch = Batch(
        jobs,
        table,
        resume=arguments.get("resume", False),
        workers=arguments["jobs"],
        scheduler=scheduler,
        resumable="resume" in arguments and table not in (None, PIPE),
        folder=None if jobs[0].output == arguments["output"] else arguments["output"],
        others=[path for path, _ in others],
        is_table_asked=is_asked,
        sequences=sequences,
    )
    if not arguments["dry_run"]:
        batch.check_places()  # A command may have slow work to do before it runs the batch.
    return batch


def table_for(destination: Destination, arguments: Arguments) -> str | None:
    if arguments["csv"] and arguments["no_csv"]:
        raise UsageError("--csv and --no-csv contradict each other; drop one")
    table: str | None = None if arguments["no_csv"] else arguments["csv"] or destination.table
    if arguments["resume"] and (
        table in (None, PIPE) or PIPE in (destination.path, *arguments["images"])
    ):
        raise UsageError("--resume needs the pictures and the table in files; drop -, or --no-csv")
    return table


def run_batch(batch: Batch, arguments: Arguments, watch: Watcher | None = None) -> Console:
    """Run the jobs and show their progress. With ``--dry-run``, list them and exit instead."""
    if arguments["dry_run"]:
        _dry_run(batch)
    if batch.jobs[0].output == PIPE and (sys.stdout is None or sys.stdout.isatty()):
        raise UsageError("-o - needs standard output to be a file or a pipe; redirect it")
    console = Console(len(batch.jobs), arguments["quiet"], arguments["verbose"], watch)
    console.count_frames([job.pair.frames for job in batch.jobs])
    with console, console.telling():
        batch.run(console)
    return console


def exit_after(console: Console) -> None:
    click.get_current_context().exit(1 if console.statuses["failed"] else 0)


def _dry_run(batch: Batch) -> None:
    """Print what would be done. Exits with 1 if some picture is sure to fail."""
    done = {index for index, row in batch.earlier_rows() if row.status == "skipped"}
    failed = False
    for index, job in enumerate(batch.jobs):
        pair = job.pair
        if problem := _foreseen_problem(pair, getattr(job.task, "finder", None)):
            click.echo(one_line(f"error: {pair.image}: {problem}"), err=True)
            failed = True
        else:
            sources = " + ".join(filter(None, (pair.image, pair.mask, pair.infrared)))
            click.echo(one_line(f"{sources} -> {job.output}") + " (up to date)" * (index in done))
    click.get_current_context().exit(int(failed))


def _foreseen_problem(pair: Pair, finder: Finder | None) -> str:
    if pair.problem or pair.image == PIPE:
        return pair.problem
    try:
        # Without a mask, only the pixels can tell whether there are NaNs to fill.
        if isinstance(finder, MaskFinder) and finder.options.needs_file and not pair.mask:
            list(finder.find(pair.load(FileOptions()).frames()))
        elif not os.path.exists(pair.image):
            pair.load(FileOptions())
    except InpaintError as error:
        return str(error)
    return ""
