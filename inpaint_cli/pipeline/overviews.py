"""Bring the overviews and the masks of a file in line with its restored pages."""

from dataclasses import dataclass

import numpy as np

from inpaint_cli.arrays import Array, Mask, sample_grid
from inpaint_cli.files.coding import Palette
from inpaint_cli.files.likeness import has_proportions
from inpaint_cli.files.picture import Picture, parents
from inpaint_cli.numerics.nodata import step_off
from inpaint_cli.numerics.regions import dilate
from inpaint_cli.pipeline.load import hidden_in
from inpaint_cli.pipeline.preview_pages import redrawn
from inpaint_cli.pipeline.shrinking import Taps, averaging, covering, picking, shrink

#: How an overview was made is found out on at most so many of its rows, and as many columns.
PROBED = 48
#: Those rows are made from at most about so many of the page's, which keeps a tiny overview cheap.
PROBED_ROWS = 512
#: A way explains an overview if it gives this share of its pixels.
EXPLAINED = 0.95
#: Cubic and Lanczos filters carry a pixel this far beyond the overview's pixel that it lies in.
FILTER_REACH = 3
#: A map with no more different values than this holds classes, which must not be averaged.
MOST_CLASSES = 32


@dataclass(frozen=True)
class Change:
    """A page before and after, each with the pixels that its mask page hides."""

    old: Picture
    new: Picture
    was_hidden: Mask | None

    @property
    def hidden(self) -> Mask | None:
        if self.was_hidden is None or self.new.changed is None:
            return self.was_hidden
        return self.was_hidden & ~self.new.changed


def followed(before: list[Picture], after: list[Picture]) -> list[Picture]:
    """``after`` with its overviews made anew, and its masks cleared, wherever a page changed."""
    after, owners, hidden = list(after), parents(after), hidden_in(before)
    for at, (picture, owner) in enumerate(zip(before, owners, strict=True)):
        page = after[owner]
        if picture.role == "overview" and page.changed is not None and at != owner:
            change = Change(before[owner], page, hidden.get(owner))
            after[at] = _remade(picture, hidden.get(at), change, page.changed)
    for at, (picture, owner) in enumerate(zip(before, owners, strict=True)):
        filled = after[owner].changed
        if picture.role == "mask" and owner in hidden and filled is not None:
            after[at] = _cleared(picture, filled & hidden[owner])
    return after


def _cleared(mask: Picture, filled: Mask) -> Picture:
    white = np.full((1, 1, 1), mask.white, mask.pixels.dtype)
    valid = ~white if getattr(mask.coding, "inverted", False) else white
    return mask.with_pixels(np.where(filled[..., None], valid, mask.pixels), filled)


def _remade(overview: Picture, hidden: Mask | None, change: Change, filled: Mask) -> Picture:
    small, large = overview.pixels, change.old.pixels
    is_like = (small.dtype, small.shape[2]) == (large.dtype, large.shape[2])
    if not is_like or not has_proportions(small.shape, large.shape):
        return redrawn(overview, change.old, change.new)

    sides = list(zip(large.shape[:2], small.shape[:2], strict=True))
    mean_down, mean_across = (averaging(*side) for side in sides)
    (down, across), is_explained = _way_of(overview, hidden, change, sides)
    stale = covering(filled, mean_down, mean_across) | covering(filled, down, across)
    if not is_explained:
        void = overview.voids_in(small).all(axis=2) | (hidden is not None and hidden)
        stale |= dilate(stale, FILTER_REACH) & ~void

    rows, columns = (np.flatnonzero(stale.any(axis=axis)) for axis in (1, 0))
    values = shrink(change.new, change.hidden, down.only(rows), across.only(columns))
    box, pixels = np.ix_(rows, columns), small.copy()
    has_value = ~np.isnan(values) & stale[box][..., None]
    pixels[box] = np.where(has_value, _as_samples(values, overview), pixels[box])
    stale[box] = has_value.any(axis=2)
    return overview.with_pixels(pixels, stale)


def _as_samples(values: Array, overview: Picture) -> Array:
    dtype, values = overview.pixels.dtype, np.nan_to_num(values)
    samples = (values if dtype.kind == "f" else np.rint(values)).astype(dtype)
    return samples if overview.coding else step_off(samples, overview.nodata)


def _way_of(
    overview: Picture, hidden: Mask | None, change: Change, sides: list[tuple[int, int]]
) -> tuple[tuple[Taps, Taps], bool]:
    """The way of shrinking that gives the old overview from the old page, and whether one does."""
    (height, rows), _ = sides
    most_rows = max(min(PROBED, PROBED_ROWS * rows // height), 1)
    y, x = sample_grid((rows,), most_rows)[0], sample_grid((sides[1][1],), PROBED)[0]
    shown = overview.pixels[y, x]
    counts = np.isfinite(shown) & ~overview.voids_in(shown)
    if hidden is not None:
        counts &= ~hidden[y, x, None]
    wanted = shown[counts].astype(float)
    rounding = 1e-5 * np.abs(wanted) if shown.dtype.kind == "f" else 0.5

    mean = averaging(*sides[0]), averaging(*sides[1])
    picks = list(zip(picking(*sides[0]), picking(*sides[1]), strict=True))
    is_classes = (
        shown.dtype.kind != "f" and len(np.unique(wanted)) <= MOST_CLASSES < wanted.size / 8
    )
    ways = picks if isinstance(overview.coding, Palette) else [mean, *picks]
    shares = []
    for down, across in ways:
        made = shrink(change.old, change.was_hidden, down.only(y), across.only(x))[counts]
        shares.append(np.count_nonzero(np.abs(made - wanted) <= rounding) / max(wanted.size, 1))
    best = int(np.argmax(shares))
    if shares[best] >= EXPLAINED:
        return ways[best], True
    return (picks[1], True) if is_classes or ways is picks else (mean, False)
