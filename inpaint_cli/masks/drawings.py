"""Read a mask in whatever form it was saved: two colours, soft strokes, or classes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inpaint_cli.arrays import Array, Mask, sample_grid
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.classes import background_of, class_codes, holds_classes
from inpaint_cli.masks.feathers import covered
from inpaint_cli.numerics.regions import dilate

#: The PNG text chunk in which a mask states its polarity.
POLARITY_KEY = "inpaint:holes"

#: A picture with at most this many tones is no photograph.
FEW_TONES = 16
#: Tones within this share of the range from black or white count as those, as JPEG noise does.
NEAR_EXTREME = 0.1
#: A photograph has this share of its pixels in between. A soft or JPEG mask has such tones along
#: its outlines only.
PHOTOGRAPH_SHARE = 0.4
#: A dark or high-key photograph has few such pixels, but it has grain: second differences of this
#: share of the range, or about four grey levels.
GRAIN = 0.015
#: It has that on this share of its pixels, far from any outline, where a mask is flat or a ramp.
GRAINY_SHARE = 0.05
#: A JPEG mask rings only within a block of its outlines.
BLOCK = 8
#: Rows and columns that are looked at, so that the cost does not grow with the mask.
SAMPLE_SIDE = 512


@dataclass(frozen=True)
class Drawing:
    """A mask file reduced to two colours, before we know which one is the damage."""

    white: Mask
    stated: str | None
    #: A soft mask's tones. Its damage, of either colour, reaches beyond their halfway line.
    tones: Array | None = None

    @classmethod
    def of(cls, mask: Picture) -> "Drawing":
        strength = _strength(mask)
        low, high = strength.min().item(), strength.max().item()
        stated = mask.metadata.text.get(POLARITY_KEY)
        half = (low + high) // 2 if strength.dtype.kind in "iu" else low / 2 + high / 2
        white = strength > half
        if low < high and np.array_equal(strength == low, ~white) and strength[white].min() == high:
            return cls(white, stated)

        codes = class_codes(mask, strength)
        if codes.min() == codes.max():
            return cls(np.full(strength.shape, bool(high)), stated)
        if holds_classes(codes, strength):
            background, is_paper = background_of(codes, strength, mask.white)
            if is_paper:
                return cls(codes == background, stated)
            return cls(codes != background, stated or "white")
        if _is_photograph(strength):
            raise InpaintError(
                "it looks like a photograph, not a mask; "
                "if the damage is painted on it, name the paint with --mask-color"
            )
        return cls(white, stated, strength)

    def side(self, colour: str) -> Mask:
        """What the mask marks if the damage is ``white``, or ``black``."""
        return self._white_side if colour == "white" else self._black_side

    @cached_property
    def _white_side(self) -> Mask:
        return self.white if self.tones is None else self.white | covered(self.tones, False)

    @cached_property
    def _black_side(self) -> Mask:
        return ~self.white if self.tones is None else ~self.white | covered(self.tones, True)


def _strength(mask: Picture) -> Array:
    """The one plane that carries the mask's shape."""
    colours = mask.colours
    if colours.dtype.kind == "f":
        colours = np.nan_to_num(colours, nan=1.0)
    if mask.colour == "CMYK":  # Ink darkens.
        colours = mask.white - np.maximum(colours[..., :3], colours[..., 3:4])
    plane: Array = colours[..., 0]
    if colours.shape[2] > 1:
        # Red on black shows in the brightest channel, and red on white in the darkest.
        brightest = darkest = plane
        for channel in np.moveaxis(colours, -1, 0)[1:]:
            brightest, darkest = np.maximum(brightest, channel), np.minimum(darkest, channel)
        plane = brightest
        if not np.array_equal(brightest, darkest) and darkest.std() > brightest.std():
            plane = darkest
    if mask.alpha is None:
        return plane

    alpha: Array = mask.pixels[..., mask.alpha]
    low, high = alpha.min(), alpha.max()
    if low == high:
        return alpha if high == 0 and plane.min() == plane.max() else plane
    visible = alpha > low / 2 + high / 2
    shown = plane[visible]
    # A drawing in two tones is the mask, even if its rim is transparent. Otherwise alpha is.
    two_toned = float(shown.max()) - float(shown.min()) > mask.white / 2
    if visible.mean() > 0.5 and two_toned and not _is_photograph(plane):
        return np.where(visible, plane, 0)
    return alpha


def _is_photograph(plane: Array) -> bool:
    sample = plane[sample_grid(plane.shape, SAMPLE_SIDE)]
    low, high = float(sample.min()), float(sample.max())

    def between(margin: float) -> Mask:
        return (sample > low + margin * (high - low)) & (sample < high - margin * (high - low))

    toned = between(2 * GRAIN)
    if toned.mean() < GRAINY_SHARE or len(np.unique(sample)) <= FEW_TONES:
        return False
    tones = (sample.astype(np.float64) - low) / (high - low)
    detail = np.abs(np.diff(tones.ravel(), 2, prepend=0, append=0)).reshape(tones.shape)
    if between(NEAR_EXTREME).mean() < PHOTOGRAPH_SHARE:
        drawn = np.abs(tones - np.median(tones)) > 0.25
        outline = dilate(drawn, BLOCK) & dilate(~drawn, BLOCK)
        return bool((toned & ~outline & (detail > GRAIN)).mean() > GRAINY_SHARE)
    # However wide its blur, a soft mask has a plateau of background and no fine detail.
    plateau = max(np.mean(sample == low), np.mean(sample == high))
    return not (plateau > 0.1 and detail.mean() < 0.005)


def stretch(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """Resize a mask. When it shrinks, a pixel is set if any that it covers was."""
    for axis, size in enumerate(shape[:2]):
        old = mask.shape[axis]
        if size >= old:
            mask = mask.take((2 * np.arange(size) + 1) * old // (2 * size), axis)
        else:
            mask = np.logical_or.reduceat(mask, np.arange(size) * old // size, axis)
    return mask
