"""Data that is no photograph: a map of classes, volumes, a panorama, and masks that are shapes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np
import tifffile
from scipy import ndimage

from benchmarks import harness as h
from tests.support import SHARED, load, psnr

CASES = SHARED / "cases"
#: The peer runs in a process of its own, from file to file, as the command does.
BIHARMONIC = """
import sys, nibabel, numpy
from skimage.restoration import inpaint_biharmonic
volume, mask = (numpy.asarray(nibabel.load(path).dataobj) for path in sys.argv[1:3])
filled = numpy.rint(255 * inpaint_biharmonic(volume, mask > 0, split_into_regions=True))
nibabel.Nifti1Image(filled.astype(numpy.uint8), numpy.eye(4)).to_filename(sys.argv[3])
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        cases(Path(folder))
        volume(Path(folder))


def output_of(words, case, output):
    command = [*h.COMMAND, *words.split(), "-o", output, "--no-csv", "-q"]
    subprocess.run(command, cwd=CASES / case, check=True)
    return tifffile.imread(output) if output.suffix == ".tif" else load(output)


@h.needs("cases", "the small inputs that go wrong")
def cases(folder):
    h.heading("Maps, stacks, panoramas and sprites")
    for check in (classes, lost_slice, polygon, subtitle, panorama, sprites):
        check(folder)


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


@h.needs("volumes", "ch2.nii.gz, from MRIcron")
def volume(folder):
    h.heading("An MRI volume with a ball of radius 25 and two lost slices, against scikit-image")
    image = nibabel.load(SHARED / "volumes" / "ch2.nii.gz")
    truth, (x, y, z) = np.asarray(image.dataobj), np.ogrid[*map(slice, image.shape)]
    holes = ((x - 90) ** 2 + (y - 108) ** 2 + (z - 90) ** 2 <= 25**2) | (z == 40) | (z == 140)
    holed, mask, output = (folder / f"{name}.nii.gz" for name in ("holed", "mask", "filled"))
    nibabel.Nifti1Image(truth * ~holes, image.affine).to_filename(holed)
    nibabel.Nifti1Image(holes.astype(np.uint8), image.affine).to_filename(mask)

    def measured(command):
        seconds, megabytes = h.measured_process(command)
        errors = (nibabel.load(output).get_fdata() - truth)[holes]
        return seconds, megabytes, np.sqrt(np.mean(errors**2))

    peer = measured([sys.executable, "-c", BIHARMONIC, holed, mask, output])
    for method in ("auto", "pde"):
        command = [*h.COMMAND, method, holed, "-m", mask, "-o", output, "--no-csv", "-q", "-j1"]
        seconds, megabytes, error = measured(command)
        ratio = error / peer[2]
        figures = f"{error:.2f}", f"{peer[2]:.2f}", f"{ratio:.3f}"
        h.line(f"{method}: RMS error", *figures, "≤ 1", ratio <= 1)
        h.cost(f"{method}: time", seconds, peer[0], 0.2)
        figures = f"{megabytes:.0f} MB", f"{peer[1]:.0f} MB", ""
        h.line(f"{method}: memory", *figures, "< 1000 MB", megabytes < 1000)
