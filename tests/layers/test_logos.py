"""Logos and bands that are planted on scenes, learned or given, and undone."""

import logging

import numpy as np
import pytest

from inpaint_cli import InpaintError, unblend
from inpaint_cli.layers import learning, logos
from inpaint_cli.numerics.regions import dilate
from tests.planted import SHAPE, compressed, logo, rgba, scenes, score, under
from tests.support import load, psnr

SCENES, LOGO = scenes(), logo()
LEFT_HALF = np.arange(SHAPE[1])[:, None] < 65
MARKED = [under(scene, LOGO, 255) for scene in SCENES]


@pytest.mark.parametrize(
    "colour",
    [255, (220, 40, 30), 128, np.where(LEFT_HALF, (20, 60, 200), 255)],
    ids=["white", "red", "grey", "two colours"],
)
def test_a_logo_is_learned_with_its_colour(colour, tmp_path):
    marked = [under(scene, LOGO, colour) for scene in SCENES]
    results = unblend(marked, save_layer=tmp_path / "layer.png")
    assert score(SCENES, results, LOGO) > 38
    outside = ~dilate(LOGO > 0, 1)
    np.testing.assert_array_equal(np.array(results)[:, outside], np.array(marked)[:, outside])
    solid = LOGO == 0.5
    error = load(tmp_path / "layer.png")[solid].astype(int) - rgba(LOGO, colour)[solid]
    assert np.abs(error).mean() < 6


def test_jpeg_leaves_less_of_a_ghost_than_the_true_division():
    red = np.array([220, 40, 30])
    marked = [compressed(under(scene, LOGO, red)) for scene in SCENES]
    opacity = LOGO[..., None]
    divided = [((picture - opacity * red) / (1 - opacity)).clip(0, 255) for picture in marked]
    assert score(SCENES, unblend(marked), LOGO) > score(SCENES, divided, LOGO) + 4


def test_a_logo_keeps_to_its_corner_and_pictures_without_it_stay():
    cuts = [np.s_[index % 3 * 9 :, index % 4 * 11 :] for index in range(len(SCENES))]
    spotless = scenes(2, seed=5)
    results = unblend([picture[cut] for picture, cut in zip(MARKED, cuts, strict=True)] + spotless)
    for scene, result, cut in zip(SCENES, results, cuts, strict=False):
        assert score([scene[cut]], [result], LOGO[cut]) > 36
    np.testing.assert_array_equal(results[-2:], spotless)


def test_a_large_logo_is_sought_small_and_solved_in_full(monkeypatch):
    monkeypatch.setattr(learning, "OUTLINE_PIXELS", 3000)
    monkeypatch.setattr(logos, "UNKNOWNS", 500)
    assert score(SCENES, unblend(MARKED), LOGO) > 38


def test_a_band_along_the_bottom_is_learned_in_spite_of_its_captions():
    band = np.zeros(SHAPE)
    band[50:] = 0.5
    shaded = [under(scene, band) for scene in SCENES]
    for index, picture in enumerate(shaded):
        letters = logo()[-26:-14, -46:-8] > 0.25
        picture[56:68, 7 * index : 7 * index + 38][letters] = 255
    band[56:68] = 0
    assert score(SCENES, unblend(shaded), band) > 38


def test_only_what_is_opaque_is_filled():
    scene, opacity = SCENES[0], np.zeros(SHAPE)
    opacity[30:60, 10:100], opacity[44:46, 30:80] = 0.5, 1
    shaded = under(scene, opacity)
    shaded[opacity == 1] = 255
    (result,) = unblend([shaded], opacity=np.uint8(np.rint(opacity * 255)))
    assert np.abs(result.astype(int) - scene)[opacity < 1].max() <= 2
    assert psnr(scene[opacity == 1], result[opacity == 1]) > 22


def test_an_opaque_logo_is_learned_and_filled():
    solid = logo(opacity=1)
    marked = [under(scene, solid, (250, 250, 0)) for scene in SCENES[:6]]
    assert score(SCENES[:6], unblend(marked), solid) > 20


def test_a_logo_that_was_clipped_is_filled():
    scene = np.full((*SHAPE, 3), 150, np.uint8)
    clipped = under(scene, LOGO, 255)
    clipped[LOGO > 0.4] = 255
    (result,) = unblend([clipped], layer=rgba(LOGO, 255))
    assert np.abs(result.astype(int) - 150).max() < 8


@pytest.mark.parametrize("place", ["44,44", "-68,-28", "bottom-right,8", (44, 44)])
def test_a_logos_own_file_is_placed_and_its_strength_fitted(place):
    own = rgba(logo(opacity=1)[-28:-8, -68:-8], 255)
    assert score(SCENES[:3], unblend(MARKED[:3], layer=own, place=place), LOGO) > 40


@pytest.mark.parametrize("kind", [np.uint16, np.float32])
def test_depth_and_alpha_are_kept(kind):
    white = 65535 if kind is np.uint16 else 1
    scene, opacity = SCENES[1][..., :1] / 255 * white, rgba(LOGO, 255)[..., 3:] / 255
    alpha = np.full_like(scene, white / 2)
    marked = np.dstack([(1 - opacity) * scene + opacity * white, alpha]).astype(kind)
    (result,) = unblend([marked], layer=rgba(LOGO, 255))
    assert result.dtype == kind
    assert psnr(scene, result[..., :1], white) > 70
    np.testing.assert_array_equal(result[..., 1], marked[..., 1])


def test_the_mask_options_narrow_the_search():
    other = LOGO[::-1, ::-1]
    marked = [under(picture, other, 255) for picture in MARKED]
    results = unblend(marked, mask_rect="0,50%,100%,50%")
    assert score(SCENES, results, LOGO) > 38
    np.testing.assert_array_equal(np.array(results)[:, :36], np.array(marked)[:, :36])


def tripod():
    view = scenes(1, (128, 160))[0]
    noise = np.random.default_rng(0).normal(0, 2, (6, *view.shape))
    return [np.uint8((view * (1 - i / 12) + each).clip(0, 255)) for i, each in enumerate(noise)]


@pytest.mark.parametrize(
    ("pictures", "reason"),
    [
        (SCENES, "no layer in common"),
        ([np.pad(scene, ((9, 9), (0, 0), (0, 0))) for scene in SCENES], "no layer in common"),
        (tripod(), "cannot tell"),
        (MARKED[:1], "one picture"),
        ([scene[:3, :5] for scene in SCENES], "no layer in common"),
    ],
    ids=["unrelated", "letterbox", "tripod", "single", "tiny"],
)
def test_without_a_layer_nothing_changes(pictures, reason, caplog):
    with caplog.at_level(logging.WARNING):
        np.testing.assert_array_equal(unblend(pictures), pictures)
    assert reason in caplog.text


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"layer": SCENES[0]}, "no alpha channel"),
        ({"layer": rgba(0 * LOGO, 0)}, "clear everywhere"),
        ({"layer": rgba(LOGO, 0), "blank": SCENES[0]}, "both give the layer"),
        ({"layer": rgba(LOGO, 0), "place": "up"}, "is no place"),
        ({"place": "1,2"}, "needs a logo"),
        ({"color": "red"}, "needs a mask"),
        ({"save_layer": "layer.jpg"}, "writes a PNG"),
        ({"strength": 2}, "not an option"),
    ],
)
def test_bad_requests_are_refused(options, problem):
    with pytest.raises(InpaintError, match=problem):
        unblend(MARKED, **options)


def test_a_bare_picture_is_no_list():
    with pytest.raises(InpaintError, match="list or a stack"):
        unblend(MARKED[0])
