"""Take in the shadow or the sharpening halo around dirt."""

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.numerics.boxes import box_mean
from inpaint_cli.numerics.regions import dilate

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
