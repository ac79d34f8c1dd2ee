"""The headline: quality against time on the whole suite, beside OpenCV and scikit-image."""

from functools import partial

from benchmarks import harness as h
from inpaint_cli import inpaint
from tests.support import ROOT

PLOT = ROOT / "docs" / "figures" / "quality_against_time.png"


def ours(words):
    method, *effort = words.split(" --effort ")
    return partial(inpaint, method=method, **{"effort": effort[0]} if effort else {})


@h.needs_suite
def main():
    h.heading("The whole suite")
    pictures = h.suite_pictures("grey", "colour")
    quick = ("mean", "edge", "learned", "auto")
    telea, *runs = h.take_turns([h.telea, *map(ours, quick)], pictures)
    own = dict(zip(quick, runs, strict=True))
    own |= {
        words: h.run_suite(ours(words), pictures) for words in ("nonlocal", "auto --effort best")
    }
    peers = {"OpenCV Telea": telea, "scikit-image biharmonic": h.run_suite(h.biharmonic, pictures)}
    peers["OpenCV FSR fast"] = fsr = h.run_suite(h.fsr_fast, pictures)

    for name, run in (own | peers).items():
        masks = ", ".join(f"{run.psnr(mask):.2f}" for mask in h.SUITE_MASKS)
        figures = f"{run.psnr():.2f} dB ({masks}), {h.seconds(run.seconds)}"
        h.line(name, *((figures, "") if name in own else ("", figures)), "")
    for name, floor, peer, most in (
        ("edge", 31.5, telea, 1.5),
        ("learned", 32.4, telea, 6),
        ("auto", 32.9, telea, 10),
        ("auto --effort best", 33.5, fsr, 1),
    ):
        score = own[name].psnr()
        h.line(f"`{name}`", f"{score:.2f} dB", "", "", f"{floor} dB", score >= floor)
        h.cost(f"`{name}`", own[name].seconds, peer.seconds, most)
    plot(own, peers)


def plot(own, peers):
    from matplotlib.figure import Figure

    figure = Figure((7, 4), dpi=110, layout="constrained")
    axes = figure.subplots()
    for runs, style, label in ((own, "oC0", "inpaint"), (peers, "sC7", "peers")):
        points = [(run.seconds, run.psnr()) for run in runs.values()]
        axes.semilogx(*zip(*points, strict=True), style, label=label)
        for name, point in zip(runs, points, strict=True):
            axes.annotate(name, point, (0, 6), textcoords="offset points", ha="center", fontsize=9)
    axes.set(xlabel="seconds for the suite, on one thread", ylabel="mean PSNR, dB")
    axes.margins(0.12)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    figure.savefig(PLOT)
