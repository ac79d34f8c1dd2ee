"""Large pictures and large batches: tiles, and the number of workers."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli import inpaint
from inpaint_cli.batch.plan.pairs import Pair
from inpaint_cli.batch.run import capacity
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.repair import RepairTask
from inpaint_cli.engine import sheets, windows
from inpaint_cli.methods import METHODS
from inpaint_cli.pipeline.find import MaskFinder
from inpaint_cli.pipeline.load import FileOptions
from inpaint_cli.pipeline.repair import Repairer
from tests.support import photo, save, speckle


@pytest.mark.parametrize("name", METHODS)
def test_tiles_leave_no_seams(name, monkeypatch):
    """Along the cuts, the tiled picture is as close to the truth as the uncut one."""
    image, mask = photo(256, 256), speckle((256, 256), 0.5)
    whole = inpaint(image, mask, name)

    monkeypatch.setattr(sheets, "SMALL_PICTURE", 0)
    monkeypatch.setattr(sheets, "TILE_AREA", 0)
    monkeypatch.setattr(windows, "TILE_AREA", 240**2)
    monkeypatch.setattr(windows, "MARGINS_PER_TILE", 0)
    method = METHODS[name]
    owner = windows.plan_windows(mask, mask, method.footprint(method.settle({}))).owner
    owner = np.kron(owner, np.ones((windows.CELL,) * 2, int))
    cuts = ndimage.morphological_gradient(owner, 3) > 0
    assert 0 < cuts.mean() < 0.1

    tiled = inpaint(image, mask, name)
    ours, uncut = (np.abs(result - image.astype(float))[cuts].mean() for result in (tiled, whole))
    assert ours <= 1.1 * uncut


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """The capacity for some pictures of one size, on eight cores."""
    monkeypatch.setattr(capacity, "usable_cores", lambda: 8)

    def planned(count, side, free, jobs=None):
        monkeypatch.setattr(capacity, "free_memory", lambda: free)
        path = save(tmp_path / "a.png", np.zeros((side, side, 3), np.uint8), compress_level=1)
        task = RepairTask(MaskFinder(), Repairer.of("mean", {}), FileOptions())
        return capacity.plan_capacity([Job(task, Pair(str(path)), "")] * count, jobs)

    return planned


def test_workers_are_as_many_as_the_free_memory_holds(plan):
    counts = [plan(20, 3000, int(free)).workers for free in (1e8, 1e9, 2e9, 1e11)]
    assert counts == [1, 2, 4, 8]


def test_cores_without_a_worker_become_threads(plan):
    assert plan(20, 3000, 10**9).threads == 4
    assert plan(1, 3000, 10**11).threads == 8


def test_the_jobs_option_overrules_the_memory(plan):
    assert plan(20, 3000, 10**8, jobs=3).workers == 3


def test_windows_gets_no_more_workers_than_it_can_wait_for(plan, monkeypatch):
    monkeypatch.setattr(capacity, "sys", SimpleNamespace(platform="win32"))
    assert plan(5000, 64, 10**11, jobs=128) == capacity.Capacity(61, 2, 20)


def test_a_little_work_gets_no_pool(plan):
    assert plan(5, 64, 10**11).workers == 1
    assert plan(5000, 64, 10**11).workers == 8


def test_a_containers_limit_counts(monkeypatch):
    files = {
        "/proc/meminfo": "MemTotal: 9000000 kB MemAvailable: 8000000 kB",
        "/sys/fs/cgroup/memory.max": "1000000000",
        "/sys/fs/cgroup/memory.stat": "anon 300000000 file 600000000",
    }
    monkeypatch.setattr(
        "inpaint_cli.files.memory.system_words", lambda path: files.get(path, "").split()
    )
    assert capacity.free_memory() == 700_000_000
    files["/sys/fs/cgroup/memory.max"] = "max"
    assert capacity.free_memory() == 8_000_000 * 1024
