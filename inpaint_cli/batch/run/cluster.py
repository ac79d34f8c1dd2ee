"""Run jobs on a Dask cluster, whose workers share a file system with us. Needs the extra."""

import logging
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import dask.config
from distributed import Client, KilledWorker
from joblib._dask import DaskDistributedBackend

from inpaint_cli import __version__
from inpaint_cli.batch.plan.outputs import sources_of
from inpaint_cli.batch.plan.pairs import SOURCE_FIELDS
from inpaint_cli.batch.run.capacity import Capacity, plan_capacity
from inpaint_cli.batch.run.worker_pool import Pool, Results, Runner
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import write_atomically

#: Seconds to wait for the scheduler, and then for its first worker.
PATIENCE = 4


@contextmanager
def connected(address: str, first: Job) -> Iterator[Runner]:
    """A way to run jobs on a cluster that has been seen to be fit for the ``first`` of them."""
    # Dask would tell of every retry, with a traceback. What matters comes back as an exception.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with dask.config.set({"distributed.comm.timeouts.connect": f"{PATIENCE}s"}):
        try:
            client = Client(address, timeout=PATIENCE)
        except Exception:
            raise InpaintError(
                f"cannot reach a Dask scheduler at {address}; check the address, and that it runs"
            ) from None
        with client:
            with _blaming_the_cluster(address):
                _check_workers(client, address, _absolute(first))
            yield partial(_run, client, address)


def _run(client: Any, address: str, jobs: Sequence[Job]) -> Results:
    with _blaming_the_cluster(address):
        # With one worker, joblib would run the jobs in this process instead.
        slots = max(sum(client.nthreads().values()), 2)
        capacity = Capacity(slots, 1, plan_capacity(jobs, slots).bundle)
        pool = Pool(capacity, partial(_Backend, client=client), KilledWorker)
        for index, row in pool.run([_absolute(job) for job in jobs]):
            yield index, jobs[index].named(row)


class _Backend(DaskDistributedBackend):  # type: ignore[misc]
    """joblib's Dask backend, which by itself waits for ever for a task that Dask has given up."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Any, callback: Any = None) -> Future[Any]:
        future: Future[Any] = super().submit(func, callback)
        future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, BaseException):
            raise out
        return super().retrieve_result_callback(out)


@contextmanager
def _blaming_the_cluster(address: str) -> Iterator[None]:
    try:
        yield
    except InpaintError:
        raise
    except Exception as error:
        raise InpaintError(
            f"lost the cluster at {address} ({type(error).__name__}); "
            "bring it back, and run again with --resume"
        ) from None


def _check_workers(client: Any, address: str, job: Job) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE)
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
        return path and os.path.join(here, path)

    paths = {name: full(getattr(pair, name)) for name in SOURCE_FIELDS}
    return Job(job.task, replace(pair, **paths), full(job.output))
