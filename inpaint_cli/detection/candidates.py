"""The regions that may be damage, and the features by which each is scored.

The network sees each place alone. But a negative's damage is all light and a slide's all dark, and
dust falls everywhere: in a spotless picture, a doubtful speck is likelier to be a gleam. So the
features describe the region, its surroundings, and the whole scan.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import expit

from inpaint_cli.arrays import Array, Mask, chunks
from inpaint_cli.detection.features import CHANGE, CHANGE_UNIT, CLEAR, FAINT, GRAPHIC, TRACE
from inpaint_cli.detection.fringes import FRINGE, take_in_wide_halos, with_fringe
from inpaint_cli.detection.shapes import squared_lengths
from inpaint_cli.detection.views import CONTRAST, ROUGHNESS, STEPS
from inpaint_cli.numerics.regions import connected_to, dilate, label
from inpaint_cli.numerics.tiling import Tile

#: Pixels whose logit of `CLEAR` passes this could be damage that has to be filled.
PLAUSIBLE = -2.0
#: Their region must pass this somewhere, or the tips of letters in a dusty scan would be filled.
LIKELY = -1.0
#: A trace this near to such pixels is their rim or halo, and is filled with them.
RIM = FRINGE
#: Rows in which fringes are sought at a time, which bounds the memory.
BAND = 256
#: Other pixels show the picture through the damage, if their logit of `FAINT` passes this.
PLAUSIBLY_FAINT = -1.0
#: A smaller change than this, about one level of 255, is not worth subtracting.
LEAST_CHANGE = 0.9 / 255
#: A region whose logits peak above this is counted as dirt, when the whole scan is described.
SURE = 2.0
#: Scratches run level or upright, as wires and folds seldom quite do. A region counts as aligned
#: from this logarithm of the ratio of its squared extents on, which is a slope of one in twenty.
ALIGNED = 6.0
#: Dirt is counted per so many pixels of picture. A few specks in a tiny picture prove little.
COUNTED_AREA = 512**2
#: The features, and whether each speaks for damage (1), against it (−1), or may do either. Held to
#: that, the calibration cannot learn the quirks of the few simulated scans with extreme values.
FEATURES = {
    "peak clear": 1,
    "mean clear": 1,
    "peak trace": 1,
    "mean trace": 1,
    "peak faint": 1,
    "mean faint": 1,
    "mean graphic": -1,
    "is opaque": 0,
    "area": 0,
    "slenderness": 0,
    "alignment": 1,
    "inner share": 0,
    "change": 0,
    "contrast": 0,
    "roughness around": -1,
    "is light": 0,
    "sure others of its polarity": 1,
    "area of those": 1,
    "sure ones of the other polarity": 0,
    "sure faint others": 1,
    "doubtful others": 0,
    "graphic share": -1,
}


@dataclass(frozen=True)
class Candidates:
    """The regions in a view. Opaque ones take in the faint pixels beside them."""

    marked: Mask
    #: For each pixel of ``marked[marked]``: its region, and whether it has to be filled.
    labels: Array
    is_opaque: Mask
    #: A row of `FEATURES` for each region.
    features: Array

    def feature(self, name: str) -> Array:
        return self.features[:, list(FEATURES).index(name)]


def graphic_share(planes: Array) -> float:
    """How much of the picture, blank parts aside, looks like a plot, a text or a star field."""
    logits, roughness = planes[GRAPHIC, ::4, ::4] / STEPS, planes[ROUGHNESS, ::4, ::4]
    return float(np.average(expit(logits), weights=np.minimum(roughness, STEPS) + 1e-3))


def candidates_in(planes: Array) -> Candidates:
    """``planes`` are those of a `View`."""
    cores = connected_to(planes[CLEAR] > PLAUSIBLE * STEPS, planes[CLEAR] > LIKELY * STEPS)
    opaque = cores | dilate(cores, RIM) & (planes[TRACE] > 0)
    faint = np.abs(planes[CHANGE]) >= LEAST_CHANGE / CHANGE_UNIT * STEPS
    faint &= planes[FAINT] > PLAUSIBLY_FAINT * STEPS
    filled = _with_fringes(opaque, planes[CONTRAST])

    numbers = np.zeros(opaque.shape, np.int32)
    numbers[opaque] = label(opaque) + 1
    numbers = np.where(opaque, numbers, ndimage.maximum_filter(numbers, 2 * RIM + 1))
    take_in_wide_halos(filled, numbers, planes[CONTRAST])
    marked = filled | faint
    alone = faint & (numbers == 0)
    numbers[alone] = label(alone) + 1 + numbers.max()
    labels, is_opaque = numbers[marked] - 1, filled[marked]
    own = _own_features(planes, marked, labels, opaque)
    described = own | _scan_features(planes, own)
    columns = np.broadcast_arrays(*(described[name] for name in FEATURES))
    return Candidates(marked, labels, is_opaque, np.column_stack(columns).astype(np.float32))


def _with_fringes(opaque: Mask, contrast: Array) -> Mask:
    """The network misses much of a real sharpening halo, which the fill would spread as a ghost.

    This rule is worth up to 2 dB on a sharpened slide.
    """
    filled = np.empty_like(opaque)
    for rows in chunks(len(opaque), BAND):
        band = Tile.around((rows,), 16)
        visible = contrast[band.wide] / np.float32(255)
        filled[rows] = with_fringe(opaque[band.wide], visible)[band.inner]
    return filled


def _own_features(planes: Array, marked: Mask, labels: Array, opaque: Mask) -> dict[str, Array]:
    """An opaque region is described by the pixels that the network took for opaque."""
    is_opaque = np.bincount(labels, opaque[marked]) > 0
    counts = opaque[marked] | ~is_opaque[labels]
    rows, columns = places = tuple(along[counts] for along in np.nonzero(marked))
    labels, values = labels[counts], planes[:, rows, columns] / np.float32(STEPS)
    areas, (down, across) = np.bincount(labels), squared_lengths(places, labels)

    def mean(values: Array) -> Array:
        means: Array = np.bincount(labels, values) / areas
        return means

    def peak(values: Array) -> Array:
        peaks = np.full(len(areas), -np.inf, np.float32)
        np.maximum.at(peaks, labels, values)
        return peaks

    logits = {"clear": CLEAR, "trace": TRACE, "faint": FAINT, "graphic": GRAPHIC}
    return {
        **{f"peak {name}": peak(values[plane]) for name, plane in logits.items()},
        **{f"mean {name}": mean(values[plane]) for name, plane in logits.items()},
        "is opaque": is_opaque,
        "area": np.log(areas),
        "slenderness": np.log1p((down + across) / areas),
        "alignment": np.maximum(np.abs(np.log((down + 9) / (across + 9))) - ALIGNED, 0),
        "inner share": mean(~dilate(~opaque, 2)[places]),
        "change": np.log(mean(np.abs(values[CHANGE])) + 0.1),
        "contrast": np.log(mean(np.abs(values[CONTRAST])) + 0.5),
        "roughness around": np.log(mean(values[ROUGHNESS]) + 0.5),
        "is light": mean(values[CHANGE]) > 0,
    }


def _scan_features(planes: Array, own: dict[str, Array]) -> dict[str, Array]:
    """A blank border is no part of the picture, and no region vouches for itself."""
    area = max(np.count_nonzero(planes[ROUGHNESS]), COUNTED_AREA / 2)
    is_light, is_opaque = own["is light"], own["is opaque"]
    sure = expit(2 * (np.where(is_opaque, own["peak clear"], own["peak faint"]) - SURE))

    def density(counts: Array) -> Array:
        logarithm: Array = np.log1p(np.abs(counts) * COUNTED_AREA / area)
        return logarithm

    def by_polarity(counts: Array, of_light: Array) -> Array:
        totals: Array = np.bincount(is_light, counts, 2)[of_light.astype(int)]
        return totals

    dirt, faint, doubtful = sure * is_opaque, sure * ~is_opaque, (1 - sure) * is_opaque
    cover = dirt * np.exp(own["area"]) / 12
    return {
        "sure others of its polarity": density(by_polarity(dirt, is_light) - dirt),
        "area of those": density(by_polarity(cover, is_light) - cover),
        "sure ones of the other polarity": density(by_polarity(dirt, ~is_light)),
        "sure faint others": density(faint.sum() - faint),
        "doubtful others": density(doubtful.sum() - doubtful),
        "graphic share": np.array(graphic_share(planes)),
    }
