"""Which file is a scan's infrared plane, and what that means for the other inputs."""

from pathlib import Path

import pytest

from inpaint_cli.batch.plan.pairs import Inputs, Pair, pair_up
from inpaint_cli.batch.results.fingerprints import digests_of, file_digest, fingerprint
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.tasks.job import Job, Task
from inpaint_cli.cli.batch_steps import find_pairs, plan_batch
from inpaint_cli.errors import UsageError
from tests.support import photo, save


@pytest.fixture(autouse=True)
def scans(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("in/a", "in/A_Ir", "in/a_mask", "in/b", "in/lone_IR", "ir/a_IR", "ir/b"):
        save(f"{name}.tif", photo(8, 8))


def planes(infrared, *images):
    pairs = pair_up(Inputs(images or ["in"], infrared=infrared), [], look_beside=False)
    assert not any(pair.mask for pair in pairs)
    return {Path(pair.image).stem: pair.problem or pair.infrared for pair in pairs}


def test_each_way_to_name_the_planes():
    assert planes("auto") == {"a": "in/A_Ir.tif", "b": "", "lone_IR": ""}
    assert planes("off") == {"a": "", "b": "", "lone_IR": ""}
    assert planes("ir/b.tif", "in/a.tif", "in/A_Ir.tif") == {"a": "ir/b.tif"}
    assert planes("in", "in/a.tif") == {"a": "in/A_Ir.tif"}
    found = planes("ir")
    assert found.pop("lone_IR").startswith("no infrared plane in ir")
    assert found == {"a": "ir/a_IR.tif", "b": "ir/b.tif"}


def test_other_commands_take_every_file_as_a_picture():
    assert set(planes(None)) == {"a", "A_Ir", "a_mask", "b", "lone_IR"}


class Scan(Task):
    name = "scan"

    def perform(self, pair, output, row):
        raise NotImplementedError

    def fingerprint(self, digests):
        return fingerprint("", digests)

    def side_outputs(self, pair):
        return ["in/a_mask.tif"]


@pytest.mark.parametrize(
    "change", [lambda: save("ir/b.tif", photo()), Path("in/a_mask.tif").unlink]
)
def test_a_new_plane_or_a_lost_side_output_undoes_the_job(change):
    job = Job(Scan(), Pair("in/a.tif", infrared="ir/b.tif"), "in/b.tif")
    earlier = Row(status="ok", fingerprint=job.task.fingerprint(digests_of(job.pair)))
    earlier.saved_mask_sha256 = file_digest("in/a_mask.tif").hex()
    assert job.is_done(earlier)
    change()
    assert not job.is_done(earlier)


@pytest.mark.parametrize("name", ["protect", "infrared"])
def test_typed_companions_are_never_replaced(name):
    job = Job(Scan(), Pair("in/a.tif"), "ir/b.tif")
    with pytest.raises(UsageError, match="would replace"):
        plan_batch([job], {"images": ["in/a.tif"], name: "ir/b.tif"})


def test_protection_masks_go_by_their_name():
    arguments = {"images": ["in/a.tif"], "protect": "ir", "output": "out"}
    (pair,) = find_pairs({**arguments, "quiet": False, "verbose": False}, look_beside=False)
    assert pair.problem.startswith("no protection mask in ir")
