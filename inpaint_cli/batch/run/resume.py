"""Match the rows of an earlier run with this run's jobs, from whichever folder each was started."""

import os
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePath

from inpaint_cli.batch.results.rows import Row, path_cell
from inpaint_cli.batch.results.saved_table import read_rows
from inpaint_cli.batch.tasks.job import Job, is_retouched

#: So many rows are enough to tell how a table spells the output folder.
ROWS_ASKED = 200
NOT_REDONE = "it is out of date, and the run ended before it was redone; run again with --resume"


def matched_rows(path: str, jobs: Sequence[Job], resume: bool) -> Iterator[tuple[int, Row]]:
    """The rows of an earlier table that still matter, each with its job's position.

    A job that is done gets its row as ``skipped``. One that is not gets a ``failed`` row, with a
    user's cells and the digests of its earlier outputs. Rows about other pictures come at positions
    after the last job. Without ``resume`` no job is done, and only the digests matter.
    """
    here = os.getcwd()

    def key(cell: str) -> str:
        return os.path.normpath(os.path.join(here, cell))

    by_output = {key(path_cell(job.output)): index for index, job in enumerate(jobs)}
    by_image = {key(path_cell(job.pair.image)): index for index, job in enumerate(jobs)}
    earlier = _Spelling.of(path, _output_folder(jobs[0]), by_output)
    is_done, extra, last_run = bytearray(len(jobs)), len(jobs), os.stat(path).st_mtime_ns
    for row in read_rows(path):
        row.added = row.added if resume else ()
        output, image = earlier.output(row.output), earlier.source(row.image)
        if (index := by_output.get(key(output))) is not None:
            if is_done[index]:
                continue
            if resume and jobs[index].is_done(row):
                is_done[index] = True
                yield index, jobs[index].skipped(row)
            else:
                yield index, replace(jobs[index].failed(NOT_REDONE), added=row.added, **row.digests)
        elif resume and (index := by_image.get(key(image))) is not None:
            if any(row.added) and not is_done[index]:
                yield index, replace(jobs[index].failed(NOT_REDONE), added=row.added)
        elif (
            any(row.added) or os.path.exists(image) or os.path.exists(output)
            if resume
            else is_retouched(output, row, last_run)
        ):
            mask, reference = earlier.source(row.mask), earlier.source(row.reference)
            yield extra, replace(row, image=image, mask=mask, output=output, reference=reference)
            extra += 1


def _output_folder(job: Job) -> str:
    """The folder that was typed, without the subfolders that mirror the input's."""
    folder = PurePath(path_cell(job.output)).parent
    mirrored = PurePath(path_cell(job.pair.folder)).parts
    if mirrored and folder.parts[-len(mirrored) :] == mirrored:
        folder = folder.parents[len(mirrored) - 1]
    return str(folder)


@dataclass(frozen=True)
class _Spelling:
    """Turns the paths of an earlier run into this run's. A table holds them as they were typed."""

    #: The output folder as it was spelt then, and as it is now.
    then: str
    now: str

    @classmethod
    def of(cls, table: str, now: str, outputs: Container[str]) -> "_Spelling":
        """The spelling under which the most rows name a file in the output folder."""
        folder = os.path.abspath(now)
        # A table that lies elsewhere may also serve other folders that hold the same names.
        is_ours = os.path.realpath(os.path.dirname(table)) == os.path.realpath(now)
        names = ("", os.pardir, os.path.basename(folder))
        votes = Counter({now: 0})
        with closing(read_rows(table)) as rows:
            for output in (PurePath(row.output) for row in islice(rows, ROWS_ASKED)):
                for then in reversed(output.parents):
                    rest = output.relative_to(then)
                    if (is_ours or then.name in names) and os.pardir not in rest.parts:
                        path = os.path.join(folder, rest)
                        votes[str(then)] += path in outputs or os.path.isfile(path)
        return cls(votes.most_common(1)[0][0], now)

    def output(self, cell: str) -> str:
        if self.then == self.now or not PurePath(cell).is_relative_to(self.then):
            return cell
        return os.path.join(self.now, PurePath(cell).relative_to(self.then))

    def source(self, cell: str) -> str:
        """An input's path from here, if it can be found. Otherwise it stays as it was typed."""
        if self.then == self.now or not cell or os.path.isabs(cell) or os.path.isabs(self.then):
            return cell
        path = os.path.normpath(os.path.join(self.now, os.path.relpath(cell, self.then)))
        return path if os.path.isfile(path) else cell
