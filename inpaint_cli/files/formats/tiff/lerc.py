"""LERC as libtiff uses it: NaN, and an alpha of all or nothing, are a mask of valid pixels."""

from typing import Any

import imagecodecs
import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files import ifd
from inpaint_cli.files.formats.tiff.grid import Grid

COMPRESSION = 34887
#: The tag with LERC's version, and the compression that is applied on top of it.
PARAMETERS = 50674
_ON_TOP = {1: "deflate", 2: "zstd"}
_VERSION = 4


def decode(segment: bytes, grid: Grid, order: ifd.Order) -> Array:
    samples, valid = imagecodecs.lerc_decode(segment, masks=True)
    if valid is not None and valid.ndim == 3:  # Each band has NaNs of its own, and stands apart.
        samples, valid = np.moveaxis(samples, 0, -1), np.moveaxis(valid, 0, -1)
    samples = np.atleast_3d(samples)
    if valid is not None and samples.dtype.kind == "f":
        samples[~valid] = np.nan
    if samples.shape[2] == grid.cell[2] - 1:
        opaque = np.ones(samples.shape[:2], bool) if valid is None else valid
        samples = np.dstack([samples, opaque * np.uint8(255)])
    return np.asarray(samples).view(grid.dtype.newbyteorder(order))


def encode(samples: Array, directory: ifd.Directory, order: ifd.Order) -> bytes:
    """Without loss, whatever error the file's other segments were allowed."""
    version, on_top = ifd.values(directory, PARAMETERS).tolist() or (_VERSION, 0)
    samples = samples.astype(samples.dtype.newbyteorder(order)).view(samples.dtype)
    options: dict[str, Any] = {"version": version, "compression": _ON_TOP.get(on_top)}
    if (invalid := np.isnan(samples)).any():
        samples[invalid] = 0
        if (invalid == invalid[..., :1]).all():
            options["masks"] = ~invalid[..., 0]
        else:
            samples = np.moveaxis(samples, -1, 0).copy()
            options |= {"masks": np.moveaxis(~invalid, -1, 0).copy(), "planar": True}
    flat = samples[..., 0] if samples.shape[2] == 1 and "planar" not in options else samples
    return bytes(imagecodecs.lerc_encode(flat, 0.0, **options))
