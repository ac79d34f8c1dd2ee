"""The quick end of the headline: Telea's time, and better than biharmonic inpainting."""

from functools import partial

from benchmarks import harness as h
from inpaint_cli import inpaint


@h.needs_suite
def main():
    h.heading("Quick, on the whole suite: quality against biharmonic, time against Telea")
    pictures = h.suite_pictures("grey", "colour")
    smooth = h.run_suite(h.biharmonic, pictures)
    ours = {
        "`edge`": partial(inpaint, method="edge"),
        "`auto --effort fast`": partial(inpaint, method="auto", effort="fast"),
    }
    telea, *runs = h.take_turns((h.telea, *ours.values()), pictures)
    for name, run in zip(ours, runs, strict=True):
        h.quality(name, run.psnr(), smooth.psnr(), 0.9)
        h.cost(name, run.seconds, telea.seconds, 1.5)
    h.line("Telea's own quality", "", f"{telea.psnr():.2f} dB", "")
