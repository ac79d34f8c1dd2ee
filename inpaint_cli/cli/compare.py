"""``inpaint compare``."""

import os
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.repair import RepairTask
from inpaint_cli.cli import shared_options
from inpaint_cli.cli.batch_steps import exit_after, find_pairs, plan_batch, run_batch
from inpaint_cli.cli.console import Console
from inpaint_cli.cli.method_list import Entry, completions, parse_methods, respelt
from inpaint_cli.cli.parameters import Arguments, Parsed, Sectioned, option
from inpaint_cli.errors import InpaintError, UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import write_atomically
from inpaint_cli.methods import METHODS
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.load import FileOptions
from inpaint_cli.pipeline.repair import Repairer
from inpaint_cli.report.cache import PreviewCache
from inpaint_cli.report.comparison import ComparisonPreviewer
from inpaint_cli.report.summary import Summary, summarise, summary_csv


def _without_results(pairs: list[Pair], arguments: Arguments) -> list[Pair]:
    """Leave out the pictures that a comparison wrote, unless their folder was asked for."""
    output = Path(arguments["output"]).resolve()
    typed = (Path(os.path.abspath(path)) for path in arguments["images"])
    asked = {folder for path in typed for folder in (path, *path.parents)}

    @cache
    def holds_results(folder: Path) -> bool:
        if folder in asked or folder == folder.parent:
            return False
        above = folder.parent
        # A comparison that was interrupted has no page.
        is_comparison = above.resolve() == output or os.path.isfile(above / "report.html")
        is_method = folder.name.partition("_")[0] in METHODS
        if is_method and is_comparison and os.path.isfile(above / "results.csv"):
            return True
        return holds_results(above)

    kept = [pair for pair in pairs if not holds_results(Path(os.path.abspath(pair.image)).parent)]
    if not kept:
        raise InpaintError("the only images are an earlier comparison's results; check the path")
    return kept


def _compare(**arguments: Any) -> None:
    entries: list[Entry] = [entry for listed in arguments["methods"] for entry in listed]
    if len({entry.folder for entry in entries}) < len(entries):
        raise UsageError("--methods lists a method twice with the same options; drop one")
    folder, finder = arguments["output"], MaskFinder.of(arguments)
    if PIPE in (folder, *arguments["images"]) or not folder:
        raise UsageError("compare reads each picture several times and writes a folder; drop -")
    pairs = _without_results(find_pairs(arguments, finder.options.needs_file), arguments)
    root = Destination.of(os.path.join(folder, ""), arguments["format"], pairs)
    files = FileOptions.of(arguments, root.extension)
    tasks = [RepairTask(finder, Repairer(entry.method, entry.options), files) for entry in entries]
    for task in tasks:
        task.previewer = ComparisonPreviewer.sized_for(len(pairs) * len(entries))
        task.reword = partial(respelt, method=task.name)
    places = [Destination(os.path.join(folder, e.folder), True, root.extension) for e in entries]
    jobs = [
        Job(task, pair, place.output_for(pair))
        for pair in pairs
        for task, place in zip(tasks, places, strict=True)
    ]
    summary, page = (os.path.join(folder, name) for name in ("summary.csv", "report.html"))
    batch = plan_batch(jobs, arguments, root.table, [(summary, "the summary"), (page, "the page")])

    def keep(index: int, row: Row) -> Row:
        results.add(index, row)
        return replace(row, image=f"{row.image} ({entries[index % len(entries)].label})")

    with PreviewCache(len(jobs)) as results:
        console = run_batch(batch, arguments, keep)
        if not console.has_results:
            exit_after(console)
        from inpaint_cli.report.page import write_comparison

        rows = {entry.label: results.rows[at :: len(entries)] for at, entry in enumerate(entries)}
        summaries = summarise(rows)
        write_atomically(summary, summary_csv(summaries))
        write_comparison(page, rows, summaries, results, bool(arguments["reference"]))

    _print_summaries(console, summaries, bool(arguments["reference"]))
    console.summarise("restored", batch.table, with_score=False)
    console.say(f"Report: {page}")
    exit_after(console)


def _print_summaries(console: Console, summaries: list[Summary], has_reference: bool) -> None:
    width = max(len(summary.label) for summary in summaries)
    for summary in summaries:
        psnr, seconds = summary.means["psnr_db"], summary.means["seconds"]
        if seconds is not None:
            score = f" {psnr:6.2f} dB" if psnr is not None and has_reference else ""
            console.say(f"{summary.label:{width}} {seconds:8.3f} s{score}")


command = Sectioned(
    "compare",
    {
        "Methods": [
            option(
                "--methods",
                type=Parsed("A,B,C", parse_methods, completions),
                default=["mean,pyramid,pde,edge,auto"],
                multiple=True,
                help="The methods to run. Each may carry options: peel:stride=2:patch=8.",
            )
        ],
        "Files": shared_options.file_options("The folder for all results.")
        + shared_options.format_options(),
        "Where the damage is": shared_options.mask_options(),
        "Results": shared_options.score_options(),
        "Running": shared_options.run_options(),
    },
    callback=_compare,
    help=(
        "Run several methods on the same pictures.\n\nWrites each method's pictures to a folder of "
        "its own, results.csv, summary.csv, and report.html to look through them."
    ),
    epilog="\b\nExample:\n  inpaint compare in/ -m masks/ --methods auto,peel:stride=2 -o cmp/",
)
