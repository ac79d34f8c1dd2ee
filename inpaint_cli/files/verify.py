"""Read an output back before it gets its name, and compare it with what was to be written.

A format's module may add any of these to its three functions:

``exact(page, quality)``
    Which pixels must come back as they are: True, False or an upright mask. Without it, the known
    ones must, unless a quality makes the format lossy. The others need only be near.
``dropped(page)``
    The fields of `Metadata` that it leaves out of this page, with a note.
``verify(stream, pages, quality)``
    A check of its own in place of this one, which raises `Mismatch`.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from inpaint_cli.arrays import Array, Mask, bands
from inpaint_cli.files import xmp
from inpaint_cli.files.exif import is_same_exif
from inpaint_cli.files.formats import Format
from inpaint_cli.files.picture import Picture

#: The mean error, as a share of white, that not even the lowest quality of a lossy format reaches.
WORST_LOSS = 0.3
#: Formats round the resolution to whole dots per inch or per metre.
DPI_ROUNDING = 1.0
#: For each field of `Metadata`, whether what was read back is as good as what was meant.
_IS_KEPT: dict[str, Callable[[Any, Any], bool]] = {
    "icc": operator.eq,
    "exif": is_same_exif,
    "xmp": xmp.is_same,
    "dpi": partial(np.allclose, atol=DPI_ROUNDING),
    "text": lambda ours, theirs: ours.keys() <= theirs.keys(),  # Some hold previews, made anew.
}


class Mismatch(Exception):
    """What the output has wrong, as in "its ICC profile differs"."""


def compare(kind: Format, meant: list[Picture], found: list[Picture], quality: int | None) -> None:
    if len(found) != len(meant):
        raise Mismatch(f"it has {len(found)} pictures instead of {len(meant)}")
    for page, back in zip(meant, found, strict=True):
        if back.pixels.shape[:2] != page.pixels.shape[:2]:
            raise Mismatch(f"it is {back.size} instead of {page.size}")
        # Some formats store grey as RGB, and leave out an alpha channel that is all opaque.
        same = back.pixels.shape == page.pixels.shape
        ours, theirs = (p.pixels if same else p.colours for p in (page, back))
        if ours.shape[2] not in (1, theirs.shape[2]) or ours.dtype != theirs.dtype:
            raise Mismatch("its channels or their depth differ")
        compare_pixels(ours, theirs, _exact(kind, page, quality), page.white)
        _compare_metadata(kind, page, back)


def _exact(kind: Format, page: Picture, quality: int | None) -> Mask | bool:
    if hasattr(kind.module, "exact"):
        own: Mask | bool = kind.module.exact(page, quality)
        return own
    if quality and kind.lossy:
        return False
    return True if page.changed is None else ~page.changed


def compare_pixels(meant: Array, found: Array, exact: Mask | bool, white: float) -> None:
    strict, error = np.broadcast_to(exact, meant.shape[:2]), 0.0
    for rows in bands(meant):
        ours, theirs = np.broadcast_arrays(meant[rows], found[rows])
        differs = ours != theirs
        if ours.dtype.kind == "f":
            differs &= ~(np.isnan(ours) & np.isnan(theirs))
        if not differs.any():
            continue
        if differs[strict[rows]].any():
            raise Mismatch("some pixels that had to stay differ")
        error += np.abs(ours[differs].astype(float) - theirs[differs]).sum()
    # Floats have no white to measure by.
    if meant.dtype.kind != "f" and error > WORST_LOSS * white * found.size:
        raise Mismatch("it shows another picture")


def _compare_metadata(kind: Format, page: Picture, back: Picture) -> None:
    dropped = getattr(kind.module, "dropped", lambda _: ())(page)
    for name in set(kind.keeps) - set(dropped):
        ours, theirs = getattr(page.metadata, name), getattr(back.metadata, name)
        if ours and not (theirs and _IS_KEPT[name](ours, theirs)):
            raise Mismatch(f"its {name.upper()} data is lost or altered")
