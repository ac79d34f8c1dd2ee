"""edge, nonlocal, patchmatch and auto, on planted answers and against plain formulas."""

import logging

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli import inpaint
from inpaint_cli.engine.damage import assess
from inpaint_cli.engine.restore import restore
from inpaint_cli.methods import METHODS
from inpaint_cli.methods.non_local import block_matching, patch_gaussians
from inpaint_cli.methods.shared import steering
from inpaint_cli.methods.shared.patches import Patches
from inpaint_cli.runtime import running
from tests.support import ROOT, load, photo, psnr, speckle


def square_hole(side, hole):
    return np.pad(np.ones((hole, hole), bool), (side - hole) // 2)


def slanted_edge(side):
    y, x = np.mgrid[:side, :side] - side / 2
    return np.rint(128 + 80 * np.tanh(y - 0.4 * x)).astype(np.uint8)


def terrain(side):
    noise = np.random.default_rng(0).normal(size=(side, side))
    return 900 + sum(ndimage.gaussian_filter(noise, s) * s**2 for s in (2, 4, 8, 16))


def test_each_step_up_is_more_accurate():
    image, mask = photo(96, 96, colour=True), speckle((96, 96), 0.6)
    pde, edge, non_local = (
        psnr(image, inpaint(image, mask, m)) for m in ("pde", "edge", "nonlocal")
    )
    assert pde + 0.3 < edge < non_local - 0.3


def test_edge_carries_an_edge_across_a_hole():
    image, mask = slanted_edge(100), square_hole(100, 20)
    assert psnr(image, inpaint(image, mask, "edge")) > psnr(image, inpaint(image, mask, "pde")) + 6


@pytest.mark.parametrize("specks", [0, 0.3])
def test_edge_converges_in_a_wide_hole(specks):
    slope = np.add.outer(np.arange(300.0), 2 * np.arange(300.0))
    mask = square_hole(300, 220) | speckle(slope.shape, specks)
    error = np.abs(inpaint(slope, mask, "edge") - slope)[square_hole(300, 220)]
    assert error.max() < 0.005 * np.ptp(slope)


def test_whole_diagonals_and_indexed_rows_are_one_operator(monkeypatch):
    image, mask = photo(colour=True) / 255, speckle((48, 56), 0.2)
    results = []
    for crowded in (0, 2):
        monkeypatch.setattr(steering, "DENSE_SHARE", crowded)
        results.append(inpaint(image, mask, "edge"))
    np.testing.assert_allclose(*results, atol=1e-4)


def test_the_search_finds_what_a_plain_loop_finds():
    guide, mask = (photo(20, 22) / 255).astype(np.float32), speckle((20, 22), 0.2)
    search = block_matching.Search(guide, mask, size=5, stride=3, shift=1, radius=30)
    pieces = [search.groups(tiles, 6) for tiles in search.pieces]
    found = block_matching.Groups(*map(np.concatenate, zip(*pieces, strict=True)))

    def patch(plane, corner):
        return plane[corner // 22 :, corner % 22 :][:5, :5]

    def distance(target, other):
        a, b = (
            patch(guide, c) - block_matching.MEAN_SHARE * patch(guide, c).mean()
            for c in (target, other)
        )
        weights = np.where(patch(mask, target), block_matching.GUESS_WEIGHT, 1)
        return np.average((a - b) ** 2, weights=weights) * (1 + patch(mask, other).mean())

    corners = [22 * y + x for y in range(16) for x in range(18)]
    for target, members in zip(found.targets[::5], found.members[::5], strict=True):
        best = sorted(distance(target, other) for other in corners if other != target)[:6]
        np.testing.assert_allclose([distance(target, m) for m in members], best, rtol=0.01)


@pytest.mark.parametrize(("size", "stride"), [(3, 3), (5, 2), (7, 4), (8, 1), (14, 7)])
def test_every_missing_pixel_is_in_some_patch(size, stride):
    for shift in range(stride):
        mask = speckle((61, 70), 0.01, seed=shift)
        mask[0, 9] = mask[-1, -1] = mask[30, 0] = True
        search = block_matching.Search(
            np.zeros(mask.shape, np.float32), mask, size, stride, shift, 4
        )
        for tiles in search.pieces:
            for y, x in zip(*np.divmod(tiles.targets[tiles.wanted], 70), strict=True):
                mask[y : y + size, x : x + size] = False
        assert not mask.any()


def test_the_dual_form_is_the_gaussian_conditional_mean():
    rng = np.random.default_rng(0)
    patches = Patches(rng.random((2, 12, 12)), 3)
    group = block_matching.Groups(
        np.array([40]), np.arange(8)[None], rng.random((1, 8), np.float32)
    )
    seen = rng.uniform(0.1, 1, (1, 9)).astype(np.float32)
    members, weights = patches[group.members[0]], group.distances[0]
    weights = np.exp(-patch_gaussians.FALL_OFF * weights / weights.mean())
    mean = np.average(members, axis=0, weights=weights)
    prior = np.cov(members.T, aweights=weights, ddof=0)
    prior += patch_gaussians.OFFSET_VARIANCE * np.kron(np.ones((9, 9)), np.eye(2))
    noise = np.diag(0.1**2 / seen[0].repeat(2))
    expected = mean + prior @ np.linalg.solve(prior + noise, patches[group.targets][0] - mean)
    np.testing.assert_allclose(
        patch_gaussians.conditional_mean(patches, group, seen, 0.1)[0], expected, atol=1e-3
    )


def test_patchmatch_rebuilds_a_periodic_texture():
    tile = ndimage.gaussian_filter(np.random.default_rng(0).random((12, 12)), 1, mode="wrap")
    image, mask = np.tile(tile, (10, 10)), square_hole(120, 30)
    assert np.corrcoef(inpaint(image, mask, "patchmatch")[mask], image[mask])[0, 1] > 0.9


def test_patchmatch_keeps_texture_sharp_and_an_edge_straight():
    gravel, mask = load(ROOT / "examples" / "gravel.png")[:160, :160], square_hole(160, 50)
    ours, true = (
        np.hypot(*np.gradient(p * 1.0))[mask].mean() for p in (inpaint(gravel, mask), gravel)
    )
    assert 0.8 < ours / true < 1.2

    below = np.arange(160)[:, None] >= 83
    result = inpaint(gravel // 4 + np.uint8(150) * below, mask, "patchmatch")
    assert np.mean(((result > 110) != below)[mask]) < 0.02
    assert not np.array_equal(*(inpaint(gravel, mask, "patchmatch", seed=s) for s in (0, 1)))


@pytest.mark.parametrize(
    ("image", "effort", "chosen"),
    [
        (photo(90, 90, colour=True), "normal", ["patchmatch", "nonlocal"]),
        (photo(90, 90, colour=True) / 255, "fast", ["patchmatch", "edge"]),
        (photo(90, 90) * np.uint16(257), "best", ["patchmatch", "nonlocal"]),
        (photo(90, 90) / 255, "normal", ["edge", "nonlocal"]),
        (terrain(90), "normal", ["pde"]),
        ((terrain(90) * 20).astype(np.uint16), "fast", ["pde"]),
        (np.dstack([terrain(90) * 20] * 3).astype(np.uint16), "fast", ["patchmatch", "edge"]),
    ],
)
def test_auto_chooses_by_width_and_by_the_kind_of_data(image, effort, chosen, caplog):
    mask = square_hole(90, 30)
    mask[5:8, 5:80] = True
    with caplog.at_level(logging.INFO):
        inpaint(image, mask, effort=effort)
    choices = [message for message in caplog.messages if message.startswith("chose")]
    assert [message.split()[1].strip(",") for message in choices] == chosen


def test_auto_reports_its_choice_when_asked(run, folder):
    assert "chose nonlocal" in run("auto in/a.png -m mask.png -o x.png -v").stderr
    result = run("auto in/a.png -m mask.png -o x.png --csv -")
    assert "chose nonlocal" in result.stdout
    assert "chose" not in result.stderr


@pytest.mark.parametrize("method", ["auto", "patchmatch", "peel"])
def test_progress_comes_in_small_steps_that_add_up(method):
    mask, shares = square_hole(120, 30) | speckle((120, 120), 0.01), []
    pixels = photo(120, 120, colour=True)
    with running(threads=2, progress=shares.append):
        restore(pixels, assess(pixels, mask), METHODS[method], METHODS[method].settle({}))
    assert sum(shares) == pytest.approx(1)
    assert max(shares) < 0.5
