"""The plot of error against time."""

import io
import textwrap
from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from inpaint_cli.batch.results.rows import Row, readable

#: Each ten methods share a marker, as there are only ten colours.
MARKERS = "osD^v"
#: Characters in a line of the legend. More would squeeze the plot.
LEGEND_WIDTH = 20


def error_against_time(rows: Mapping[str, Sequence[Row]], measure: str) -> str:
    """An SVG element with a faint point for each result, and a bold one for each method's mean."""
    figure = Figure((7.5, 4), layout="constrained")
    axes = figure.subplots()
    for index, (label, own) in enumerate(rows.items()):
        points = np.array([(row.seconds, row.mse) for row in own if row.seconds and row.mse])
        if len(points) and len(points := points[np.isfinite(points).all(axis=1)]):
            colour, marker = f"C{index % 10}", MARKERS[index // 10 % len(MARKERS)]
            name = textwrap.fill(readable(label), LEGEND_WIDTH).replace("$", r"\$")
            axes.plot(*points.T, marker, color=colour, ms=4, mew=0, alpha=0.3)
            axes.plot(
                *points.mean(axis=0), marker, color=colour, ms=9, mec="k", label=name, zorder=3
            )
    if not axes.lines:
        return ""
    axes.set(xscale="log", yscale="log", xlabel="seconds", ylabel=f"mean squared {measure}")
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right upper", frameon=False)

    svg = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "path", "svg.hashsalt": "inpaint"}):
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    return svg.getvalue()[svg.getvalue().index("<svg") :]
