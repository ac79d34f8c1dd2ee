"""Bring a scan's numbers to the tones that the network knows: those of a picture on a screen."""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, bands, sample_grid

#: The tones are judged on a grid of at most this many rows and columns.
SAMPLE_SIDE = 400
#: The percentile that counts as the brightest, so that dust and gleams do not.
BRIGHTEST = 99.8
#: The brightest tones of a dim scan are lifted to this.
LIGHT = 0.9
#: From linear light to the tones of a screen.
GAMMA = 2.2
#: A colour negative's base passes this many times more red than blue.
ORANGE = 1.8
#: Its densest parts still pass this share of what the base does.
BASE = 0.04


@dataclass(frozen=True)
class Exposure:
    """tone = ((value − black) × gain) ^ power, with a gain for each channel."""

    black: float
    gains: Array
    power: float

    @classmethod
    def candidates(cls, pixels: Array) -> list["Exposure"]:
        """The ways to read H×W×1 or H×W×3 samples. Deep ones may be linear light, or not."""
        sample = pixels[sample_grid(pixels.shape, SAMPLE_SIDE)].astype(np.float64)
        sample = np.nan_to_num(sample, posinf=0, neginf=0)
        white = float(np.iinfo(pixels.dtype).max) if pixels.dtype.kind in "iu" else 1.0
        lows, highs = np.percentile(sample, (100 - BRIGHTEST, BRIGHTEST), axis=(0, 1))
        black = min(float(lows.min()), 0)
        top = float(highs.max()) - black or white
        # 256 levels are too few for linear light, and a dark picture among them is meant to be.
        shallow = [] if black else [full for full in (white, 255) if _has_256_levels(sample, full)]
        is_shallow, white = bool(shallow), shallow[0] if shallow else white
        is_full = is_shallow or (not black and LIGHT**GAMMA * white < top <= white)
        gains = np.full(pixels.shape[2], 1 / white if is_full else LIGHT / top)
        if _is_orange(sample, lows, highs):
            gains = LIGHT / highs
        return [cls(black, gains, power) for power in ([1] if is_shallow else [1, 1 / GAMMA])]

    def tones(self, pixels: Array) -> Array:
        """C×H×W, from 0 to 1."""
        with np.errstate(over="ignore", invalid="ignore"):
            kind = np.promote_types(pixels.dtype, np.float32)
            planes = np.moveaxis(pixels, -1, 0).astype(kind, order="C")
            planes -= self.black
            planes *= self.gains[:, None, None]
        np.fmin(np.fmax(planes, 0, out=planes), 1, out=planes)
        if self.power != 1:
            planes **= self.power
        return planes.astype(np.float32, copy=False)

    def amounts(self, samples: Array, change: Array) -> Array:
        """What to take off N×C samples, so that their tones fall by the N values of ``change``."""
        tones = self.tones(samples[None])[:, 0].T
        before, after = (
            each.clip(0) ** (1 / self.power) for each in (tones, tones - change[:, None])
        )
        amounts: Array = (before - after) / self.gains
        return amounts

    def reduced(self, pixels: Array, factor: int) -> Array:
        """The tones of the picture made smaller, as the means of squares of this side."""
        if factor == 1:
            return self.tones(pixels)
        height, width = (-(side // -factor) for side in pixels.shape[:2])
        result = np.empty((pixels.shape[2], height, width), np.float32)
        for rows in bands(result[0], (1 << 17) // factor**2):
            planes = self.tones(pixels[rows.start * factor : rows.stop * factor])
            spare = [(0, 0), *((0, -side % factor) for side in planes.shape[1:])]
            planes = np.pad(planes, spare, "edge")
            lines = np.add.reduce([planes[:, at::factor] for at in range(factor)])
            result[:, rows] = sum(lines[..., at::factor] for at in range(factor)) / factor**2
        return result


def _has_256_levels(sample: Array, white: float) -> bool:
    """Whether the samples are bytes, scaled so that 255 is ``white``."""
    levels = sample / white * 255
    return bool(0.5 < levels.max() < 255.5 and np.abs(levels - np.rint(levels)).max() < 1e-3)


def _is_orange(sample: Array, lows: Array, highs: Array) -> bool:
    if sample.shape[2] < 3 or highs.min() <= 0:
        return False
    red, green, blue = highs
    return bool(red > green > blue and red > ORANGE * blue and (lows > BASE * highs).all())
