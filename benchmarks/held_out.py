"""Whether the settings carry over: other pictures, other masks, and other sample types."""

from functools import partial

import numpy as np
from skimage import data

from benchmarks import harness as h
from inpaint_cli import inpaint
from inpaint_cli.masks.generators import GENERATORS
from tests.support import psnr

#: No setting of `edge`, `nonlocal`, `learned` or `auto` was chosen on these.
PICTURES = ("coins", "grass", "page", "text", "immunohistochemistry", "rocket")


def main():
    h.heading("Held-out pictures and generated masks, against biharmonic (fast) and FSR fast")
    rng, cases = np.random.default_rng(7), []
    for name in PICTURES:
        picture = getattr(data, name)()
        top, left = (max((side - 256) // 2, 0) for side in picture.shape[:2])
        picture = picture[top : top + 256, left : left + 256].copy()
        cases += [(picture, generate(picture.shape[:2], rng)) for generate in GENERATORS[:4]]

    def score(work):
        return np.mean(
            [psnr(picture, work(h.blanked(picture, mask), mask)) for picture, mask in cases]
        )

    def as_type(dtype, scale, effort):
        def work(image, mask):
            return np.clip(
                inpaint((image * scale).astype(dtype), mask, effort=effort) / scale, 0, 255
            )

        return work

    learned, edge = (score(partial(inpaint, method=method)) for method in ("learned", "edge"))
    h.line(
        "`learned`, against `edge`",
        f"{learned:.2f} dB",
        f"{edge:.2f} dB",
        f"{learned - edge:+.2f} dB",
    )
    for effort, peer in (("fast", score(h.biharmonic)), ("normal", score(h.fsr_fast))):
        for dtype, scale in (("uint8", 1.0), ("uint16", 257.0), ("float32", 1e-6)):
            ours = score(as_type(dtype, scale, effort))
            what = f"`auto --effort {effort}`, {dtype}"
            h.line(what, f"{ours:.2f} dB", f"{peer:.2f} dB", f"{ours - peer:+.2f} dB")
