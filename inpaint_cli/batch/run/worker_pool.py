"""Run jobs on a pool of workers, local or not, and outlive the death of any of them."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from inpaint_cli.arrays import chunks
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.run.capacity import Capacity
from inpaint_cli.batch.tasks.job import Job

#: Jobs that travel together, by their positions.
Bundle = dict[int, Job]
Results = Generator[tuple[int, Row], None, None]
Runner = Callable[[Sequence[Job]], Results]

KILLED = "its worker process was killed, most likely for lack of memory; retry with fewer --jobs"


@dataclass(frozen=True)
class Pool:
    #: Jobs to send at a time.
    bundle: int
    #: Runs bundles on the workers, and what that raises when one of them has died.
    attempt: Callable[[Iterable[Bundle]], Results]
    death: type[Exception]

    @classmethod
    def local(cls, capacity: Capacity) -> "Pool":
        from concurrent.futures.process import BrokenProcessPool

        return cls(capacity.bundle, partial(_on_processes, capacity), BrokenProcessPool)

    def run(self, jobs: Sequence[Job]) -> Results:
        """Yield each job's position and row as it finishes.

        A dead worker ends the whole attempt, and nothing says whose job it had. So the jobs
        that were under way run again one by one, and only one that kills its worker again fails.
        """
        waiting = iter(chunks(len(jobs), self.bundle))
        under_way: set[int] = set()

        def send() -> Iterator[Bundle]:
            for part in waiting:
                under_way.update(range(part.start, part.stop))
                yield dict(enumerate(jobs[part], part.start))

        while True:
            try:
                with closing(self.attempt(send())) as results:
                    for index, row in results:
                        under_way.remove(index)
                        yield index, row
                return
            except self.death:
                for index in sorted(under_way):
                    try:
                        yield from list(self.attempt([{index: jobs[index]}]))
                    except self.death:
                        yield index, jobs[index].failed(KILLED)
                under_way.clear()


def _on_processes(capacity: Capacity, bundles: Iterable[Bundle]) -> Results:
    from joblib import Parallel, delayed

    from inpaint_cli.batch.run.local_backend import Processes

    parallel = Parallel(capacity.workers, Processes(), "generator_unordered", batch_size=1)
    results = parallel(delayed(run_bundle)(bundle, capacity.threads) for bundle in bundles)
    try:
        for bundle in results:
            yield from bundle
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib deplores unused results.
            results.close()


def run_bundle(bundle: Bundle, threads: int) -> list[tuple[int, Row]]:
    return [(index, job.run(threads)) for index, job in bundle.items()]
