"""Run jobs on worker processes with joblib, and outlive the death of any of them."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing

from inpaint_cli.arrays import chunks
from inpaint_cli.batch.capacity import Capacity
from inpaint_cli.batch.job import Job
from inpaint_cli.batch.rows import Row

Results = Generator[tuple[int, Row], None, None]

KILLED = "its worker process was killed, most likely for lack of memory; retry with fewer --jobs"


def run_on_pool(jobs: Sequence[Job], capacity: Capacity) -> Results:
    """Yield each job's position and row as it finishes.

    A dead worker takes the whole pool with it, and nothing says whose job it had. So the jobs that
    were under way run again one by one, and only one that kills its worker again fails.
    """
    from concurrent.futures.process import BrokenProcessPool

    waiting = iter(chunks(len(jobs), capacity.bundle))
    under_way: set[int] = set()

    def send() -> Iterator[dict[int, Job]]:
        for part in waiting:
            under_way.update(range(part.start, part.stop))
            yield dict(enumerate(jobs[part], part.start))

    while True:
        try:
            with closing(_run(send(), capacity)) as results:
                for index, row in results:
                    under_way.remove(index)
                    yield index, row
            return
        except BrokenProcessPool:
            for index in sorted(under_way):
                try:
                    yield from list(_run([{index: jobs[index]}], capacity))
                except BrokenProcessPool:
                    yield index, jobs[index].failed(KILLED)
            under_way.clear()


def run_bundle(bundle: dict[int, Job], threads: int) -> list[tuple[int, Row]]:
    return [(index, job.run(threads)) for index, job in bundle.items()]


def _run(bundles: Iterable[dict[int, Job]], capacity: Capacity) -> Results:
    from joblib import Parallel, delayed

    from inpaint_cli.batch.processes import Processes

    parallel = Parallel(capacity.workers, Processes(), "generator_unordered", batch_size=1)
    results = parallel(delayed(run_bundle)(bundle, capacity.threads) for bundle in bundles)
    try:
        for bundle in results:
            yield from bundle
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib deplores results that go unused.
            results.close()
