"""Tell a photograph from a sky or a map of heights, depths or classes, by a sample of lines."""

from typing import Literal, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask, bands

Kind = Literal["picture", "two tones", "classes", "surface", "depths", "sky", "measurement"]

#: Rows, and as many columns, that are looked at, so that the cost hardly grows with the picture.
SAMPLED_LINES = 64
#: The distance in pixels whose changes are compared with those between neighbours.
FAR_LAG = 8
#: Values are divided by this, so that no difference or multiple of them overflows.
HEADROOM = 64
#: A surface has a lower `Roughness.step`: it lies between a slope's and a step's.
SURFACE_STEP = 0.27
#: A surface has a higher `Roughness.evenness`, as it changes about as much everywhere.
SURFACE_EVENNESS = 0.6
#: Where a depth map is not flat, its second differences stay under this share of its steps.
DEPTHS_BEND = 0.018
#: Its steps are abrupt: it has fewer middling changes than this for each large one.
DEPTHS_EDGES = 2.5
#: Unlike a drawing, it slopes gently on this share of its pixels.
DEPTHS_SLOPES = 0.08
#: Or else it has fewer distinct values than this, in a type of over 8 bits.
DEPTHS_LAYERS = 24
#: The interquartile range of a sky is under this many times its noise, as it is mostly empty.
SKY_SPREAD = 8
#: Its stars rise this many times higher above it than anything sinks below.
SKY_PEAKS = 4
#: A map has at most this many classes, as the larger legends of crops and land cover do.
MOST_CLASSES = 128
#: At least this share of its neighbouring pixels are equal. Noise and dither have fewer.
CLASSES_FLAT = 0.6
#: Fewer than this share of its borders lie on a ramp. Along smoothed outlines, half do.
CLASSES_RAMPS = 0.15
#: With more values than this, it may be a quantity in coarse steps.
FEW_CLASSES = 8
#: Unlike those, classes skip a value on this share of their borders.
CLASSES_SKIPS = 0.4


def kind_of(pixels: Array, missing: Mask) -> Kind:
    """What the H×W×C samples are, judged by their type and by the whole picture."""
    if two_tones(pixels, missing) is not None:
        return "two tones"
    if _has_classes(pixels, missing):
        return "classes"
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


def distinct(pixels: Array, missing: Mask, most: float = np.inf) -> Array:
    """N×C: the different known pixels. The search stops once it has more than ``most``."""
    found = pixels[:0, 0]
    for rows in bands(pixels):
        known = pixels[rows][~missing[rows]]
        starts = known[1:][(known[1:] != known[:-1]).any(axis=1)]
        found = np.concatenate([found, known[:1], starts])
        found = np.unique(found)[:, None] if found.shape[1] == 1 else np.unique(found, axis=0)
        if len(found) > most:
            break
    return found


def extremes(pixels: Array, missing: Mask) -> Array:
    """2×C: the least and the greatest known value."""
    known = (pixels[rows][~missing[rows]] for rows in bands(pixels))
    found = np.array([[part.min(axis=0), part.max(axis=0)] for part in known if len(part)])
    return np.array([found[:, 0].min(axis=0), found[:, 1].max(axis=0)])


def _lines(pixels: Array, missing: Mask) -> Array:
    """Some rows and columns of the first channel, end to end, with NaN in the holes."""
    parts = []
    for values, holes in ((pixels[..., 0], missing), (pixels[..., 0].T, missing.T)):
        every = -(len(holes) // -SAMPLED_LINES)
        lines = np.where(holes[::every], np.nan, values[::every].astype(np.float64))
        parts.append(np.pad(lines, ((0, 0), (0, 1)), constant_values=np.nan).ravel())
    joined: Array = np.concatenate(parts) / HEADROOM
    return joined


def _known(values: Array) -> Array:
    known: Array = values[~np.isnan(values)]
    return known


def _has_classes(pixels: Array, missing: Mask) -> bool:
    line = _lines(pixels, missing)
    if pixels.shape[2] == 3 and pixels.dtype == np.uint8:
        line = sum((256**at * _lines(pixels[..., at:], missing) for at in (1, 2)), line)
    elif pixels.shape[2] > 1:
        return False
    changes = np.diff(line)
    borders = np.abs(changes) > 0
    if not 0 < borders.sum() <= (1 - CLASSES_FLAT) * len(_known(changes)):
        return False
    values = np.unique(_known(line))
    if len(values) > MOST_CLASSES or (values % (1 / HEADROOM)).any():
        return False
    ramps = np.sign(changes[1:]) * np.sign(changes[:-1]) > 0
    skips = np.abs(np.diff(np.searchsorted(values, line)))[borders] > 1
    if ramps.sum() > CLASSES_RAMPS * borders.sum():
        return False
    if len(values) > FEW_CLASSES and skips.mean() < CLASSES_SKIPS:
        return False
    return len(distinct(pixels, missing, MOST_CLASSES)) <= MOST_CLASSES


def _has_steps(pixels: Array, missing: Mask) -> bool:
    line = _lines(pixels, missing)
    if len(line) <= 2 * FAR_LAG:
        return False
    changing = np.abs(line[2 * FAR_LAG :] - line[: -2 * FAR_LAG]) > 0
    bends = _known(np.abs(np.diff(line, 2))[FAR_LAG - 1 : 1 - FAR_LAG][changing])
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
        near, far = (_changes(pixels, missing, distance) for distance in (1, FAR_LAG))
        if not (near.any() and far.any()):
            return cls(1.0, 0.0)
        unit = max(near.max(), far.max())
        near_rms, far_rms = (np.sqrt(np.mean((change / unit) ** 2)) for change in (near, far))
        return cls(float(near_rms / far_rms), float(np.mean(near / unit) / near_rms))


def _changes(pixels: Array, missing: Mask, distance: int) -> Array:
    found = []
    for values, holes in ((pixels, missing), (pixels.swapaxes(0, 1), missing.T)):
        values, holes = (array[:: -(len(holes) // -SAMPLED_LINES)] for array in (values, holes))
        known = ~(holes[:, distance:] | holes[:, :-distance])
        ahead, behind = (
            part[known] / np.float64(2) for part in (values[:, distance:], values[:, :-distance])
        )
        found.append(np.abs(ahead - behind).ravel())
    return np.concatenate(found)
