"""Find the jobs that an earlier run has finished."""

import os
from collections.abc import Iterator, Sequence

from inpaint_cli.batch.results.rows import Row, path_cell
from inpaint_cli.batch.results.saved_table import read_rows
from inpaint_cli.batch.tasks.job import Job


def finished_rows(path: str, jobs: Sequence[Job]) -> Iterator[tuple[int, Row]]:
    """The rows whose outputs are still up to date, each with its job's position.

    Rows about pictures outside this run are kept too, at positions after the last job.
    """
    if not os.path.isfile(path):
        return
    here = os.getcwd()

    def key(cell: str) -> str:
        return os.path.normpath(os.path.join(here, cell))

    waiting = {key(path_cell(job.output)): index for index, job in enumerate(jobs)}
    images = {key(path_cell(job.pair.image)) for job in jobs}
    extra = len(jobs)
    for row in read_rows(path):
        index = waiting.pop(key(row.output), None) if row.status != "failed" else None
        if index is not None:
            if jobs[index].is_done(row.fingerprint):
                yield index, jobs[index].skipped(row)
        elif key(row.image) not in images and os.path.exists(row.image):
            yield extra, row
            extra += 1
