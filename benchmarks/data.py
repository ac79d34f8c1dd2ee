"""Data that is no photograph: a map of classes, a stack, a panorama, and masks that are shapes."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from benchmarks import harness as h
from tests.support import SHARED, load, psnr

CASES = SHARED / "cases"


def output_of(words, case, output):
    command = [*h.COMMAND, *words.split(), "-o", output, "--no-csv", "-q"]
    subprocess.run(command, cwd=CASES / case, check=True)
    return tifffile.imread(output) if output.suffix == ".tif" else load(output)


@h.needs("cases", "the small inputs that go wrong")
def main():
    h.heading("Maps, stacks, panoramas and sprites")
    with tempfile.TemporaryDirectory() as folder:
        for check in (classes, lost_slice, polygon, subtitle, panorama, sprites):
            check(Path(folder))


def classes(folder):
    holed, truth = (
        tifffile.imread(CASES / "class-raster" / f"{n}.tif") for n in ("classes", "truth")
    )
    holes = holed == 0
    nearest = holed[*ndimage.distance_transform_edt(holes, return_indices=True)[1]]
    for name in ("classes.tif", "with_palette.tif"):
        result = output_of(f"auto {name} --nodata auto", "class-raster", folder / "a.tif")
        ours, peer = (np.mean((each == truth)[holes]) for each in (result, nearest))
        foreign = np.count_nonzero(~np.isin(result, truth))
        h.line(f"{name}: right", f"{ours:.1%}", f"nearest: {peer:.1%}", "", "≥ peer", ours >= peer)
        h.line(f"{name}: fills that are no class", foreign, "", "", "0", not foreign)


def lost_slice(folder):
    truth = tifffile.imread(CASES / "lost-slice" / "truth.tif").astype(float)
    for name in ("stack.tif", "half_only.tif"):
        result = output_of(f"auto {name} --nodata 0 --volume", "lost-slice", folder / "a.tif")
        error = np.abs(result - truth)[tifffile.imread(CASES / "lost-slice" / name) == 0].mean()
        h.line(f"{name}: mean error", f"{error:.1f}", "", "", "≤ 28", error <= 28)


def polygon(folder):
    ours, drawn = (
        output_of(f"pde dem.tif -m {mask}", "polygon-mask", folder / "a.tif")
        for mask in ("levee.geojson", "levee_drawn.png")
    )
    unlike = np.count_nonzero(ours != drawn)
    h.line("GeoJSON: pixels unlike those with the drawn mask", unlike, "", "", "0", not unlike)


def subtitle(folder):
    marks = "--mask-color white --color-tolerance 40 --grow auto --within 0,80%,100%,18%"
    result = output_of(f"auto frame.jpg {marks}", "subtitle-region", folder / "a.png")
    frame, truth = (load(CASES / "subtitle-region" / f"{name}.jpg") for name in ("frame", "truth"))
    top = round(0.8 * len(frame))
    changed = np.count_nonzero((result != frame)[:top].any(axis=2))
    h.line("subtitle: pixels changed above it", changed, "", "", "0", not changed)
    ours, before = (psnr(truth[top:], each[top:]) for each in (result, frame))
    h.line("subtitle: PSNR of its band", f"{ours:.1f} dB", f"before: {before:.1f} dB", "")


def panorama(folder):
    holes = load(CASES / "panorama-nadir" / "mask.png") > 0
    ours, flat = (
        output_of(f"auto pano.jpg -m mask.png --wrap {wrap}", "panorama-nadir", folder / "a.png")
        for wrap in ("auto", "none")
    )
    truth, rows = load(CASES / "panorama-nadir" / "truth.jpg"), holes[:, 0] & ~holes.all(axis=1)

    def step(picture):
        """The change across the seam, over that between the other columns of its hole."""
        strip = np.roll(picture[rows].astype(float), 8, axis=1)[:, :16]
        changes = np.abs(np.diff(strip, axis=1)).mean(axis=(0, 2))
        return changes[7] / np.delete(changes, 7).mean()

    def pinch(picture):
        """The spread around the last row, which is a single spot, over that at the hole's rim."""
        rim = np.flatnonzero(holes.all(axis=1))[0] - 1
        return picture[-1].std(axis=0).mean() / picture[rim].std(axis=0).mean()

    for name, measure, most in (("step at the seam", step, 1.5), ("pinch at the pole", pinch, 0.4)):
        own, peer, true = map(measure, (ours, flat, truth))
        figures = f"{own:.2f}", f"unwrapped: {peer:.2f}", f"truth: {true:.2f}"
        h.line(f"panorama: {name}", *figures, f"≤ {most}", own <= most)


def sprites(folder):
    result = output_of("auto atlas.png --mask-alpha --keep-alpha", "alpha-bleed", folder / "a.png")
    atlas, right = (load(CASES / "alpha-bleed" / f"{n}.png") for n in ("atlas", "one_right_answer"))
    clear = atlas[..., 3] == 0
    changed = np.count_nonzero(result[~clear] != atlas[~clear]) + np.count_nonzero(result[clear, 3])
    h.line("sprites: changes in alpha or in visible pixels", changed, "", "", "0", not changed)
    rim = ndimage.binary_dilation(~clear, iterations=2) & clear
    ours, before = (
        np.abs(each[rim] - right[rim].astype(float))[:, :3].mean() for each in (result, atlas)
    )
    h.line("sprites: error within 2 pixels of them", f"{ours:.1f}", f"before: {before:.1f}", "")
