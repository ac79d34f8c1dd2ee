"""Videos and ``--sequence``, through the commands."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from inpaint_cli import clean, clean_file, inpaint, inpaint_file
from tests.support import load, psnr, save, table
from tests.videos import decoded, grainy, load_video, packets, pan, save_video, specked, with_sound

FRAMES = pan(8, 64, 96, (0, 4))
BOX = np.zeros((64, 96), bool)
BOX[21:37, 41:57] = True
STAMPED = np.where(BOX[..., None], np.uint8([255, 0, 0]), FRAMES)
RECT = "--mask-rect 41,21,16,16"
REEL = grainy(pan(12, 64, 96, colour=False))


def lossless(path, frames, **settings):
    return save_video(path, frames, "png", "rgb24" if frames.ndim == 4 else "gray", **settings)


def in_holes(path):
    return psnr(FRAMES[:, BOX], load_video(path)[:, BOX])


def test_a_logo_goes_and_the_rest_stays(run):
    save_video("in.mkv", STAMPED, more=with_sound)
    run(f"auto in.mkv {RECT} -o out.mkv")
    assert in_holes("out.mkv") > 30
    before, after = (load_video(name, "yuv420p")[:, :64] for name in ("in.mkv", "out.mkv"))
    assert np.array_equal(before[:, ~BOX], after[:, ~BOX])
    assert packets("out.mkv", "audio") == packets("in.mkv", "audio")
    (row,) = table(Path("out.mkv.csv"))
    assert (row["width"], row["height"]) == ("96", "64")
    assert float(row["missing_fraction"]) == pytest.approx(BOX.mean())
    assert "1 skipped" in run(f"auto in.mkv {RECT} -o out.mkv --resume").stderr


def test_the_result_does_not_depend_on_the_jobs(run):
    save_video("in.mp4", STAMPED, "libx264")
    run(f"auto in.mp4 {RECT} -o one.mp4 -j1")
    inpaint_file("in.mp4", "three.mp4", BOX, jobs=3)
    assert Path("one.mp4").read_bytes() == Path("three.mp4").read_bytes()


def test_masks_match_a_turned_video_as_it_displays(run):
    stored = np.ascontiguousarray(np.rot90(STAMPED, -1, (1, 2)))
    lossless("in.mov", stored, more=lambda _, stream: stream.set_display_rotation(90))
    run(f"auto in.mov {RECT} -o out.mov")
    assert psnr(FRAMES, np.rot90(load_video("out.mov"), 1, (1, 2))) > 45


@pytest.mark.parametrize("masks", ["masks", "masks.mov"])
def test_a_folder_or_a_video_gives_each_frame_its_mask(run, masks):
    marks = np.array([np.roll(BOX, 5 * t, axis=0) for t in range(8)])
    lossless("in.mov", FRAMES * ~marks[..., None])
    lossless("masks.mov", marks * np.uint8(255))
    for t, mark in enumerate(marks):
        save(f"masks/{5 * t}.png", mark)
    run(f"auto in.mov -m {masks} -o out.mov")
    assert psnr(FRAMES[marks], load_video("out.mov")[marks]) > 33
    lossless("long.mov", np.concatenate([FRAMES, FRAMES[:1]]))
    assert "has 8 frames" in run(f"edge long.mov -m {masks} -o no.mov", status=1).stderr
    assert not Path("no.mov").exists()


@pytest.mark.parametrize("method", ["auto", "edge"])
def test_fields_are_never_mixed(run, method):
    combed = FRAMES[:3] // 4
    combed[:, 1::2] += 150
    save_video("in.mkv", combed, pix_fmt="yuv444p", field_order=2)
    run(f"{method} in.mkv {RECT} -o out.mkv")
    assert psnr(combed[:, BOX], load_video("out.mkv")[:, BOX]) > 20  # Mixed, they would have 11.


def test_a_video_is_cleaned_with_its_masks_and_a_report(run):
    dirty = specked(REEL)
    dirty[10, 20:34, 30:44] = 255
    lossless("in.mov", dirty)
    run("clean in.mov -o out.mov --save-masks m --report r.html --grain 0")
    result = load_video("out.mov", "gray")
    assert np.array_equal(result, clean(dirty, sequence=True, grain=0))
    assert not ((result != dirty) & (load_video("m/in_mask.mkv", "gray") == 0)).any()
    shown = re.findall(r"Frame (\d+):", Path("r.html").read_text())
    assert len(shown) == 8 and "11" in shown


def test_a_folder_of_frames_is_taken_in_natural_order_and_resumed_by_neighbours(run):
    dirty, names = specked(REEL), [f"f{t}.{'tif' if t == 3 else 'png'}" for t in range(12)]
    for name, frame in zip(names, dirty, strict=True):
        save(f"in/{name}", frame)
    run("clean in --sequence -o out -j2")
    assert np.array_equal([load(f"out/{name}") for name in names], clean(dirty, sequence=True))

    save("in/f11.png", REEL[11])
    dirty[11] = REEL[11]
    run("clean in --sequence -o out --resume")
    rows = table(Path("out/results.csv"))
    assert {Path(row["image"]).name for row in rows if row["status"] == "skipped"} == {*names[:3]}
    assert np.array_equal([load(f"out/{name}") for name in names], clean(dirty, sequence=True))


def test_a_bad_frame_fails_alone(run):
    for t, frame in enumerate(STAMPED):
        save(f"in/{t}.png", frame)
        save(f"masks/{t}.png", BOX[: 60 if t == 6 else 64])
    Path("in/7.png").write_bytes(b"spoilt")
    errors = run("auto in --sequence -m masks -o out", status=1).stderr
    assert "6 restored, 2 failed" in errors and "--resize-mask" in errors
    expected = inpaint(STAMPED[:6], BOX, sequence=True)
    assert np.array_equal([load(f"out/{t}.png") for t in range(6)], expected)


def test_an_animation_is_a_sequence_and_pages_are_one_if_told(run):
    first, *rest = map(Image.fromarray, STAMPED)
    first.save("in.png", save_all=True, append_images=rest)
    tifffile.imwrite("in.tif", STAMPED)
    for words in ("in.png -o a.png", "in.tif -o told.tif --sequence", "in.tif -o apart.tif"):
        run(f"auto {words} {RECT} --effort fast")
    assert in_holes("a.png") > 36
    told, apart = (psnr(FRAMES, tifffile.imread(name)) for name in ("told.tif", "apart.tif"))
    assert told > apart + 10


def test_a_folder_skips_no_video_in_silence(run):
    save("in/a.png", STAMPED[0])
    lossless("in/b.mov", STAMPED[:2])
    Path("in/c.mp4").write_bytes(Path("in/b.mov").read_bytes()[:200])
    Path("in/d.ts").write_text("let x = 1;")
    errors = run(f"edge in {RECT} -o out", status=1).stderr
    assert "2 restored, 1 failed" in errors and "c.mp4: this video is truncated" in errors


def test_the_codec_and_the_container_can_be_chosen(run):
    lossless("in.mov", STAMPED[:2])
    clean_file("in.mov", "out.mkv", codec="ffv1", mask=BOX, detect=False)
    assert packets("out.mkv", "video") and decoded("out.mkv")[0].format.is_rgb
    for words, status, cause in [
        (f"in.mov {RECT} -o o.mp4 --codec none", 2, "try h264"),
        (f"in.mov {RECT} -o o.webm --codec h264", 1, "cannot hold h264"),
        (f"in.mov {RECT} -o o.png", 1, "write .mp4"),
        (f"{save('a.png', FRAMES[0])} {RECT} -o o.mp4", 1, "only a video"),
        ("in.mov -o o.mp4", 1, "no mask was given"),
    ]:
        assert cause in run(f"auto {words}", status=status).stderr
