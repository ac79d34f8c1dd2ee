"""Faults injected into the real command: nothing partial, no input changed, no row lost."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from inpaint_cli import inpaint
from tests.support import load, photo, save, speckle, table, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and fork")

COUNT = 12
IMAGE, MASK = photo(160, 160), speckle((160, 160), 0.5)
WORDS = "bertalmio in -m mask.png --holes white --iterations 150 -o out"
EXPECTED = inpaint(IMAGE, MASK, "bertalmio", iterations=150)


@pytest.fixture(autouse=True)
def batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("mask.png", MASK)
    inputs = [save(f"in/{index:02}.png", IMAGE) for index in range(COUNT)]
    before = inputs[0].read_bytes()
    yield
    assert all(path.read_bytes() == before for path in inputs)
    for path in Path("out").glob("*"):
        if path.name != "results.csv" and path.is_file():
            np.testing.assert_array_equal(load(path), EXPECTED)


def start(more="-j 2", prelude=""):
    code = f"{prelude}\nfrom inpaint_cli.__main__ import main; main()"
    command = [sys.executable, "-c", code, *WORDS.split(), *more.split()]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)


def finish(process):
    errors = process.communicate(timeout=60)[1]
    assert "Traceback" not in errors
    return process.returncode, errors


def rows():
    return table(Path("out/results.csv")) if Path("out/results.csv").exists() else []


def workers(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def test_a_pool_gives_the_same_pixels_and_ordered_rows():
    process = start()
    wait_for(lambda: len(workers(process)) == 2)
    assert finish(process)[0] == 0
    assert [row["image"] for row in rows()] == [f"in/{index:02}.png" for index in range(COUNT)]


@pytest.mark.parametrize("jobs", ["-j 1", "-j 2"])
@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_keeps_its_rows_and_resumes(sign, jobs):
    process = start(jobs)
    wait_for(rows)
    (os.killpg if sign == signal.SIGINT else os.kill)(process.pid, sign)
    # The pipe closes only once every worker has gone, so this also shows that none is orphaned.
    assert finish(process)[0] == (130 if sign == signal.SIGINT else -9)
    done = len(rows())
    assert 0 < done < COUNT
    assert finish(start("--resume"))[0] == 0
    assert sorted(row["status"] for row in rows()) == ["ok"] * (COUNT - done) + ["skipped"] * done


def test_a_second_run_is_refused_and_the_first_goes_on():
    process = start()
    wait_for(rows)
    os.killpg(process.pid, signal.SIGSTOP)
    try:
        status, errors = finish(start("--iterations 1"))
    finally:
        os.killpg(process.pid, signal.SIGCONT)
    assert (status, errors.count("\n")) == (1, 1)
    assert "another run is writing to out" in errors
    assert finish(process)[0] == 0
    assert [row["status"] for row in rows()] == ["ok"] * COUNT


def test_a_killed_worker_costs_nothing():
    process = start()
    wait_for(rows)
    os.kill(int(workers(process)[0]), signal.SIGKILL)
    assert finish(process)[0] == 0
    assert [row["status"] for row in rows()] == ["ok"] * COUNT


def test_a_file_that_kills_every_worker_fails_alone():
    poison = (
        "import os, sys\n"
        "sys.addaudithook(lambda event, args: event == 'os.rename' and args[1] == 'out/03.png'"
        " and (os.unlink(args[0]), os.kill(os.getpid(), 9)))"
    )
    status, errors = finish(start(prelude=poison))
    assert status == 1
    assert "in/03.png: its worker process was killed" in errors
    assert [row["status"] for row in rows()] == ["ok"] * 3 + ["failed"] + ["ok"] * (COUNT - 4)


def test_a_full_disk_leaves_earlier_outputs_whole():
    save("out/00.png", EXPECTED)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))"
    status, errors = finish(start(prelude=limit))
    assert status == 1
    assert errors.count("cannot write out/") == COUNT
    assert os.listdir("out") == ["00.png"]


def test_a_table_that_outgrows_the_disk_keeps_whole_rows():
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1200, 1200))"
    status, errors = finish(start("-j 2 --csv out/results.csv", limit))
    assert status == 1
    assert "cannot write out/results.csv" in errors
    assert rows()
    assert all(row["message"].endswith("elsewhere") for row in rows())


def test_an_unwritable_folder_is_one_line():
    # Permissions do not bind root, so the folder is one where nobody can create a file.
    status, errors = finish(start("-o /proc/nowhere"))
    assert status == 1
    assert errors.startswith("error: cannot write /proc/nowhere/results.csv")
    assert len(errors.splitlines()) == 1


def test_a_device_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    process = start("-j 2 --csv pipe")
    assert len(table(Path("pipe"))) == COUNT
    assert finish(process)[0] == 0
    assert Path("pipe").is_fifo()


def test_ctrl_c_while_the_workers_start():
    early = "import os; os.register_at_fork(after_in_child=lambda: os.killpg(0, 2))"
    assert finish(start(prelude=early))[0] == 130


def test_a_worker_that_cannot_start_is_one_line():
    no_fork = "import os\ndef fork(): raise OSError(11, 'No more processes')\nos.fork = fork"
    status, errors = finish(start(prelude=no_fork))
    assert status == 1
    assert "No more processes; retry with --jobs 1" in errors


def test_a_table_that_standard_output_refuses_is_one_line():
    full = "import os; os.dup2(os.open('/dev/full', os.O_WRONLY), 1)"
    status, errors = finish(start("--csv -", prelude=full))
    assert status == 1
    assert "cannot write to standard output" in errors
