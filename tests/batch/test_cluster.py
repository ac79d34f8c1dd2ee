"""--scheduler, on a real Dask cluster that the tests start on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.support import load, photo, save, speckle, table, wait_for

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="kills processes by signal")

SLOW = "bertalmio many -m wide.png --holes white --iterations 150 -o out"


@contextmanager
def started(workers):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    # The workers keep the folder that they start in, which is not the one that the tests run in.
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with started(2) as client:
        yield client


@pytest.fixture
def many(tmp_path):
    save(tmp_path / "wide.png", speckle((160, 160), 0.5))
    for index in range(12):
        save(tmp_path / "many" / f"{index:02}.png", photo(160, 160))
    return tmp_path


def start(words, address, folder, prelude=""):
    code = f"{prelude}\nfrom inpaint_cli.__main__ import main; main()"
    command = [sys.executable, "-c", code, *words.split(), "--scheduler", address]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)


def finish(process):
    errors = process.communicate(timeout=90)[1]
    assert "Traceback" not in errors
    return process.returncode, errors


def refusal(*arguments):
    status, errors = finish(start(*arguments))
    assert (status, len(errors.splitlines())) == (1, 1)
    return errors


def rows(folder):
    return table(folder / "out/results.csv") if (folder / "out/results.csv").exists() else []


def test_a_cluster_gives_the_same_pixels_and_rows(client, folder, run):
    words = "peel in -m masks -r in --dictionary learned -o"
    assert finish(start(f"{words} out", client.scheduler.address, folder))[0] == 0
    there = {path.name: load(path) for path in Path("out").glob("*.png")}, rows(folder)
    run(f"{words} out")
    assert len(there[0]) == 3
    for name, pixels in there[0].items():
        np.testing.assert_array_equal(pixels, load(f"out/{name}"))
    untimed = {"seconds": "", "total_seconds": ""}
    assert [row | untimed for row in there[1]] == [row | untimed for row in rows(folder)]
    assert sorted(os.listdir("out")) == ["a.png", "b.png", "c.png", "results.csv"]


def test_a_worker_killed_midway_loses_nothing(client, many):
    victim, *_ = client.run(os.getpid).values()
    process = start(SLOW, client.scheduler.address, many)
    wait_for(lambda: rows(many))
    os.kill(victim, signal.SIGKILL)
    assert finish(process)[0] == 0
    assert [row["status"] for row in rows(many)] == ["ok"] * 12
    assert len({path.read_bytes() for path in many.glob("out/*.png")}) == 1
    client.wait_for_workers(2)


def test_a_file_that_kills_its_workers_fails_alone(folder):
    def poison():
        def hook(event, arguments):
            if event == "open" and str(arguments[0]).endswith("in/b.png"):
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(hook)

    with started(1) as client:
        client.cluster.scheduler.allowed_failures = 0
        client.register_worker_callbacks(poison)
        status, errors = finish(start("mean in -m masks -o out", client.scheduler.address, folder))
    assert status == 1
    assert "in/b.png: its worker process was killed" in errors
    assert [row["status"] for row in rows(folder)] == ["ok", "failed", "ok"]


def test_losing_the_scheduler_keeps_the_finished_rows(many):
    with started(1) as client:
        process = start(SLOW, client.scheduler.address, many)
        wait_for(lambda: rows(many))
    status, errors = finish(process)
    assert status == 1
    assert "lost the cluster" in errors
    assert 0 < len(rows(many)) < 12


@pytest.mark.parametrize("is_comparison", [False, True])
def test_a_cluster_that_loses_all_its_workers_ends_the_run(many, is_comparison):
    hurry = "import inpaint_cli.batch.run.cluster as c; c.WAIT_FOR_WORKERS = 1"
    comparison = "compare many -m wide.png --holes white --methods bertalmio:iterations=150 -o out"
    with started(1) as client:
        process = start(
            comparison if is_comparison else SLOW, client.scheduler.address, many, hurry
        )
        wait_for(lambda: rows(many))
        client.cluster.scale(0)
        status, errors = finish(process)
    assert status == 1
    assert "lost all its workers, and none came within 1 s" in errors
    assert ("--resume" in errors) != is_comparison
    assert 0 < len(rows(many)) < 12


def test_workers_that_cannot_see_the_files(client, folder):
    # To each process, this path names its own working folder.
    words = "mean /proc/self/cwd/in -m mask.png -o out"
    assert "cannot see /proc/self/cwd/in/a.png" in refusal(words, client.scheduler.address, folder)
    words = "mean in -m mask.png -o /proc/self/cwd/"
    assert "cannot see /proc/self/cwd;" in refusal(words, client.scheduler.address, folder)


def test_an_unreachable_scheduler_leaves_the_earlier_table(folder, run):
    run("mean in -m masks -o out")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "cannot reach" in refusal("mean in -m masks -o out", address, folder)
    assert len(rows(folder)) == 3


def test_a_missing_extra(client, folder):
    absent = "import sys; sys.modules['distributed'] = None"
    assert "[dask]" in refusal("mean in -m masks -o out", client.scheduler.address, folder, absent)


def test_pipes_cannot_go_to_a_cluster(client, folder, run):
    result = run("mean in/a.png -m mask.png -o - --scheduler", client.scheduler.address, status=2)
    assert "standard input or output" in result.stderr
