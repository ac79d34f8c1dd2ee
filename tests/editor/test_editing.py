import csv
import gc
import shlex
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from inpaint_cli.editor.canvas import Canvas
from tests.editor.scene import CRACK, DOUBTFUL, FAINT, HEIGHT, OBJECT, SURE, WIDTH, is_gone, scan
from tests.support import load, save
from tests.videos import load_video, pan, save_video

AROUND_OBJECT = ((80, 46), (114, 46), (114, 78), (80, 78))


def replay(editor, run, output="again"):
    """Run the command that the page shows, into another folder."""
    words = shlex.split(editor.json("folder")["command"])
    words[words.index("-o") + 1] = output
    run("", *words[1:])


def painted(path="out/edits/a.png_mask.png"):
    return np.array(Image.open(path).convert("L")) > 0


def test_the_page_the_output_and_the_command_have_the_same_pixels(start, run):
    editor = start("scans -o out --no-detect --seed 4 --grain 0.5")
    original = Path("scans/a.png").read_bytes()
    editor.do("heal", (10, 52), (65, 48), width=20)
    editor.do("lasso", *AROUND_OBJECT)
    editor.do("retry")
    editor.do("brush", (20, 20), width=10)
    editor.do("line", (96, 20), (104, 20), width=10)
    editor.do("erase", (100, 20), width=12)
    shown = editor.tile()
    assert all(is_gone(shown, flaw) for flaw in (CRACK, OBJECT, SURE))
    assert np.array_equal(shown[DOUBTFUL], scan()[DOUBTFUL])
    assert np.array_equal(shown[~painted()], scan()[~painted()])
    assert np.array_equal(editor.tile("before/0/0/0"), scan())
    assert editor.json("folder")["statuses"] == ["edited", "new"]

    assert editor.save()["status"] == "saved"
    assert np.array_equal(load("out/a.png"), shown)
    replay(editor, run)
    for name in ("a.png", "b.png"):
        assert Path("out", name).read_bytes() == Path("again", name).read_bytes()
    assert Path("scans/a.png").read_bytes() == original


def test_the_slider_and_a_click_choose_among_the_regions(start, run, planted):
    def gone():
        return [is_gone(editor.tile(), flaw) for flaw in (SURE, DOUBTFUL)]

    editor = start("scans -o out")
    editor.settle()
    assert gone() == [True, False]
    assert np.array_equal(editor.tile()[FAINT], scan()[FAINT] - 9)
    for sensitivity, expected in (
        (0.75, [True, True]),
        (0.05, [False, False]),
        (0.6, [True, False]),
    ):
        editor.do("find", detect=True, sensitivity=sensitivity)
        assert gone() == expected
    editor.do("pick", (25, 20))
    editor.do("pick", (100, 20))
    assert gone() == [False, True]
    assert "no mark" in editor.do("pick", (60, 10))

    editor.save(0)
    replay(editor, run)
    assert Path("out/a.png").read_bytes() == Path("again/a.png").read_bytes()
    assert [is_gone(load("out/a.png"), flaw) for flaw in (SURE, DOUBTFUL)] == [False, True]
    assert np.array_equal(load("out/a.png")[FAINT], scan()[FAINT] - 9)
    editor.do("pick", (20, 20))
    assert gone() == [True, True]


def test_a_stroke_beside_a_mark_does_not_draw_on_it_and_outlasts_the_slider(start, planted):
    editor = start("scans -o out")
    editor.settle()
    editor.do("brush", (26, 20), width=7)
    own, shown = painted(), editor.tile()
    assert is_gone(shown, own)
    editor.do("find", detect=False, sensitivity=0.5)
    editor.save(0)
    assert np.array_equal(load("out/a.png")[own], shown[own])


def test_an_object_that_is_painted_in_two_strokes_goes_whole(start):
    editor = start()
    editor.do("brush", (82, 55), (112, 55), width=18)
    editor.do("brush", (82, 69), (112, 69), width=18)
    assert is_gone(editor.tile(), OBJECT)


def test_each_retry_differs_and_undo_outlasts_a_restart(start):
    editor, looks = start(), [scan()]
    editor.do("brush", (12, 50), (62, 50))
    for _ in range(3):
        looks.append(editor.tile())
        assert "Tried again" in editor.do("retry", (30, 50))
    assert len({look.tobytes() for look in [*looks, editor.tile()]}) == 5
    editor.do("undo")
    editor.json("pictures/1/0")
    editor.close()

    editor = start()
    assert editor.json("folder")["position"] == [1, 0]
    for look in reversed(looks):
        editor.settle()
        assert np.array_equal(editor.tile(), look)
        editor.do("undo")
    assert not painted().any()
    editor.do("redo")
    assert np.array_equal(editor.tile(), looks[1])


