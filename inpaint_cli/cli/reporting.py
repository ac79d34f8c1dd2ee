"""``--report``, for ``clean`` and for every method. Its modules load only if it is asked for."""

from dataclasses import replace

from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.repair import PipelineTask
from inpaint_cli.cli.batch_steps import exit_after, run_batch
from inpaint_cli.cli.parameters import Arguments


def plan_report(task: PipelineTask, count: int, arguments: Arguments) -> list[tuple[str, str]]:
    """Have the task draw its pictures. Returns the page as an output to check, if there is one."""
    if (page := arguments["report"]) is None:
        return []
    from inpaint_cli.report.scans import ScanPreviewer, checked_page

    checked_page(page)
    task.previewer = ScanPreviewer.sized_for(count)
    return [(page, "the report")]


def run_with_report(batch: Batch, arguments: Arguments, verb: str) -> None:
    """Run the batch, sum it up, and exit."""
    if not (page := arguments["report"]):
        console = run_batch(batch, arguments)
    else:
        from inpaint_cli.report.scans import ScanReport

        with ScanReport(page, len(batch.jobs)) as report:
            if batch.resume:
                report.take_over()
            console = run_batch(replace(batch, shown=set(report.stored)), arguments, report.add)
    console.summarise(verb, batch.table)
    if page and console.has_results:
        console.say(f"Report: {page}")
    exit_after(console)
