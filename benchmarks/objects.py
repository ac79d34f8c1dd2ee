"""Object removal, against PyPatchMatch, patchmatch-cython and Telea."""

import os
import tempfile
from functools import partial

import numpy as np
import tifffile
from PIL import Image

from benchmarks import harness as h
from inpaint_cli import inpaint


def pypatchmatch(image, mask):
    from patchmatch import patch_match

    return in_colour(partial(patch_match.inpaint, patch_size=3), image, mask * np.uint8(255))


def cython(image, mask):
    from patchmatch_cython import inpaint_pyramid

    return in_colour(partial(inpaint_pyramid, seed=0), image, mask)


def in_colour(work, image, mask):
    result = work(np.broadcast_to(np.atleast_3d(image), (*mask.shape, 3)).copy(), mask)
    return result if image.ndim == 3 else result[..., 0]


def mean_gradient(image, mask):
    return np.hypot(*np.gradient(np.atleast_3d(image).mean(axis=2)))[mask].mean()


@h.needs_suite
def on_the_suite():
    from patchmatch import patch_match

    h.heading("`patchmatch` on the whole suite with the holes mask")
    pictures, mask = h.suite_pictures("grey", "colour"), h.suite_mask("holes")
    works = {"ours": partial(inpaint, method="patchmatch"), "patchmatch-cython": cython}
    if patch_match.patchmatch_available:  # It needs a compiler and OpenCV's headers.
        works["PyPatchMatch"] = pypatchmatch
    ours, *peers = h.take_turns(list(works.values()), pictures, ["holes"])
    sharp, *others = (
        np.mean(
            [
                mean_gradient(work(h.blanked(p, mask), mask), mask) / mean_gradient(p, mask)
                for p in pictures
            ]
        )
        for work in works.values()
    )
    for name, peer, theirs in zip(list(works)[1:], peers, others, strict=True):
        h.quality(f"PSNR, against {name}", ours.psnr(), peer.psnr(), 0)
        h.speed("time", ours.seconds, peer.seconds, 1.3)
        what, closer = "detail, over the original's", abs(sharp - 1) <= abs(theirs - 1)
        h.line(what, f"{sharp:.2f}", f"{theirs:.2f}", "", "as near to 1", closer)


def at_full_size(path):
    h.heading("`auto` on a hole of 500×1200 in a photograph of 4000×3000, against Telea")
    photo = np.array(Image.open(path).convert("RGB"))
    if photo.shape[0] < 3000 or photo.shape[1] < 4000:
        raise SystemExit(f"{path} is smaller than 4000×3000; give a larger PHOTO")
    photo, mask = photo[-3000:, :4000].copy(), np.zeros((3000, 4000), bool)
    mask[1300:2500, 1750:2250] = True
    image = h.blanked(photo, mask)
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(f"{folder}/photo.tif", image)
        words = ["auto", f"{folder}/photo.tif", "--mask-rect", "1750,1300,500,1200", "-qj1"]
        took, peak = h.measured_process([*h.COMMAND, *words, "-o", f"{folder}/out.tif"])
        restored = tifffile.imread(f"{folder}/out.tif")
    peer, smeared = h.fastest(h.telea, image, mask, repeats=3)
    h.cost("the whole command on a TIFF", took, peer, 3)
    h.line("peak memory", f"{peak:.0f} MB", "", "", "≤ 600 MB", peak <= 600)
    ours, theirs = (
        mean_gradient(r, mask) / mean_gradient(photo, mask) for r in (restored, smeared)
    )
    h.line(
        "detail, over the original's",
        f"{ours:.2f}",
        f"{theirs:.2f}",
        "",
        "0.8 to 1.2",
        0.8 <= ours <= 1.2,
    )


def main():
    on_the_suite()
    if path := os.environ.get("PHOTO"):
        at_full_size(path)
    else:
        print("\nSkipped: set PHOTO to a photograph of at least 4000×3000, straight from a camera.")
