"""Show any picture as 8-bit RGB, for previews and overlays."""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask, bands, sample_grid
from inpaint_cli.files.picture import Picture

MARK = (255, 0, 200)
#: The side of a square in the chequerboard, in pixels.
CHEQUER = 8
CHEQUER_TONES = (204, 255)
#: The range is measured on at most so many pixels a side, which bounds the time for a large page.
SAMPLE_SIDE = 512
#: The share at each end that lies outside the range, so that hot pixels do not darken the rest.
OUTLIER_PERCENT = 0.5


@dataclass(frozen=True)
class Tones:
    """The values that show as black and as white."""

    low: float = 0
    high: float = 255

    @classmethod
    def of(cls, picture: Picture, ignored: Mask | None = None) -> "Tones":
        """8 bits show as they are. Other data is stretched over the range that it really uses."""
        if picture.pixels.dtype == np.uint8:
            return cls()
        grid = sample_grid(picture.pixels.shape, SAMPLE_SIDE)
        sample = picture.colours[grid]
        sample = (sample if ignored is None else sample[~ignored[grid]]).astype(np.float64)
        sample = sample[np.isfinite(sample)]
        if not sample.size:
            return cls(0, 1)
        low, high = np.percentile(sample, (OUTLIER_PERCENT, 100 - OUTLIER_PERCENT)).tolist()
        if high == low:
            low, high = float(sample.min()), float(sample.max())
        return cls(low, high if high > low else low + max(abs(low), 1))

    def to_bytes(self, values: Array) -> Array:
        if values.dtype == np.uint8 and self == Tones():
            return values
        shown = np.empty(values.shape, np.uint8)
        for rows in bands(values):
            with np.errstate(over="ignore", invalid="ignore"):
                scaled = (values[rows] - np.float64(self.low)) * (255 / (self.high - self.low))
            shown[rows] = np.rint(np.nan_to_num(scaled).clip(0, 255))
        return shown


def to_rgb(picture: Picture, tones: Tones) -> Array:
    """A new H×W×3 array. Lab shows as its lightness, and many bands as their first three."""
    shown = tones.to_bytes(picture.colours[..., :4])
    if picture.colour == "CMYK":
        paper = (255 - shown[..., 3:]) / np.float32(255)
        return np.asarray((255 - shown[..., :3]) * paper, np.uint8)
    if shown.shape[2] < 3 or picture.colour == "Lab":
        return shown[..., :1].repeat(3, axis=2)
    return shown[..., :3].copy()


def as_seen(picture: Picture, tones: Tones) -> Array:
    """Like `to_rgb`, with a chequerboard behind whatever is transparent."""
    shown = to_rgb(picture, tones)
    if picture.alpha is not None:
        y, x = (np.arange(side) // CHEQUER % 2 == 0 for side in shown.shape[:2])
        for rows in bands(shown):
            board = np.where(y[rows, None] ^ x, *CHEQUER_TONES)[..., None]
            opacity = np.nan_to_num(picture.pixels[rows, :, [picture.alpha]] / picture.white)
            opacity = opacity.clip(0, 1)
            colours = shown[rows] if picture.premultiplied else opacity * shown[rows]
            shown[rows] = np.rint(colours + (1 - opacity) * board).clip(0, 255)
    return shown
