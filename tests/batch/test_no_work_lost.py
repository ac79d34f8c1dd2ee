"""A person's files are kept, a job's outputs agree, and a run that fails leaves nothing behind."""

import errno
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from inpaint_cli import InpaintError, clean_file
from inpaint_cli.batch.run.places import locked
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.masks.regions import Regions
from inpaint_cli.pipeline.detect import ScanFinder
from tests.support import load, photo, save, table

MEAN = "mean in -m masks -o out"
CLEAN = "clean scans --effort fast --grain 0 -o out"
SCAN = photo(colour=True)
PAINTED = np.eye(48, 56, dtype=np.uint8) * 255


@pytest.fixture(autouse=True)
def searches(run, folder, monkeypatch):
    """In place of the detector: one block, which grows with the sensitivity. Counts its calls."""
    calls = []

    def candidates(finder, frame):
        marked = np.zeros(frame.picture.pixels.shape[:2], bool)
        marked[10:14, 10 : 10 + int(10 * finder.options["sensitivity"])] = True
        calls.append(frame)
        return Regions(marked)

    monkeypatch.setattr(ScanFinder, "candidates", candidates)
    save("scans/a.png", SCAN)
    return calls


def tree():
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def kept(result):
    return re.findall(r"is kept as (\S+)", result.stderr)


def interrupted(run, monkeypatch, words):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", interrupt)
        run(words, status=130)


@pytest.mark.parametrize(
    ("words", "mask"),
    [
        (f"{CLEAN} --save-masks m", "m/a_mask.png"),
        (f"{CLEAN} --save-masks m --resume", "m/a_mask.png"),
        (f"{CLEAN} --save-masks scans --no-csv", "scans/a_mask.png"),
        ("mask detect scans -o scans", "scans/a_mask.png"),
        ("mask from scans --mask-rect 1,1,4,4 -o m", "m/a_mask.png"),
        ("mask blocks --like scans/a.png -o m/", "m/a_mask.png"),
    ],
)
def test_a_painted_mask_is_kept(run, words, mask):
    run(words)
    ours = Path(mask).read_bytes()
    save(mask, PAINTED)
    (copy,) = kept(run(words))
    np.testing.assert_array_equal(load(copy), PAINTED)
    assert Path(mask).read_bytes() == ours
    names = set(tree())
    assert not kept(run(words))
    assert set(tree()) == names


def test_python_keeps_a_painted_mask_too(caplog):
    save("m/a_mask.png", PAINTED)
    clean_file("scans/a.png", "b.png", save_masks="m", effort="fast")
    assert "a_mask.kept-1.png" in caplog.text
    np.testing.assert_array_equal(load("m/a_mask.kept-1.png"), PAINTED)


def test_our_own_files_are_replaced_without_a_word(run):
    for more in ("", "--sensitivity 0.7", "--sensitivity 0.9 --resume", "--no-csv"):
        assert not kept(run(f"{CLEAN} --save-masks m {more}"))
    assert not [name for name in tree() if "kept" in name]


@pytest.mark.parametrize("again", ["--resume -q", "--grow 1"])
@pytest.mark.parametrize("between", ["nothing", "interruption", "failure", "other picture"])
def test_a_retouched_output_is_kept(run, monkeypatch, again, between):
    run(MEAN)
    ours = save("out/b.png", PAINTED).read_bytes()
    if between == "interruption":
        interrupted(run, monkeypatch, f"{MEAN} {again}")
    elif between == "failure":
        run(f"{MEAN} {again} --max-pixels 9", status=1)
    elif between == "other picture":
        run("mean in/a.png -m masks -o out")
    assert kept(run(f"{MEAN} {again}")) == ["out/b.kept-1.png"]
    assert Path("out/b.kept-1.png").read_bytes() == ours
    save("out/b.png", SCAN)
    assert kept(run(f"{MEAN} {again}")) == ["out/b.kept-2.png"]


def test_an_output_that_the_table_does_not_know_is_kept_if_it_is_newer(run, monkeypatch):
    def no_links(*_, **__):
        raise OSError(errno.EPERM, "no hard links here")

    run("mean in/a.png -m masks -o out")
    for name, later in (("b", 5), ("c", -5)):
        os.utime(save(f"out/{name}.png", PAINTED), (0, os.path.getmtime("out/results.csv") + later))
    monkeypatch.setattr(os, "link", no_links)
    assert kept(run(MEAN)) == ["out/b.kept-1.png"]
    np.testing.assert_array_equal(load("out/b.kept-1.png"), PAINTED)


@pytest.mark.parametrize(("more", "count"), [("", 1), ("--no-csv", 0), ("--csv log.csv", 0)])
def test_a_folder_without_our_table_holds_someone_elses_pictures(run, more, count):
    save("out/b.png", PAINTED)
    assert len(kept(run(f"{MEAN} {more}"))) == count


@pytest.mark.parametrize("change", [("image,", "mine,image,"), ("status", "state")])
def test_a_table_with_other_work_in_it_is_kept(run, change):
    run(MEAN)
    path = Path("out/results.csv")
    path.write_text(text := path.read_text().replace(*change).replace("\nin/", "\nx,in/"))
    assert kept(run(MEAN)) == ["out/results.kept-1.csv"]
    assert Path("out/results.kept-1.csv").read_text() == text
    assert [row["status"] for row in table(path)] == ["ok"] * 3


