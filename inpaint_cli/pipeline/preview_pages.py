"""Draw a preview anew that has other tones, channels or proportions than its page, as in a DNG."""

from dataclasses import replace

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.files.display import Tones, to_rgb
from inpaint_cli.files.likeness import has_proportions, inside_bars, likeness
from inpaint_cli.files.picture import Picture
from inpaint_cli.pipeline.shrinking import averaging, shrink

#: The old preview tells how the page's values are shown if it correlates with them this well.
TELLING = 0.7
#: The points of a tone curve.
QUANTILES = np.linspace(0, 1, 129)


def redrawn(preview: Picture, old: Picture, new: Picture) -> Picture:
    """All of it is drawn, since it may not lie over the page pixel for pixel."""
    pixels = preview.pixels.copy()
    is_barred = not has_proportions(pixels.shape, old.pixels.shape) and (
        likeness(preview, old, between_bars=True) > likeness(preview, old)
    )
    shown = pixels[inside_bars(pixels.shape, old.pixels.shape)] if is_barred else pixels
    channels = [channel for channel in range(shown.shape[2]) if channel != preview.alpha]
    was, now = (_small(page, old, preview, shown.shape) for page in (old, new))
    for index, channel in enumerate(channels):
        source = min(index, was.shape[2] - 1)
        values = _toned(now[..., source], was[..., source], shown[..., channel], preview.white)
        shown[..., channel] = values if shown.dtype.kind == "f" else np.rint(values)
    return preview.with_pixels(pixels, np.ones(pixels.shape[:2], bool))


def _small(page: Picture, old: Picture, preview: Picture, shape: tuple[int, ...]) -> Array:
    """The page's colours at this size, in the preview's colour model, with white near 1."""
    down, across = (averaging(*side) for side in zip(page.pixels.shape[:2], shape, strict=False))
    small = replace(page, pixels=np.nan_to_num(shrink(page, None, down, across)))
    if page.colour == preview.colour and page.pixels.dtype.kind == "u":
        return np.asarray(small.colours / page.white)
    colours = to_rgb(small, Tones.of(old)) / 255
    return colours.mean(axis=2, keepdims=True) if preview.colour == "grey" else colours


def _toned(now: Array, was: Array, shown: Array, white: float) -> Array:
    """The new values under the curve that took the old ones to the old preview."""
    shown = np.nan_to_num(shown.astype(float))
    is_varied = was.std() > 0 and shown.std() > 0
    correlation = np.corrcoef(was.ravel(), shown.ravel())[0, 1] if is_varied else 0
    if abs(correlation) < TELLING:
        return now * white
    targets = np.quantile(shown, QUANTILES if correlation > 0 else 1 - QUANTILES)
    # Where many pixels share a value, that value is shown as their middle one is.
    values, first, count = np.unique(np.quantile(was, QUANTILES), True, return_counts=True)
    return np.asarray(np.interp(now, values, targets[first + count // 2]))
