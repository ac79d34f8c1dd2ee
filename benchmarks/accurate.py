"""The accurate end of the headline, against OpenCV's FSR."""

from functools import partial

from benchmarks import harness as h
from inpaint_cli import inpaint


@h.needs_suite
def main():
    h.heading("Accurate, on the whole suite, against FSR fast")
    pictures = h.suite_pictures("grey", "colour")
    peer = h.run_suite(h.fsr_fast, pictures)

    normal = h.run_suite(inpaint, pictures)
    h.quality("`auto`", normal.psnr(), peer.psnr(), 1.0)
    for mask in h.SUITE_MASKS:
        h.quality(f"`auto`, {mask}", normal.psnr(mask), peer.psnr(mask), 0)
    h.cost("`auto`", normal.seconds, peer.seconds, 1 / 3)

    best = h.run_suite(partial(inpaint, effort="best"), pictures)
    h.quality("`auto --effort best`", best.psnr(), peer.psnr(), 1.8)
    h.cost("`auto --effort best`", best.seconds, peer.seconds, 3)
