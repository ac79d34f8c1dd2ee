"""Shadows of dust that are planted on skies: shared by several, on a wall, or in only one."""

import numpy as np
import pytest
from PIL import Image

from inpaint_cli import clean, unblend
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers import learning, planes
from inpaint_cli.layers.shadows import shadow_regions
from inpaint_cli.masks.regions import Regions, SeeThrough
from tests.planted import dust, logo, scenes, score, skies, under
from tests.support import SHARED, load, needs_shared

SKIES, DUST = skies(), dust()
DUSTY = [under(sky, DUST) for sky in SKIES]
WALL = under(skies(1, seed=9)[0], DUST)


@pytest.mark.parametrize("search_pixels", [2e6, 4000], ids=["whole", "halved"])
def test_dust_is_learned_from_a_few_pictures(search_pixels, monkeypatch):
    monkeypatch.setattr(learning, "SEARCH_PIXELS", search_pixels)
    monkeypatch.setattr(learning, "OUTLINE_PIXELS", search_pixels)
    results = unblend(DUSTY)
    assert score(SKIES, DUSTY, DUST) < 30 < 44 < score(SKIES, results, DUST)
    np.testing.assert_array_equal(
        np.array(results)[:, DUST < 1e-5], np.array(DUSTY)[:, DUST < 1e-5]
    )


@pytest.mark.parametrize(
    "own", [0.4 * DUST, dust(widening=1.7), dust(widening=0.8), np.roll(DUST, 1, 1)]
)
def test_strength_softness_and_place_are_fitted_to_each_picture(own):
    assert score(SKIES[:1], unblend([under(SKIES[0], own)], blank=WALL), own) > 42


def test_dust_that_is_gone_is_not_put_back():
    half = DUST * (np.arange(144) < 90)
    spotless, wiped = unblend([SKIES[0], under(SKIES[1], half)], blank=WALL)
    np.testing.assert_array_equal(spotless, SKIES[0])
    assert score(SKIES[1:2], [wiped], DUST) > 44


def test_dust_follows_a_picture_that_was_turned_or_scaled():
    def scaled(picture):
        return np.array(Image.fromarray(picture).resize((108, 72), Image.Resampling.BOX))

    for change in (np.rot90, lambda picture: np.rot90(picture, -1), scaled):
        results = unblend([change(DUSTY[0])], blank=WALL)
        assert score([change(SKIES[0])], results, change(np.float32(DUST))) > 42


def test_a_saved_layer_holds_dust_and_a_logo_together(tmp_path):
    views, mark = skies(3) + scenes(5, DUST.shape), logo(DUST.shape)
    spots = DUST * (np.indices(DUST.shape)[0] < 50)
    marked = [under(under(view, spots), mark, 255) for view in views]
    learned = unblend(marked, save_layer=tmp_path / "both.png")
    for results in (learned[:3], unblend(marked[:3], layer=tmp_path / "both.png")):
        assert min(score(views[:3], results, layer) for layer in (spots, mark)) > 40


def test_clean_divides_a_shadow_out_and_keeps_the_grain():
    result = clean(DUSTY[0])
    assert score(SKIES[:1], [result], DUST) > 46
    for options in ({"polarity": "light"}, {"protect": DUST > 1e-5}):
        core = DUST > 0.05
        np.testing.assert_array_equal(clean(DUSTY[0], **options)[core], DUSTY[0][core])


def test_other_dark_things_in_a_sky_are_no_shadows():
    y, x = np.indices(DUST.shape)
    bird = 0.4 * (np.abs(y - 40 + np.abs(x - 70) / 2) < 1.5) * (np.abs(x - 70) < 9)
    cloud = 0.2 * np.exp(-((y - 40) ** 2) / 18 - (x - 70) ** 2 / 400)
    others = [under(SKIES[0], opacity) for opacity in (bird, cloud, 4 * DUST, -DUST)]
    others += [np.uint8(SKIES[0] * (1 - DUST[..., None] * (0.2, 0.8, 1.2))), *scenes(4)]
    assert [shadow_regions(Picture.of(other), None) for other in others] == [None] * len(others)
    assert shadow_regions(Picture.of(DUSTY[0]), 4) is None


def test_negative_data_has_no_dust():
    negative = [-1.0 * picture for picture in DUSTY]
    np.testing.assert_array_equal(unblend(negative), negative)
    assert shadow_regions(Picture.of(negative[0]), None) is None


def test_shadows_replace_the_regions_under_them():
    ours = Regions(np.array([[1, 0, 1, 1, 1, 0, 0]], bool), given_scores=np.array([0.2, 0.4]))
    amounts = SeeThrough(np.array([0, 4, 5]), np.ones((3, 1)))
    joined = ours.overlaid(Regions(np.array([[1, 0, 0, 0, 1, 1, 0]], bool), see_through=amounts))
    assert joined.scores[joined.labels].tolist() == [1, 0.4, 0.4, 1, 1]
    assert np.flatnonzero(joined.opaque).tolist() == [2, 3]


@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.float64])
def test_a_reduced_picture_has_the_means_of_its_squares(kind):
    pixels = SKIES[0][:10, :13].astype(kind)
    white = 1 if kind is np.float64 else np.iinfo(kind).max
    means = pixels[:8, :12].reshape(2, 4, 3, 4, 3).mean(axis=(1, 3)) / white
    np.testing.assert_allclose(planes.reduced(pixels, 4), means, rtol=1e-5)


@needs_shared
def test_the_cases():
    folder = SHARED / "cases" / "sensor-dust"
    photos, truths = (
        [load(folder / part / f"{n}.jpg") for n in "ab"] for part in ("photos", "truth")
    )
    results = unblend(photos, blank=folder / "wall.jpg")
    assert score(truths, results, load(folder / "true_dust.png")) > 38

    folder = SHARED / "cases" / "shaded-band"
    results = unblend([load(folder / "frame.png")], opacity=folder / "opacity.png")
    assert score([load(folder / "truth.png")], results, load(folder / "opacity.png")) > 38
