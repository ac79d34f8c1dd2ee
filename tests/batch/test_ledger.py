"""A row enters the table only after its output has been synced."""

import errno
import os
import sys
from pathlib import Path

import pytest

from inpaint_cli.batch.run import ledger
from tests.support import table

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc/self/fd")
TABLE = Path("out/results.csv")


def name_of(descriptor):
    return os.path.basename(os.readlink(f"/proc/self/fd/{descriptor}"))


def test_outputs_then_their_folder_then_the_table(run, folder, monkeypatch):
    synced = []

    def fsync(descriptor):
        for row in table(TABLE):
            assert "out" in synced[synced.index(Path(row["output"]).name) :]
        synced.append(name_of(descriptor))

    monkeypatch.setattr(os, "fsync", fsync)
    Path("in/b.pgw").write_text("1 0 0 -1 0 0")
    run("mean in -m masks -o out")
    assert "b.pgw" in synced
    assert [name for name in synced if name.endswith("png")] == ["a.png", "b.png", "c.png"]
    assert synced[-1] == "results.csv"


@pytest.mark.parametrize(("fault", "status"), [(errno.EIO, 1), (errno.EINVAL, 0)])
def test_a_failed_sync_is_no_success_unless_syncing_is_unknown_there(
    run, folder, monkeypatch, fault, status
):
    def fsync(descriptor):
        if name_of(descriptor) == "c.png":
            raise OSError(fault, os.strerror(fault))

    monkeypatch.setattr(os, "fsync", fsync)
    told = run("mean in -m masks -o out", status=status).stderr
    assert ("cannot write out/c.png: Input/output error" in told) == bool(status)
    assert table(TABLE)[-1]["status"] == ("failed" if status else "ok")


@pytest.mark.parametrize("works", [True, False])
def test_many_files_take_one_call_if_the_system_has_it(tmp_path, monkeypatch, works):
    paths = [tmp_path / str(index) for index in range(ledger.MANY_FILES)]
    for path in paths:
        path.touch()
    synced = []
    monkeypatch.setattr(os, "fsync", synced.append)
    monkeypatch.setattr(sys, "platform", "linux" if works else "darwin")
    ledger.sync(list(map(str, paths)))
    assert len(synced) == (0 if works else len(paths) + 1)
