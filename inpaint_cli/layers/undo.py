"""Solve a picture for the scene under its layer, and say where that cannot be done."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers.dust_fit import fitted_dust
from inpaint_cli.layers.ghosts import denoised, with_smeared_chroma
from inpaint_cli.layers.logo_fit import fitted_logo
from inpaint_cli.layers.model import OPAQUE, Layer, Patch, Shape, visible
from inpaint_cli.layers.planes import LEVEL, Box, luma, regions, unit, widened
from inpaint_cli.masks.regions import Regions, SeeThrough
from inpaint_cli.numerics.regions import dilate

#: The pixels around a logo that are looked at, to compare its noise with.
MARGIN = 8
#: A step of the layer of this share of its largest is one of its edges.
EDGE_SHARE = 0.15
#: Beside an opaque pixel, one of this opacity is filled too: it is mostly the codec's ringing.
NEARLY_OPAQUE = 0.6
#: A clipped area is the layer's doing if this share of its outline is also the layer's.
CLIPPED_BY_LAYER = 0.6
#: A change of less than this is not worth making beside a logo.
LEAST_SMEAR = 2 * LEVEL
#: A picture whose proportions differ from the sensor's by more than this share was cropped.
SAME_PROPORTIONS = 0.005


@dataclass(frozen=True)
class Undone:
    """What becomes of one box of a picture."""

    box: Box
    #: h×w×C: what the layer added, on the scale of `unit`.
    added: Array
    #: The pixels that are solved for, and those that have to be filled.
    solved: Mask
    holes: Mask


def undo(layer: Layer, picture: Picture) -> list[Undone]:
    """Fit the layer to a picture, and undo as much of it as is there."""
    pixels = visible(picture)
    fitted = (fitted_logo(logo, layer.shape, layer.anchor, pixels) for logo in layer.logos)
    results = [undo_logo(logo, pixels) for logo in fitted if logo]
    for orientation in _sensor_orientations(picture, layer.shape) if layer.dust else ():
        turned = replace(picture, orientation=orientation)
        sensor = turned.turned_back(pixels)
        if dust := fitted_dust(_resized(layer, sensor.shape), sensor):
            return undo_dust([_displayed(patch, turned) for patch in dust], pixels) + results
    return results


def as_regions(results: Sequence[Undone], picture: Picture) -> Regions:
    """What the repair stage takes: the amounts to subtract, and the rest to fill."""
    marked = np.zeros(picture.pixels.shape[:2], bool)
    width = picture.pixels.shape[1]
    if not results:
        return Regions(marked)
    for result in results:
        marked[result.box] |= result.holes
    places, amounts = [], []
    for result in results:
        solved = result.solved & ~marked[result.box]
        rows, columns = np.nonzero(solved)
        top, left = (side.start for side in result.box)
        places.append((rows + top) * width + columns + left)
        amounts.append(result.added[solved])
    # The amounts of shadows that overlap add up.
    distinct, index = np.unique(np.concatenate(places), return_inverse=True)
    totals = [np.bincount(index, each, len(distinct)) for each in np.concatenate(amounts).T]
    marked.flat[distinct] = True
    return Regions(marked, see_through=SeeThrough(distinct, np.transpose(totals) * picture.white))


def _sensor_orientations(picture: Picture, sensor: Shape) -> list[int]:
    """The file's own, or both quarter turns if an editor has turned the pixels themselves."""
    ratio = np.divide(*picture.turned_back(picture.pixels).shape[:2]) * sensor[1] / sensor[0]
    if abs(ratio - 1) < SAME_PROPORTIONS:
        return [picture.orientation]
    ratio = picture.pixels.shape[1] / picture.pixels.shape[0] * sensor[1] / sensor[0]
    return [6, 8] if abs(ratio - 1) < SAME_PROPORTIONS else []


