"""`inpaint_file` against the command, and `inpaint` on masked arrays."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from inpaint_cli import InpaintError, inpaint, inpaint_file
from tests.support import load, photo, save, speckle, table


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("-m mask.png", {"mask": "mask.png"}),
        ("-m mask.png", {"mask": speckle((48, 56))}),
        ("-m masks --grow 1 --rounds 1", {"mask": Path("masks"), "grow": 1, "rounds": 1}),
        ("--mask-rect 3,4,9,8", {"mask_rect": (3, 4, 9, 8)}),
        ("--mask-rect 3,4,9,8 --mask-rect -9,0,5,50%", {"mask_rect": [(3, 4, 9, 8), "-9,0,5,50%"]}),
        (
            "--mask-color 9,9,9 --color-tolerance 40",
            {"mask_color": (9, 9, 9), "color_tolerance": 40},
        ),
        ("-m mask.png --exclude masks/b.png", {"mask": "mask.png", "exclude": "masks/b.png"}),
        ("-m mask.png --grain 1 --max-width 3", {"mask": "mask.png", "grain": 1, "max_width": 3}),
    ],
)
def test_it_writes_what_the_command_writes(run, folder, words, options):
    (row,) = table(run(f"edge in/a.png {words} -o command.tif --csv -").stdout)
    figures = inpaint_file("in/a.png", folder / "python.tif", method="edge", **options)
    assert Path("python.tif").read_bytes() == Path("command.tif").read_bytes()
    assert figures["psnr_db"] == pytest.approx(float(row["psnr_db"]))


def test_pages_alpha_and_a_mask_beside_the_file(run):
    pages = np.array([np.dstack([photo(colour=True) // n, photo()]) for n in (1, 2)])
    tifffile.imwrite("a.tif", pages, photometric="rgb", extrasamples=["unassalpha"])
    mask = speckle((48, 56), 0.1)
    save("a_mask.png", mask)
    inpaint_file("a.tif", "out/", method="mean")
    changed = (tifffile.imread("out/a.tif") != pages).any(axis=3)
    assert changed.any(axis=(1, 2)).all() and not changed[:, ~mask].any()


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("in/a.png", "in/a.png", "mask.png"), {}, "would replace the source"),
        (("in/a.png", "mask.png", "mask.png"), {}, "would replace the source"),
        (("absent.png", "o.png", "mask.png"), {}, "absent.png: no such file"),
        (("in/a.png", "o.png", "absent.png"), {}, "mask absent.png: no such file"),
        (("in/a.png", "o.png"), {}, "no mask"),
        (("in/a.png", "o.png", np.ones((3, 3))), {}, "shape"),
        (("in/a.png", "o.xyz", "mask.png"), {}, "cannot write .xyz"),
        (("in/a.png", "o.png", "mask.png"), {"rounds": 2}, "not an option of auto"),
        (("in/a.png", "o.png", "mask.png"), {"holes": "red"}, "holes must be"),
        (("in/a.png", 7, "mask.png"), {}, "output must be a path"),
    ],
)
def test_bad_arguments_are_refused_and_nothing_is_written(run, folder, arguments, options, words):
    before = load("in/a.png")
    with pytest.raises(InpaintError, match=words):
        inpaint_file(*arguments, **options)
    assert not Path("o.png").exists() and (load("in/a.png") == before).all()


def test_a_masked_array_is_its_own_mask():
    image, mask = photo(), speckle((48, 56))
    result = inpaint(np.ma.masked_array(image, mask, fill_value=7), method="edge")
    np.testing.assert_array_equal(result.data, inpaint(image, mask, "edge"))
    assert not result.mask.any() and result.fill_value == 7


def test_a_masked_array_keeps_its_other_channels_and_what_is_left_stays_masked():
    image = np.ma.masked_array(photo(colour=True), False)
    image[5, 5, 0] = image[20:40, 20:40] = np.ma.masked
    image.data[5, 5] = 0, 1, 2
    result = inpaint(image, method="edge", max_hole=10)
    assert result[5, 5, 0] > 2 and list(result[5, 5, 1:]) == [1, 2]
    assert result.mask.sum() == result.mask[20:40, 20:40].sum() == 20 * 20 * 3


def test_the_damage_must_be_marked_somehow():
    with pytest.raises(InpaintError, match="mask must hold the damage"):
        inpaint(photo())
