"""Run jobs on workers with joblib, and outlive the death of any of them."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass

from inpaint_cli.arrays import chunks
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.run.capacity import Capacity
from inpaint_cli.batch.tasks.job import Job

Results = Generator[tuple[int, Row], None, None]
Runner = Callable[[Sequence[Job]], Results]

KILLED = "its worker process was killed, most likely for lack of memory; retry with fewer --jobs"


@dataclass(frozen=True)
class Pool:
    capacity: Capacity
    #: Gives a joblib backend, and what that raises when a worker has died.
    backend: Callable[[], object]
    death: type[Exception]

    @classmethod
    def local(cls, capacity: Capacity) -> "Pool":
        from concurrent.futures.process import BrokenProcessPool

        from inpaint_cli.batch.run.local_backend import Processes

        return cls(capacity, Processes, BrokenProcessPool)

    def run(self, jobs: Sequence[Job]) -> Results:
        """Yield each job's position and row as it finishes.

        A dead worker ends the whole call to joblib, and nothing says whose job it had. So the jobs
        that were under way run again one by one, and only one that kills its worker again fails.
        """
        waiting = iter(chunks(len(jobs), self.capacity.bundle))
        under_way: set[int] = set()

        def send() -> Iterator[dict[int, Job]]:
            for part in waiting:
                under_way.update(range(part.start, part.stop))
                yield dict(enumerate(jobs[part], part.start))

        while True:
            try:
                with closing(self._attempt(send())) as results:
                    for index, row in results:
                        under_way.remove(index)
                        yield index, row
                return
            except self.death:
                for index in sorted(under_way):
                    try:
                        yield from list(self._attempt([{index: jobs[index]}]))
                    except self.death:
                        yield index, jobs[index].failed(KILLED)
                under_way.clear()

    def _attempt(self, bundles: Iterable[dict[int, Job]]) -> Results:
        from joblib import Parallel, delayed

        workers, threads = self.capacity.workers, self.capacity.threads
        parallel = Parallel(workers, self.backend(), "generator_unordered", batch_size=1)
        results = parallel(delayed(run_bundle)(bundle, threads) for bundle in bundles)
        try:
            for bundle in results:
                yield from bundle
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib deplores unused results.
                results.close()


def run_bundle(bundle: dict[int, Job], threads: int) -> list[tuple[int, Row]]:
    return [(index, job.run(threads)) for index, job in bundle.items()]
