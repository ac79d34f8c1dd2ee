"""Filippini, Porvazník and Trujić: the sequential mask peeling algorithm."""

import numpy as np

from benchmarks.reproduce.lab import Claim
from benchmarks.reproduce.plots import bars, curves, panels

METHODS, MASKS = ("mp", "omp", "peel"), ("text", "scratches")
STRIDES, RATES, REPEATS = (2, 4, 8, 16), (20, 40, 60, 80), 3
DICTIONARIES = ("dct", "haar", "learned")
FULL = "peel --stride 2"
#: At full size, the paper's stride of 2 would not fit the time.
SIDE = 256


def claims(lab):
    trial = lab.trial(MASKS, side=SIDE)
    runs = {m: [trial.run(f"{m} --stride {stride}") for stride in STRIDES] for m in METHODS}
    # By stride and mask.
    mse = {m: np.mean([run.mse for run in own], axis=2) for m, own in runs.items()}
    seconds = {m: np.mean([run.seconds for run in own], axis=2) for m, own in runs.items()}

    noisy = lab.random(RATES, REPEATS, SIDE)
    by_rate = {
        words: noisy.run(words).mse.mean(axis=1).reshape(len(RATES), REPEATS)
        for words in ("mp --stride 16", "omp --stride 16", FULL)
    }
    mixed = lab.trial([*MASKS, "random"], side=SIDE)
    atoms = {name: mixed.run(f"peel --dictionary {name}").mse.mean() for name in DICTIONARIES}
    wide = lab.trial(["from --mask-rect 104,104,48,48"], side=SIDE)
    peeled, smooth = (wide.run(method).hole_mse.mean() for method in ("peel", "pyramid"))

    with panels("peeling", 2, 3) as axes:
        for at, mask in enumerate(MASKS):
            errors, times = ({m: d[m][:, at] for m in METHODS} for d in (mse, seconds))
            curves(axes[at], mask, "stride", "MSE", STRIDES, errors)
            curves(axes[at + 3], mask, "stride", "seconds", STRIDES, times, yscale="log")
        curves(axes[2], "random, three masks", "% missing", "MSE", RATES, by_rate, yscale="log")
        bars(axes[5], "peel, by dictionary", "MSE", atoms)

    disjoint, overlapping, both = (
        mse[m][at].mean() for m, at in (("omp", -1), ("omp", 0), ("peel", 0))
    )
    yield Claim(
        "Overlap gives most of the gain on text and scratches.",
        f"MSE of `omp` {disjoint:.5f} at stride 16, {overlapping:.5f} at 2; `peel` {both:.5f}",
        disjoint - overlapping > overlapping - both,
    )
    gains = 1 - mse["peel"] / np.minimum(mse["mp"], mse["omp"])
    yield Claim(
        "Peeling improves on MP and OMP at every stride.",
        f"{gains.min():.0%} to {gains.max():.0%} less error",
        gains.min() > 0,
    )
    *baselines, full = (errors.mean(axis=1) for errors in by_rate.values())
    ratios = np.min(baselines, axis=0) / full
    yield Claim(
        "On random masks it has about half the error of disjoint MP and OMP, at every rate.",
        "; ".join(f"{r}%: {ratio:.1f}× less" for r, ratio in zip(RATES, ratios, strict=True)),
        ratios.min() > 1.7,
    )
    spread = (by_rate[FULL].std(axis=1) / full).max()
    yield Claim(
        "The results are stable from one random mask to the next.",
        f"standard deviation at most {spread:.1%} of the mean",
        spread < 0.05,
    )
    yield Claim(
        "A learned dictionary beats DCT and Haar.",
        "MSE " + "; ".join(f"`{name}` {error:.5f}" for name, error in atoms.items()),
        min(atoms, key=atoms.get) == "learned",
    )
    slow, quick, plain = (
        seconds[m][at].mean() for m, at in (("peel", 0), ("peel", -1), ("omp", -1))
    )
    yield Claim(
        "Without overlap, peeling takes 3.2 times as long as OMP.",
        f"{quick / plain:.1f} times",
        quick > 2 * plain,
    )
    yield Claim(
        "Stride 2 takes 59 times as long as no overlap.",
        f"{slow / quick:.0f} times",
        slow > 30 * quick,
    )
    yield Claim(
        "In a wide hole, noise takes over.",
        f"MSE {peeled:.4f} in a hole of 48×48; `pyramid` {smooth:.4f}",
        peeled > 1.25 * smooth,
    )
