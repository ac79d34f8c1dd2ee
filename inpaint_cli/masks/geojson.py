"""GeoJSON as a mask: its shapes are drawn where the raster's own transform puts them."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import Document
from inpaint_cli.files.georeference import Georeference, epsg_name, georeference_of
from inpaint_cli.files.picture import pages_proper
from inpaint_cli.masks.mask_file import MaskArray, MaskFile, blaming
from inpaint_cli.masks.shapes import draw_line, draw_polygon
from inpaint_cli.runtime import Level, note

#: The system of a file that names none: longitude and latitude on WGS 84.
DEFAULT_CRS = "EPSG:4326"


@dataclass(frozen=True)
class GeoJson:
    #: Each is a list of rings. Those, and the paths, are N×2 X and Y. A point is a path of one.
    polygons: list[list[Array]]
    paths: list[Array]
    crs: str | None

    @classmethod
    def parse(cls, data: bytes) -> "GeoJson":
        polygons, paths = [], []
        try:
            root = json.loads(data)
            for kind, coordinates in _geometries(root):
                if kind == "Polygon":
                    polygons.append([_points(ring) for ring in coordinates])
                else:
                    paths.append(_points({"Point": [coordinates], "LineString": coordinates}[kind]))
            crs = root.get("crs") if isinstance(root, dict) else None
            stated = crs["properties"] if crs else None
            name = stated and epsg_name(stated.get("name") or f"EPSG:{stated['code']}")
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            cause = f"it lacks or misuses {error}" if isinstance(error, KeyError) else error
            raise InpaintError(f"it is no valid GeoJSON ({cause}); export it again") from None
        return cls(polygons, paths, name)

    def draw(self, shape: tuple[int, ...], place: Georeference | None) -> Mask:
        """Polygons mark the pixels whose centres they hold. Lines and points are a pixel wide."""
        mask = np.zeros(shape[:2], bool)
        if not (self.polygons or self.paths):
            return mask
        to_pixels = self._to_pixels(place)
        for rings in self.polygons:
            draw_polygon(mask, [to_pixels(ring) for ring in rings])
        for path in map(to_pixels, self.paths):
            draw_line(mask, np.floor(path) + 0.5, 1)
        if not mask.any():
            note("no shape of the GeoJSON covers a pixel; check its coordinates", Level.WARNING)
        return mask

    def _to_pixels(self, place: Georeference | None) -> Callable[[Array], Array]:
        if place is None:
            if self.crs:
                raise InpaintError(
                    f"its shapes are in {self.crs}, but the picture has no place on the map; "
                    "give a GeoTIFF, or a picture with a world file"
                )
            note("the picture has no place on the map, so the GeoJSON was taken to be in pixels")
            return np.asarray
        # Many programs write a projected file without naming its system.
        points = np.concatenate([*self.paths, *(rings[0] for rings in self.polygons)])
        crs = self.crs or (DEFAULT_CRS if (np.abs(points) <= (360, 90)).all() else place.crs)
        if crs == place.crs:
            return place.to_pixels
        if place.crs is None or crs is None:
            note("the picture names no coordinate system, so it was taken to be the GeoJSON's")
            return place.to_pixels
        convert = _converter(crs, place.crs)
        return lambda points: place.to_pixels(convert(points))


@dataclass(frozen=True)
class GeoJsonMask(MaskFile):
    """It has no pages until it is placed on a picture."""

    shapes: GeoJson

    def placed_on(self, document: Document, path: str) -> MaskFile:
        page = pages_proper(document.pages)[0]
        with blaming(self.role, self.path):
            # A transform speaks of the rows as they are stored.
            mask = np.zeros(page.pixels.shape[:2], bool)
            stored = page.turned_back(mask)
            stored[...] = self.shapes.draw(stored.shape, georeference_of(document, path))
        return MaskArray(self.role, mask, path=self.path)


def _geometries(node: Any) -> Iterator[tuple[str, Any]]:
    """The simple geometries in an object, or in a list of them."""
    if isinstance(node, list):
        for member in node:
            yield from _geometries(member)
    elif node is not None:
        kind = node["type"]
        members = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
        if member := (members | {"Feature": "geometry"}).get(kind):
            yield from _geometries(node[member])
        else:
            parts = node["coordinates"] if kind.startswith("Multi") else [node["coordinates"]]
            yield from ((kind.removeprefix("Multi"), part) for part in parts if part)


def _points(positions: Any) -> Array:
    points = np.array([position[:2] for position in positions], float)
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise ValueError("a position is no pair of numbers")
    return points


def _converter(source: str, target: str) -> Callable[[Array], Array]:
    def refusal(cause: str, cure: str = "") -> InpaintError:
        return InpaintError(
            f"its shapes are in {source} and the picture in {target[:60]}, {cause}; "
            f"{cure}export them in the picture's system, and name that in the file"
        )

    try:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError
    except ImportError:
        raise refusal("and converting needs pyproj", "run `pip install pyproj`, or ") from None
    try:
        transformer = Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise refusal("and pyproj knows no way between them") from None

    def convert(points: Array) -> Array:
        converted = np.column_stack(transformer.transform(*points.T.tolist()))
        if not np.isfinite(converted).all():
            raise refusal("which does not reach that far")
        return converted

    return convert
