"""The way from a picture's own numbers to the floats that methods see, and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask, bands, sample_grid

#: The span leaves out this share of the values at each end, so that hot pixels and stars do not
#: flatten everything else.
OUTLIER_SHARE = 0.001
#: The least span, as a share of the full range. It keeps the outliers' normalised values bounded.
LEAST_SPAN = 1 / 64
#: Rows and columns that the span is measured on: enough to have 65 outliers at each end.
SAMPLE_SIDE = 256
#: Spans outside this range would overflow or vanish in single precision.
SINGLE_PRECISION = (1e-30, 1e30)


@dataclass(frozen=True)
class Scale:
    """Per channel, value = centre + span × normalised value."""

    centre: Array
    span: Array
    #: One known pixel, and the channels in which all known pixels equal it.
    anchor: Array
    constant: Mask

    @classmethod
    def of(cls, pixels: Array, missing: Mask) -> "Scale":
        """Measure the known pixels of an H×W×C picture."""
        anchor = pixels[np.unravel_index(np.argmin(missing), missing.shape)]
        with np.errstate(over="ignore", invalid="ignore"):
            low, high, mean = _statistics(pixels, missing, anchor)
            constant = low == high
            low, high = low.astype(np.float64), high.astype(np.float64)
            full = high - low
            centre = np.where(np.isfinite(full + mean), mean, low / 2 + high / 2)
            if pixels.dtype == np.uint8:
                span = np.full_like(full, 255)
            else:
                span = np.fmax(_usual_span(pixels, missing), LEAST_SPAN * full)
        span = np.where(span > 0, np.minimum(span, np.finfo(np.float64).max), 1.0)

        fits_single = np.can_cast(pixels.dtype, np.float32) and (
            SINGLE_PRECISION[0] < span.min() <= span.max() < SINGLE_PRECISION[1]
        )
        working = np.float32 if fits_single else np.float64
        centre = np.where(constant, low, centre)
        return cls(centre.astype(working), span.astype(working), anchor, constant)

    def normalise(self, pixels: Array, missing: Mask) -> Array:
        """H×W×C samples as C×H×W floats, with 0 under the mask."""
        holes = np.flatnonzero(missing)
        with np.errstate(over="ignore", invalid="ignore"):  # Anything may lie under the mask.
            planes = np.moveaxis(pixels, -1, 0).astype(self.span.dtype, order="C")
            planes -= self.centre[:, None, None]
            planes /= self.span[:, None, None]
        for plane in planes:
            plane.ravel()[holes] = 0
        return planes

    def of_samples(self, samples: Array) -> Array:
        """N×C samples as C×N floats."""
        return self.normalise(samples[None], np.zeros((1, len(samples)), bool))[:, 0]

    def denormalise(self, values: Array, channel: int, allowed: Array | None = None) -> Array:
        """One channel's normalised values as samples: rounded and clipped, never wrapped.

        If N×C pixels are all that is ``allowed``, the samples are exactly theirs.
        """
        dtype = self.anchor.dtype
        if self.constant[channel]:
            return np.full(values.shape, self.anchor[channel], dtype)
        with np.errstate(over="ignore"):
            values = values * self.span[channel] + self.centre[channel]
        if allowed is not None:
            levels: Array = np.unique(allowed[:, channel])
            return np.asarray(levels[np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, values)])
        if dtype.kind != "f":
            np.rint(values, out=values)
        np.clip(values, *_limits(dtype), out=values)
        return np.asarray(values, dtype)


def _limits(dtype: np.dtype[Any]) -> tuple[float, float]:
    """The widest range of floats that convert to ``dtype`` without overflow."""
    if dtype.kind == "b":
        return 0, 1
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    return float(low), float(high) if float(high) <= high else float(np.nextafter(float(high), 0))


def _statistics(pixels: Array, missing: Mask, anchor: Array) -> tuple[Array, Array, Array]:
    """Minimum, maximum and mean of each channel's known pixels, in one pass of bounded memory."""
    channels = len(anchor)
    lows, highs, total, holes = [], [], np.zeros(channels), 0
    for rows in bands(pixels, 1 << 20):
        # With a known pixel in every hole, whole rows can be reduced at full speed.
        band, index = pixels[rows].copy(), np.flatnonzero(missing[rows])
        for samples, value in zip(band.reshape(-1, channels).T, anchor, strict=True):
            samples[index] = value
        holes += len(index)
        exact_in_32_bits = band.dtype == np.uint8
        sums = band.sum(axis=0, dtype=np.uint32 if exact_in_32_bits else np.float64)
        total += sums.T.copy().sum(axis=1)
        lows.append(band.min(axis=0).T.copy().min(axis=1))
        highs.append(band.max(axis=0).T.copy().max(axis=1))
    mean = (total - holes * anchor.astype(np.float64)) / (missing.size - holes)
    return np.min(lows, axis=0), np.max(highs, axis=0), mean


def _usual_span(pixels: Array, missing: Mask) -> Array:
    grid = sample_grid(missing.shape, SAMPLE_SIDE)
    sample = np.sort(pixels[grid][~missing[grid]].T.astype(np.float64))
    if not sample.size:
        return np.zeros(pixels.shape[-1])
    skipped = int(OUTLIER_SHARE * sample.shape[1])
    span: Array = sample[:, -1 - skipped] - sample[:, skipped]
    return span
