"""Take the damage from a scanner's infrared picture.

The dyes of colour film let infrared through, and dirt does not. So damage is whatever is small and
dark in it, once the faint ghost of the picture is taken out. All is done in densities (logarithms),
where ghost, lamp and dirt add up.
"""

from itertools import product

import numpy as np

from inpaint_cli.arrays import Array, Mask, chunks, sample_grid
from inpaint_cli.detection.fringes import FRINGE, with_fringe
from inpaint_cli.numerics.boxes import box_mean, over_box
from inpaint_cli.numerics.pyramids import blur
from inpaint_cli.numerics.regions import dilate, reaching_border

#: The infrared picture may lie this many pixels off, as its light is focused differently.
MOST_SHIFT = 3
#: A shift must fit this many times better than none, or noise would choose it.
CLEARLY = 1.025
#: A ghost with this share of the picture's own contrast is silver, or Kodachrome's cyan dye.
OPAQUE_IMAGE = 0.4
#: This share of the ghost may be left at the picture's edges, where the fit is worst.
MISFIT = 0.6
#: No film has dirt on this share of it, so such marks are the picture.
TOO_MUCH = 0.15
#: A speck is this many times the noise deep, which noise is not once in a scan.
SIGNIFICANT = 6.5
#: It is also at least this dense. Fainter ones do not show in the picture.
FAINTEST = 0.02
#: Its rim has this share of that least depth.
RIM = 0.4
#: Dirt is narrower than this share of the long side.
WIDEST_SHARE = 0.015
#: In a small scan it may still be this many pixels wide.
WIDEST = 49
#: What is wide and this much denser than the film is the holder.
HOLDER = 0.7
#: A band is noisy if neighbours differ by this share of its level.
NOISY = 0.015
#: It is even if its quartiles differ by less than this share.
EVEN = 0.2
#: Levels are judged on a grid of at most this many rows and columns.
SAMPLE_SIDE = 400
#: The shift and the ghost are fitted on so many strips across the picture.
STRIPS = 12
#: The rows in each, which leave room for the ghost's differences.
STRIP = 64
#: Pixels that are searched at a time, which bounds the memory.
BAND_PIXELS = 1 << 21


def is_blank(infrared: Array) -> bool:
    """Whether the lamp was off or the sensor clipped: the picture is black, or has one value."""
    sample = np.nan_to_num(infrared[sample_grid(infrared.shape, SAMPLE_SIDE)[0]].astype(np.float64))
    is_dark = np.percentile(sample, 95) <= (3 if infrared.dtype.kind in "iu" else 0)
    return bool(is_dark or np.ptp(sample) == 0 == np.ptp(np.nan_to_num(infrared.astype("f4"))))


def looks_like_infrared(band: Array, white: float) -> bool:
    """Whether an extra band is a scan: noisy, or even but for specks. Alpha is flat or a ramp."""
    sample = np.nan_to_num(band[sample_grid(band.shape, SAMPLE_SIDE)[0]] / np.float32(white))
    if sample.shape[1] < 8 or np.mean((sample > 0) & (sample != 1)) < 0.5:
        return False
    low, middle, high = np.percentile(sample[:, ::4], (25, 50, 75))
    is_noisy = np.median(np.abs(np.diff(sample, 2))) > NOISY * middle
    return bool(is_noisy or (high - low < EVEN * middle and sample.min() < (1 - EVEN / 4) * middle))


def _densities(pixels: Array, white: Array) -> Array:
    planes = np.moveaxis(pixels, -1, 0).astype(np.float32, order="C")
    planes /= white[:, None, None]
    densities: Array = -np.log(np.fmin(np.fmax(planes, 0), 1e3) + np.float32(0.01))
    return densities


def _white(pixels: Array) -> Array:
    sample = np.nan_to_num(pixels[sample_grid(pixels.shape, SAMPLE_SIDE)].astype(np.float32))
    return np.maximum(np.percentile(sample, 95, axis=(0, 1)), 1e-30).astype(np.float32)


def _strips(pixels: Array, white: Array) -> Array:
    """The densities of some strips across the picture, which stand for all of it."""
    if len(pixels) > STRIPS * STRIP:
        tops = np.linspace(0, len(pixels) - STRIP, STRIPS).astype(int)
        pixels = pixels[np.add.outer(tops, np.arange(STRIP)).ravel()]
    return _densities(pixels, white)


def _opened(densities: Array, width: int) -> Array:
    """Without all that is dense and narrower than ``width``, unless it runs along the border."""
    reach = width // 2
    padded = np.pad(densities, [(0, 0)] * (densities.ndim - 2) + [(reach, reach)] * 2, "edge")
    opened = over_box(np.maximum, over_box(np.minimum, padded, width), width)
    return opened[..., reach:-reach, reach:-reach]


def _holder(infrared: Array) -> Mask:
    film = _opened(infrared, WIDEST)
    holder: Mask = film > np.percentile(film, 30) + 2 * HOLDER
    return holder


def _shift(infrared: Array, visible: Array) -> tuple[int, int]:
    """How far down and right the infrared must move for its sharpest details to meet the scan's."""
    own, other = (np.abs(blur(plane - box_mean(plane, 5), 1)) for plane in (infrared, visible))
    own *= ~dilate(_holder(infrared), 5)
    inner = own[MOST_SHIFT:-MOST_SHIFT, MOST_SHIFT:-MOST_SHIFT]
    if not inner.size:
        return 0, 0
    y, x = (at + MOST_SHIFT for at in np.nonzero(inner > np.percentile(inner, 99.5)))
    fits = {
        (down, right): np.sqrt(own[y, x] * other[y + down, x + right]).sum()
        for down, right in product(range(-MOST_SHIFT, MOST_SHIFT + 1), repeat=2)
    }
    best = max(fits, key=fits.__getitem__)
    return best if fits[best] > fits[0, 0] * CLEARLY else (0, 0)


