"""A raster's place on the map, from GDAL's notes, its GeoTIFF tags or a world file."""

import contextlib
import html
import re
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import PIPE, Document, ifd, sidecars

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS = 33550, 33922, 34264, 34735
RASTER_TYPE, GEOGRAPHIC_CRS, PROJECTED_CRS = 1025, 2048, 3072
PIXEL_IS_POINT, USER_DEFINED = 2, 32767
#: From the centres of pixels to their corners.
_HALF_PIXEL = np.array([[1, 0, -0.5], [0, 1, -0.5], [0, 0, 1]])


class Georeference(NamedTuple):
    #: 2×3: from a column, a row and 1 to X and Y. The first pixel's outer corner is at 0, 0.
    transform: Array
    #: As pyproj reads it, or None if the files do not say.
    crs: str | None

    def to_pixels(self, points: Array) -> Array:
        """N×2 X and Y as columns and rows."""
        return np.linalg.solve(self.transform[:, :2], (points - self.transform[:, 2]).T).T


def epsg_name(name: str) -> str:
    """One spelling for the many of an EPSG code. X comes first in all that we read."""
    code = re.fullmatch(r"(?i).*EPSG[:/](?:[\d.]*[:/])?(\d+)", name)
    return f"EPSG:{code[1]}" if code else "EPSG:4326" if name.endswith("CRS84") else name


def georeference_of(document: Document, path: str) -> Georeference | None:
    """The sources count in GDAL's order."""
    texts = {} if path == PIPE else sidecars.texts(path)
    notes = texts.get("notes", "")
    tags = document.pages[0].native.node.directory if document.format.name == "TIFF" else {}
    entries = ifd.values(tags, GEO_KEYS)[4:].tolist()
    keys = dict(zip(entries[::4], entries[3::4], strict=False))

    transform = _from_tags(tags, keys)
    with contextlib.suppress(ValueError):
        if noted := re.search(r"<GeoTransform>([^<]+)", notes):
            transform = np.array(noted[1].split(","), float).reshape(2, 3)[:, [1, 2, 0]]
        elif transform is None and "world" in texts:
            numbers = np.array(texts["world"].replace(",", ".").split()[:6], float)
            transform = numbers.reshape(3, 2).T @ _HALF_PIXEL
    if transform is None:
        if TIE_POINTS in tags:
            raise InpaintError("the picture is placed by control points; warp it, or draw a mask")
        return None
    if not np.isfinite(transform).all() or not np.linalg.det(transform[:, :2]):
        raise InpaintError("the picture's transform is degenerate; mend it, or draw a mask")

    code = keys.get(PROJECTED_CRS) or keys.get(GEOGRAPHIC_CRS)
    if noted := re.search(r"<SRS[^>]*>([^<]+)", notes):
        return Georeference(transform, html.unescape(noted[1]))
    if code and code != USER_DEFINED:
        return Georeference(transform, f"EPSG:{code}")
    return Georeference(transform, texts.get("projection", "a system of its own" if code else None))


def _from_tags(tags: ifd.Directory, keys: dict[int, int]) -> Array | None:
    matrix, scale, tie = (
        ifd.values(tags, tag) for tag in (TRANSFORMATION, PIXEL_SCALE, TIE_POINTS)
    )
    if len(matrix) == 16:
        transform = matrix.reshape(4, 4)[:2, [0, 1, 3]]
    elif len(scale) >= 2 and len(tie) >= 6:
        steps = np.array([scale[0], -scale[1]])
        transform = np.column_stack([np.diag(steps), tie[3:5] - steps * tie[:2]])
    else:
        return None
    return transform @ _HALF_PIXEL if keys.get(RASTER_TYPE) == PIXEL_IS_POINT else transform
