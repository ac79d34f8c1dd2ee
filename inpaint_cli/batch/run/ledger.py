"""Enter finished jobs in the table, each only once its outputs have reached the disk.

A sync for each file would cost a batch of small pictures more than the work. So a thread syncs
them in groups, while the jobs go on.
"""

import errno
import os
import sys
import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.results.table import Table
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.files import PIPE
from inpaint_cli.files.atomic import cannot_write
from inpaint_cli.files.sidecars import beside

#: Seconds in which the next group gathers. A crash costs little more work than this.
GATHERING = 0.25
#: From so many files on, one call for their whole file system is quicker than one for each.
MANY_FILES = 32
#: Not every file system syncs, and a cluster's may not show a worker's file here yet.
NO_FAULT = {errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.ENOENT, errno.EACCES, errno.EBADF}


class Ledger:
    def __init__(self, jobs: Sequence[Job], table: Table | None) -> None:
        self._jobs, self._table = jobs, table
        self._waiting: list[tuple[int, Row]] = []
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._work)
        self._fault: Exception | None = None

    def add(self, index: int, row: Row) -> None:
        if self._fault:
            raise self._fault
        with self._lock:
            self._waiting.append((index, row))
        if self._thread.ident is None:  # No sooner: the workers fork from a single thread.
            self._thread.start()

    def close(self) -> None:
        """Enter the last rows, and finish the table."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._enter_group()
        if self._table:
            self._table.finish()
        if self._fault:
            raise self._fault

    def _work(self) -> None:
        try:
            self._enter_group()
            while not self._closing.wait(GATHERING):
                self._enter_group()
        except Exception as error:  # It is raised again where the user sees it.
            self._fault = error

    def _enter_group(self) -> None:
        with self._lock:
            group, self._waiting = self._waiting, []
        done = [self._jobs[index] for index, row in group if row.status == "ok"]
        written = [path for job in done for path in (job.output, *job.task.side_outputs(job.pair))]
        try:
            sync([path for path in written if path != PIPE])
        except OSError as error:
            self._fault = fault = cannot_write(error.filename, error)
            group = [(at, replace(row, status="failed", message=str(fault))) for at, row in group]
        if self._table and group:
            for index, row in group:
                self._table.add(index, row)
            self._table.sync()


def sync(paths: Sequence[str]) -> None:
    """Return once these files, their sidecars and their names would outlast a power cut."""
    folders = {os.path.dirname(path) or os.curdir for path in paths}
    if len(paths) >= MANY_FILES and _sync_file_systems(folders):
        return
    files = list(filter(os.path.isfile, paths))  # Opening a named pipe would wait for a writer.
    for path in [*files, *chain.from_iterable(map(beside, files)), *folders]:
        try:
            descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
        except OSError as error:
            if error.errno not in NO_FAULT:
                raise OSError(error.errno, error.strerror, path) from None


def _sync_file_systems(folders: Iterable[str]) -> bool:
    """Whether Linux's ``syncfs`` did it. If not, syncing each file will tell which is at fault."""
    if sys.platform != "linux":
        return False
    import ctypes

    try:
        for folder in {os.stat(folder).st_dev: folder for folder in folders}.values():
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                if ctypes.CDLL(None).syncfs(descriptor):
                    return False
            finally:
                os.close(descriptor)
    except (OSError, AttributeError):
        return False
    return True
