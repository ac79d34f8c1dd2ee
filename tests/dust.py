"""Plant dust and scratches on a clean picture, to have an answer to check detection against."""

import numpy as np
from scipy import ndimage

from inpaint_cli.masking.generators import scratches

#: Opaque damage of one tone; damage that adds or takes light; the first with a soft rim; and
#: damage that is blurred and unevenly transparent, as on an old print.
STYLES = ("flat", "offset", "soft", "worn")


def _cover(shapes, style, rng):
    """The opacity of the damage at each pixel."""
    if style == "worn":
        uneven = 0.7 + 1.5 * ndimage.gaussian_filter(rng.normal(size=shapes.shape), 2)
        return ndimage.gaussian_filter(shapes * uneven, rng.uniform(0.5, 1.1)).clip(0, 1)
    return ndimage.gaussian_filter(shapes * 1.25, 0.6).clip(0, 1) if style == "soft" else shapes


def _paint(picture, shapes, tones, style, rng):
    """``tones`` holds, for each pixel, the grey that the damage there has."""
    cover, clean = _cover(shapes, style, rng), np.atleast_3d(picture).astype(float)
    tones = tones[..., None]
    if style == "offset":
        tones = clean + np.sign(tones - 128) * (np.abs(tones - 128) * 1.5 - 40)
    tones = tones + rng.normal(0, rng.choice([0, 3]), clean.shape[:2])[..., None]
    painted = clean + cover[..., None] * (tones - clean)
    return np.rint(painted.clip(0, 255)).astype(np.uint8).reshape(picture.shape), cover > 0.02


def _tone(rng):
    margin = rng.choice([0, rng.integers(45)])
    return rng.choice([margin, 255 - margin])


def with_specks(picture, rng, style="flat", per_megapixel=1000, ragged=0):
    """The picture with light and dark specks of radius 1 to 3, and where they are."""
    shape = picture.shape[:2]
    seeds = np.zeros(shape, int)
    count = round(per_megapixel * seeds.size / 1e6)
    seeds.flat[rng.choice(seeds.size, count, replace=False)] = np.arange(count) + 1
    distance, nearest = ndimage.distance_transform_edt(seeds == 0, return_indices=True)
    distance += ragged * 4 * ndimage.gaussian_filter(rng.normal(size=shape), 1)
    speck = seeds[tuple(nearest)] - 1
    tones = np.array([_tone(rng) for _ in range(count)])
    return _paint(picture, distance <= rng.integers(1, 4, count)[speck], tones[speck], style, rng)


def with_scratches(picture, rng, style="flat"):
    """The picture with scratches 1 to 4 pixels wide over about 1% of it, and where they are."""
    light, dark = (scratches(picture.shape[:2], rng, fraction=0.004) for _ in range(2))
    margin = min(tone := _tone(rng), 255 - tone)
    tones = np.where(ndimage.binary_dilation(light, iterations=2), 255 - margin, margin)
    return _paint(picture, light | dark, tones, style, rng)


def plainly_damaged(clean, dirty):
    """The pixels that differ from the original by 60 grey levels or more."""
    return np.abs(np.atleast_3d(dirty.astype(int) - clean).mean(axis=2)) >= 60
