"""Awati and Patil: a comparison of pyramid inpainting and directional median filtering."""

from benchmarks.reproduce.lab import Claim
from benchmarks.reproduce.plots import bars, curves, panels

MASKS = ("text", "scratches", "blocks")
SWEEPS = {
    "pyramid --a": (0.2, 0.3, 0.4, 0.45, 0.5),
    "pyramid --size": (3, 5, 7, 9),
    "pyramid --iterations": (1, 2, 3, 5),
    "median --passes": (0, 1, 2, 3, 6),
}


def claims(lab):
    trial = lab.trial(MASKS)
    runs = trial.run_all({"pyramid": "pyramid", "median": "median"})
    sweeps = {
        words: {value: trial.run(f"{words} {value}").snr_db for value in values}
        for words, values in SWEEPS.items()
    }
    snr = {name: run.snr_db.mean() for name, run in runs.items()}
    seconds = {name: run.seconds.mean() for name, run in runs.items()}

    with panels("pyramid_and_median", 2, 3) as axes:
        bars(axes[0], "Default options", "SNR, dB", snr)
        bars(axes[1], "Default options", "seconds", seconds)
        for panel, (words, sweep) in zip(axes[2:], sweeps.items(), strict=True):
            series = {m: [s[at].mean() for s in sweep.values()] for at, m in enumerate(MASKS)}
            curves(panel, *words.split(), "SNR, dB", list(sweep), series)

    def listed(words):
        return "; ".join(f"{value}: {s.mean():.2f}" for value, s in sweeps[words].items()) + " dB"

    def mean(words):
        return [scores.mean() for scores in sweeps[words].values()]

    yield Claim(
        "The pyramid takes less time than the median: 1.8 to 4 times less.",
        f"{seconds['median'] / seconds['pyramid']:.1f} times less",
        seconds["pyramid"] < seconds["median"],
    )
    yield Claim(
        "The pyramid restores better than the median.",
        f"SNR {snr['pyramid']:.2f} dB against {snr['median']:.2f} dB",
        snr["pyramid"] > snr["median"],
    )
    for words, what in (("pyramid --a", "another `--a`"), ("pyramid --size", "another `--size`")):
        text = f"Future work: {what} may do better (here, by 0.1 dB)."
        yield Claim(text, listed(words), max(mean(words)) > snr["pyramid"] + 0.1)
    yield Claim(
        "More `--iterations` improve the pyramid.",
        listed("pyramid --iterations"),
        max(mean("pyramid --iterations")) > snr["pyramid"] + 0.1,
    )
    *_, third, last = mean("median --passes")
    yield Claim(
        "The median settles within two or three passes.",
        listed("median --passes"),
        abs(last - third) < 0.1,
    )
