"""``inpaint compare``."""

import os
import re
import shutil
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from inpaint_cli.batch.plan.outputs import Destination
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.cli import options
from inpaint_cli.cli.batch_steps import dry_run, exit_after, find_pairs, plan_batch
from inpaint_cli.cli.console import Console
from inpaint_cli.cli.mask_options import mask_options, recipe_from
from inpaint_cli.cli.parameters import Parsed, Sectioned, option
from inpaint_cli.errors import UsageError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import write_atomically
from inpaint_cli.methods import find_method
from inpaint_cli.options import Options
from inpaint_cli.report.previews import Contender, Store
from inpaint_cli.report.summary import Summary, summarise, summary_csv

#: A comma or a colon starts a new option only if a name and an equals sign follow it.
_NEXT_OPTION = re.compile(r"[:,]\s*(?=[\w-]+=)")
_NEXT_METHOD = re.compile(r",(?!\s*[\w-]+=)")


class Entry(NamedTuple):
    label: str
    method: str
    options: Options

    @property
    def folder(self) -> str:
        name = re.sub(r"[^\w=.+-]", "_", self.label)
        if "/" in self.label or os.sep in self.label:  # Two paths may flatten to one name.
            return f"{name[:80]}-{zlib.crc32(os.fsencode(self.label)):08x}"
        return name


def parse_methods(text: str) -> list[Entry]:
    """Read a list such as ``mean,peel:stride=2:patch=8``."""
    entries = []
    for label in map(str.strip, _NEXT_METHOD.split(text)):
        name, *settings = _NEXT_OPTION.split(label)
        if ":" in name:
            raise UsageError(f"{label!r} needs its options as NAME=VALUE, as in peel:stride=2")
        method, given = find_method(name), {}
        for key, _, value in (setting.partition("=") for setting in settings):
            if (key := key.replace("-", "_")) in given:
                raise UsageError(f"{label!r} sets {key} twice; to try both, list {name} twice")
            given[key] = method.options[key].parse(value) if key in method.options else value
        entries.append(Entry(label, name, method.settle(given)))
    return entries


class _Collector(Console):
    """Also keeps the rows, for the summary and the page."""

    def __init__(self, labels: list[str], pictures: int, quiet: bool, verbose: bool) -> None:
        super().__init__(len(labels) * pictures, quiet, verbose)
        self.rows = {label: [Row()] * pictures for label in labels}

    def finished(self, index: int, row: Row) -> None:
        picture, method = divmod(index, len(self.rows))
        label = list(self.rows)[method]
        self.rows[label][picture] = row
        super().finished(index, replace(row, image=f"{row.image} ({label})"))


def _compare(**arguments: Any) -> None:
    entries: list[Entry] = [entry for listed in arguments["methods"] for entry in listed]
    if len({entry.folder for entry in entries}) < len(entries):
        raise UsageError("--methods lists a method twice with the same options; drop one")
    folder, recipe = arguments["output"], recipe_from(arguments)
    if PIPE in (folder, *arguments["images"]) or not folder:
        raise UsageError("compare reads each picture several times and writes a folder; drop -")
    pairs = find_pairs(arguments, recipe.needs_file)
    root = Destination.of(os.path.join(folder, ""), arguments["extension"], pairs)
    handling = options.handling_from(arguments, recipe, root.extension)
    scratch = os.path.join(folder, f".previews-{os.urandom(4).hex()}")
    store = Store.sized_for(scratch, len(pairs) * len(entries))

    tasks = [Contender(entry.method, entry.options, handling, store) for entry in entries]
    places = [Destination(os.path.join(folder, e.folder), True, root.extension) for e in entries]
    jobs = [
        Job(task, pair, place.output_for(pair))
        for pair in pairs
        for task, place in zip(tasks, places, strict=True)
    ]
    summary, page = (os.path.join(folder, name) for name in ("summary.csv", "report.html"))
    batch = plan_batch(jobs, arguments, root.table, [(summary, "the summary"), (page, "the page")])
    if arguments["dry_run"]:
        dry_run(batch, recipe)

    labels = [entry.label for entry in entries]
    try:
        with _Collector(labels, len(pairs), arguments["quiet"], arguments["verbose"]) as console:
            batch.run(console)
        from inpaint_cli.report.page import write_page

        summaries = summarise(console.rows)
        write_atomically(summary, summary_csv(summaries))
        write_page(page, console.rows, summaries, store, has_reference=bool(arguments["reference"]))
    except KeyboardInterrupt:
        for stale in (summary, page):  # They would tell of an earlier run's pictures.
            Path(stale).unlink(missing_ok=True)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)

    _print_summaries(console, summaries, bool(arguments["reference"]))
    console.summarise("restored", batch.table, with_score=False)
    console.say(f"Report: {page}")
    exit_after(console)


def _print_summaries(console: Console, summaries: list[Summary], has_reference: bool) -> None:
    width = max(len(summary.label) for summary in summaries)
    for summary in summaries:
        psnr, seconds = summary.means["psnr_db"], summary.means["seconds"]
        if seconds is not None:
            score = "" if psnr is None else f"{psnr:6.2f} dB"
            console.say(f"{summary.label:{width}} {seconds:8.3f} s {score}")
    if not has_reference:
        console.say("With no clean original (-r), the scores measure change, not quality.")


command = Sectioned(
    "compare",
    {
        "Methods": [
            option(
                "--methods",
                type=Parsed("A,B,C", parse_methods),
                default=["mean,pyramid,pde,edge,auto"],
                multiple=True,
                help="The methods to run. Each may carry options: peel:stride=2:patch=8.",
            )
        ],
        "Files": options.file_options("The folder for all results.") + options.format_options(),
        "Where the damage is": mask_options(),
        "Results": options.score_options(),
        "Running": options.run_options(),
    },
    callback=_compare,
    help=(
        "Run several methods on the same pictures.\n\nWrites each method's pictures to a folder of "
        "its own, results.csv, summary.csv, and report.html to look through them."
    ),
    epilog="\b\nExample:\n  inpaint compare in/ -m masks/ --methods auto,peel:stride=2 -o cmp/",
)
