"""Keep compression from leaving a logo's ghost.

A codec blurs a logo's colour and rings around its edges. Dividing by the transparency then
amplifies both, in the very shape of the logo.
"""

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.layers.planes import LEVEL, binomial, luma
from inpaint_cli.numerics.regions import dilate

#: The axes along which a file may store one sample of chroma for two pixels.
SUBSAMPLINGS = ((0, 1), (1,), (0,))
#: The blur below each band that is cleaned, and the most noise that a codec leaves in that band.
BANDS = ((0.7, 8 * LEVEL), (1.5, 4 * LEVEL), (3.0, 2 * LEVEL))
#: Noise is the power that the quietest share of the logo's edges has beyond the pixels beside
#: them. A texture varies too, so it must be the second value times theirs.
QUIET_SHARE, EXCESS = 0.3, 1.5
#: The mean power of the noise is this many times that in its quietest share.
NOISE_GAIN = 3.5
#: Less noise than this is the rounding's, and not worth any blur.
LEAST_NOISE = 0.35 * LEVEL


def with_smeared_chroma(
    seen: Array, clear: Array, paint: Array, scene: Array, corner: tuple[int, int], edges: Mask
) -> Array:
    """The ``scene``, or its like for a file that halves the chroma, whichever is smoother.

    ``corner`` is the place of the first pixel in the picture, which sets the grid of the chroma.
    """
    tone = luma(scene)[..., None]
    best = scene - tone
    least = _roughness(best, edges) * 0.9
    chroma, layer = seen - luma(seen)[..., None], np.dstack([clear, paint - luma(paint)[..., None]])
    for axes in SUBSAMPLINGS:
        smeared = layer
        for axis in axes:
            smeared = _subsampled(smeared, axis, corner[axis] % 2)
        other = (chroma - smeared[..., 1:]) / smeared[..., :1]
        if (roughness := _roughness(other, edges)) < least:
            best, least = other, roughness
        elif axes == SUBSAMPLINGS[0] and roughness > 2 * least:
            return scene
    return np.asarray(tone + best)


def denoised(scene: Array, clear: Array, edges: Mask, usable: Mask) -> Array:
    """A Wiener filter in a few bands, against the noise that the logo's edges have in excess."""
    near = dilate(edges, 1)
    beside = dilate(edges, 6) & ~dilate(edges, 2) & usable
    if not (edges & usable).any() or not beside.any():
        return scene
    # The noise follows the edges, and is amplified as the picture is.
    spread = np.maximum(binomial(binomial(near.astype(np.float32))), 0.3) / clear[..., 0] ** 2
    spread /= spread[edges & usable].mean()
    tone = luma(scene)[..., None]
    parts = [tone, scene - tone] if scene.shape[2] > 1 else [tone]
    result = scene.copy()
    for part in parts:
        finer = part
        for width, most in BANDS:
            coarser = ndimage.gaussian_filter(part, (width, width, 0), truncate=2.5)
            band, finer = finer - coarser, coarser
            power = ndimage.uniform_filter((band * band).mean(axis=2), 3 + 2 * round(width))
            own, usual = (np.quantile(power[at], QUIET_SHARE) for at in (edges & usable, beside))
            noise = min(NOISE_GAIN * (own - usual), most**2)
            if noise < LEAST_NOISE**2 or _excess(power, edges & usable, beside) < EXCESS:
                break
            result -= band * np.minimum(noise * spread / (np.abs(power) + 1e-9), 1)[..., None]
    return result


def _excess(power: Array, edges: Mask, beside: Mask) -> float:
    """How many times the power on the edges usually is that of the pixels right beside them."""
    logs = np.log(np.abs(power) + np.float32((LEVEL / 10) ** 2))
    total, count = (
        ndimage.uniform_filter(each, 13)[edges] for each in (logs * beside, np.float32(beside))
    )
    seen = count > 0.01
    ratios = logs[edges][seen] - total[seen] / count[seen]
    return float(np.exp(np.median(ratios))) if seen.any() else 0.0


def _subsampled(planes: Array, axis: int, is_odd: int) -> Array:
    """Averaged in pairs, and interpolated again as decoders do."""
    lines = np.moveaxis(planes, axis, 0)
    padded = np.pad(lines, [(2 + is_odd, 2 + (len(lines) + is_odd) % 2), (0, 0), (0, 0)], "edge")
    halves = (padded[::2] + padded[1::2]) / 2
    whole = np.repeat(0.75 * halves[1:-1], 2, axis=0)
    whole[::2] += halves[:-2] / 4
    whole[1::2] += halves[2:] / 4
    return np.moveaxis(whole[is_odd : is_odd + len(lines)], 0, axis)


def _roughness(chroma: Array, edges: Mask) -> float:
    flat, width = chroma.reshape(edges.size, -1), edges.shape[1]
    at = np.flatnonzero(edges[1:]) + width
    here = flat.take(at, axis=0)
    return float(sum(np.abs(here - flat.take(at - back, axis=0)).sum() for back in (1, width)))
