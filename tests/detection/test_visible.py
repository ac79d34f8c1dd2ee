"""The learned detector, on planted damage and on things that must stay."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

from benchmarks.marks import f1
from inpaint_cli import InpaintError, clean, detect
from inpaint_cli.detection import views, visible
from tests.dust import dusted, film
from tests.support import ROOT, load, photo


@pytest.mark.parametrize("tone", [255, 0])
@pytest.mark.parametrize("channels", [slice(None), 1])
def test_light_and_dark_damage_need_no_flag(tone, channels):
    dirty, truth = dusted(film()[..., channels], tone)
    assert f1(detect(dirty), truth) > 0.85


ENCODINGS = {
    "16 bits": lambda x: (x * 65535).round().astype(np.uint16),
    "12 bits in 16": lambda x: (x * 4095).astype(np.uint16),
    "floats": lambda x: x.astype(np.float32),
    "floats to 255": lambda x: x * 255,
    "bytes in 32 bits": lambda x: (x * 255).round().astype(np.int32),
    "16 bits in 64": lambda x: (x * 65535).round().astype(np.int64),
    "tiny floats": lambda x: (x * 1e-19).astype(np.float32),
    "tinier doubles": lambda x: x * 1e-200,
    "linear": lambda x: (x**2.2 * 50000).astype(np.uint16),
    "a linear negative": lambda x: (10 ** (-1.3 * x) * (30000, 14000, 7000)).astype(np.uint16),
    "an orange negative": lambda x: ((1 - 0.85 * x) * (230, 140, 90)).astype(np.uint8),
}


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
def test_scans_as_they_come(encode):
    dirty, truth = dusted(film())
    assert f1(detect(encode(dirty / 255)), truth) > 0.8


def test_a_scan_with_more_pixels_is_searched_at_its_own_scale(monkeypatch):
    dirty, truth = dusted(film(240, 240))
    monkeypatch.setattr(visible, "MOST_PIXELS", 3e5)
    monkeypatch.setattr(visible, "HALVED_PIXELS", 1e5)
    large = np.array(Image.fromarray(dirty).resize((960, 960), Image.BICUBIC))
    large = (large + np.random.default_rng(0).normal(0, 4, large.shape)).clip(0, 255).astype("u1")
    assert f1(detect(large), truth.repeat(4, 0).repeat(4, 1), tolerance=8) > 0.8


def test_tiny_specks_in_a_large_scan_are_found_too(monkeypatch):
    dirty, truth = dusted(film(600, 600), count=200)
    monkeypatch.setattr(visible, "HALVED_PIXELS", 3e4)
    assert truth[detect(dirty)].sum() > 0.75 * truth.sum()


@pytest.mark.parametrize("name", ["brick", "gravel", "camera", "astronaut"])
def test_texture_and_highlights_are_left_alone(name):
    assert detect(load(ROOT / "examples" / f"{name}.png")).mean() <= 0.001


def test_stars_stay():
    assert detect(data.hubble_deep_field()[:400, :400]).mean() <= 0.001


def test_a_deep_star_field_stays_or_gets_a_warning(caplog):
    rng, points = np.random.default_rng(0), np.zeros((300, 300))
    points[*rng.integers(300, size=(2, 30))] = 3000 * (1 + rng.pareto(1, 30))
    sky = rng.poisson(1000 + ndimage.gaussian_filter(points, 1.5)).clip(0, 65535).astype("u2")
    assert not detect(sky).any() or "star field" in caplog.text


def test_a_plot_keeps_its_points():
    draw = ImageDraw.Draw(sheet := Image.new("L", (900, 720), 255))
    draw.rectangle((90, 30, 870, 660), outline=0, width=3)
    for place in np.random.default_rng(0).normal((480, 340), 110, (60, 2)):
        draw.circle(tuple(place), 6, 0)
    assert not detect(np.array(sheet.reduce(3))).any()


@pytest.mark.parametrize("options", [{}, {"max_size": 40}])
def test_leader_dots_are_no_shadows_of_dust(options, caplog):
    draw = ImageDraw.Draw(sheet := Image.new("L", (900, 500), 235))
    font = ImageFont.load_default(24)
    for top in range(30, 460, 50):
        draw.text((40, top), "Leaves simple, with veins in pairs", 40, font)
        for left in range(460, 840, 24):
            draw.circle((left, top + 20), 2, 110)
    page = ndimage.gaussian_filter(np.array(sheet) * 1.0, 1)
    page = np.rint(page + np.random.default_rng(0).normal(0, 1, page.shape)).astype(np.uint8)
    assert not detect(page, **options).any() or "a document" in caplog.text


def test_a_faint_scratch_is_subtracted_and_the_grain_under_it_stays():
    scene = np.rint(ndimage.gaussian_filter(film()[..., 1] * 1.0, 2)).astype(int)
    scene += np.rint(np.random.default_rng(0).normal(0, 2, scene.shape)).astype(int)
    lines = sum(np.exp(-(((np.arange(360) - at) / 1.6) ** 2)) for at in (40, 95, 180, 260, 320))
    scratched = (scene + np.rint(11 * lines)).astype(np.uint8)
    result = clean(scratched, grain=0)
    left = (result - scene)[:, lines > 0.9]
    assert abs(left.mean()) < 0.6 * 11
    assert np.median(np.abs(np.diff(left, axis=0))) <= 1
    assert not ((result != scratched) & ~detect(scratched)).any()


def test_dark_scratches_along_a_film_need_no_dust_beside_them():
    rng, (down, across) = np.random.default_rng(0), np.mgrid[:200, :600]
    sky = np.rint(130 + 0.3 * down + ndimage.gaussian_filter(rng.normal(0, 10, down.shape), 0.7))
    lines = sum(np.exp(-((down - at - across / 300) ** 2)) for at in (50, 130))
    left = clean(np.rint(sky - 30 * lines).astype(np.uint8), grain=0) - sky
    assert abs(left[lines > 0.7].mean()) < 7


def test_a_blank_infrared_picture_leaves_the_search_to_the_network(caplog):
    dirty, _ = dusted(film(120, 120), count=10)
    np.testing.assert_array_equal(detect(dirty, infrared=0 * dirty[..., 0]), detect(dirty))
    assert "infrared picture is blank" in caplog.text


@pytest.mark.parametrize("wires", [(), (400, 430)])
def test_borders_sprockets_lettering_and_wires_stay_on_a_dusty_scan(wires):
    canvas = Image.fromarray(film()).resize((1080, 900), Image.BICUBIC)
    draw, plain = ImageDraw.Draw(canvas), np.array(canvas)
    draw.rectangle((0, 0, 1080, 170), (8, 8, 8))
    for left in range(20, 1080, 130):
        draw.rounded_rectangle((left, 20, left + 60, 105), 12, (250, 250, 250))
    draw.text((200, 115), "KODAK 400  12A", (240, 200, 120), ImageFont.load_default(42))
    draw.text((600, 600), "Main Street", (240, 240, 240), ImageFont.load_default(54))
    for top in wires:
        draw.line((0, top, 1080, top + 110), (30, 30, 30), 4)
    drawn = (np.array(canvas) != plain).any(axis=2)[1::3, 1::3]
    scene = ndimage.gaussian_filter(np.array(canvas.reduce(3)), (0.5, 0.5, 0))
    dirty, truth = dusted(scene)
    marks = detect(dirty)
    assert marks[truth].mean() > 0.7
    assert np.count_nonzero(marks & drawn & ~ndimage.binary_dilation(truth, iterations=3)) < 20


@pytest.fixture
def spotted():
    """A calm picture with a light speck, a dark one, a wide blot and a scratch."""
    picture = 120 + photo(160, 160) // 12
    y, x = np.mgrid[:160, :160]
    for column, radius, tone in ((30, 2, 255), (70, 2, 0), (120, 8, 255)):
        picture[np.hypot(y - 40, x - column) <= radius] = tone
    along = np.linspace(-1, 1, 60)
    picture[110, 50:110] += np.rint(110 * (1 - along**4) * (0.8 + 0.2 * np.sin(9 * along))).astype(
        "u1"
    )
    return picture


@pytest.mark.xfail(strict=True, reason="it takes an even, glaring line for a rail or a wire")
def test_a_ruled_scratch_is_found(spotted):
    spotted[110:112, 10:150] = 250
    assert detect(spotted)[110, 80]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "light dark blot scratch"),
        ({"polarity": "light"}, "light blot scratch"),
        ({"polarity": "dark"}, "dark"),
        ({"scratches": False}, "light dark blot"),
        ({"max_size": 7}, "light dark scratch"),
        ({"max_size": 2}, "scratch"),
    ],
)
def test_options_choose_what_is_found(spotted, options, expected):
    marks = detect(spotted, **options)
    places = {"light": (40, 30), "dark": (40, 70), "blot": (40, 120), "scratch": (110, 80)}
    assert [name for name, at in places.items() if marks[at]] == expected.split()


def test_more_sensitivity_finds_more():
    dirty, _ = dusted(film(), tone=170)
    less, usual, more = (detect(dirty, sensitivity=s) for s in (0.1, 0.5, 1))
    assert (less <= usual).all() and (usual <= more).all() and less.sum() < more.sum()


def test_tiles_and_threads_leave_next_to_no_trace(monkeypatch):
    dirty, _ = dusted(film())
    whole = detect(dirty)
    monkeypatch.setattr(views, "TILE", 128)
    tiled = detect(dirty)
    assert f1(tiled, whole, tolerance=1) > 0.95
    np.testing.assert_array_equal(detect(dirty, jobs=3), tiled)


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (3, 3, 2), (9, 9, 4), (9, 9, 7)])
@pytest.mark.parametrize("dtype", ["?", "u1", "i2", "f2", "f8"])
def test_detection_takes_any_array(shape, dtype):
    noise = np.random.default_rng(0).integers(256, size=shape).astype(dtype)
    assert detect(noise).shape == shape[:2]
    assert not detect(np.zeros(shape, dtype)).any()


def test_a_wrong_option_is_named():
    with pytest.raises(InpaintError, match="sensitivity must be a number from 0 to 1"):
        detect(photo(), sensitivity=2)
