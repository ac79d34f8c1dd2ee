"""Scores of a restored picture against a reference, summed over its pages in bounded memory."""

import math
from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import CACHE_SIZED, Array, Mask, bands, chunks

#: Side of the square that SSIM compares. This and the two constants are scikit-image's.
SSIM_WINDOW = 7
#: Keeps the ratio of the means steady near black.
SSIM_K1 = 0.01
#: Keeps the ratio of the variances steady in flat areas.
SSIM_K2 = 0.03


def to_unit(pixels: Array) -> Array:
    """Integers scaled to [0, 1] by their type's range. Floats keep their units."""
    if pixels.dtype.kind not in "iu":
        return pixels.astype(np.float64)
    limits = np.iinfo(pixels.dtype)
    unit: Array = np.multiply(pixels, 1 / (limits.max - limits.min), dtype=np.float64)
    return unit - limits.min / (limits.max - limits.min) if limits.min else unit


@dataclass
class Tally:
    """Running sums, from which all the scores follow."""

    with_ssim: bool = False
    samples: int = 0
    signal: float = 0.0
    error: float = 0.0
    hole_samples: int = 0
    hole_error: float = 0.0
    has_holes: bool = False
    low: float = math.inf
    high: float = -math.inf
    similarity: float = 0.0
    windows: int = 0

    def add(self, reference: Array, result: Array, holes: Mask, invalid: Mask | None) -> None:
        """Count one H×W×C page. Pixels in ``invalid`` have no true value, and are left out."""
        self.has_holes |= bool(holes.any())
        if reference.dtype.kind != "f":
            self.low, self.high = min(self.low, 0), max(self.high, 1)
        for rows in bands(reference, 2 * CACHE_SIZED):
            truth, made, inside = reference[rows], result[rows], holes[rows]
            if invalid is not None:
                valid = ~invalid[rows]
                truth, made, inside = truth[valid], made[valid], inside[valid]
            with np.errstate(over="ignore", invalid="ignore"):
                self._add_band(truth, made, inside)
        if self.with_ssim and invalid is None:
            self._add_similarity(reference, result)

    def _add_band(self, truth: Array, made: Array, inside: Mask) -> None:
        signal = to_unit(truth).ravel()
        self.samples += signal.size
        self.signal += float(signal @ signal)
        if truth.dtype.kind == "f" and signal.size:
            self.low, self.high = min(self.low, signal.min()), max(self.high, signal.max())

        # Only the holes are gathered. The other pixels count only if the reference differs there.
        index, channels = np.flatnonzero(inside), truth.shape[-1]
        was, now = (array.reshape(-1, channels).take(index, axis=0) for array in (truth, made))
        hole_error = _squared_error(was, now)
        self.hole_samples += was.size
        self.hole_error += hole_error
        only_holes = truth.dtype == made.dtype and (
            np.count_nonzero(truth != made) == np.count_nonzero(was != now)
        )
        self.error += hole_error if only_holes else _squared_error(truth, made)

    def _add_similarity(self, reference: Array, result: Array) -> None:
        height, width, channels = reference.shape
        peak, overlap = self.high - self.low, SSIM_WINDOW - 1
        if min(height, width) < SSIM_WINDOW or peak == 0:
            return
        for rows in chunks(height - overlap, max(CACHE_SIZED // (width * channels), 32)):
            band = slice(rows.start, rows.stop + overlap)
            similarity = _ssim_map(to_unit(reference[band]) / peak, to_unit(result[band]) / peak)
            self.similarity += float(similarity.sum())
            self.windows += similarity.size

    def scores(self) -> dict[str, float]:
        """The CSV's scores by column. There are none if no hole has a true value."""
        if not self.samples or (self.has_holes and not self.hole_samples):
            return {}
        mse, peak = self.error / self.samples, float(self.high - self.low)
        scores = {
            "mse": mse,
            "snr_db": _decibels(self.signal, self.error),
            "psnr_db": _decibels(peak * peak, mse),
            "hole_mse": self.hole_error / max(self.hole_samples, 1),
        }
        if self.windows:
            scores["ssim"] = self.similarity / self.windows
        return scores


def _squared_error(truth: Array, made: Array) -> float:
    error = (to_unit(made) - to_unit(truth)).ravel()
    return float(error @ error)


def _decibels(signal: float, error: float) -> float:
    if error == 0:
        return math.inf
    return 10 * (math.log10(signal) - math.log10(error)) if signal else -math.inf


def _ssim_map(x: Array, y: Array) -> Array:
    """Wang et al.'s index in every whole 7×7 window, for values whose range is 1."""

    def mean(array: Array) -> Array:
        for _ in range(2):
            length = len(array) - SSIM_WINDOW + 1
            array = np.swapaxes(sum(array[i : i + length] for i in range(SSIM_WINDOW)), 0, 1)
        return array / SSIM_WINDOW**2

    unbiased = SSIM_WINDOW**2 / (SSIM_WINDOW**2 - 1)
    mean_x, mean_y = mean(x), mean(y)
    product, squares = mean_x * mean_y, mean_x**2 + mean_y**2
    covariance = unbiased * (mean(x * y) - product)
    variances = unbiased * (mean(x * x + y * y) - squares)
    luminance = (2 * product + SSIM_K1**2) / (squares + SSIM_K1**2)
    index: Array = luminance * (2 * covariance + SSIM_K2**2) / (variances + SSIM_K2**2)
    return index
