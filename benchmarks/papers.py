"""The solver, the sparse coders and clustering, against biharmonic inpainting and Telea."""

import sys
from functools import partial

import numpy as np
from skimage import data, transform

from benchmarks import harness as h
from inpaint_cli import inpaint
from tests.support import psnr, speckle


def wide_hole(side):
    """A photograph with a square hole, and 50 pixels around it."""
    image = transform.resize(data.camera(), (side + 100,) * 2, preserve_range=True)
    return image.astype(np.uint8), np.pad(np.ones((side, side), bool), 50)


def main():
    h.heading("`pde` and `peel` against scikit-image's biharmonic")
    image = data.camera()
    mask = speckle(image.shape, 0.6)
    peer, smooth = h.fastest(h.biharmonic, image, mask, repeats=3)
    ours, result = h.fastest(inpaint, image, mask, "pde")
    h.speed("`pde`, 512×512, 60% at random", ours, peer, 15)
    h.quality("`pde`, the same", psnr(image, result), psnr(image, smooth), -0.1)
    h.cost("`peel`, the same", h.fastest(inpaint, image, mask, "peel", repeats=2)[0], peer, 2)
    h.cost("`peel --stride 2`", h.timed(inpaint, image, mask, "peel", stride=2)[0], peer, 8)

    ours, peer = (
        h.timed(f, *wide_hole(500))[0] for f in (partial(inpaint, method="pde"), h.biharmonic)
    )
    h.speed("`pde`, a hole of 500×500", ours, peer, 5)
    code = f"from {__name__} import *; inpaint(*wide_hole(1500), 'pde')"
    took, peak = h.measured_process([sys.executable, "-c", code])
    h.line(
        "`pde`, a hole of 1500×1500", f"{peak:.0f} MB, {took:.0f} s", "", "", "2 GB", peak < 2000
    )

    on_the_suite()


@h.needs_suite
def on_the_suite():
    h.heading("The papers' methods on the grey suite")
    pictures = h.suite_pictures("grey")
    methods = ("mean", "pyramid", "median", "gradient", "pde", "cluster", "mp", "omp", "peel")
    methods += ("oliveira", "hadhoud", "bertalmio")
    runs = {name: h.run_suite(partial(inpaint, method=name), pictures) for name in methods}
    for atoms in ("haar", "learned"):
        work = partial(inpaint, method="peel", dictionary=atoms)
        runs[f"peel --dictionary {atoms}"] = h.run_suite(work, pictures)
    telea = h.run_suite(h.telea, pictures)
    for name, run in runs.items():
        ours = f"{run.psnr():.2f} dB, {h.seconds(run.seconds / len(pictures))}"
        peer = f"Telea {telea.psnr():.2f} dB, {h.seconds(telea.seconds / len(pictures))}"
        floor = {"peel": 30.3, "cluster": 28.33}.get(name)
        gap = f"{run.psnr() - telea.psnr():+.2f} dB"
        h.line(
            f"`{name}`",
            ours,
            peer,
            gap,
            f"{floor} dB" if floor else "",
            floor and run.psnr() > floor,
        )
    h.quality(
        "`peel` against `pyramid`, blocks",
        *(runs[n].psnr("blocks") for n in ("peel", "pyramid")),
        0,
    )

    disjoint = h.run_suite(partial(inpaint, method="omp", stride=16), pictures, ["random60"])
    ours, peer = (run.mse("random60") for run in (runs["peel"], disjoint))
    what, ratio = "`peel` against `omp --stride 16`, MSE at 60%", peer / ours
    h.line(what, f"{ours:.5f}", f"{peer:.5f}", f"{ratio:.2f}× smaller", "1.7×", ratio >= 1.7)
