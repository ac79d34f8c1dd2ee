"""The figures of docs/papers.md."""

import io
from contextlib import contextmanager

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from tests.support import ROOT


@contextmanager
def panels(name, rows, columns, size=(3.6, 2.9)):
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    yield figure.subplots(rows, columns, squeeze=False).ravel()
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=90)
    small = Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(ROOT / "docs" / "figures" / f"{name}.png", optimize=True)


def _label(axes, title, **settings):
    axes.set_title(title, fontsize=10)
    axes.set(**settings)
    axes.spines[["top", "right"]].set_visible(False)


def bars(axes, title, ylabel, samples, **settings):
    """A bar for the mean of each sample, and a whisker for its standard deviation."""
    means, spreads = ([f(sample) for sample in samples.values()] for f in (np.mean, np.std))
    colours = [f"C{index}" for index in range(len(samples))]
    axes.bar(list(samples), means, yerr=spreads if any(spreads) else None, color=colours, capsize=3)
    axes.tick_params("x", labelsize=9)
    _label(axes, title, ylabel=ylabel, **settings)


def curves(axes, title, xlabel, ylabel, xs, series, **settings):
    """Each series has a value for each x, or a row of repeats, which give its error bar."""
    for name, values in series.items():
        values = np.reshape(values, (len(xs), -1))
        spread = values.std(axis=1) if values.shape[1] > 1 else None
        axes.errorbar(xs, values.mean(axis=1), spread, marker="o", ms=3, capsize=3, label=name)
    axes.set_xticks(xs)
    axes.legend(frameon=False, fontsize=8)
    _label(axes, title, xlabel=xlabel, ylabel=ylabel, **settings)
