"""Object removal, against PyPatchMatch."""

from functools import partial

import numpy as np

from benchmarks import harness as h
from inpaint_cli import inpaint


def pypatchmatch(image, mask):
    from patchmatch import patch_match

    colour = np.broadcast_to(np.atleast_3d(image), (*mask.shape, 3)).copy()
    result = patch_match.inpaint(colour, mask * np.uint8(255), patch_size=3)
    return result if image.ndim == 3 else result[..., 0]


def mean_gradient(image, mask):
    return np.hypot(*np.gradient(np.atleast_3d(image).mean(axis=2)))[mask].mean()


@h.needs_suite
def main():
    from patchmatch import patch_match

    h.heading("`patchmatch` on the whole suite with the holes mask, against PyPatchMatch")
    if not patch_match.patchmatch_available:
        h.line("skipped: PyPatchMatch needs a compiler and OpenCV's headers", "", "", "")
        return
    pictures, mask = h.suite_pictures("grey", "colour"), h.suite_mask("holes")
    works = (partial(inpaint, method="patchmatch"), pypatchmatch)
    ours, peer = h.take_turns(works, pictures, ["holes"])
    h.quality("PSNR", ours.psnr(), peer.psnr(), -0.3)
    h.speed("time", ours.seconds, peer.seconds, 1.5)
    sharp, theirs = (
        np.mean(
            [
                mean_gradient(work(h.blanked(p, mask), mask), mask) / mean_gradient(p, mask)
                for p in pictures
            ]
        )
        for work in works
    )
    what = "mean gradient in the hole, over the original's"
    h.line(what, f"{sharp:.2f}", f"{theirs:.2f}", "", "0.8 to 1.2", 0.8 <= sharp <= 1.2)
