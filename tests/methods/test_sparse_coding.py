"""Pursuit, dictionaries, K-SVD and the methods that stand on them."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from inpaint_cli import InpaintError, inpaint
from inpaint_cli.methods.sparse_coding import dictionaries, ksvd
from inpaint_cli.methods.sparse_coding.pursuit import pursue, synthesise
from tests.support import load, photo, psnr, save, speckle, table


def planted(rng, atoms, count, sparsity):
    chosen = rng.random((count, len(atoms))).argsort(axis=1)[:, :sparsity]
    sizes = rng.uniform(1, 2, chosen.shape) * rng.choice([-1, 1], chosen.shape)
    return chosen, np.einsum("ns,nsp->np", sizes, atoms[chosen])


def plain_pursuit(signal, known, atoms, sparsity, orthogonal):
    seen = atoms[:, known]
    norms, code = np.linalg.norm(seen, axis=1), np.zeros(len(atoms))
    for _ in range(sparsity):
        match = seen @ (signal[known] - code @ seen)
        best = np.argmax(np.abs(match) / norms)
        code[best] += match[best] / norms[best] ** 2
        if orthogonal:
            code[code != 0] = np.linalg.lstsq(seen[code != 0].T, signal[known])[0]
    return code @ atoms


def test_omp_recovers_a_planted_signal_from_half_its_samples():
    rng = np.random.default_rng(0)
    atoms = dictionaries.unit_length(rng.normal(size=(300, 256)))
    chosen, signals = planted(rng, atoms, 50, 4)
    known = (rng.random(signals.shape) < 0.5).astype(float)
    found, coefficients = pursue(signals[:, None] * known[:, None], known, atoms, 9, tolerance=1e-9)
    np.testing.assert_array_equal(np.sort(found[:, :4]), np.sort(chosen))
    assert not coefficients[..., 4:].any()
    np.testing.assert_allclose(synthesise(atoms, found, coefficients)[:, 0], signals, atol=1e-8)


@pytest.mark.parametrize("weights", ["known", "uniform"])
@pytest.mark.parametrize("method", ["mp", "omp"])
def test_the_batch_agrees_with_one_patch_at_a_time(method, weights):
    image, mask = photo(21, 26) / 255, speckle((21, 26), 0.3)
    atoms, sums = dictionaries.dct(8).astype(float), np.zeros((2, 21, 26))
    for y, x in itertools.product([0, 4, 8, 12, 13], [0, 4, 8, 12, 16, 18]):
        box = np.s_[y : y + 8, x : x + 8]
        patch, known = image[box].ravel(), ~mask[box].ravel()
        mean = patch[known].mean()
        coded = plain_pursuit(patch - mean, known, atoms, 5, method == "omp") + mean
        weight = known.sum() if weights == "known" else 1
        sums[0][box] += weight * coded.reshape(8, 8)
        sums[1][box] += weight
    result = inpaint(image, mask, method, patch=8, sparsity=5, tolerance=0, weights=weights)
    np.testing.assert_allclose(result[mask], (sums[0] / sums[1])[mask], atol=1e-4)


@pytest.mark.parametrize("build", [dictionaries.dct, dictionaries.haar])
def test_built_in_dictionaries_are_overcomplete(build):
    assert build(8).shape == (441, 64)
    for size in (4, 8, 16):
        np.testing.assert_allclose(np.linalg.norm(build(size), axis=1), 1, atol=1e-5)
        assert np.linalg.matrix_rank(build(size)) == size**2


@pytest.mark.parametrize("dictionary", dictionaries.BUILTIN)
def test_peeling_restores_colour_better_than_disjoint_omp(dictionary):
    image, mask = photo(colour=True), speckle((48, 56), 0.5)
    result = inpaint(image, mask, "peel", dictionary=dictionary)
    assert (
        psnr(image, result)
        > psnr(image, inpaint(image, mask, "omp", dictionary=dictionary, stride=16)) + 1
    )


@pytest.mark.parametrize("options", [{}, {"neighbours": 1}, {"stride": 16}, {"remainder": 0}])
def test_noise_does_not_take_over_a_wide_hole(options):
    image = np.random.default_rng(0).normal(100, 5, (70, 70))
    mask = np.pad(np.ones((48, 48), bool), 11)
    filled = inpaint(image, mask, "peel", **options)[mask]
    assert filled.std() < 5
    assert np.abs(filled - 100).max() < 25


def test_ksvd_recovers_a_planted_dictionary():
    rng = np.random.default_rng(0)
    atoms = dictionaries.unit_length(rng.normal(size=(50, 25)))
    rounds = ksvd.ksvd(planted(rng, atoms, 1500, 3)[1], 50, 3, rng)
    learned = next(itertools.islice(rounds, 40, None))
    assert np.mean(np.abs(atoms @ learned.T).max(axis=1) > 0.99) >= 0.9


def test_pruning_keeps_one_of_each_close_pair():
    atoms = dictionaries.unit_length(np.array([[1, 0], [-1, -0.5], [1, 1.2], [0.1, -1]]))
    np.testing.assert_array_equal(ksvd.prune(atoms, 0.8), atoms[[0, 2, 3]])


def test_train_then_use_then_retrain(run, folder):
    train = "train in --patch 6 --atoms 40 --samples 600 --iterations 3"
    run(f"{train} -o again.npz")
    run(f"{train} -o d.npz --preview atoms.png")
    assert Path("d.npz").read_bytes() == Path("again.npz").read_bytes()
    assert load("atoms.png").std() > 20

    use = "omp in/a.png -m mask.png -o x.png --dictionary d.npz --resume"
    run(use)
    (row,) = table(Path("x.png.csv"))
    assert '"patch": 6' in row["params"]
    assert float(row["psnr_db"]) > 30
    assert "1 skipped" in run(use).stderr
    run(f"{train} -o d.npz --seed 1")
    assert "1 restored" in run(use).stderr


def test_train_needs_enough_detail(run):
    save("flat.png", np.zeros((64, 64), np.uint8))
    assert "0 usable" in run("train flat.png -o d.npz", status=1).stderr


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        (None, "damaged"),
        ({"weights": np.ones(3)}, "not one of our"),
        ({"version": 2, "atoms": np.ones((3, 8, 8))}, "version 2"),
        ({"version": 1, "atoms": np.ones((3, 64))}, "not square"),
        ({"version": 1, "atoms": np.full((3, 8, 8), np.nan)}, "finite"),
        ({"version": 1, "atoms": np.array([{}])}, "damaged"),
        ({"version": 1, "atoms": np.ones((3, 6, 6))}, "6×6"),
    ],
)
def test_bad_dictionaries_are_refused(tmp_path, arrays, words):
    path = tmp_path / "d.npz"
    if arrays:
        np.savez(path, **arrays)
    else:
        path.write_bytes(dictionaries.to_bytes(dictionaries.dct(8))[:999])
    with pytest.raises(InpaintError, match=words):
        inpaint(photo(), speckle((48, 56)), "omp", dictionary=path, patch=8)
