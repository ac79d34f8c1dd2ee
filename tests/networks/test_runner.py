"""The network runner and the box filters, against plain formulas."""

import numpy as np
import pytest
from scipy import ndimage

from inpaint_cli.methods.learned import sparse_inference
from inpaint_cli.networks import runner
from inpaint_cli.numerics.boxes import box_mean, over_box
from tests.support import ROOT


def plain_network(matrices, planes, level=0, active=None):
    active = np.ones(planes[::2, ::2].shape[:2], bool) if active is None else active

    def layer(name, x):
        matrix = matrices[f"{level}.{name}"]
        if len(matrix) - 1 != x.shape[2]:
            padded = np.pad(x, ((1, 1), (1, 1), (0, 0)))
            taps = [padded[i:, j:][: len(x), : x.shape[1]] for i in range(3) for j in range(3)]
            x = np.concatenate(taps, axis=2)
        return (x @ matrix[:-1] + matrix[-1]) * active[..., None]

    def chain(way, x):
        for name in sorted(n for n in matrices if n.startswith(f"{level}.{way}.")):
            x = np.maximum(layer(name.split(".", 1)[1], x), 0)
        return x

    corners = [(i, j) for i in (0, 1) for j in (0, 1)]
    x = np.concatenate([planes[i::2, j::2] for i, j in corners], axis=2)
    x = chain("down", np.maximum(layer("enter", x), 0))
    if f"{level + 1}.enter" in matrices:
        coarser = np.any([active[i::2, j::2] for i, j in corners], axis=0)
        x = (x + plain_network(matrices, x, level + 1, coarser)) * active[..., None]
    parts = np.split(layer("leave", chain("up", x)), 4, axis=2)
    result = np.zeros((*planes.shape[:2], parts[0].shape[2]))
    for (i, j), part in zip(corners, parts, strict=True):
        result[i::2, j::2] = part
    return result


@pytest.mark.parametrize(("shape", "band"), [((16, 16), 1024), ((48, 80), 1024), ((80, 32), 40)])
def test_the_runner_computes_the_plain_network(shape, band, monkeypatch):
    monkeypatch.setattr(runner, "BAND", band)
    matrices = filler()
    channels = (len(matrices["0.enter"]) - 1) // 36
    planes = np.random.default_rng(0).normal(size=(*shape, channels)).astype(np.float32)
    expected = plain_network(matrices, planes.astype(float))
    found = runner.Network(runner.levels_of(matrices))(planes)
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def filler():
    with np.load(ROOT / "inpaint_cli" / "methods" / "learned" / "filler.npz") as arrays:
        return {name: arrays[name].astype(np.float32) for name in arrays}


@pytest.mark.parametrize("margin", [0, 1, 2, 40])
@pytest.mark.parametrize("share", [0.002, 0.02, 0.5])
def test_islands_compute_the_plain_network_with_a_sea_of_zeros(margin, share):
    rng, matrices = np.random.default_rng(0), filler()
    planes, holes = rng.normal(size=(48, 64, 9)).astype(np.float32), rng.random((48, 64)) < share
    holes[0, 0] = holes[-1, 30] = True
    active = ndimage.maximum_filter(holes.reshape(24, 2, 32, 2).any(axis=(1, 3)), 2 * margin + 1)
    expected = plain_network(matrices, planes.astype(float), active=active)[holes]
    found = sparse_inference.sparse_forward(runner.levels_of(matrices), margin, planes, holes)[
        holes
    ]
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("shape", [(1, 1), (7, 15), (15, 8)])
def test_islands_repeat_the_last_pixel_of_an_odd_side(shape):
    levels, planes = runner.levels_of(filler()), np.random.default_rng(0).random((*shape, 9), "f")
    even = np.pad(planes, [(0, shape[0] % 2), (0, shape[1] % 2), (0, 0)], "edge")
    found, expected = (
        sparse_inference.sparse_forward(levels, 2, each, np.ones(each.shape[:2], bool))
        for each in (planes, even)
    )
    np.testing.assert_allclose(found, expected[: shape[0], : shape[1]], atol=1e-5)


@pytest.mark.parametrize("turns", [1, 2, 4, 8])
def test_turns_are_undone_and_all_differ(turns):
    picture, seen = np.arange(12.0).reshape(3, 4), set()

    def answer(turned):
        seen.add(turned.tobytes())
        return 2 * turned

    np.testing.assert_array_equal(runner.average_over_flips(answer, turns, picture), 2 * picture)
    assert len(seen) == turns


@pytest.mark.parametrize(
    ("path", "megabytes"), [("methods/learned/filler.npz", 4), ("detection/detector.npz", 10)]
)
def test_the_weights_are_small(path, megabytes):
    assert (ROOT / "inpaint_cli" / path).stat().st_size < megabytes * 1e6


@pytest.mark.parametrize("side", [1, 3, 7, 13, 49])
@pytest.mark.parametrize("shape", [(1, 1), (5, 1), (2, 20, 31)])
def test_box_filters_are_scipys(side, shape):
    planes, size = np.random.default_rng(0).random(shape), (1,) * (len(shape) - 2) + (side, side)
    np.testing.assert_allclose(
        box_mean(planes, side), ndimage.uniform_filter(planes, size, mode="nearest")
    )
    np.testing.assert_array_equal(
        over_box(np.maximum, planes, side), ndimage.maximum_filter(planes, size, mode="nearest")
    )
