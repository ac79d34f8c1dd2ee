"""Decide how many worker processes a batch should get, and how many jobs to send at a time."""

import heapq
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass

from inpaint_cli import files
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.memory import free_memory, system_words

#: Starting a pool takes about 0.15 s, which shorter work cannot win back.
WORTH_A_POOL = 0.5
#: What reading, scoring and writing cost even the smallest file.
SECONDS_PER_FILE = 0.002
#: What they cost beyond that. Coding a PNG is most of it.
SECONDS_PER_MEGAPIXEL = 0.05
#: Jobs travel in bundles of about this many seconds: cheap to send, and soon on the disk.
BUNDLE_SECONDS = 0.1
#: So many plain rows fit one write to a pipe, which the death of a worker cannot cut in two.
LARGEST_BUNDLE = 24
#: What a worker needs for the interpreter and a method's tiles.
WORKER_BYTES = 250 << 20
#: At its peak it holds the file, the picture, the result, and two copies for coding.
PICTURE_COPIES = 5
#: It also holds about so many masks, at a byte a pixel.
MASK_BYTES_PER_PIXEL = 6
#: Reading every header of a huge batch would delay it, so the largest files stand for all.
HEADERS_READ = 64
#: Windows can wait for 63 handles at once, and Python's process pool needs two for itself.
MOST_WINDOWS_WORKERS = 61


@dataclass(frozen=True)
class Capacity:
    workers: int
    #: Threads for each worker's method, on the cores that no worker takes.
    threads: int
    bundle: int


def plan_capacity(jobs: Sequence[Job], requested: int | None) -> Capacity:
    """``requested`` is ``--jobs``. Without it, the cores and the free memory set the limit."""
    cores = requested or usable_cores()
    if len(jobs) < 2:
        return Capacity(1, cores, 1)
    pixels, peak = _largest([job.pair.image for job in jobs])
    cost = max(job.task.cost for job in jobs)
    seconds = SECONDS_PER_FILE + pixels / 1e6 * (SECONDS_PER_MEGAPIXEL + cost)

    workers = min(cores, len(jobs)) if seconds * len(jobs) > WORTH_A_POOL else 1
    workers = min(workers, MOST_WINDOWS_WORKERS) if sys.platform == "win32" else workers
    if requested is None and (memory := free_memory()) is not None:
        workers = max(min(workers, memory // peak), 1)
    bundle = min(int(BUNDLE_SECONDS / seconds), LARGEST_BUNDLE, len(jobs) // (4 * workers))
    return Capacity(workers, cores // workers, max(bundle, 1))


def _largest(paths: list[str]) -> tuple[int, int]:
    """The most pixels in any of the files, and the most memory that a worker would need."""

    def size(path: str) -> int:
        try:
            return os.path.getsize(path)
        except OSError:
            return 0

    most, peak = 0, 0
    for path in filter(size, heapq.nlargest(HEADERS_READ, paths, key=size)):
        try:
            with files.opened(path) as stream:
                pixels, depth = files.measure(stream)
        except InpaintError:
            continue
        most = max(most, pixels)
        peak = max(peak, pixels * (PICTURE_COPIES * depth + MASK_BYTES_PER_PIXEL))
    return most, WORKER_BYTES + peak


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    match system_words("/sys/fs/cgroup/cpu.max"):
        case [quota, period] if quota.isdigit():
            return min(cores or 1, -(int(quota) // -int(period)))
    return cores or 1
