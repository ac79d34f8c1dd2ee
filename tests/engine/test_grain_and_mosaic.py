"""``--grain`` and ``--mosaic``, which work with every method."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli import InpaintError, inpaint
from inpaint_cli.methods import auto
from tests.support import ROOT, load, save, speckle, table

SHAPE = (240, 300)
HOLES = ndimage.binary_dilation(speckle(SHAPE, 6e-4), iterations=7)
SPECKS = ndimage.binary_dilation(speckle(SHAPE, 2e-3), iterations=2)
RAMP = np.add.outer(np.linspace(70, 130, SHAPE[0]), np.linspace(0, 50, SHAPE[1]))[..., None]


def grain(size, colourful=0.3):
    rng = np.random.default_rng(1)
    noise = colourful * rng.normal(size=(*SHAPE, 3)) + (1 - colourful) * rng.normal(
        size=(*SHAPE, 1)
    )
    noise = ndimage.gaussian_filter(noise, (size, size, 0))
    return noise / noise.std()


def fine(picture):
    return picture - ndimage.gaussian_filter(picture * 1.0, (2, 2, 0))


def likeness(detail, where):
    """Of neighbouring pixels, and of red and blue."""
    pairs = ((detail, np.roll(detail, 1, axis=1)), (detail[..., 0], detail[..., 2]))
    return [np.corrcoef(a[where].ravel(), b[where].ravel())[0, 1] for a, b in pairs]


@pytest.mark.parametrize(("size", "colourful"), [(0, 0), (0, 1), (0.8, 0.3), (1.3, 0.5)])
@pytest.mark.parametrize("method", ["mean", "edge", "patchmatch"])
def test_grain_matches_in_strength_size_and_colour(size, colourful, method):
    film = np.rint(RAMP + 7 * grain(size, colourful)).astype(np.uint8)
    options = {"large_holes": "grow"} if method == "mean" else {}
    result = inpaint(film, HOLES, method, grain=1, **options)
    assert 0.8 < fine(result)[HOLES].std() / fine(film)[HOLES].std() < 1.2
    np.testing.assert_allclose(likeness(fine(result), HOLES), likeness(fine(film), HOLES), atol=0.2)
    np.testing.assert_array_equal(result[~HOLES], film[~HOLES])


def test_only_under_grain_does_a_large_picture_get_the_lean_plan(monkeypatch):
    picture = load(ROOT / "examples" / "camera.png")[100:340, 100:400]
    smooth, grainy = (inpaint(picture, SPECKS, grain=amount) for amount in (0, 1e-6))
    monkeypatch.setattr(auto, "LARGE", 1000)
    np.testing.assert_array_equal(inpaint(picture, SPECKS), smooth)
    lean = inpaint(picture, SPECKS, grain=1e-6)
    usual, own = (np.std((each - 1.0 * picture)[SPECKS]) for each in (grainy, lean))
    assert (lean != grainy).any() and own < 1.1 * usual


def test_grain_follows_the_surroundings_of_each_hole():
    left = np.arange(SHAPE[1]) < SHAPE[1] // 2
    film = (RAMP + np.where(left, 2, 8)[:, None] * grain(0)).astype(np.float32) / 255
    result = inpaint(film, HOLES, "edge", grain=1)
    for side in (np.arange(SHAPE[1]) < 110, np.arange(SHAPE[1]) > 190):
        assert 0.8 < fine(result)[HOLES & side].std() / fine(film)[HOLES & side].std() < 1.2


@pytest.mark.parametrize("name", ["gravel", "brick", "camera", "robot"])
def test_texture_is_not_grain(name):
    picture = load(ROOT / "examples" / f"{name}.png")[: SHAPE[0], : SHAPE[1]]
    holes = SPECKS[: len(picture), : picture.shape[1]]
    plain, grained = (inpaint(picture, holes, "edge", grain=amount) for amount in (0, 1))
    assert (grained - 1.0 * plain)[holes].std() < 1.2


@pytest.mark.parametrize("name", ["gravel", "brick"])
def test_a_wide_stroke_gets_the_texture_around_it(name):
    picture = np.atleast_3d(load(ROOT / "examples" / f"{name}.png"))[:160, :160]
    off_diagonal = np.abs(np.subtract(*np.indices((160, 160))))
    stroke, middle = off_diagonal < 10, off_diagonal < 7
    plain, textured = (inpaint(picture, stroke, "pde", grain=amount) for amount in (0, 1))
    before, after, real = (
        np.hypot(*np.gradient(each.mean(axis=2)))[middle].mean()
        for each in (plain, textured, picture)
    )
    assert before < 0.6 * real and 0.7 * real < after < 1.25 * real
    shapes = ndimage.gaussian_filter(textured - 1.0 * plain, (5, 5, 0))
    assert np.abs(shapes).mean() < 0.5
    np.testing.assert_array_equal(textured[~stroke], picture[~stroke])


def test_a_clipped_highlight_gets_no_grain():
    film = np.rint(RAMP + 7 * grain(0.5)).astype(np.uint8)
    film[:, 200:] = 255
    assert (inpaint(film, HOLES, "edge", grain=1)[:, 235:] >= 252).mean() > 0.999


def test_a_busy_scan_gets_all_its_grain():
    """Its only calm part is a highlight, where film has the least grain."""
    detail = 25 * ndimage.gaussian_filter(np.random.default_rng(2).laplace(size=SHAPE), (5, 1.5))
    is_calm = (np.arange(SHAPE[1]) < 30)[:, None]
    film = np.where(is_calm, 225 + 4 * grain(0), RAMP + 5 * detail[..., None] + 6 * grain(0))
    result = inpaint(film, SPECKS, "pde", grain=1)
    ours, real = (each - ndimage.uniform_filter(each, (3, 3, 1)) for each in (result, 6 * grain(0)))
    in_busy_part = SPECKS & (np.arange(SHAPE[1]) > 40)
    assert 0.85 < ours[in_busy_part].std() / real[in_busy_part].std() < 1.15


def test_grain_scales_is_seeded_and_ignores_what_is_under_the_mask():
    film = RAMP + 6 * grain(0.5)
    none, half, whole = (inpaint(film, HOLES, effort="fast", grain=g) for g in (0, 0.5, 1))
    np.testing.assert_allclose(whole - none, 2 * (half - none), atol=1e-3)
    again = inpaint(film * ~HOLES[..., None], HOLES, effort="fast", grain=1, jobs=3)
    np.testing.assert_array_equal(again, whole)
    assert not np.allclose(inpaint(film, HOLES, effort="fast", grain=1, seed=1), whole)


def test_only_a_used_option_changes_the_fingerprint(run, folder):
    rows = []
    for words in ("", "--grain 0 --no-mosaic", "--grain 1"):
        rows += table(run(f"edge in/a.png -m mask.png -o a.png --csv - {words}").stdout)
    assert rows[0]["fingerprint"] == rows[1]["fingerprint"] != rows[2]["fingerprint"]
    assert '"grain": 1.0' in rows[2]["params"]


@pytest.mark.parametrize("shape", [(40, 50), (41, 37)])
def test_a_bayer_frame_is_filled_from_each_pixels_own_colour(run, shape):
    y, x = np.indices(shape)
    frame = (np.array([[9000, 30000], [31000, 2000]])[y % 2, x % 2] + 20 * x).astype(np.uint16)
    bad = speckle(shape, 0.02)
    bad[:, 21] = True
    save("raw.png", frame * ~bad)
    save("bad.png", bad)
    run("auto raw.png -m bad.png --mosaic -o out.png")
    assert np.abs(load("out.png") - frame.astype(int)).max() < 60


def test_a_colour_picture_is_no_mosaic():
    with pytest.raises(InpaintError, match="one band"):
        inpaint(np.zeros((8, 8, 3)), np.eye(8), mosaic=True)
