"""Masks that are typed, limited to a rectangle, given as GeoJSON or piped in."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio import features, warp
from rasterio.transform import Affine

from inpaint_cli import inpaint
from inpaint_cli.masks.shapes import Circle, Line, Polygon, Rectangle, draw_polygon
from tests.support import load, photo, save, table

Y, X = np.mgrid[:48, :56]
UPRIGHT = Affine(2, 0, 1570000, 0, -2, 5180000)
TURNED = UPRIGHT @ Affine.rotation(20)
RINGS = [
    [(5.2, 4.1), (50.3, 9.7), (30.6, 44.2), (-6.4, 30.3)],
    [(20.1, 15.2), (30.2, 15.3), (25.43, 28.1)],
]


@pytest.mark.parametrize(
    ("shape", "text", "expected"),
    [
        (Circle, "20,10,6", np.hypot(X - 20, Y - 10) <= 6),
        (Circle, "-1,-1,25%", np.hypot(X - 55, Y - 47) <= 12),
        (Line, "0,10,-1,10,1", Y == 10),
        (Line, "-99,10,999,10,4", (Y > 8) & (Y <= 12)),
        (Line, "0,0,47,47,0.1", X == Y),
        (
            Line,
            "5,5 5,20 30,20 1",
            (X == 5) & (Y >= 5) & (Y <= 20) | (Y == 20) & (X >= 5) & (X <= 30),
        ),
        (Polygon, "10,5,30,5,30,50%,10,50%", Rectangle.parse("10,5,20,19").mask(Y.shape)),
    ],
)
def test_shapes_mark_what_their_formulas_do(shape, text, expected):
    np.testing.assert_array_equal(shape.parse(text).mask(Y.shape), expected)


def test_tangled_polygons_are_drawn_as_gdal_draws_them():
    for corners in np.random.default_rng(0).uniform(-20, 70, (20, 7, 2)):
        mask = np.zeros(Y.shape, bool)
        draw_polygon(mask, [corners])
        shape = {"type": "Polygon", "coordinates": [[*corners.tolist(), corners[0].tolist()]]}
        np.testing.assert_array_equal(mask, features.rasterize([shape], Y.shape))


@pytest.mark.parametrize(
    ("option", "status", "words"),
    [
        ("--mask-line 1,2,3,4", 2, "X,Y,X,Y,WIDTH"),
        ("--mask-polygon 1,2,3,4", 2, "three or more"),
        ("--mask-circle 1,2,0", 2, "above 0"),
        ("--mask-circle 500,2,3", 1, "--mask-circle 500,2,3 lies outside"),
        ("--mask-circle 5,2,3 --within 99,0,5,5", 1, "--within 99,0,5,5 lies outside"),
    ],
)
def test_a_bad_shape_gets_its_cure(run, folder, option, status, words):
    assert words in run(f"mean in/a.png -o x.png {option}", status=status).stderr


def test_within_limits_every_mark_even_after_growing():
    picture = photo().astype(np.float32)
    picture[[5, 40], 20], picture[[8, 30], 30], picture[[3, 44], 9] = np.nan, -1, 500
    result = inpaint(picture, picture == 500, "pyramid", nodata=-1, grow=3, within=(0, 29, 56, 19))
    np.testing.assert_array_equal(result[:29], picture[:29])
    assert result[29:].min() >= 0 and result[29:].max() <= 255


def polygon(transform):
    rings = [[transform @ corner for corner in [*ring, ring[0]]] for ring in RINGS]
    return {"type": "Polygon", "coordinates": rings}


def raster(path, transform, **tags):
    profile = {"width": 56, "height": 48, "count": 1, "dtype": "uint8", "crs": "EPSG:2193"}
    with rasterio.open(path, "w", transform=transform, **profile) as file:
        file.update_tags(**tags)
        file.write(photo(), 1)


def marked(run, picture, geometry, crs=None, status=0):
    content = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": geometry}]}
    if crs:
        content["crs"] = {"type": "name", "properties": {"name": crs}}
    Path("m.geojson").write_text(json.dumps(content))
    result = run(f"mask from {picture} -m m.geojson -o m.png", status=status)
    return result.stderr if status else load("m.png") > 0


EXPECTED = features.rasterize([polygon(Affine.identity())], Y.shape)


@pytest.mark.parametrize("transform", [UPRIGHT, TURNED], ids=["upright", "turned"])
@pytest.mark.parametrize("kind", ["area", "point", "world file", "notes"])
def test_geojson_is_placed_by_the_rasters_transform(run, transform, kind):
    name = "a.tif" if kind in ("area", "point") else "a.png"
    if kind == "world file":
        save(name, photo())
        centre = transform @ Affine.translation(0.5, 0.5)
        Path("a.pgw").write_text("\n".join(str(centre[at]) for at in (0, 3, 1, 4, 2, 5)))
    else:
        raster(name, transform, AREA_OR_POINT="Point" if kind == "point" else "Area")
    for crs in ("urn:ogc:def:crs:EPSG::2193", None):
        np.testing.assert_array_equal(marked(run, name, polygon(transform), crs), EXPECTED)


def test_another_system_is_converted_or_refused_by_name(run, monkeypatch):
    raster("a.tif", UPRIGHT)
    degrees = warp.transform_geom("EPSG:2193", "EPSG:4326", polygon(UPRIGHT))
    np.testing.assert_array_equal(marked(run, "a.tif", degrees), EXPECTED)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    refusal = marked(run, "a.tif", degrees, status=1)
    assert "EPSG:4326" in refusal and "EPSG:2193" in refusal and "pip install pyproj" in refusal


def test_geojson_on_a_plain_picture_is_in_pixels(run):
    save("a.png", photo())
    parts = [
        {"type": "MultiPoint", "coordinates": [[3.2, 4.9, 100]]},
        {"type": "LineString", "coordinates": [[0, 20.1], [56, 20.8]]},
    ]
    found = marked(run, "a.png", {"type": "GeometryCollection", "geometries": parts})
    np.testing.assert_array_equal(found, (Y == 20) | (X == 3) & (Y == 4))
    assert "no place on the map" in marked(run, "a.png", parts[0], "EPSG:2193", status=1)
    assert "no valid GeoJSON" in marked(run, "a.png", {"type": "Polygon"}, status=1)


def test_a_piped_mask_serves_a_batch_and_can_be_resumed(run, folder):
    def statuses(mask):
        run("mean in -m - -o piped --resume", stdin=Path(mask).read_bytes())
        return {(row["mask"], row["status"]) for row in table(Path("piped/results.csv"))}

    assert statuses("masks/b.png") == statuses("mask.png") == {("<stdin>", "ok")}
    assert statuses("mask.png") == {("<stdin>", "skipped")}
    run("mean in -m mask.png -o plain")
    assert Path("piped/c.png").read_bytes() == Path("plain/c.png").read_bytes()
    assert "its own mask" in run("mean - -m - -o x.png", status=1, stdin=b"").stderr