def test_a_second_editor_and_another_program_lose_nothing(start):
    one, other = start(), start()
    one.settle(), other.settle()
    one.do("brush", (20, 20), width=10)
    other.do("brush", (100, 20), width=10)
    mask = painted()
    mask[CRACK] = True
    save("out/edits/a.png_mask.png", mask)
    one.do("lasso", *AROUND_OBJECT)
    assert all(is_gone(one.tile(), flaw) for flaw in (SURE, DOUBTFUL, CRACK, OBJECT))


def test_a_stroke_that_cannot_be_written_is_not_acknowledged(start):
    editor = start()
    editor.settle()
    Path("out/edits").rename("out/away")
    Path("out/edits").touch()
    status, data = editor.ask(
        "pictures/0/0/edits", {"tool": "brush", "points": [[20, 20]], "width": 9}
    )
    assert (status, b"cannot write" in data) == (422, True)
    assert not editor.settle()["canUndo"]


def test_it_starts_from_a_mask_and_keeps_off_what_is_protected(start, run):
    mask, protect = np.zeros((2, HEIGHT, WIDTH), bool)
    mask[CRACK] = protect[DOUBTFUL] = True
    save("masks/a_mask.png", mask), save("protect.png", protect)
    editor = start("scans -o out -m masks --protect protect.png")
    assert not editor.settle()["detect"]
    assert "protected" in editor.do("brush", (100, 20), width=2)
    editor.do("brush", (20, 20), (100, 20), width=10)
    editor.save()
    replay(editor, run)
    for picture in (editor.tile(), load("out/a.png"), load("again/a.png")):
        assert [is_gone(picture, flaw) for flaw in (CRACK, SURE, DOUBTFUL)] == [True, True, False]


def test_saving_one_picture_keeps_the_rows_of_the_others(start):
    editor = start()
    editor.save(1)
    editor.do("brush", (20, 20))
    editor.save(0)
    assert editor.json("folder")["statuses"] == ["saved", "saved"]
    with open("out/results.csv") as table:
        assert sorted(row["output"] for row in csv.DictReader(table)) == ["out/a.png", "out/b.png"]
    editor.do("undo")
    assert editor.json("folder")["statuses"] == ["edited", "saved"]
    editor.save(0)
    assert np.array_equal(load("out/a.png"), scan())


def test_large_pages_are_saved_in_turns_with_a_search_and_come_out_the_same(
    start, run, planted, monkeypatch
):
    monkeypatch.setattr("inpaint_cli.editor.session.LARGE_PAGE", 0)
    editor = start("scans -o out")
    editor.do("brush", (20, 20))
    editor.json("save", {"picture": None})
    editor.at = "pictures/1/0"
    editor.settle()
    assert editor.json("folder")["statuses"] == ["saved", "saved"]
    replay(editor, run)
    for name in ("a.png", "b.png"):
        assert Path("out", name).read_bytes() == Path("again", name).read_bytes()
        assert is_gone(load(f"out/{name}"), SURE)


def test_a_file_that_cannot_be_opened_says_why_and_the_others_work(start):
    Path("scans/a.png").write_text("no picture")
    editor = start()
    status, data = editor.ask("pictures/0/0")
    assert (status, b"not a picture" in data) == (422, True)
    editor.at = "pictures/1/0"
    assert "nothing of the picture" in editor.do("brush", (60, 50), width=400)
    editor.do("brush", (20, 20))
    editor.save()
    assert editor.json("folder")["statuses"] == ["failed", "saved"]


