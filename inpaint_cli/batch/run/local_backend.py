"""The joblib backend that runs jobs on local processes.

joblib's own, loky, starts every worker and a resource tracker from scratch, which takes as long as
restoring twenty photographs. On Linux ours forks, while the process still has a single thread.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from joblib.parallel import ParallelBackendBase

from inpaint_cli.errors import InpaintError


class Processes(ParallelBackendBase):  # type: ignore[misc]
    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **_: Any) -> int:
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._strangers = set(multiprocessing.active_children())
        self._executor = ProcessPoolExecutor(n_jobs, context, _start_worker, (os.getpid(),))
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        try:
            with _interrupts_held():
                future = self._executor.submit(func)
        except OSError as error:
            future = Future()
            cause = f"cannot start a worker process: {error.strerror}; retry with --jobs 1"
            future.set_exception(InpaintError(cause))
        except RuntimeError as error:
            # joblib submits from a callback, where an exception would be lost and the run hang.
            future = Future()
            future.set_exception(BrokenProcessPool(str(error)))
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        for worker in set(multiprocessing.active_children()) - self._strangers:
            worker.kill()

    def terminate(self) -> None:
        self._executor.shutdown()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A new worker inherits this, so Ctrl-C cannot reach it before it is set to ignore it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and follow it out: no orphan may go on writing files."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.05)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
