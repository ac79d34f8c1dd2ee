"""Holes in an MRI volume. The peer needs about five minutes and 5 GB."""

import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np

from benchmarks import harness as h
from tests.support import SHARED

#: The peer runs in a process of its own, from file to file, as the command does.
BIHARMONIC = """
import sys, nibabel, numpy
from skimage.restoration import inpaint_biharmonic
volume, mask = (numpy.asarray(nibabel.load(path).dataobj) for path in sys.argv[1:3])
filled = numpy.rint(255 * inpaint_biharmonic(volume, mask > 0, split_into_regions=True))
nibabel.Nifti1Image(filled.astype(numpy.uint8), numpy.eye(4)).to_filename(sys.argv[3])
"""


@h.needs("volumes", "ch2.nii.gz, from MRIcron")
def main():
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder))


def compare(folder):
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
        # Both solve the same equations. Further digits show only the solver's tolerance.
        ratio = round(error / peer[2], 3)
        figures = f"{error:.4f}", f"{peer[2]:.4f}", f"{ratio:.3f}"
        h.line(f"{method}: RMS error", *figures, "≤ 1.000", ratio <= 1)
        h.cost(f"{method}: time", seconds, peer[0], 0.2)
        figures = f"{megabytes:.0f} MB", f"{peer[1]:.0f} MB", ""
        h.line(f"{method}: memory", *figures, "< 1000 MB", megabytes < 1000)
