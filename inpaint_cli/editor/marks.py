"""All that marks a page, as one code for each pixel. The page's script draws them."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.edits.areas import NOWHERE, Area, Rect
from inpaint_cli.edits.steps import Action
from inpaint_cli.masks.regions import Regions, SeeThrough

#: A region's code is this less the least sensitivity that takes it, in percent.
SUREST = 101
#: Marked by ``-m``; marked but taken back; painted.
GIVEN, KEPT, PAINTED = 200, 254, 255


def least_code(sensitivity: float | None) -> int:
    """The code from which a mark is repaired. None leaves out all that the detector found."""
    return SUREST + 1 if sensitivity is None else SUREST - round(100 * sensitivity)


@dataclass(frozen=True)
class Detected:
    """The detector's regions, doubtful ones too, in a form that is cheap to keep and to crop."""

    area: Area = NOWHERE
    #: For each pixel of the area.
    codes: Array = field(default_factory=partial(np.zeros, 0, np.uint8))
    #: The pixels that are mended by subtraction, and their amounts.
    faint: Area = NOWHERE
    amounts: Array = field(default_factory=partial(np.zeros, (0, 1)))
    #: Infrared gives no scores, so its regions hold only for the sensitivity of their search.
    only_for: float | None = None
    #: What the search has to tell the user.
    warning: str = ""

    @classmethod
    def of(cls, regions: Regions, sensitivity: float) -> "Detected":
        # The very comparison of `Regions.taken`, for each place of the slider.
        takers = sum(regions.scores >= 1 - percent / 100 for percent in range(SUREST))
        detected = cls(Area.of(regions.marked), np.asarray(takers, np.uint8)[regions.labels])
        if (regions.scores == 1).all():
            detected = replace(detected, only_for=sensitivity)
        if not regions.see_through:
            return detected
        faint = Area.of(regions.marked & ~regions.opaque)
        return replace(detected, faint=faint, amounts=regions.see_through.amounts)

    def see_through(self, rect: Rect, within: Mask) -> SeeThrough | None:
        here, numbers = self.faint.locate(rect)
        return SeeThrough(here, self.amounts[numbers]).within(within) if len(here) else None


@dataclass(frozen=True)
class Marks:
    """What marks a page before any edit."""

    given: Area
    protected: Area
    #: None until the page has been searched.
    detected: Detected | None = None

    def codes(self, rect: Rect, actions: Array, detect: bool) -> Array:
        """``actions`` are those of the edits in ``rect``."""
        codes = np.zeros(rect.shape, np.uint8)
        if self.detected and detect:
            here, numbers = self.detected.area.locate(rect)
            codes.put(here, self.detected.codes[numbers])
        codes.put(self.given.locate(rect)[0], GIVEN)
        if actions.any():
            codes[(actions == Action.KEEP.value) & (codes > 0)] = KEPT
            codes[actions >= Action.MARK.value] = PAINTED
        codes.put(self.protected.locate(rect)[0], 0)
        return codes


def repaired(codes: Array, sensitivity: float | None) -> Mask:
    is_repaired: Mask = (codes >= least_code(sensitivity)) & (codes != KEPT)
    return is_repaired