def _moved(plane: Array, down: int, right: int) -> Array:
    if not down and not right:
        return plane
    padded = np.pad(plane, MOST_SHIFT, "edge")
    return padded[MOST_SHIFT - down :, MOST_SHIFT - right :][: len(plane), : plane.shape[1]]


def _shades(visible: Array) -> Array:
    """Two curves of each channel, since the two pictures need not share a gamma."""
    return np.concatenate([visible, -2 * np.exp(-visible / 2)])


def _ghost(infrared: Array, visible: Array) -> tuple[Array, float]:
    """How much of each of the `_shades` shows in the infrared, and the ghost's share of contrast.

    It is fitted to differences over a short way, which the lamp's falloff does not reach. Dirt is
    alike in both pictures, and would pass for a ghost, so it is first opened away.
    """
    planes = _opened(box_mean(np.concatenate([infrared[None], visible]), 5), 13)
    planes, film = np.concatenate([planes[:1], _shades(planes[1:])]), ~dilate(_holder(infrared), 8)
    steps = np.hstack(
        [
            (p[:, :, 24:] - p[:, :, :-24])[:, ::3][:, (f[:, 24:] & f[:, :-24])[::3]]
            for p, f in ((planes, film), (planes.swapaxes(1, 2), film.T))
        ]
    )
    steps = steps[:, :: steps.shape[1] // 50_000 + 1].astype(np.float64)
    own, others, shares = steps[0], steps[1:], np.zeros(len(steps) - 1)
    for _ in range(8):  # Reweighting makes it the least absolute error.
        weights = 1 / (np.abs(own - shares @ others) + 0.003)
        gram = (others * weights) @ others.T
        damping = (3e-4 * np.trace(gram) + 1e-4 * weights.sum() + 1e-12) * np.eye(len(gram))
        shares = np.linalg.solve(gram + damping, (others * weights) @ own)
    contrast = np.linalg.norm(others[: len(visible)].mean(axis=0)) + 1e-9
    return shares.astype(np.float32), float(np.linalg.norm(shares @ others) / contrast)


def _depths(own: Array, visible: Array, shares: Array, width: int) -> tuple[Array, Array, Array]:
    """How much denser each pixel is than the film around it, the doubt in that, and the film."""
    ghost = blur(np.tensordot(shares, _shades(visible), 1), 1)
    density = blur(own, 1) - ghost
    film = _opened(density, width)
    # The opening keeps steps, but follows the lowest of the noise. The mean of what is near it
    # does neither. Dirt stands out from both.
    above = density - film
    clear = (above < 2 * np.median(above[::3, ::3]) + FAINTEST / 2).astype(np.float32)
    total, count = box_mean(np.array([density * clear, clear]), width // 2 | 1)
    level = np.maximum((total + 1e-3 * film) / (count + 1e-3), film - FAINTEST)
    return density - level, MISFIT * np.abs(ghost - box_mean(ghost, 7)), film


def damage_in_infrared(infrared: Array, colours: Array, sensitivity: float) -> Mask | None:
    """The damage of an H×W×C scan. None if the H×W ``infrared`` shows the picture itself."""
    own_white, white = _white(infrared[..., None]), _white(colours)
    own, visible = _strips(infrared[..., None], own_white)[0], _strips(colours, white)
    shift = _shift(own, visible.mean(axis=0))
    own, infrared = _moved(own, *shift), _moved(infrared, *shift)
    shares, strength = _ghost(own, visible)
    if strength > OPAQUE_IMAGE:
        return None

    width = max(round(WIDEST_SHARE * max(infrared.shape)), WIDEST) | 1
    depths, _, film = _depths(own, visible, shares, WIDEST)
    densest = np.percentile(film, 30) + HOLDER
    # Film is peppered with tiny dots that only infrared sees, so the noise is read off high up.
    noise = np.percentile(depths[film <= densest], 90) / 1.28
    least = max(SIGNIFICANT * noise, FAINTEST) * 4 ** (0.5 - sensitivity)

    found, holder = np.zeros((2, *infrared.shape), bool)
    for rows in chunks(len(infrared), max(BAND_PIXELS // infrared.shape[1], 4 * width)):
        top = max(rows.start - width, 0)
        wide, inner = np.s_[top : rows.stop + width], np.s_[rows.start - top : rows.stop - top]
        own = _densities(infrared[wide, :, None], own_white)[0]
        visible = _densities(colours[wide], white)
        depths, doubt, film = _depths(own, visible, shares, width)
        rims = depths > np.maximum(RIM * least, over_box(np.maximum, depths, 5) / 6)
        dirt = rims & dilate(depths > least + doubt, 3)
        found[rows] = with_fringe(dirt, visible.mean(axis=0))[inner]
        holder[rows] = (film > densest)[inner]
    if holder.any():  # A wide, dark region that stands free is a large piece of dirt.
        found = (found | holder) & ~dilate(reaching_border(holder), FRINGE + 1)
    return found if found.mean() < TOO_MUCH else None
