"""Run a batch: resume, share out the jobs, and pass each row to the table and the user."""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.results.table import Table
from inpaint_cli.batch.run.capacity import plan_capacity
from inpaint_cli.batch.run.ledger import Ledger
from inpaint_cli.batch.run.worker_pool import Pool, Results, Runner
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.errors import InpaintError


class Observer(Protocol):
    def advance(self, share: float) -> None:
        """Part of the current job is done."""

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

    @property
    def _earlier_table(self) -> str | None:
        return self.table if self.resume and self.table and os.path.isfile(self.table) else None

    def earlier_rows(self) -> Iterator[tuple[int, Row]]:
        """The rows to carry over. Those of the jobs that are done have the status ``skipped``."""
        if self._earlier_table:
            from inpaint_cli.batch.run.resume import kept_rows

            yield from kept_rows(self._earlier_table, self.jobs)

    def _added_columns(self) -> tuple[str, ...]:
        if not self._earlier_table:
            return ()
        from inpaint_cli.batch.results.saved_table import added_columns

        return added_columns(self._earlier_table)

    def run(self, observer: Observer) -> None:
        # A cluster is checked first, so that an unusable one leaves the earlier table alone.
        with self._runner(observer) as runner:
            self._run(runner, observer)

    def _run(self, runner: Runner, observer: Observer) -> None:
        is_done = bytearray(len(self.jobs))

        def resumed() -> Iterator[tuple[int, Row]]:
            for index, row in self.earlier_rows():
                if index < len(self.jobs) and row.status == "skipped":
                    is_done[index] = True
                    observer.finished(index, row)
                yield index, row

        added = self._added_columns()
        table = Table(self.table, len(self.jobs), resumed(), added) if self.table else None
        positions = [index for index, done in enumerate(is_done) if not done]
        with (
            closing(Ledger(self.jobs, table)) as ledger,
            closing(runner([self.jobs[i] for i in positions])) as results,
        ):
            for index, row in results:
                ledger.add(positions[index], row)
                observer.finished(positions[index], row)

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
        capacity = plan_capacity(jobs, self.workers)
        if capacity.workers > 1:
            return Pool.local(capacity).run(jobs)
        return ((i, job.run(capacity.threads, observer.advance)) for i, job in enumerate(jobs))
