"""Run a batch: resume, share out the jobs, and pass each row to the table and the user."""

import os
from collections.abc import Container, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from inpaint_cli.batch.results.keeping import keeping
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.results.table import Table
from inpaint_cli.batch.run.capacity import plan_capacity, usable_cores
from inpaint_cli.batch.run.ledger import Ledger
from inpaint_cli.batch.run.places import check_writable, locked, remove_empty
from inpaint_cli.batch.run.worker_pool import Pool, Results, Runner
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import PIPE


class Observer(Protocol):
    def advance(self, share: float) -> None:
        """So many more pictures or frames of the current job are done, or a share of one."""

    def finished(self, index: int, row: Row) -> None:
        """A job has ended, or was found to be done already."""


@dataclass(frozen=True)
class Batch:
    jobs: Sequence[Job]
    table: str | None = None
    resume: bool = False
    workers: int | None = None
    scheduler: str | None = None
    #: Whether the command has --resume, and a table for it to read.
    resumable: bool = False
    #: The output folder, unless the output is one file.
    folder: str | None = None
    #: The further files that the run writes, such as masks and a report.
    others: Sequence[str] = ()
    #: Whether the user asked for the table by name. If not, a run that achieves nothing has none.
    is_table_asked: bool = False
    #: The fingerprints whose previews a report has already.
    shown: Container[str] = ()
    #: For each folder of frames, the positions of its jobs in the order of time.
    sequences: Sequence[Sequence[int]] = ()

    @property
    def _table_file(self) -> str | None:
        table = self.table
        return table if table and table != PIPE and os.path.isfile(table) else None

    def earlier_rows(self) -> Iterator[tuple[int, Row]]:
        """What ``--resume`` finds. The rows of finished jobs have the status ``skipped``."""
        if self.resume and self._table_file:
            from inpaint_cli.batch.run.resume import matched_rows

            yield from matched_rows(self._table_file, self.jobs, resume=True)

    def check_places(self) -> set[str]:
        """Refuse places that cannot be written. Returns the folders that the run would add."""
        output = os.path.join(self.folder, "") if self.folder else self.jobs[0].output
        return check_writable([output, *self.others, self.table or PIPE])

    def run(self, observer: Observer) -> None:
        with ExitStack() as stack:
            stack.callback(remove_empty, self.check_places())
            if self.folder:
                with suppress(OSError):  # Each file will tell of it.
                    os.makedirs(self.folder, exist_ok=True)
                # Without a table, runs can share a folder, as those of a parallel make do.
                stack.enter_context(locked(self.folder, alone=self.table not in (None, PIPE)))
            # A cluster is checked first, so that an unusable one leaves the earlier table alone.
            self._run(stack.enter_context(self._runner(observer)), observer)

    def _run(self, runner: Runner, observer: Observer) -> None:
        is_stray = not (self.is_table_asked or self._table_file)
        table, jobs = self._started()
        try:
            with (
                locked(self._table_file) if self._table_file else nullcontext(),
                closing(Ledger(jobs, table)) as ledger,
            ):
                waiting = []
                for index, job in enumerate(jobs):
                    done = job.done
                    if done and (job.task.previewer is None or done.fingerprint in self.shown):
                        observer.finished(index, done)
                    else:
                        waiting.append(index)
                with closing(runner([jobs[index] for index in waiting])) as results:
                    for index, row in results:
                        is_stray &= row.status == "failed"
                        if row.status != "skipped":
                            ledger.add(waiting[index], row)
                        observer.finished(waiting[index], row)
        finally:
            if is_stray and self._table_file:
                os.remove(self._table_file)

    def _started(self) -> tuple[Table | None, Sequence[Job]]:
        """The new table, and the jobs with what the earlier one says of them."""
        if not (path := self._table_file):
            # A folder without the table that a run leaves there holds someone else's pictures.
            is_new = self.folder and self.table and not self.is_table_asked
            jobs = [replace(job, last_run=0) for job in self.jobs] if is_new else list(self.jobs)
            return Table(self.table, len(jobs)) if self.table else None, jobs
        from inpaint_cli.batch.results.saved_table import added_columns, is_ours
        from inpaint_cli.batch.run.resume import matched_rows

        last_run = os.stat(path).st_mtime_ns
        jobs = [replace(job, last_run=last_run) for job in self.jobs]

        def carried() -> Iterator[tuple[int, Row]]:
            with nullcontext() if self.resume else suppress(InpaintError):
                for index, row in matched_rows(path, self.jobs, self.resume):
                    if index < len(jobs):
                        jobs[index] = replace(jobs[index], earlier=row)
                        # Should the run break off, the next must still know a retouched output.
                        if not (jobs[index].done or any(row.added) or jobs[index].is_retouched()):
                            continue
                    yield index, row

        with locked(path), keeping([] if self.resume or is_ours(path) else [path]):
            added = added_columns(path) if self.resume else ()
            return Table(path, len(jobs), carried(), added), jobs

    def _runner(self, observer: Observer) -> AbstractContextManager[Runner]:
        if self.scheduler is None:
            return nullcontext(partial(self._run_here, observer))
        try:
            from inpaint_cli.batch.run.cluster import connected
        except ImportError:
            raise InpaintError(
                "--scheduler needs the extra [dask]; run pip install 'dask[distributed]'"
            ) from None
        return connected(self.scheduler, self.jobs[0], self.resumable)

    def _run_here(self, observer: Observer, jobs: Sequence[Job]) -> Results:
        if not self.sequences:
            return self._run_apart(observer, jobs)
        from inpaint_cli.batch.run.sequences import run_sequences

        frames = [[self.jobs[index] for index in positions] for positions in self.sequences]
        threads = self.workers or usable_cores()
        return run_sequences(frames, jobs, threads, partial(self._run_apart, observer))

    def _run_apart(self, observer: Observer, jobs: Sequence[Job]) -> Results:
        capacity = plan_capacity(jobs, self.workers)
        if capacity.workers > 1:
            return Pool.local(capacity).run(jobs)

        def run(job: Job) -> Row:
            frames = job.pair.frames or 1
            return job.run(capacity.threads, lambda share: observer.advance(share * frames))

        return ((index, run(job)) for index, job in enumerate(jobs))
