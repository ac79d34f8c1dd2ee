"""Take in the shadow or the sharpening halo around dirt."""

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.numerics.tiling import Tile

#: A shadow or a sharpening halo reaches this many pixels.
FRINGE = 2
#: Pixels there go with the dirt if they stand out by so many mean deviations. Grain seldom does.
STANDS_OUT = 3.2
#: They must stand out by this much more, or all would on a noiseless picture.
FAINTEST = 0.02
#: The pixels next to a mark go together if their mean stands out by so many mean deviations.
HALO = 0.8
#: That is only where the mean deviation is below this, since elsewhere no ghost would show.
CALM = 0.02
#: With less than this share of undamaged pixels around, there is no telling what is usual.
SAMPLED = 0.05
#: A blotch has at least so many pixels. Its halo is wider and deeper than a speck's.
BLOTCH_AREA = 100
#: It covers at least this share of the square around it, which a line does not.
COMPACT = 0.15
#: Its halo reaches at most so many pixels beyond the fringe. Two more rings show what is usual.
REACH = 4
#: A ring is part of the halo if its mean is off by a level, and by so many standard deviations.
RING_STANDS_OUT = 0.3


def with_fringe(dirt: Mask, visible: Array) -> Mask:
    away = ~dilate(dirt, FRINGE)
    share = box_mean(away.astype(np.float32), 15) + 1e-6
    deviation = visible - box_mean(visible * away, 15) / share
    usual = box_mean(np.abs(deviation) * away, 15) / share
    fringe = ~away & (np.abs(deviation) > STANDS_OUT * usual + FAINTEST)
    # A halo that the grain hides in each pixel still shows in the mean along the mark.
    ring = dilate(dirt, 1) & ~dirt
    along = box_mean(deviation * ring, 9) / (box_mean(ring.astype(np.float32), 9) + 0.05)
    fringe |= ring & (np.abs(along) > HALO * usual + FAINTEST / 4) & (usual < CALM)
    widened: Mask = dirt | fringe & (share > SAMPLED)
    return widened


def take_in_wide_halos(marks: Mask, numbers: Array, contrast: Array) -> None:
    """Grow each blotch in place, ring by ring, as far as the rings stand out the other way.

    ``numbers`` has a number from 1 for each region of ``marks``, and ``contrast`` is in levels.
    """
    areas = np.bincount(numbers[marks], minlength=1)
    if areas.max() < BLOTCH_AREA:
        return
    boxes = ndimage.find_objects(numbers)
    for number in np.flatnonzero(areas >= BLOTCH_AREA):
        if areas[number] < COMPACT * max(marks[boxes[number - 1]].shape) ** 2:
            continue
        box = Tile.around(boxes[number - 1], REACH + 1).wide
        blotch = marks[box] & (numbers[box] == number)
        rings = np.ceil(ndimage.distance_transform_edt(~blotch)).astype(int) * ~marks[box]
        lead = contrast[box] * -np.sign(contrast[box][blotch].mean())
        if not (usual := lead[(rings > REACH) & (rings <= REACH + 2)]).size:
            continue
        means = np.bincount(rings.flat, lead.flat) / np.bincount(rings.flat).clip(1)
        stands_out = means[1 : REACH + 1] > usual.mean() + 1 + RING_STANDS_OUT * usual.std()
        # One more ring holds the halo's tail, which the fill would take for the picture.
        halo = (rings > 0) & (rings <= stands_out.cumprod().sum() + stands_out[0])
        marks[box] |= halo
        numbers[box][halo & (numbers[box] == 0)] = number