@pytest.mark.parametrize("kind", ["16 bits", "floats with a NaN", "alpha", "CMYK"])
def test_the_second_page_of_any_depth_is_edited_at_that_depth(start, kind):
    rgb, opaque = scan(), np.full((HEIGHT, WIDTH, 1), 255, np.uint8)
    page, photometric = {
        "16 bits": (rgb * np.uint16(257) + 1, "rgb"),
        "floats with a NaN": (rgb[..., 1] / np.float32(7), "minisblack"),
        "alpha": (np.dstack([rgb, opaque]), "rgb"),
        "CMYK": (np.dstack([rgb, opaque // 9]), "separated"),
    }[kind]
    if page.dtype.kind == "f":
        page[20, 20] = np.nan
    tifffile.imwrite("pages.tif", np.stack([page, page]), photometric=photometric)
    editor = start("pages.tif -o fixed.tif --no-detect")
    editor.at = "pictures/0/1"
    assert editor.settle()["pages"] == 2
    editor.do("heal", (10, 50), (65, 50), width=16)
    assert editor.tile("after-dust/0/0/0")[CRACK].std() < 40
    editor.save()
    first, second = tifffile.imread("fixed.tif")
    own = painted("fixed.tif.edits/pages.tif.pages/2_mask.png")
    assert np.array_equal(first[CRACK], page[CRACK])
    own[20, 20] = True
    assert np.array_equal(second[~own], page[~own])
    assert np.isfinite(second).all()
    assert np.allclose(second[CRACK], page[35:38, 15:60], rtol=0.3)
    assert second.dtype == page.dtype


def test_the_levels_of_a_large_picture_follow_a_stroke(start):
    picture = np.full((1032, 2104), 90, np.uint8)
    picture[1020:1026, 2040:2060] = 250
    save("large.png", picture)
    editor = start("large.png -o fixed.png --no-detect")
    for level in (2, 3):
        reduced = np.array(Image.fromarray(picture).reduce(1 << level))
        assert (
            np.abs(editor.tile(f"after/{level}/0/0")[..., 0] - reduced[:, :512].astype(int)).max()
            <= 1
        )
    editor.do("brush", (2038, 1023), (2062, 1023), width=10)
    for tile in ("3/0/0", "2/0/0", "2/1/0", "1/1/1", "0/4/2"):
        assert np.all(editor.tile(f"after/{tile}") == 90)
        assert editor.tile(f"before/{tile}").max() > 90
        assert editor.tile(f"marks/{tile}").max() == 255


def test_a_smooth_part_of_a_photograph_is_not_taken_for_a_surface(start):
    y, x = np.indices((200, 400))
    picture = (20000 + 30 * x + 20 * y).astype(np.uint16)
    picture[:, 200:] = np.random.default_rng(0).integers(5000, 60000, (200, 200))
    tifffile.imwrite("photo.tif", picture)
    editor = start("photo.tif -o fixed.tif --no-detect")
    editor.do("brush", (70, 100))
    editor.save()
    assert "taken for" not in Path("fixed.tif.csv").read_text()
    assert np.abs(tifffile.imread("fixed.tif").astype(int) - picture).max() < 200


def test_with_infrared_the_slider_searches_again(start, monkeypatch):
    def in_infrared(infrared, colours, sensitivity):
        return infrared < 255 * sensitivity

    monkeypatch.setattr("inpaint_cli.detection.search.damage_in_infrared", in_infrared)
    infrared = np.random.default_rng(0).integers(235, 245, (HEIGHT, WIDTH), np.uint8)
    infrared[SURE], infrared[DOUBTFUL] = 20, 160
    save("scans/a_IR.png", infrared)
    editor = start("scans/a.png -o fixed.png")
    editor.settle()
    assert [is_gone(editor.tile(), flaw) for flaw in (SURE, DOUBTFUL)] == [True, False]
    editor.do("find", detect=True, sensitivity=0.8)
    editor.save()
    assert is_gone(editor.tile(), DOUBTFUL)
    assert is_gone(load("fixed.png"), DOUBTFUL)


def test_a_logo_that_is_painted_on_one_frame_goes_from_all(start, run):
    logo, marked = np.s_[:, 20:28, 28:34], np.array(clean := pan(6))
    marked[logo] = 255
    save_video("clip.mkv", marked, pix_fmt="bgr0")
    editor = start("clip.mkv -o fixed.mkv")
    editor.at = "pictures/0/3"
    assert editor.settle()["isVideo"]
    assert np.array_equal(editor.tile(), marked[3])
    editor.do("lasso", (27, 19), (34, 19), (34, 28), (27, 28))
    editor.at = "pictures/0/1"
    assert editor.settle()["canUndo"]
    assert editor.save()["status"] == "saved"
    fixed, own = np.array(load_video("fixed.mkv")), painted("fixed.mkv.edits/clip.mkv_mask.png")
    assert np.abs(fixed[logo].astype(int) - np.array(clean)[logo]).mean() < 8
    assert np.array_equal(fixed[:, ~own], marked[:, ~own])
    replay(editor, run, "again.mkv")
    assert Path("again.mkv").read_bytes() == Path("fixed.mkv").read_bytes()


def test_a_closed_page_leaves_memory_without_the_collector(start, planted):
    def pages():
        return {each for each in gc.get_objects() if type(each) is Canvas}

    of_other_tests, editor = pages(), start("scans -o out")
    gc.disable()
    try:
        editor.do("brush", (20, 20))
        editor.tile()
        editor.at = "pictures/1/0"
        editor.settle()
        editor.save(1)  # That closes all other pages.
        for _ in range(100):  # A thread may still be at work on one.
            if len(pages() - of_other_tests) == 1:
                break
            time.sleep(0.1)
        assert len(pages() - of_other_tests) == 1
    finally:
        gc.enable()