def _resized(layer: Layer, shape: tuple[int, ...]) -> Sequence[Patch]:
    """The dust in a picture that the camera or an editor has scaled."""
    if shape[:2] == layer.shape:
        return layer.dust
    scale, resized = np.divide(shape[:2], layer.shape), []
    matrix = np.diag(1 / scale)  # Older SciPy warns of a bare diagonal.
    for patch in layer.dust:
        corner = np.array([patch.top, patch.left])
        start = (corner * scale).astype(int)
        size = np.ceil(patch.opacity.shape[:2] * scale).astype(int) + 1
        offset = (start + 0.5) / scale - 0.5 - corner
        opacity = ndimage.affine_transform(patch.opacity[..., 0], matrix, offset, size, order=1)
        resized.append(Patch(int(start[0]), int(start[1]), opacity[..., None], patch.colour))
    return resized


def _displayed(patch: Patch, picture: Picture) -> Patch:
    """A patch of the sensor, where the picture shows it."""
    shape = picture.pixels.shape[:2]
    rows, columns = (
        picture.turned_back(np.broadcast_to(index, shape))[patch.box]
        for index in np.ogrid[: shape[0], : shape[1]]
    )
    opacity = replace(picture, pixels=patch.opacity).upright().pixels
    return Patch(int(rows.min()), int(columns.min()), opacity, patch.colour)


def undo_dust(dust: Sequence[Patch], pixels: Array) -> list[Undone]:
    """A shadow is soft and faint, so plain division leaves no ghost."""
    results = []
    for patch in dust:
        seen, opacity = unit(pixels[patch.box]), np.minimum(patch.opacity, OPAQUE)
        holes = opacity.min(axis=2) >= OPAQUE
        added = seen - seen / (1 - opacity)
        results.append(Undone(patch.box, added, opacity.any(axis=2) & ~holes, holes))
    return results


def undo_logo(logo: Patch, pixels: Array) -> Undone:
    logo = logo.over(widened(logo.box, MARGIN, pixels.shape))
    seen, opacity = unit(pixels[logo.box]), logo.opacity[..., 0]
    paint = logo.opacity * logo.colour_for(pixels.shape[2])
    holes = opacity >= OPAQUE
    holes |= dilate(holes, 1) & (opacity > NEARLY_OPAQUE)
    holes |= _clipped(seen, opacity, luma(paint))
    clear = np.maximum(1 - logo.opacity, np.float32(1 - OPAQUE))
    scene, solved = (seen - paint) / clear, opacity > 0

    if (edges := _edges(opacity, luma(paint)) & ~dilate(holes, 2)).any():
        if pixels.shape[2] == 3:
            sharp = scene
            scene = with_smeared_chroma(seen, clear, paint, scene, (logo.top, logo.left), edges)
            solved |= np.abs(scene - sharp).max(axis=2) > LEAST_SMEAR
        scene = denoised(np.where(holes[..., None], seen, scene), clear, edges, ~dilate(holes, 3))
    return Undone(logo.box, seen - scene, solved & ~holes, holes)


def _edges(opacity: Array, paint: Array) -> Mask:
    if min(opacity.shape) < 2:
        return np.zeros(opacity.shape, bool)
    size = np.maximum(*(np.hypot(*np.gradient(plane)) for plane in (opacity, paint)))
    return np.asarray(size > max(EDGE_SHARE * size.max(), LEVEL))


def _clipped(seen: Array, opacity: Array, paint: Array) -> Mask:
    """Where a later edit has pushed the logo to pure white or black, and so lost the scene.

    A scene may be white by itself, but then its outline is not the logo's.
    """
    strong, tone = opacity > opacity.max() / 2, luma(seen)
    at_limit = np.where(paint > opacity / 2, np.abs(tone - 1), np.abs(tone)) < LEVEL / 2
    found: Mask = np.zeros_like(strong)
    if np.count_nonzero(at_limit & strong) < 0.05 * np.count_nonzero(strong):
        return found
    for box, part in regions(at_limit & dilate(strong, 1), 2):
        outline = dilate(part, 2) & ~dilate(part, 1)
        apart = np.abs(tone[box] - tone[box][part].mean()) > 16 * LEVEL
        if outline.any() and (apart & ~strong[box])[outline].mean() > CLIPPED_BY_LAYER:
            found[box] |= dilate(part, 1) & (opacity[box] > 0)
    return found
