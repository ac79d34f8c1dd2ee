"""Stacks, NIfTI files and arrays that are filled in three dimensions."""

import gzip
from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from scipy import ndimage

from inpaint_cli import InpaintError, inpaint
from tests.support import land_cover

Z, Y, X = np.mgrid[:12, :14, :16]
RAMP = (100 + 30 * Z + 2 * Y + X).astype(np.uint16)
LOST = (Z == 4) | (Z == 8) & (X < 12)


def solved_directly(volume, holes, spacing, model):
    def laplacian(values):
        steps = enumerate(spacing)
        return sum(ndimage.correlate1d(values, [1, -2, 1], at) / step**2 for at, step in steps)

    def gradient(values):
        once = laplacian(values)
        return (laplacian(once) if model == "plate" else once)[holes]

    units = (np.arange(holes.size).reshape(holes.shape) == at for at in np.flatnonzero(holes))
    matrix = np.array([gradient(unit.astype(float)) for unit in units])
    return np.linalg.solve(matrix, -gradient(volume * ~holes))


@pytest.mark.parametrize("model", ["plate", "spring"])
@pytest.mark.parametrize("spacing", [(1, 1, 1), (3, 0.5, 0.6)])
def test_pde_solves_its_equations(model, spacing):
    volume = np.random.default_rng(0).random(Z.shape)
    holes = ((Z - 6) ** 2 + (Y - 7) ** 2 + (X - 6) ** 2 < 22) | (Z + Y + X < 3)
    result = inpaint(volume, holes, "pde", spacing=spacing, model=model, tolerance=1e-8)
    expected = solved_directly(volume, holes, spacing, model)
    np.testing.assert_allclose(result[holes], expected, atol=1e-4)
    np.testing.assert_array_equal(result[~holes], volume[~holes])


def test_labels_stay_labels():
    labels = np.array([0, 7, 300], np.int16)[land_cover(Z.shape, 3)]
    result = inpaint(labels, LOST)
    assert np.isin(result, labels).all() and (result == labels)[LOST].mean() > 0.9


def test_arrays_with_channels_nans_and_masks():
    colours = np.stack([RAMP, 999 - RAMP], axis=-1).astype(np.float32)
    holed = colours.copy()
    holed[LOST, 0] = np.nan
    np.testing.assert_allclose(inpaint(holed, volume=True), colours, atol=1)
    result = inpaint(np.ma.MaskedArray(RAMP * ~LOST, LOST), volume=True)
    assert not result.mask.any() and np.abs(result - RAMP.astype(int)).max() <= 1
    with pytest.raises(InpaintError, match="use auto or pde"):
        inpaint(RAMP, LOST, "edge")
    with pytest.raises(InpaintError, match="volume=True"):
        inpaint(RAMP[..., :3], LOST[..., :3])


@pytest.mark.parametrize("marks", ["--nodata 0", "-m lost.tif", "-m valid.tif"])
def test_a_lost_slice_comes_from_its_neighbours(run, marks):
    for name, pages in {"a": RAMP * ~LOST, "lost": LOST, "valid": ~LOST}.items():
        tifffile.imwrite(f"{name}.tif", pages.astype(np.uint16))
    run(f"auto a.tif {marks} --volume -o b.tif")
    np.testing.assert_allclose(tifffile.imread("b.tif"), RAMP, atol=1)


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_a_hyperstack_has_a_volume_for_each_channel_and_its_own_spacing(run, flavour):
    noise = np.random.default_rng(0).integers(1, 999, (12, 2, 14, 16), np.uint16)
    holed = noise * ~LOST[:, None]
    sizes = {"PhysicalSizeZ": 2, "PhysicalSizeY": 0.5, "PhysicalSizeX": 0.5}
    metadata = {"axes": "ZCYX", **(sizes if flavour == "ome" else {"spacing": 2})}
    tifffile.imwrite("a.tif", holed, resolution=(2, 2), metadata=metadata, **{flavour: True})
    run("pde a.tif --nodata 0 --volume -o b.tif")
    run("pde a.tif --nodata 0 --volume --spacing 1,1,1 -o c.tif")
    for name, spacing in (("b.tif", (4, 1, 1)), ("c.tif", None)):
        expected = inpaint(holed[:, 1], None, "pde", nodata=0, volume=True, spacing=spacing)
        np.testing.assert_array_equal(tifffile.imread(name)[:, 1], expected)


@pytest.mark.parametrize(
    ("kind", "order", "name"),
    [(nibabel.Nifti1Image, ">", "a.nii"), (nibabel.Nifti2Image, "<", "a.nii.gz")],
)
def test_nifti_is_a_series_of_volumes_and_keeps_its_header(run, kind, order, name):
    series = np.stack([RAMP.T, 3 * RAMP.T], axis=-1).astype(np.int16)
    image = kind(
        series * ~LOST.T[..., None], np.diag([1, 1, 2, 1]), kind.header_class(endianness=order)
    )
    image.set_data_dtype(np.int16)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    image.to_filename(name)
    kind(LOST.T.astype(np.uint8), image.affine).to_filename("m.nii.gz")
    run(f"auto {name} -m m.nii.gz -o b.nii.gz --verify")
    result, before = nibabel.load("b.nii.gz"), Path(name).read_bytes()
    np.testing.assert_allclose(result.get_fdata(), series, atol=3)
    before = gzip.decompress(before) if name.endswith("gz") else before
    assert gzip.decompress(Path("b.nii.gz").read_bytes()).startswith(
        before[: result.dataobj.offset]
    )


def test_what_is_no_volume_is_refused(run, folder):
    assert "drop --volume" in run("pde in/a.png -m mask.png --volume -o x.png", status=1).stderr
    assert "auto or pde" in run("edge in/a.png -m mask.png --volume -o x.png", status=2).stderr
    assert "Z,Y,X" in run("pde in/a.png -m mask.png --spacing 1,0,1 -o x.png", status=2).stderr
