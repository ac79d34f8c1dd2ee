"""The steps that every batch command takes between its options and its exit status."""

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace

import click

from inpaint_cli.batch.plan.outputs import check_outputs, sources_of
from inpaint_cli.batch.plan.pairs import Inputs, Pair, pair_up
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.cli.console import Console, one_line
from inpaint_cli.cli.parameters import Arguments
from inpaint_cli.cli.shared_options import inputs_from
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files import MAX_PIXELS, PIPE
from inpaint_cli.masks.recipe import MaskRecipe


def inputs_of(arguments: Arguments) -> Inputs:
    """``--protect`` pairs like ``--exclude``, and travels in its place."""
    inputs = inputs_from(arguments)
    if "protect" not in arguments:
        return inputs
    return replace(inputs, exclude=arguments["protect"], exclude_role="protection mask")


def find_pairs(arguments: Arguments, look_beside: bool) -> list[Pair]:
    if arguments["quiet"] and arguments["verbose"]:
        raise UsageError("--quiet and --verbose contradict each other; drop one")
    outputs = (arguments["output"], arguments.get("overlay"))
    pairs = pair_up(inputs_of(arguments), outputs, look_beside)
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
    outputs = ((job.output, job.pair.image) for job in jobs)
    typed = inputs_of(arguments).companions
    check_outputs(
        itertools.chain(outputs, [(table, "the table")] if table else [], others),
        itertools.chain(sources_of(job.pair for job in jobs), typed),
    )
    scheduler = arguments.get("scheduler")
    if scheduler is not None and PIPE in (jobs[0].pair.image, jobs[0].output):
        raise UsageError("a cluster cannot use standard input or output; give files instead of -")
    resume, resumable = arguments.get("resume", False), "resume" in arguments
    resumable &= table not in (None, PIPE)
    return Batch(jobs, table, resume, arguments["jobs"], scheduler, resumable)


def console_for(batch: Batch, arguments: Arguments) -> Console:
    return Console(len(batch.jobs), arguments["quiet"], arguments["verbose"])


def exit_after(console: Console) -> None:
    click.get_current_context().exit(1 if console.statuses["failed"] else 0)


def dry_run(batch: Batch, recipe: MaskRecipe | None) -> None:
    """Print what would be done. Exits with 1 if some picture is sure to fail."""
    done = {index for index, row in batch.earlier_rows() if row.status == "skipped"}
    failed = False
    for index, job in enumerate(batch.jobs):
        pair = job.pair
        if problem := _foreseen_problem(pair, recipe):
            click.echo(one_line(f"error: {pair.image}: {problem}"), err=True)
            failed = True
        else:
            sources = " + ".join(filter(None, (pair.image, pair.mask, pair.infrared)))
            click.echo(one_line(f"{sources} -> {job.output}") + " (up to date)" * (index in done))
    click.get_current_context().exit(int(failed))


def _foreseen_problem(pair: Pair, recipe: MaskRecipe | None) -> str:
    if pair.problem or pair.image == PIPE:
        return pair.problem
    lacks_mask = recipe is not None and recipe.needs_file and not pair.mask
    try:
        # Without a mask, only the pixels can tell whether there are NaNs to fill.
        if lacks_mask or not os.path.exists(pair.image):
            pair.load(MAX_PIXELS).damage(recipe or MaskRecipe())
    except InpaintError as error:
        return str(error)
    return ""
