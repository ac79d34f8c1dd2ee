"""Tell a photograph from a height map, a depth map or a night sky, by a sample of its lines."""

from typing import Literal, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, bands

Kind = Literal["picture", "two tones", "surface", "depths", "sky", "measurement"]

LINES, FAR = 64, 8
#: Values are divided by this, so that no difference or multiple of them overflows.
HEADROOM = 64
#: A surface changes about in proportion to distance, and about as much everywhere.
SURFACE_STEP, SURFACE_EVENNESS = 0.27, 0.6
#: Where a depth map is not flat, it bends this little against its steps. Unless it is smoother
#: still, those are abrupt: few middling changes for each large one.
DEPTHS_BEND, DEPTHS_EDGES = 0.018, 2.5
#: Unlike a drawing, it slopes on this share of its pixels, or is a few layers in a deep type.
DEPTHS_SLOPES, DEPTHS_LAYERS = 0.08, 24
#: Most of a sky lies within this many times its noise, and its stars rise this many times higher
#: above it than anything sinks below.
SKY_SPREAD, SKY_PEAKS = 8, 4


def kind_of(pixels: Array, missing: Mask) -> Kind:
    """What the H×W×C samples are, judged by their type and by the whole picture."""
    if two_tones(pixels, missing) is not None:
        return "two tones"
    is_band = pixels.shape[2] == 1
    if pixels.dtype.itemsize == 1:
        return "depths" if is_band and _has_steps(pixels, missing) else "picture"
    roughness = Roughness.of(pixels, missing)
    is_even = roughness.step < SURFACE_STEP and roughness.evenness > SURFACE_EVENNESS
    # A colour scan with more pixels than detail is as smooth, but is no surface.
    if is_even and not (pixels.shape[2] == 3 and pixels.dtype == np.uint16):
        return "surface"
    if _is_sky(pixels, missing):
        return "sky"
    if is_band and _has_steps(pixels, missing):
        return "depths"
    is_colour = pixels.shape[2] == 3 and roughness.step >= SURFACE_STEP
    return "picture" if pixels.dtype.kind == "u" or is_colour else "measurement"


def two_tones(pixels: Array, missing: Mask) -> Array | None:
    """The 2×C values, if the known pixels have just two."""
    tones = pixels[:0, 0]
    for rows in bands(pixels, 1 << 14):
        rest = pixels[rows][~missing[rows]]
        for index in range(3):
            if not len(rest):
                break
            if index == 2:
                return None
            tones = tones if index < len(tones) else np.concatenate([tones, rest[:1]])
            rest = rest[(rest != tones[index]).any(axis=1)]
    return tones if len(tones) == 2 else None


def extremes(pixels: Array, missing: Mask) -> Array:
    """2×C: the least and the greatest known value."""
    known = (pixels[rows][~missing[rows]] for rows in bands(pixels))
    found = np.array([[part.min(axis=0), part.max(axis=0)] for part in known if len(part)])
    return np.array([found[:, 0].min(axis=0), found[:, 1].max(axis=0)])


def _lines(pixels: Array, missing: Mask) -> Array:
    """Some rows and columns of the first channel, end to end, with NaN in the holes."""
    parts = []
    for values, holes in ((pixels[..., 0], missing), (pixels[..., 0].T, missing.T)):
        every = -(len(holes) // -LINES)
        lines = np.where(holes[::every], np.nan, values[::every].astype(np.float64))
        parts.append(np.pad(lines, ((0, 0), (0, 1)), constant_values=np.nan).ravel())
    joined: Array = np.concatenate(parts) / HEADROOM
    return joined


def _known(values: Array) -> Array:
    known: Array = values[~np.isnan(values)]
    return known


def _has_steps(pixels: Array, missing: Mask) -> bool:
    line = _lines(pixels, missing)
    if len(line) <= 2 * FAR:
        return False
    changing = np.abs(line[2 * FAR :] - line[: -2 * FAR]) > 0
    bends = _known(np.abs(np.diff(line, 2))[FAR - 1 : 1 - FAR][changing])
    if len(bends) < 100:
        return False
    changes = _known(np.abs(np.diff(line)))
    step = np.percentile(changes, 99.8)
    large, middling = (np.count_nonzero(changes > step / share) for share in (4, 20))
    is_sloping = np.mean((changes > 0) & (changes < step / 20)) > DEPTHS_SLOPES
    is_layered = pixels.dtype.itemsize > 1 and len(np.unique(_known(line))) < DEPTHS_LAYERS
    if not (is_sloping or is_layered):
        return False
    usual, high = np.percentile(bends, (75, 90))
    is_abrupt = usual < DEPTHS_BEND * step and middling < DEPTHS_EDGES * large
    return bool(is_abrupt or high < DEPTHS_BEND / 2 * step)


def _is_sky(pixels: Array, missing: Mask) -> bool:
    changes, values = _known(np.abs(np.diff(line := _lines(pixels, missing)))), _known(line)
    if len(changes) < 100:
        return False
    darkest, low, middle, high = np.percentile(values, (0.1, 25, 50, 75))
    if not high - low < SKY_SPREAD * np.median(changes):
        return False
    # Stars are few, and the lines may have missed them all.
    peak = extremes(pixels[..., :1], missing)[1, 0] / np.float64(HEADROOM)
    return bool(peak - middle > SKY_PEAKS * (middle - darkest))


class Roughness(NamedTuple):
    #: RMS change over one pixel against that over eight: ⅛ on a slope, 0.35 at a step, 1 in noise.
    step: float
    #: Mean change over one pixel against its RMS: 0.8 if it is Gaussian, far less with edges.
    evenness: float

    @classmethod
    def of(cls, pixels: Array, missing: Mask) -> "Roughness":
        near, far = (_changes(pixels, missing, distance) for distance in (1, FAR))
        if not (near.any() and far.any()):
            return cls(1.0, 0.0)
        unit = max(near.max(), far.max())
        near_rms, far_rms = (np.sqrt(np.mean((change / unit) ** 2)) for change in (near, far))
        return cls(float(near_rms / far_rms), float(np.mean(near / unit) / near_rms))


def _changes(pixels: Array, missing: Mask, distance: int) -> Array:
    found = []
    for values, holes in ((pixels, missing), (pixels.swapaxes(0, 1), missing.T)):
        values, holes = (array[:: -(len(holes) // -LINES)] for array in (values, holes))
        known = ~(holes[:, distance:] | holes[:, :-distance])
        ahead, behind = (
            part[known] / np.float64(2) for part in (values[:, distance:], values[:, :-distance])
        )
        found.append(np.abs(ahead - behind).ravel())
    return np.concatenate(found)
