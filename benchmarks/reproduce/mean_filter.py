"""Büttiker, Fässler and Rüegg: Inpainting by Sensitive Mean Filtering."""

import numpy as np

from benchmarks.reproduce.lab import KINDS, Claim
from benchmarks.reproduce.plots import bars, curves, panels

DISJOINT = "mp --patch 8 --stride 8 --dictionary"
METHODS = {
    "mean": "mean",
    "MP, DCT": f"{DISJOINT} dct",
    "MP, Haar": f"{DISJOINT} haar",
    "pde": "pde",
}
RATES = range(10, 100, 10)


def claims(lab):
    runs = lab.random([60], repeats=10).run_all(METHODS)
    by_rate = lab.random(RATES, repeats=2).run_all(METHODS)
    errors = {name: run.mse.mean(axis=1) for name, run in runs.items()}
    times = {name: run.seconds.mean(axis=1) for name, run in runs.items()}
    by_kind = runs["mean"].mse.reshape(10, len(KINDS), -1).mean(axis=2)
    kinds = dict(zip(KINDS, by_kind.T, strict=True))

    with panels("mean_filter", 2, 3) as axes:
        bars(axes[0], "60% missing, ten masks", "MSE", errors)
        bars(axes[1], "60% missing, ten masks", "seconds", times, yscale="log")
        bars(axes[2], "mean, by kind of picture", "MSE", kinds)
        for panel, column, label in ((axes[3], "mse", "MSE"), (axes[4], "seconds", "seconds")):
            series = {name: getattr(run, column).mean(axis=1) for name, run in by_rate.items()}
            curves(panel, "By missing rate", "% missing", label, RATES, series, yscale="log")
        axes[5].remove()

    mse, ms = (
        {k: scale * v.mean() for k, v in d.items()} for d, scale in ((errors, 1), (times, 1e3))
    )
    others = list(METHODS)[1:]
    yield Claim(
        "It is the fastest: 3.6 times as fast as `pde`, and 30 to 35 times as fast as MP.",
        f"{ms['mean']:.1f} ms; " + "; ".join(f"{n}: {ms[n] / ms['mean']:.0f}×" for n in others),
        ms["mean"] == min(ms.values()),
    )
    yield Claim(
        "It loses no quality against MP.",
        f"MSE {mse['mean']:.5f}; DCT {mse['MP, DCT']:.5f}; Haar {mse['MP, Haar']:.5f}",
        mse["mean"] <= min(mse["MP, DCT"], mse["MP, Haar"]),
    )
    yield Claim(
        "It loses no quality against `pde`.",
        f"{mse['mean'] / mse['pde']:.2f} times the MSE",
        mse["mean"] <= 1.05 * mse["pde"],
    )
    spread = errors["mean"].std() / mse["mean"]
    yield Claim(
        "The error does not depend on which random mask is used.",
        f"standard deviation {spread:.1%} of the mean",
        spread < 0.05,
    )
    yield Claim(
        "Photographs (MSE 0.0011) come out better than textures (0.0057) and comics (0.0093).",
        "; ".join(f"{kind} {values.mean():.4f}" for kind, values in kinds.items()),
        np.argmin(by_kind.mean(axis=0)) == 0,
    )
    own = 1e3 * by_rate["mean"].seconds.reshape(len(RATES), -1).mean(axis=1)
    yield Claim(
        "The time does not depend on the missing rate.",
        f"{own.min():.1f} to {own.max():.1f} ms",
        own.max() < 1.25 * own.min(),
    )
