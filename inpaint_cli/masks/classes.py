"""Recognise a mask of class numbers, class colours or bit flags, in which every value counts.

In a soft or a JPEG mask, a faint value is the end of a ramp, or noise. Class 1 beside class 255 is
as much damage as its neighbour.
"""

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.picture import Picture
from inpaint_cli.numerics.regions import dilate

#: Between classes, at least this share of the borders is one step from a flat to a flat.
CRISP_SHARE = 0.7
#: Scattered flags have no flats, but they have few values.
FEW_VALUES = 64
#: With more values than `FEW_VALUES`, the background must cover this share: an enlarged
#: photograph has flats too.
LEAST_BACKGROUND = 0.05
#: Noise needs a drawing of so many levels of contrast to be told from it.
LEAST_CONTRAST = 64
#: JPEG noise stays this close to the edge that caused it: two blocks.
NOISE_REACH = 16
#: Faint pixels are no such noise if more than this share of them lies further away.
FAR_SHARE = 0.02
#: Faint values on this share of a mask are noise too.
DENSE_NOISE_SHARE = 0.1
#: The worn ink of a noisy mask is at least this share of its faint pixels.
WORN_SHARE = 0.25
#: So many faint pixels that are mostly powers of two are no accident.
FEWEST_FLAGS = 8


def class_codes(mask: Picture, strength: Array) -> Array:
    """One number for each pixel, which differs wherever the colour does. Black is 0."""
    opaque = mask.alpha is None or mask.pixels[..., mask.alpha].min() == mask.white
    if mask.colour != "RGB" or not opaque or mask.pixels.dtype not in (np.uint8, np.uint16):
        return strength
    size = mask.pixels.dtype.itemsize
    codes = np.zeros(strength.shape, f"u{4 * size}")
    for plane in np.moveaxis(mask.colours, -1, 0)[:3]:
        codes <<= 8 * size
        codes |= plane
    return codes


def holds_classes(codes: Array, strength: Array) -> bool:
    is_crisp, is_ramp = _borders(codes)
    values, counts = np.unique(codes[_changes(codes)], return_counts=True)
    if len(values) <= FEW_VALUES:
        return is_crisp or not (is_ramp or _is_noisy(strength))
    commonest = values[counts.argmax()]
    background = max(np.mean(codes == value) for value in (0, commonest, codes[0, 0]))
    return bool(is_crisp and background >= LEAST_BACKGROUND and _jumps(strength))


def background_of(codes: Array, strength: Array, white: float) -> tuple[float, bool]:
    """The code that is no class, and whether it is white paper that the classes are drawn on."""
    brightest = codes.max()
    paper = codes == brightest
    if 2 * np.count_nonzero(paper) > paper.size and strength[paper].min() == white:
        return brightest.item(), True
    if not codes.all() and 2 * np.count_nonzero(codes < 0) <= codes.size:  # Or -1 is "no label".
        return 0, False
    values, counts = np.unique(codes, return_counts=True)
    return values[counts.argmax()].item(), False


def _borders(codes: Array) -> tuple[bool, bool]:
    """Whether neighbours that differ mostly lie between two flats, and whether on a ramp."""
    borders = crisp = sloping = 0
    for lines in (codes, codes.T):
        rises, falls = lines[1:] > lines[:-1], lines[1:] < lines[:-1]
        border = rises | falls
        borders += int(np.count_nonzero(border[1:-1]))
        crisp += int(np.count_nonzero(border[1:-1] & ~border[:-2] & ~border[2:]))
        sloping += int(np.count_nonzero(rises[1:] & rises[:-1] | falls[1:] & falls[:-1]))
    return crisp >= CRISP_SHARE * borders, 2 * sloping > borders


def _changes(codes: Array) -> Array:
    """The first pixel of each horizontal run. These hold every value, and are few."""
    starts = np.ones(codes.shape, bool)
    starts[:, 1:] = codes[:, 1:] != codes[:, :-1]
    return starts


def _jumps(strength: Array) -> bool:
    """Whether some border is a cliff. A very wide ramp has flats too, but only small steps."""
    tones = strength.astype(np.float32)
    cliff = max(np.abs(np.diff(tones, axis=axis)).max(initial=0) for axis in (0, 1))
    return bool(cliff > np.ptp(tones) / 4)


def _is_noisy(strength: Array) -> bool:
    """Whether the faint values are what lossy compression leaves around a drawing."""
    if strength.dtype.kind == "f" and strength.min() >= 0 and strength.max() <= 1:
        strength = np.rint(strength * 255).astype(np.uint8)
    low, high = strength.min().item(), strength.max().item()
    if strength.dtype != np.uint8 or high - low < LEAST_CONTRAST:
        return False
    bright = strength > (low + high) // 2
    ink = bright if 2 * np.count_nonzero(bright) <= bright.size else ~bright
    counts = np.bincount(strength[~ink], minlength=256)
    flags = counts[2 ** np.arange(2, 7)].sum()
    if ink is bright and 2 * flags > counts[3:].sum() > FEWEST_FLAGS:
        return False
    faint = ~ink & (strength != counts.argmax())
    # Noise also takes a level off the ink here and there, which no flag does to another.
    worn = np.bincount(strength[ink]).argmax() + (-1 if ink is bright else 1)
    if np.count_nonzero(strength == worn) > WORN_SHARE * np.count_nonzero(faint):
        return True
    # A class is flat, and lies where it likes. Noise keeps near the ink, or is everywhere.
    is_flat = np.mean(~dilate(_changes(strength), 1)[faint]) > 0.5 if faint.any() else True
    far = np.count_nonzero(faint & ~dilate(ink, NOISE_REACH))
    return not (is_flat or FAR_SHARE * faint.sum() < far < DENSE_NOISE_SHARE * faint.size)
