"""Measure a picture's grain, tell it from texture, and make more of it.

Grain is Gaussian, has no direction, is correlated over a few pixels only, and is found everywhere,
even where the picture is calmest. Blocks that are like that are the samples.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.spatial import KDTree

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean

#: Side of a sample block: several grains wide, yet small enough to fit between a picture's details.
BLOCK = 24
#: About this many blocks are sampled, so that the cost does not grow with the picture.
MOST_BLOCKS = 2500
#: Fewer blocks of grain may have passed the tests by chance.
FEWEST_BLOCKS = 3
#: Side of the tile of new grain, which repeats.
TILE = 256
#: A block is texture if its finest detail has heavier tails than this. A Gaussian has 3.
MOST_KURTOSIS = 3.7
#: The distance in pixels at which grain is no longer correlated with itself.
FAR_LAG = 5
#: A block is texture if its autocorrelation at that distance is higher.
MOST_CORRELATION = 0.22
#: A block is texture if its autocorrelations along the two axes differ by more.
MOST_ANISOTROPY = 0.3
#: Blocks of texture pass by chance, so this share of all must pass, or half of the calmest.
LEAST_GRAINY_SHARE = 0.12
#: If this share passes, it is grain even where clipping gives the calmest blocks heavy tails.
PLAIN_GRAINY_SHARE = 0.28
#: Grain above this strength survives compression, which gives fainter grain heavier tails.
STRONG_GRAIN = 3 / 255
#: Strong grain is Gaussian as a rule. With a higher median kurtosis it is gravel or the like.
USUAL_KURTOSIS = 3.55
#: That is judged on the blocks up to this percentile of strength, as a busy scan has few calm ones.
CALMEST_PERCENTILE = 8
#: The strength at a place is measured on this many samples nearby.
NEIGHBOURS = 12
#: The percentile of them that is taken. It is low, since texture only ever adds to the grain.
LOW_PERCENTILE = 25
#: Makes up for that percentile reading a little low.
BIAS = 1.04
#: Samples agree if their upper quartile is less than this many times their lower one.
EVEN_RATIO = 1.25
#: Where most blocks are samples and agree, grain may be this many times as strong as in the calmest
#: samples of all. Elsewhere the excess is fine texture.
MOST_SPREAD = 6
#: A change of brightness over the whole range counts like this share of the picture's side.
TONE_DISTANCE = 1.0


def finest(planes: Array) -> Array:
    """The detail in which grain is measured: each pixel less the mean of its 3×3 square."""
    detail: Array = planes - box_mean(planes, 3)
    return detail


def sample_blocks(missing: Mask) -> tuple[Array, Array]:
    """The corners of evenly spread blocks, without those that have more holes than most."""
    if min(missing.shape) < BLOCK:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    step = max(round((missing.size / MOST_BLOCKS) ** 0.5), BLOCK // 2)
    shares = sliding_window_view(missing, (BLOCK, BLOCK))[::step, ::step].mean(axis=(2, 3))
    rows, columns = np.nonzero(shares <= min(max(np.median(shares), 0.1), 0.9))
    return step * rows, step * columns


@dataclass(frozen=True)
class Grain:
    #: C×TILE×TILE, scaled so that its `finest` detail has unit strength.
    tile: Array
    #: How much neighbouring pixels of it are alike, from 0 to 1.
    smoothness: float
    _samples: KDTree
    _strengths: Array
    _side: float

    @classmethod
    def of(
        cls, blocks: Array, known: Mask, corners: Array, side: float, rng: Generator
    ) -> "Grain | None":
        """From C×N×B×B blocks, where each is known, and their N×2 corners. None without grain."""
        rest, tones = _detrended(blocks, known)
        share = known.mean(axis=(1, 2))
        fine = (finest(blocks) * known)[..., 1:-1, 1:-1]
        strengths = np.sqrt(np.mean(fine**2, axis=(0, 2, 3)) / share)
        # Clipped highlights and borders say nothing either way.
        varying = strengths > 1e-6
        squares = fine.mean(axis=0, dtype=np.float64) ** 2
        tails = share * _means(squares**2) / _means(squares) ** 2
        grainy = varying & (tails < MOST_KURTOSIS) & _is_short_and_even(rest.mean(axis=0), share)
        if grainy.sum() < min(FEWEST_BLOCKS, len(grainy)):
            return None
        calmest = varying & (strengths <= np.percentile(strengths[varying], CALMEST_PERCENTILE))
        if grainy[varying].mean() < LEAST_GRAINY_SHARE and grainy[calmest].mean() < 0.5:
            return None
        if (
            grainy.sum() < PLAIN_GRAINY_SHARE * varying.sum()
            and np.median(strengths[calmest]) > STRONG_GRAIN
            and np.median(tails[calmest]) > USUAL_KURTOSIS
        ):
            return None

        strengths = strengths[grainy]
        places = np.column_stack([corners + BLOCK / 2, TONE_DISTANCE * side * tones])
        everywhere, places = places[varying], places[grainy]
        samples = KDTree(places)
        _, near = samples.query(places, list(range(1, min(NEIGHBOURS, len(places)) + 1)))
        calm, usual = np.percentile(strengths[near], (LOW_PERCENTILE, 100 - LOW_PERCENTILE), axis=1)
        _, around = KDTree(everywhere).query(places, list(range(1, near.shape[1] + 1)))
        is_even = (usual < EVEN_RATIO * calm) & (grainy[varying][around].mean(axis=1) > 0.5)
        limit = np.where(is_even, MOST_SPREAD, 1) * np.percentile(strengths, 10)
        local = BIAS * np.minimum(calm, limit)
        typical = strengths < 1.25 * local
        tile = _synthesised(rest[:, grainy][:, typical] / strengths[typical, None, None], rng)
        smoothness = np.mean(tile[..., 1:] * tile[..., :-1]) / np.mean(tile**2)
        return cls(tile, max(float(smoothness), 0), samples, local, side)

    def strength_at(self, rows: Array, columns: Array, tones: Array) -> Array:
        places = np.column_stack([rows, columns, TONE_DISTANCE * self._side * tones])
        strengths: Array = self._strengths[self._samples.query(places)[1]]
        return strengths


def _detrended(blocks: Array, known: Mask) -> tuple[Array, Array]:
    """The known pixels less the cubic surface that fits the block, and each block's tone."""
    y, x = np.indices((BLOCK, BLOCK)).reshape(2, -1) / BLOCK - 0.5
    powers = np.column_stack([y**i * x**j for i in range(4) for j in range(4 - i)])
    basis = np.linalg.qr(powers)[0].astype(np.float32)
    flat = blocks.reshape(*blocks.shape[:2], -1)
    return (flat - flat @ basis @ basis.T).reshape(blocks.shape) * known, flat.mean(axis=(0, 2))


