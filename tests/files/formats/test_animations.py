"""Animations keep their frames, timing and known pixels, as Pillow plays them."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.files.formats.support import (
    BLOTTED,
    CLEAN,
    HOLE,
    RECT,
    XMP,
    assert_known_stay,
    has_red,
)
from tests.support import photo, table

DURATIONS = [30, 120, 70, 500]


def played(path):
    """The frames, with nothing hidden under transparency, their durations and the loop count."""
    frames, durations = [], []
    with Image.open(path) as image:
        loop = image.info.get("loop")
        for frame in ImageSequence.Iterator(image):
            pixels = np.array(frame.convert("RGBA"))
            frames.append(pixels * (pixels[..., 3:] > 0))
            durations.append(frame.info.get("duration"))
    return frames, durations, loop


def write(path, frames, mode=None, **options):
    first, *rest = (Image.fromarray(frame).convert(mode) for frame in frames)
    options = {"duration": DURATIONS[: len(frames)], "lossless": True, **options}
    first.save(path, save_all=True, append_images=rest, **options)


def film(see_through=False):
    """A green square that crosses the blotted picture."""
    frames = []
    for step in range(4):
        frame = np.dstack([BLOTTED, np.full((48, 64), 255, np.uint8)])
        if see_through:
            frame[:, 20 + 6 * step :] = 0
            frame[HOLE] = (255, 0, 0, 255)
        frame[4:12, 5 + 9 * step : 14 + 9 * step] = (0, 200, 90, 255)
        frames.append(frame if see_through else frame[..., :3])
    return frames


def assert_restored(source, result, hole=HOLE):
    (before, *timing), (after, *new_timing) = played(source), played(result)
    assert new_timing == timing
    for was, now in zip(before, after, strict=True):
        assert_known_stay(was, now, hole)
        assert not has_red(now[hole])


@pytest.mark.parametrize("see_through", [False, True])
@pytest.mark.parametrize(
    ("extension", "options"),
    [
        ("gif", {}),
        ("gif", {"disposal": 2, "loop": 0}),
        ("gif", {"disposal": [1, 3, 2, 1], "loop": 3, "optimize": False}),
        ("png", {"loop": 2}),
        ("png", {"disposal": [0, 2, 1, 0], "blend": 1}),
        ("png", {"default_image": True, "duration": 40}),
        ("webp", {"loop": 5}),
        ("webp", {"lossless": False, "quality": 95, "minimize_size": True}),
    ],
)
def test_every_frame_is_restored(run, extension, options, see_through):
    write(f"a.{extension}", film(see_through), **options)
    run(f"edge a.{extension} {RECT} --grow 2 --verify -o b.{extension}")
    assert_restored(f"a.{extension}", f"b.{extension}", np.s_[10:24, 14:30])


def test_frames_that_become_the_same_are_not_merged(run):
    frames = [CLEAN.copy() for _ in range(3)]
    for level, frame in enumerate(frames):
        frame[HOLE] = (255, 20 * level, 0)
    for extension in ("gif", "png", "webp"):
        write(f"a.{extension}", frames)
        run(f"edge a.{extension} {RECT} -o b.{extension}")
        assert_restored(f"a.{extension}", f"b.{extension}")


def test_the_fill_follows_what_moves_around_a_still_stamp(run):
    frames = [np.full((48, 64, 3), (0, shade, shade), np.uint8) for shade in (40, 120, 200)]
    for frame in frames:
        frame[HOLE] = (255, 0, 0)
    write("a.gif", frames)
    run(f"edge a.gif {RECT} -o b.gif")
    assert [np.unique(frame[..., 1]).tolist() for frame in played("b.gif")[0]] == [
        [40],
        [120],
        [200],
    ]


@pytest.mark.parametrize("one_mask", [True, False])
@pytest.mark.parametrize("seed", range(16))
def test_any_animation(run, seed, one_mask):
    """With a mask for each frame, a GIF whose tables are full may be refused: see the limits."""
    rng = np.random.default_rng(seed)
    extension, see_through = ("gif", "gif", "png", "webp")[seed % 4], seed % 3 == 0
    frame = np.dstack([photo(48, 64, colour=True), np.full((48, 64), 255, np.uint8)])
    frames, masks = [], np.zeros((4, 48, 64), np.uint8)
    for mask in masks:
        frame = frame.copy()
        top, left, y, x = rng.integers(0, 30, 4)
        frame[top : top + 18, left : left + 30, :3] = rng.integers(0, 256, (18, 30, 3))
        frame[x : x + 9, y : y + 9] *= not see_through
        frames.append(frame if see_through else frame[..., :3])
        mask[y : y + 8, x : x + 12] = 255 * (rng.random() < 0.8)
    if one_mask:
        masks[:] = masks.max(axis=0)
    elif extension == "gif":
        frames = [frame | np.array([63, 63, 63, 0], np.uint8)[: frame.shape[2]] for frame in frames]
    disposal = rng.integers(1, 3, 4).tolist() if see_through or extension == "gif" else 0
    write(f"a.{extension}", frames, disposal=disposal, exact=True)
    write("masks.tif", masks)
    run(f"edge a.{extension} -m masks.tif --holes white --verify -o b.{extension}")
    (before, *timing), (after, *new_timing) = played(f"a.{extension}"), played(f"b.{extension}")
    assert timing == new_timing
    for was, now, mask in zip(before, after, masks, strict=True):
        assert_known_stay(was, now, mask > 0)
        assert (was != now).any() or not (mask > 0)[was[..., 3] > 0].any()


def test_a_palette_and_16_bits_in_an_animated_png(run):
    shared = Image.fromarray(np.vstack(film())).quantize(60)
    first, *rest = (shared.crop((0, top, 64, top + 48)) for top in range(0, 192, 48))
    first.save("a.png", save_all=True, append_images=rest, duration=DURATIONS)
    run(f"edge a.png {RECT} --verify -o b.png")
    assert_restored("a.png", "b.png")
    with Image.open("b.png") as image:
        assert image.getpalette() == shared.getpalette()

    deep = np.stack(film()) * np.uint16(251)
    Path("a.png").write_bytes(imagecodecs.apng_encode(deep))
    run(f"edge a.png {RECT} --verify -o b.png")
    for was, now in zip(deep, imagecodecs.apng_decode(Path("b.png").read_bytes()), strict=True):
        assert_known_stay(was, now)
        assert not has_red(now >> 8)


@pytest.mark.parametrize("see_through", [False, True])
@pytest.mark.parametrize("target", ["gif", "png", "webp"])
@pytest.mark.parametrize("source", ["gif", "png", "webp"])
def test_one_kind_of_animation_becomes_another(run, source, target, see_through):
    # GIF counts the repeats, and the others count the plays.
    loops = {"gif": 2, "png": 3, "webp": 3}
    write(f"a.{source}", film(see_through), loop=loops[source], disposal=2 * (source == "gif"))
    run(f"edge a.{source} {RECT} --verify -o b.{target}")
    after, durations, loop = played(f"b.{target}")
    assert (durations, loop) == (DURATIONS, loops[target])
    for was, now in zip(played(f"a.{source}")[0], after, strict=True):
        assert_known_stay(was, now)


def test_an_animation_fits_no_still_format(run):
    write("a.gif", film())
    assert "4 pages" in run(f"edge a.gif {RECT} -o b.jpg", status=1).stderr
    assert "timing" in run(f"edge a.gif {RECT} -o b.tif").stderr


def test_a_gif_keeps_its_extensions(run):
    write("a.gif", film(), comment=b"hello")
    xmp = b"!\xff\x0bXMP DataXMP" + XMP + b"\1" + bytes(range(255, -1, -1)) + b"\0"
    Path("a.gif").write_bytes(Path("a.gif").read_bytes()[:-1] + xmp + b";")
    run(f"edge a.gif {RECT} -o b.gif")
    assert Path("b.gif").read_bytes().endswith(xmp + b";")
    with Image.open("b.gif") as image:
        assert image.info["comment"] == b"hello"


@pytest.mark.parametrize("extension", ["gif", "png", "webp"])
def test_the_limit_counts_all_frames(run, extension):
    write(f"a.{extension}", film())
    error = run(f"edge a.{extension} {RECT} -o out --max-pixels 12287", status=1).stderr
    assert "12,288 pixels" in error


@pytest.mark.parametrize("extension", ["gif", "png", "webp"])
def test_an_animation_that_was_cut_short_fails(run, extension):
    write(f"a.{extension}", film())
    data = Path(f"a.{extension}").read_bytes()
    Path("in").mkdir()
    for missing in range(6, 200, 23):
        Path(f"in/{missing}.{extension}").write_bytes(data[:-missing])
    run(f"mean in {RECT} -o out -j 1 --csv out/results.csv", status=1)
    assert all("truncated" in row["message"] for row in table(Path("out/results.csv")))
