"""Which files are inputs, which belong together, and which outputs are refused."""

import os
import shutil
from pathlib import Path

import pytest

from tests.support import photo, save, speckle

NAMES = ["a_mask", "a-mask", "a.mask", "mask_a", "a_mask001"]


def pairs(run, words, status=0):
    return run(f"mean {words} -o out --dry-run", status=status).stdout.splitlines()


@pytest.mark.parametrize("name", ["a", *NAMES])
def test_masks_pair_in_any_case_and_format(run, name):
    save("in/a.png", photo())
    save(f"masks/{name.upper()}.BMP", speckle((48, 56)))
    assert pairs(run, "in -m masks") == [f"in/a.png + masks/{name.upper()}.BMP -> out/a.png"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("words", ["in", "in -m in", "in/*.png"])
def test_a_mask_beside_its_picture_is_no_input(run, name, words):
    save("in/a.png", photo())
    save(f"in/{name}.png", speckle((48, 56)))
    assert pairs(run, words) == [f"in/a.png + in/{name}.png -> out/a.png"]


def test_no_mask_or_two_fail_by_name(run, folder):
    os.rename("masks/b.png", "masks/a_mask.png")
    first, second = run("mean in -m masks -o out -q", status=1).stderr.splitlines()
    assert "in/a.png: it has 2 masks, masks/a.png and masks/a_mask.png" in first
    assert "in/b.png: no mask in masks" in second
    assert Path("out/c.png").exists()


def test_a_picture_is_never_its_own_mask(run, folder):
    assert "own mask" in run("mean mask.png -m mask.png -o x.png", status=1).stderr
    save("in/a.bmp", photo())
    assert pairs(run, "in -m in", status=1) == []


def test_clutter_is_passed_over_and_content_decides(run, folder):
    for name in (".hidden.png", "a.png.bak", "scan.001"):
        shutil.copy("in/a.png", f"in/{name}")
    for name in ("Thumbs.db", "notes.txt"):
        Path("in", name).write_text("words")
    shutil.copy("mask.png", "in/dust.png")
    found = [line.split()[0] for line in pairs(run, "in in/a.png -m in/dust.png")]
    assert found == ["in/a.png", "in/b.png", "in/c.png", "in/scan.001"]


def test_recursion_mirrors_the_tree_and_skips_its_own_output(run, folder):
    shutil.copytree("in", "tree/x/y")
    shutil.copytree("masks", "tree/masks/x/y")
    os.symlink("..", "tree/x/loop")
    for _ in range(2):
        assert "3 restored" in run("mean tree -R -m tree/masks -o tree/out").stderr
    assert Path("tree/out/x/y/b.png").exists()


def test_two_inputs_for_one_output_are_refused(run, folder):
    save("in/a.bmp", photo())
    error = run("mean in -m mask.png -o out --format png", status=2).stderr
    assert "in/a.bmp and in/a.png would both be written" in error
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "words",
    [
        "in -m masks -o in",
        "in -m masks -o masks",
        "in -m masks -o linked",
        "in/a.png -m mask.png -o mask.png",
        "in/a.png -m mask.png -o soft.png",
        "in/a.png -m mask.png -o hard.png",
        "in/a.png -m mask.png -r in/b.png -o in/b.png",
        "in/a.png -m mask.png -o x.png --csv in/a.png",
    ],
)
def test_no_output_replaces_a_source(run, folder, words):
    os.symlink("in", "linked")
    os.symlink("in/a.png", "soft.png")
    os.link("in/a.png", "hard.png")
    before = {path: path.read_bytes() for path in folder.rglob("*.png")}
    assert "would replace" in run(f"mean {words}", status=2).stderr
    assert {path: path.read_bytes() for path in folder.rglob("*.png")} == before


def test_a_link_does_not_make_a_picture_its_own_mask(run, folder):
    os.symlink("mask.png", "link.png")
    assert "own mask" in run("mean mask.png -m link.png -o x.png", status=1).stderr


def test_a_star_may_sweep_up_the_masks_and_clutter(run, folder):
    Path("Thumbs.db").write_text("words")
    assert pairs(run, "Thumbs.db in masks -m masks") == pairs(run, "in -m masks")


def test_a_pattern_skips_the_output_folder_unless_it_names_it(run, folder):
    for _ in range(2):
        assert "3 restored" in run("mean in/**/*.png -m mask.png -o in/out").stderr
    assert "would replace" in run("mean in/*.png -m mask.png -o in", status=2).stderr


@pytest.mark.parametrize(
    "name", ["{}.png", "{}-mask.jpg", "{}_mask.png", "{}.mask.png", "mask_{}.png"]
)
def test_a_mask_may_be_named_after_the_whole_file_name(run, name):
    expected = []
    for picture in ("a.jpg", "a.tif"):
        save(f"in/{picture}", photo())
        mask = save(f"masks/{name.format(picture.upper())}", speckle((48, 56)))
        expected.append(f"in/{picture} + {mask} -> out/{picture}")
    assert pairs(run, "in -m masks") == expected
    if "mask" in name:
        shutil.copytree("masks", "in", dirs_exist_ok=True)
        assert pairs(run, "in") == [line.replace("masks/", "in/") for line in expected]