def test_after_a_resume_the_mask_is_that_of_the_output(run):
    run(f"{CLEAN} --save-masks m")
    run(f"{CLEAN} --sensitivity 0.9")
    assert not kept(run(f"{CLEAN} --sensitivity 0.9 --save-masks m --resume"))
    assert np.count_nonzero(load("m/a_mask.png")) == 4 * 9


@pytest.mark.parametrize("unwritable", ["m", "out"])
def test_a_picture_and_its_mask_stand_or_fall_together(run, monkeypatch, unwritable):
    def make_folders(path, **_):
        if os.path.basename(os.path.dirname(path)) == unwritable:
            raise OSError(errno.ENOSPC, "No space left on device")
        Path(path).mkdir(parents=True, exist_ok=True)

    save("scans/deep/b.png", SCAN)
    monkeypatch.setattr(os, "makedirs", make_folders)
    assert "No space left" in run(f"{CLEAN} -R --save-masks m", status=1).stderr
    assert sorted(name for name in tree() if re.match(r"(m|out)/.*png", name)) == [
        "m/a_mask.png",
        "out/a.png",
    ]


def previews(page):
    return re.findall(r"(?s)<section.*</section>", Path(page).read_text())


@pytest.mark.parametrize("more", ["", "--save-masks m"])
def test_a_resumed_report_is_the_same_page(run, searches, more):
    os.remove("scans/a.png")
    save("scans/a.jpg", SCAN)
    words = f"{CLEAN} {more} --format webp --quality 50 --resume --report"
    run(words, "r.html")
    first = previews("r.html")
    for _ in range(2):
        assert "1 skipped" in run(words, "r.html").stderr
        assert previews("r.html") == first
    assert len(searches) == 1
    assert "chose" not in Path("r.html").read_text()

    assert "1 skipped" in run(words, "new.html").stderr
    assert "1 repair, 0.744% of the pixels" in previews("new.html")[0]
    assert len(searches) == (1 if more else 2)


def test_an_interruption_leaves_the_last_report(run, monkeypatch):
    run(f"{CLEAN} --report r.html")
    names, page = set(tree()), Path("r.html").read_bytes()
    interrupted(run, monkeypatch, f"{CLEAN} --report r.html")
    assert (set(tree()), Path("r.html").read_bytes()) == (names, page)


def test_outputs_and_masks_inside_the_scans_are_no_scans(run):
    words = "clean scans -R --effort fast -o scans/restored --save-masks scans/masks --resume"
    run(words)
    assert run(words).stderr.startswith("0 cleaned, 1 skipped in")


def test_pictures_of_one_name_get_a_mask_each(run):
    save("scans/a.jpg", SCAN)
    save("scans/b.jpg", SCAN)
    run(f"{CLEAN} --save-masks m")
    assert sorted(os.listdir("m")) == ["a.jpg_mask.png", "a.png_mask.png", "b_mask.png"]
    run("mask detect scans -o found --overlay found")
    run("mean scans -m m -o again")
    assert table(Path("again/results.csv"))[0]["mask"] == "m/a.jpg_mask.png"


@pytest.mark.parametrize(
    "more", ["--report mask.png/r.html", "--save-masks mask.png/m", "--save-masks taken"]
)
def test_a_place_that_cannot_be_written_is_refused_before_the_work(run, searches, more):
    run(CLEAN)
    os.makedirs("taken/a_mask.png")
    before = tree()
    assert re.fullmatch("error: cannot write .*\n", run(f"{CLEAN} {more}", status=1).stderr)
    assert (tree(), len(searches)) == (before, 1)
    with pytest.raises(InpaintError, match="cannot write"):
        clean_file("scans/a.png", "b.png", report="mask.png/r.html")
    assert tree() == before


@pytest.mark.skipif(os.name != "posix", reason="only POSIX locks a table")
def test_a_second_run_on_a_folder_or_a_table_is_refused(run):
    run(MEAN)
    before = tree()
    for held, words in (
        ("out", MEAN),
        ("out", f"{MEAN} --no-csv"),
        ("out/results.csv", "mean in -m masks -o other --csv out/results.csv"),
    ):
        with locked(held):
            assert f"another run is writing to {held};" in run(words, status=1).stderr
        assert tree() == before
    with locked("out", alone=False):
        run(f"{MEAN} --no-csv")


@pytest.mark.parametrize(
    "words",
    [
        "mean nothing.png -m mask.png -o new/deep/a.png",
        "mean nothing.png -m mask.png -o out",
        "mean in/a.png -o a.png",
        "mean in -o new/deep",
        "clean in --max-pixels 9 -o new --save-masks m --report pages/r.html",
        "compare in --methods mean -o new",
    ],
)
def test_a_run_that_fails_as_a_whole_leaves_nothing(run, words):
    run(MEAN)
    before = tree()
    assert not re.search("Report:|Table: (?!out)", run(words, status=1).stderr)
    assert tree() == before


def test_a_table_that_was_asked_for_tells_of_the_failures(run):
    run("mean in -o new --csv log.csv", status=1)
    assert [row["status"] for row in table(Path("log.csv"))] == ["failed"] * 3


@pytest.mark.parametrize("words", [f"{MEAN} -v", "compare in -m masks --methods mean -o out"])
def test_a_score_is_printed_only_against_a_reference(run, words):
    shutil.copytree("in", "truth")
    assert " dB" not in run(words).stderr
    assert table(Path("out/results.csv"))[0]["psnr_db"]
    assert " dB" in run(f"{words} -r truth").stderr
