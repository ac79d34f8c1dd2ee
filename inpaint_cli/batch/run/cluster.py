"""Run jobs on a Dask cluster, whose workers share a file system with us. Needs the extra."""

import logging
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import dask.config
from distributed import Client, KilledWorker

from inpaint_cli import __version__
from inpaint_cli.batch.plan.outputs import sources_of
from inpaint_cli.batch.plan.pairs import SOURCE_FIELDS
from inpaint_cli.batch.run.capacity import plan_capacity
from inpaint_cli.batch.run.worker_pool import Bundle, Pool, Results, Runner, run_bundle
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import write_atomically

#: Seconds to wait for the scheduler, and then for its first worker.
CONNECT_SECONDS = 4
#: Seconds to wait for a new worker once all have left, which is time enough for a restart.
WAIT_FOR_WORKERS = 30
#: Seconds between two counts of the workers.
COUNT_EVERY = 1
#: With one bundle waiting behind the one that it runs, a worker never idles.
BUNDLES_AHEAD = 2


@contextmanager
def connected(address: str, first: Job, resumable: bool) -> Iterator[Runner]:
    """A way to run jobs on a cluster that has been seen to be fit for the ``first`` of them."""
    # Dask would tell of every retry, with a traceback. What matters comes back as an exception.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with dask.config.set({"distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s"}):
        try:
            client = Client(address, timeout=CONNECT_SECONDS)
        except Exception:
            raise InpaintError(
                f"cannot reach a Dask scheduler at {address}; check the address, and that it runs"
            ) from None
        with client:
            blaming = partial(_blaming_the_cluster, address, resumable)
            with blaming():
                _check_workers(client, address, _absolute(first))
            yield partial(_run, client, blaming)


def _run(
    client: Any, blaming: Callable[[], AbstractContextManager[None]], jobs: Sequence[Job]
) -> Results:
    with blaming():
        bundle = plan_capacity(jobs, max(_slots(client), 1)).bundle
        pool = Pool(bundle, partial(_on_workers, client), KilledWorker)
        for index, row in pool.run([_absolute(job) for job in jobs]):
            yield index, jobs[index].named(row)


def _on_workers(client: Any, bundles: Iterable[Bundle]) -> Results:
    """Keep every worker busy, and follow their number as they come and go."""
    waiting, running = iter(bundles), set[Any]()
    ended: SimpleQueue[Any] = SimpleQueue()
    slots = _slots(client)
    counted = last_seen = time.monotonic()
    try:
        while True:
            for bundle in islice(waiting, max(BUNDLES_AHEAD * max(slots, 1) - len(running), 0)):
                # In a partial, Dask does not search the jobs for tasks of its own.
                future = client.submit(partial(run_bundle, bundle, 1), pure=False)
                future.add_done_callback(ended.put)
                running.add(future)
            if not running:
                return
            with suppress(Empty):
                future = ended.get(timeout=COUNT_EVERY)
                running.remove(future)
                yield from future.result()
            if (now := time.monotonic()) - counted >= COUNT_EVERY:
                slots, counted = _slots(client), now
                last_seen = now if slots else last_seen
                if now - last_seen > WAIT_FOR_WORKERS:
                    raise _NoWorkers
    finally:
        with suppress(Exception):  # The scheduler may be what was lost.
            client.cancel(list(running))


def _slots(client: Any) -> int:
    return sum(client.nthreads().values())


class _NoWorkers(Exception):
    """All workers have left, and none came back."""


@contextmanager
def _blaming_the_cluster(address: str, resumable: bool) -> Iterator[None]:
    again = "run again with --resume" if resumable else "run again"
    try:
        yield
    except InpaintError:
        raise
    except _NoWorkers:
        raise InpaintError(
            f"the cluster at {address} lost all its workers, and none came within "
            f"{WAIT_FOR_WORKERS} s; start some, and {again}"
        ) from None
    except Exception as error:
        raise InpaintError(
            f"lost the cluster at {address} ({type(error).__name__}); bring it back, and {again}"
        ) from None


def _check_workers(client: Any, address: str, job: Job) -> None:
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise InpaintError(f"the scheduler at {address} has no workers; start some") from None

    # As a closure this travels whole, and so runs even where our package is not installed.
    def inspect(version: str, paths: dict[str, str]) -> str:
        try:
            import inpaint_cli
        except ImportError:
            return "does not have inpaint-cli; install it there"
        if inpaint_cli.__version__ != version:
            return f"has inpaint-cli {inpaint_cli.__version__}; install {version} there"
        unseen = next((name for path, name in paths.items() if not os.path.exists(path)), None)
        return f"cannot see {unseen}; mount the files at the same path there" if unseen else ""

    # A fresh file shows that the workers' output folder is ours, and not one of the same name.
    folder = os.path.dirname(job.output)
    token = os.path.join(folder, f".inpaint-{os.urandom(8).hex()}")
    paths = {path: path for path in sources_of([job.pair]) if os.path.exists(path)}
    write_atomically(token, [])
    try:
        answers = client.run(inspect, __version__, {**paths, token: folder})
    finally:
        with suppress(OSError):
            os.unlink(token)
    for worker, problem in answers.items():
        if problem:
            raise InpaintError(f"the worker {worker} {problem}")


def _absolute(job: Job) -> Job:
    """The workers have their own working folders."""
    here, pair = os.getcwd(), job.pair

    def full(path: str) -> str:
        return path if path in ("", PIPE) else os.path.join(here, path)

    paths: dict[str, Any] = {name: full(getattr(pair, name)) for name in SOURCE_FIELDS}
    return Job(job.task, replace(pair, **paths), full(job.output))
