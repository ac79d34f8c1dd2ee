"""Fit a known logo to one picture: say whether it is there, where, and how strongly."""

from dataclasses import dataclass, replace

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.layers.model import ANCHORS, OPAQUE, Anchor, Patch, Shape, shift
from inpaint_cli.layers.planes import LEVEL, luma, unit, widened

#: Pixels are compared with those this far away, so that an edge that compression has smeared
#: still lies between the two.
SPAN = 2
#: A pair tells something if the layer steps by this share of its largest step, and by this much.
TELLING_SHARE, LEAST_STEP = 0.3, 0.01
#: At most so many pairs are looked at. With fewer than the second value, nothing can be told.
MOST_PAIRS, LEAST_PAIRS = 3000, 24
#: A step of less than this is as good as none.
NOISE = 3 * LEVEL
#: In standard errors: the evidence for a logo where it is expected, and for one that is elsewhere
#: or has another strength.
LIKELY, CERTAIN = 1.5, 5.0
#: A strength is sought on this grid, and then twice on a grid five times as fine.
STRENGTHS = np.arange(1, 16) / 10
#: A strength within this of 1 is compression's doing. Keeping 1 keeps a video steady.
SAME_STRENGTH = 0.12


@dataclass(frozen=True)
class _Pairs:
    """Pixels on either side of the logo's edges. Each array is 2×pairs×channels."""

    seen: Array
    opacity: Array
    paint: Array

    def roughness(self, strength: float) -> Array:
        """For each pair, a robust measure of the step that is left once the logo is undone."""
        strength = min(strength, 1 / float(self.opacity.max()))
        clear, bare = 1 - strength * self.opacity, self.seen - strength * self.paint
        step = (clear[0] * bare[1] - clear[1] * bare[0]) / (clear.mean(axis=0) + 1e-3)
        return np.asarray(np.log((step * step).mean(axis=1) + NOISE**2))

    def evidence(self, strength: float, against: float) -> float:
        """In standard errors, of which about four neighbouring pairs make one sample."""
        gains = self.roughness(against) - self.roughness(strength)
        return float(gains.mean() / (gains.std() + 0.05) * np.sqrt(len(gains) / 4))

    def best_strength(self) -> float:
        grid = STRENGTHS
        for _ in range(3):
            best = grid[np.argmin([self.roughness(strength).sum() for strength in grid])]
            grid = best + (grid[1] - grid[0]) * np.arange(-3, 4) / 5
        return min(float(best), 1 / float(self.opacity.max()))

    def grey(self) -> "_Pairs":
        return replace(self, seen=luma(self.seen)[..., None], paint=luma(self.paint)[..., None])


def fitted_logo(logo: Patch, shape: Shape, anchor: Anchor | None, pixels: Array) -> Patch | None:
    """The logo as this H×W×C picture has it. ``shape`` is that of the layer.

    Without an ``anchor``, the nearest corner or side is expected, and all the others are tried.
    """
    expected = anchor or _nearest_anchor(logo, shape)
    anchors = [expected] if anchor else [expected, *ANCHORS.values()]
    whole = np.s_[0 : pixels.shape[0], 0 : pixels.shape[1]]
    best, most = None, 0.0
    for index, move in enumerate(dict.fromkeys(shift(at, shape, pixels.shape) for at in anchors)):
        if not (moved := logo.moved(*move)).overlaps(whole):
            continue
        moved = moved.over(widened(moved.box, SPAN, pixels.shape))
        strength, evidence = _strength(moved, pixels[moved.box])
        if evidence > max(most, CERTAIN if index else LIKELY):
            best, most = replace(moved, opacity=np.minimum(moved.opacity * strength, 1)), evidence
            if evidence > 2 * CERTAIN and strength == 1:
                break
    return best


def _nearest_anchor(logo: Patch, shape: Shape) -> Anchor:
    down, across = (
        min(max(int(1.5 * (part.start + part.stop) / side), 0), 2) / 2
        for part, side in zip(logo.box, shape, strict=True)
    )
    return down, across


def _strength(logo: Patch, pixels: Array) -> tuple[float, float]:
    """The logo's strength in a picture of its box, and the evidence that it is there."""
    if not logo.opacity.any():
        return 0, 0
    if (pairs := _pairs(logo, pixels)) is None:
        return 1, LIKELY + 1  # A veil without edges has to be taken on trust.
    # JPEG smears colour too far to measure by, but it still shows that the logo is there.
    grey = pairs.grey()
    strength = grey.best_strength()
    if abs(strength - 1) > SAME_STRENGTH and grey.evidence(strength, 1) > CERTAIN:
        evidence = grey.evidence(strength, 0)
        return strength, evidence * (evidence > CERTAIN)
    return 1, max(grey.evidence(1, 0), pairs.evidence(1, 0))


def _pairs(logo: Patch, pixels: Array) -> _Pairs | None:
    opacity = logo.opacity[..., 0]
    colour = np.broadcast_to(logo.colour_for(pixels.shape[2]), pixels.shape)
    tone = opacity * luma(logo.colour)
    ends, sizes = list[Array](), list[Array]()
    for first, second in ((np.s_[:-SPAN], np.s_[SPAN:]), (np.s_[:, :-SPAN], np.s_[:, SPAN:])):
        size = np.maximum(*(np.abs(plane[first] - plane[second]) for plane in (opacity, tone)))
        at = np.array(np.nonzero(size > LEAST_STEP))
        ends.append(np.stack([at, at + np.array([[SPAN], [0]] if not ends else [[0], [SPAN]])], 1))
        sizes.append(size[*at])
    (rows, columns), size = np.concatenate(ends, axis=2), np.concatenate(sizes)
    # An opaque part may have any colour, as the letters on a band do. So others come first.
    solid = (opacity[rows, columns] >= OPAQUE).sum(axis=0)
    usable = solid == 0 if np.count_nonzero(solid == 0) >= 4 * LEAST_PAIRS else solid < 2
    chosen = np.flatnonzero(usable & (size >= TELLING_SHARE * size[usable].max(initial=0)))
    if len(chosen) < LEAST_PAIRS:
        return None
    chosen = chosen[:: -(-len(chosen) // MOST_PAIRS)]
    pairs = rows[:, chosen], columns[:, chosen]
    return _Pairs(unit(pixels[pairs]), logo.opacity[pairs], logo.opacity[pairs] * colour[pairs])
