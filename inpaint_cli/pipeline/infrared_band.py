"""Tell a scanner's infrared band from the alpha channel that it is often labelled as."""

import numpy as np

from inpaint_cli.arrays import Array, Mask, sample_grid
from inpaint_cli.detection.infrared import looks_like_infrared
from inpaint_cli.files.picture import COLOUR_CHANNELS, Picture

#: A band is judged on at most so many of its rows, and as many columns.
SAMPLE_SIDE = 400
#: In flat alpha, more than this share of the pixels equal their neighbour. A sensor's noise leaves
#: fewer, in 8 bits too.
MOSTLY_FLAT = 0.75
#: In a ramp of alpha, less than this share are peaks or pits. In noise, a third or more are.
FEW_PEAKS = 0.02
#: Clear film is even in infrared: its quartiles differ by less than this share of its level.
EVEN = 0.2


def infrared_band(page: Picture) -> int | None:
    """The channel after the colours, if it is a scan."""
    band = COLOUR_CHANNELS[page.colour]
    if page.colour == "multi-band" and page.pixels.shape[2] == 4:
        band = 3
    elif page.colour not in ("grey", "RGB") or page.pixels.shape[2] != band + 1:
        return None
    plane = page.pixels[..., band]
    if not looks_like_infrared(plane, page.white):
        return None
    return None if band == page.alpha and _is_drawn(plane) else band


def band_showing(page: Picture, marks: Mask) -> int | None:
    """The infrared band, if the marks are the dirt that it shows.

    This asks for more than `infrared_band`, as a satellite's fourth band must be filled.
    """
    is_map = page.has_nodata or "GeoTIFF tags" in page.native_only
    if is_map or (band := infrared_band(page)) is None or not marks.any():
        return None
    plane = page.pixels[..., band]
    low, level, high = np.percentile(plane[sample_grid(plane.shape, SAMPLE_SIDE)], (25, 50, 75))
    # Dirt lets some light through, where a gap in the data is black.
    darkest, middle = np.percentile(plane[marks], (10, 50))
    is_dirt = darkest < low - 2 * (high - low) and middle > 0
    return band if is_dirt and high - low < EVEN * level else None


def _is_drawn(plane: Array) -> bool:
    rows = plane[sample_grid(plane.shape, SAMPLE_SIDE)[0]]
    slopes = np.sign(np.diff(np.nan_to_num(rows).astype(np.float64)))
    peaks = slopes[:, 1:] * slopes[:, :-1] < 0
    return bool(np.mean(slopes == 0) > MOSTLY_FLAT or peaks.mean() < FEW_PEAKS)
