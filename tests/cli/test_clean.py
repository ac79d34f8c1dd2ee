"""``inpaint clean``, from the folder of scans to the page that shows the result."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from inpaint_cli import clean
from tests.browser import in_browser, needs_chromium
from tests.dust import dusted, film
from tests.support import load, psnr, save, table

FILM = film(200, 240)
DIRTY, TRUTH = dusted(FILM, count=25)


@pytest.fixture
def scans(run):
    save("scans/dirty.png", DIRTY)
    save("scans/spotless.jpg", np.full((40, 40), 90, np.uint8))


def test_one_command_cleans_a_folder(run, scans):
    errors = run("clean scans -o out --save-masks masks").stderr
    result, marks = load("out/dirty.png"), load("masks/dirty_mask.png") > 0
    assert psnr(FILM, result) > psnr(FILM, DIRTY) + 8
    np.testing.assert_array_equal(result[~marks], DIRTY[~marks])
    np.testing.assert_array_equal(clean(DIRTY), result)

    assert "spotless.jpg: no damage was found" in errors
    assert Path("out/spotless.jpg").read_bytes() == Path("scans/spotless.jpg").read_bytes()
    row = table(Path("out/results.csv"))[0]
    assert (row["method"], float(row["missing_fraction"])) == ("clean", pytest.approx(marks.mean()))

    run("auto scans -m masks --grain 1 -o again")
    # With the mask, what is faint is filled and not subtracted.
    np.testing.assert_array_equal(load("again/dirty.png")[~marks], DIRTY[~marks])
    assert psnr(FILM, load("again/dirty.png")) > psnr(FILM, result) - 2


@pytest.mark.parametrize("second", [np.s_[:, :], np.s_[:150, :170, 1]], ids=["alike", "unlike"])
def test_every_page_gets_its_own_marks(run, second):
    other = dusted(FILM[second], tone=0, seed=1)[0]
    with tifffile.TiffWriter("a.tif") as tiff:
        for page in (DIRTY, other):
            tiff.write(page)
    run("clean a.tif -o out/ --effort fast --grain 0 --save-masks masks")
    result = tifffile.imread("out/a.tif", key=1)
    assert psnr(FILM[second], result) > psnr(FILM[second], other) + 8
    run("auto a.tif -m masks --effort fast -o again/")
    for page, truth in enumerate((FILM, FILM[second])):
        again, cleaned = (tifffile.imread(f"{name}/a.tif", key=page) for name in ("again", "out"))
        assert psnr(truth, again) > psnr(truth, cleaned) - 2
    assert (
        "1 skipped"
        in run("clean a.tif -o out/ --effort fast --grain 0 --save-masks masks --resume").stderr
    )


def test_what_is_protected_stays_however_far_the_marks_grow(run, scans):
    keep = np.zeros(TRUTH.shape, bool)
    keep[:, :160] = True
    save("keep/dirty.png", keep)
    run("clean scans/dirty.png --protect keep --grow 3 --effort fast -o out.png")
    changed = (load("out.png") != DIRTY).any(axis=2)
    assert changed.any() and not changed[keep].any()
    np.testing.assert_array_equal(
        clean(DIRTY, protect=keep, grow=3, effort="fast"), load("out.png")
    )


def test_too_many_marks_get_a_warning(run, scans):
    assert "warning" not in run("clean scans/dirty.png --effort fast -qo a.png").stderr
    assert (
        "% of it was marked"
        in run("clean scans/dirty.png --effort fast --grow 12 -qo a.png").stderr
    )


def test_resume_follows_options_and_saved_masks(run, scans):
    def redone(words):
        run(f"clean scans -o out --effort fast --resume {words}")
        return [row["status"] for row in table(Path("out/results.csv"))].count("ok")

    steps = ("", "-j1", "--sensitivity 0.6", "--sensitivity 0.6 --save-masks m")
    assert [redone(words) for words in (*steps, steps[-1])] == [2, 0, 2, 2, 0]


def test_a_broken_scan_fails_alone_and_is_on_the_page(run, scans):
    Path("scans/broken.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    assert (
        "2 cleaned, 1 failed"
        in run("clean scans -o out --effort fast --report r.html", status=1).stderr
    )
    assert "truncated" in Path("r.html").read_text()
    assert sorted(os.listdir()) == ["out", "r.html", "scans"]


@pytest.mark.parametrize(
    "words",
    [
        "-o scans",
        "-o out --report page.txt",
        "-o out --grain -1",
        "-o out --save-masks scans/dirty.png",
    ],
)
def test_wrong_usage_is_one_line(run, scans, words):
    assert run(f"clean scans {words}", status=2).stderr.count("\n") == 1
    assert os.listdir() == ["scans"]


@needs_chromium
def test_the_page_of_a_roll_also_shows_what_was_done_earlier(run):
    save("scans/00 <b>.png", DIRTY)
    run("clean scans -o out --effort fast")
    for number in range(1, 4):
        shutil.copy("scans/00 <b>.png", f"scans/{number:02}.png")
    run("clean scans -o out --effort fast --resume --report roll.html")
    seen = in_browser(
        "roll.html",
        """
        $$("img").forEach((image) => (image.loading = "eager"));
        await Promise.all($$("img").map((image) => image.complete || new Promise(
            (done) => (image.onload = image.onerror = done))));
        const fire = (input) => input.dispatchEvent(new Event("input", { bubbles: true }));
        const repair = $(".repairs img");
        const shown = () => $$(".marks").some((m) => m.checkVisibility());
        const marks = [shown(), ($("#marks").click(), shown())];
        $(".slider input").value = 20, fire($(".slider input"));
        return {
            marks, heading: $("h2").textContent,
            repairs: $$("section").map((section) => !!section.querySelector(".repairs figure")),
            scale: repair.getBoundingClientRect().width / repair.naturalWidth,
            clip: getComputedStyle($(".slider .before")).clipPath,
            outside: $$("[src], link").filter((e) => !e.src?.startsWith("data:")).length,
        };
        """,
    )
    assert seen == {
        "marks": [True, False],
        "heading": os.path.join("scans", "00 <b>.png"),
        "repairs": [True] * 4,
        "scale": 1,
        "clip": "inset(0px 80% 0px 0px)",
        "outside": 0,
    }
