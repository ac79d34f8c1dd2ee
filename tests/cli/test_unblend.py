"""``inpaint unblend``, from a folder or a video to its outputs, table and saved layer."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from inpaint_cli import unblend_files
from inpaint_cli.pipeline import layer_source
from tests.planted import dust, logo, rgba, scenes, score, skies, under
from tests.support import load, save, table
from tests.videos import decoded, save_video

SKIES, DUST = skies(), dust()


@pytest.fixture
def shoot(run):
    for name, sky in zip("abc", SKIES, strict=True):
        save(f"shoot/{name}.png", under(sky, DUST))


def outputs(folder, names="abc"):
    return [load(f"{folder}/{name}.png") for name in names]


def with_orientation(path, stored, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    save(path, np.ascontiguousarray(stored), exif=exif)


def test_a_layer_is_learned_saved_and_used_again(run, shoot):
    errors = run("unblend shoot -o out --save-layer dust.png --report page.html -j 1").stderr
    assert "Found 3 spots of dust" in errors
    assert score(SKIES, outputs("out"), DUST) > 44
    assert {row["method"] for row in table(Path("out/results.csv"))} == {"unblend"}
    assert "a.png" in Path("page.html").read_text()
    layer = load("dust.png")
    assert not layer[..., :3].any()
    np.testing.assert_allclose(layer[..., 3] / 255, DUST, atol=0.015)

    save("shoot/spotless.jpg", SKIES[0])
    save("edited.png", layer)  # An editor drops the text.
    for name in ("dust", "edited"):
        errors = run(f"unblend shoot --layer {name}.png -o {name} -j 2").stderr
        assert score(SKIES, outputs(name), DUST) > 44
        assert "spotless.jpg: it is unchanged" in errors
        assert Path(name, "spotless.jpg").read_bytes() == Path("shoot/spotless.jpg").read_bytes()


def test_resuming_follows_the_layer(run, shoot):
    def statuses(words):
        run(f"unblend shoot -o out --resume -j 1 {words}")
        return [row["status"] for row in table(Path("out/results.csv"))]

    assert statuses("--save-layer shoot/dust.png") == ["ok"] * 3
    assert statuses("--save-layer shoot/dust.png") == ["skipped"] * 3
    os.remove("shoot/dust.png")
    save("shoot/wall.png", under(skies(1, seed=4)[0], DUST))
    assert statuses("--blank shoot/wall.png") == ["ok"] * 3
    assert statuses("--blank shoot/wall.png") == ["skipped"] * 3


def test_dust_follows_the_sensor_and_a_logo_the_display(run):
    for name, sky, orientation in zip("abc", SKIES, (6, 1, 3), strict=True):
        with_orientation(f"shoot/{name}.png", under(sky, DUST), orientation)
    run("unblend shoot -o out -j 1")
    assert score(SKIES, outputs("out"), DUST) > 44

    views, turns = scenes(8), [0, 1] * 4
    for index, view in enumerate(views):
        stored = np.rot90(under(view, logo(), 255), turns[index])
        with_orientation(f"posts/{index}.png", stored, (1, 6)[turns[index]])
    run("unblend posts -o bare -j 1")
    results = [
        np.rot90(each, -turn) for each, turn in zip(outputs("bare", range(8)), turns, strict=True)
    ]
    assert score(views, results, logo()) > 38


def test_a_video_is_learned_from_its_own_frames(run):
    views = [view[..., 0] for view in scenes(8)]
    marked = [under(view[..., None], logo(), 255)[..., 0] for view in views]
    save_video("clip.mkv", marked, pix_fmt="gray")
    run("unblend clip.mkv -o bare.mkv")
    results = [frame.to_ndarray(format="gray") for frame in decoded("bare.mkv")]
    assert score(views, results, logo()) > 38


def test_learning_reads_a_bounded_sample_and_passes_over_bad_files(run, shoot, monkeypatch):
    monkeypatch.setattr(layer_source, "MOST_FILES", 5)
    for index in range(7):
        save(f"shoot/more{index}.png", under(skies(1, seed=index + 1)[0], DUST))
    Path("shoot/b.png").write_text("no picture")
    Image.fromarray(SKIES[0]).convert("CMYK").save("shoot/print.tif")
    read, narrowing = [], layer_source.narrowing
    monkeypatch.setattr(layer_source, "narrowing", lambda *a: read.append(1) or narrowing(*a))
    errors = run("unblend shoot -o out -j 1", status=1).stderr
    assert len(read) == 4
    assert "print.tif: a layer cannot be undone in a CMYK picture" in errors
    assert "9 done, 2 failed" in errors
    assert score(SKIES[::2], outputs("out", "ac"), DUST) > 44


def test_a_folder_with_nothing_in_common_is_copied(run):
    for index, view in enumerate(scenes(5)):
        save(f"in/{index}.jpg", view)
    errors = run("unblend in -o out --save-layer layer.png -j 1").stderr
    assert "warning: the pictures have no layer in common" in errors
    assert not os.path.exists("layer.png")
    for path in Path("in").iterdir():
        assert Path("out", path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("shoot -o out --save-layer shoot/a.png", "would replace the source file"),
        ("shoot/a.png -o logo.png --layer logo.png", "would replace the source file"),
        ("shoot -o out --blank logo.png --save-layer logo.png", "would replace the source file"),
        ("shoot -o out --save-layer out/a.png", "would both be written"),
        ("- -o out.png", "standard input"),
    ],
)
def test_nothing_is_overwritten(run, shoot, words, problem):
    save("logo.png", rgba(logo(), 255))
    assert problem in run(f"unblend {words}", status=2).stderr
    assert not os.path.exists("out")


def test_a_later_version_of_layer_is_refused(run, shoot):
    text = PngImagePlugin.PngInfo()
    text.add_text("inpaint-layer", json.dumps({"version": 2}))
    save("new.png", rgba(DUST, 0), pnginfo=text)
    assert "version 2" in run("unblend shoot -o out --layer new.png", status=1).stderr


def test_a_dry_run_writes_nothing(run, shoot):
    assert (
        "shoot/a.png -> out/a.png"
        in run("unblend shoot -o out --dry-run --save-layer l.png").stdout
    )
    assert os.listdir() == ["shoot"]


def test_python_does_what_the_command_does(run, shoot):
    run("unblend shoot -o out -j 1")
    figures = unblend_files("shoot", "own", report="page.html")
    np.testing.assert_array_equal(outputs("own"), outputs("out"))
    assert figures[os.path.join("own", "a.png")]["missing_fraction"] > 0