def _means(blocks: Array) -> Array:
    means: Array = blocks.mean(axis=(1, 2), dtype=np.float64) + 1e-40
    return means


def _is_short_and_even(rest: Array, share: Array) -> Mask:
    def correlation(distance: int) -> Array:
        pairs = (
            rest[:, distance:] * rest[:, :-distance],
            rest[..., distance:] * rest[..., :-distance],
        )
        return np.array([_means(pair) / (share * _means(rest**2)) for pair in pairs])

    even = np.ptp(correlation(2), axis=0) < MOST_ANISOTROPY
    passed: Mask = even & (correlation(FAR_LAG).max(axis=0) < MOST_CORRELATION)
    return passed


def _synthesised(samples: Array, rng: Generator) -> Array:
    """Noise with the colours and the spectra of these C×N×B×B samples."""
    flat = samples.reshape(len(samples), -1)
    colours = np.linalg.eigh(flat @ flat.T)[1]
    parts = np.tensordot(colours.T, samples[:, :: samples.shape[1] // 200 + 1], 1)
    window = np.hanning(BLOCK + 2)[1:-1]
    spectra = np.fft.rfft2(parts * np.outer(window, window), (2 * BLOCK, 2 * BLOCK))
    # The square root of the spectrum is the filter that turns white noise into this grain.
    amplitudes = np.sqrt(np.mean(np.abs(spectra) ** 2, axis=1))
    filters = np.fft.fftshift(np.fft.irfft2(amplitudes), axes=(1, 2))
    white = np.fft.rfft2(rng.standard_normal((len(samples), TILE, TILE)))
    tile = np.tensordot(colours, np.fft.irfft2(white * np.fft.rfft2(filters, (TILE, TILE))), 1)
    return np.asarray(tile / finest(tile).std(), np.float32)
