"""Noori, Saryazdi and Nezamabadi-pour: convolution with weights from the gradient."""

import numpy as np

from benchmarks.reproduce.lab import Claim
from benchmarks.reproduce.plots import bars, panels
from tests.support import load

METHODS = ("gradient", "bertalmio", "oliveira", "hadhoud")
#: The top left corner of a square hole across a straight edge of each picture.
EDGES = {"lighthouse": (112, 64), "camera": (132, 422), "robot": (402, 424)}
HOLE, MARGIN = 36, 22
WIDE, SCATTERED, TEXT = "a wide hole across an edge", "scattered holes", "text"


def claims(lab):
    wide = [
        lab.trial([f"from --mask-rect {x},{y},{HOLE},{HOLE}"], [name])
        for name, (x, y) in EDGES.items()
    ]
    cases = {
        WIDE: wide,
        SCATTERED: [lab.trial(["blocks --fraction 0.03"], side=256)],
        TEXT: [lab.trial(["text"])],
    }
    errors, times = ({case: {} for case in cases} for _ in range(2))
    views = {"original": _around_hole(wide, "in")}
    for method in METHODS:
        for case, trials in cases.items():
            runs = [trial.run(method) for trial in trials]
            errors[case][method] = np.mean([run.hole_mse for run in runs])
            times[case][method] = np.mean([run.seconds for run in runs])
        views[method] = _around_hole(wide, "out")

    with panels("gradient", 2, 3) as axes:
        for index, case in enumerate(cases):
            bars(axes[index], case, "MSE in the holes", errors[case])
            bars(axes[index + 3], case, "seconds", times[case], yscale="log")
    with panels("gradient_edges", 1, len(views), (1.3, 3.9)) as axes:
        for panel, (name, view) in zip(axes, views.items(), strict=True):
            panel.imshow(view, "gray", vmin=0, vmax=255, interpolation="nearest")
            panel.set_title(name, fontsize=10)
            panel.set_axis_off()

    def listed(values, style):
        return "; ".join(f"`{method}` {value:{style}}" for method, value in values.items())

    for case in (WIDE, SCATTERED):
        text, best = f"`gradient` does best on {case}.", min(METHODS, key=errors[case].get)
        yield Claim(text, f"MSE {listed(errors[case], '.4f')}", best == "gradient")
    yield Claim(
        "On text, `gradient` and `oliveira` are about as good as each other.",
        f"MSE {listed(errors[TEXT], '.4f')}",
        0.8 < errors[TEXT]["gradient"] / errors[TEXT]["oliveira"] < 1.25,
    )
    ms = {method: 1e3 * sum(times[case][method] for case in cases) for method in METHODS}
    yield Claim(
        "`hadhoud` is the fastest, and the worst.",
        f"{listed(ms, '.0f')} ms for the three cases",
        min(ms, key=ms.get) == "hadhoud"
        and all(max(own, key=own.get) == "hadhoud" for own in errors.values()),
    )
    for other, claimed in (("bertalmio", "29 to 150"), ("oliveira", "0.3 to 1.1")):
        text = f"`gradient` is faster than `{other}` (in its own table, {claimed} times as fast)."
        yield Claim(text, f"{ms[other] / ms['gradient']:.1f} times", ms[other] > ms["gradient"])


def _around_hole(trials, part):
    side = HOLE + 2 * MARGIN
    return np.vstack(
        [
            load(trial.path(part, 0, 0))[y - MARGIN :, x - MARGIN :][:side, :side]
            for trial, (x, y) in zip(trials, EDGES.values(), strict=True)
        ]
    )
