"""Tell what each picture in a TIFF is: a page, or an overview, mask or other companion of one."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from inpaint_cli.arrays import sample_grid
from inpaint_cli.files import ifd
from inpaint_cli.files.formats.tiff import tags
from inpaint_cli.files.likeness import ALIKE, is_copy, likeness
from inpaint_cli.files.picture import Picture, Role

#: The bit of the subfile type that marks an overview.
REDUCED = 1
#: The one that marks a transparency mask.
MASK = 4
#: The two that DNG adds, for its depth maps and enhanced pictures.
DNG_COMPANION = 8 | 16
#: An overview goes with the page before it, unless it is this much more like another one.
MORE_ALIKE = 0.1
#: Among more pages than this, only the next one is tried as well.
FEW_PAGES = 32
#: Film's dyes are clear to infrared, so half of such a scan lies within this share of its median.
INFRARED_SPREAD = 0.15


def assigned(pictures: list[Picture]) -> list[Picture]:
    """The pictures with their roles, the first page being moved to the front."""
    pages = [at for at, picture in enumerate(pictures) if _is_page(picture, pictures[0])] or [0]
    if _is_pyramid([pictures[at] for at in pages]):
        del pages[1:]
    if len(pages) == 2 and _is_infrared(pictures[pages[1]], pictures[pages[0]], is_flagged=False):
        pages.pop()
    order = [pages[0], *(at for at in range(len(pictures)) if at != pages[0])]
    pictures, pages = [pictures[at] for at in order], [order.index(at) for at in pages]

    first = pictures[order.index(0)].native.node.directory
    if is_dng := tags.DNG_VERSION in first:
        turn = ifd.number(first, ifd.ORIENTATION, 1)
        pictures = [replace(picture, orientation=turn) for picture in pictures]
    others = sorted(set(range(len(pictures))) - set(pages), key=lambda at: _is_mask(pictures[at]))
    for at in others:
        picture, (role, parent) = pictures[at], _place(at, pictures, pages, is_dng)
        # GDAL states these two for the page alone.
        if role in ("overview", "mask") and ifd.ORIENTATION not in picture.native.node.directory:
            picture = replace(picture, orientation=pictures[parent].orientation)
        if role == "overview" and _is_like(picture, pictures[parent]):
            picture = picture.with_nodata_of(pictures[parent])
        pictures[at] = replace(picture, role=role, parent=parent)
    return pictures


def is_reduced(directory: ifd.Directory) -> bool:
    is_said_the_old_way = ifd.number(directory, tags.OLD_SUBFILE_TYPE) == 2
    return bool(ifd.number(directory, tags.SUBFILE_TYPE, is_said_the_old_way) & REDUCED)


def _kind(picture: Picture) -> int:
    directory = picture.native.node.directory
    return ifd.number(directory, tags.SUBFILE_TYPE) | REDUCED * is_reduced(directory)


def _is_like(picture: Picture, page: Picture) -> bool:
    ours, theirs = picture.pixels, page.pixels
    return (ours.dtype, ours.shape[2]) == (theirs.dtype, theirs.shape[2])


def _is_page(picture: Picture, first: Picture) -> bool:
    node = picture.native.node
    if _kind(picture) & (REDUCED | MASK | DNG_COMPANION):
        return False
    if node.above is not None:
        return bool(_kind(first) & REDUCED)
    # Aperio's slides do not flag their overviews.
    description = tags.text(first.native.node.directory, tags.DESCRIPTION)
    return not description.startswith("Aperio") or picture.pixels.size >= first.pixels.size


def _is_pyramid(pages: list[Picture]) -> bool:
    """Some programs write overviews as plain pages, each a half or a quarter of the one before."""
    return all(
        _is_like(small, large)
        and any(_is_shrunk(small, large, factor) for factor in (2, 4))
        and likeness(small, large) > ALIKE
        for large, small in pairwise(pages)
    )


def _is_shrunk(small: Picture, large: Picture, factor: int) -> bool:
    sides = zip(small.pixels.shape[:2], large.pixels.shape, strict=False)
    return all(abs(side * factor - whole) < factor for side, whole in sides)


def _is_mask(picture: Picture) -> bool:
    directory = picture.native.node.directory
    is_said = tags.photometric(directory) == tags.MASK or ifd.number(directory, tags.BITS, 1) == 1
    return bool(_kind(picture) & MASK) and is_said


def _is_infrared(picture: Picture, page: Picture, is_flagged: bool) -> bool:
    fits = picture.pixels.shape == (*page.pixels.shape[:2], 1) and page.colour == "RGB"
    if not fits or picture.coding or _is_mask(picture):
        return False
    low, middle, high = np.percentile(
        picture.pixels[sample_grid(page.pixels.shape, 64)], (25, 50, 75)
    )
    is_clear = high - low < INFRARED_SPREAD * middle and picture.pixels.dtype == page.pixels.dtype
    return is_flagged or bool(is_clear)


def _place(at: int, pictures: list[Picture], pages: list[int], is_dng: bool) -> tuple[Role, int]:
    """The role of a picture that is no page, and the index of the one that it goes with."""
    picture, size = pictures[at], pictures[at].pixels.shape[:2]
    earlier = [page for page in pages if pictures[page].native.index < picture.native.index]
    parent = (earlier or pages[:1])[-1]
    if _is_mask(picture):
        for owner in (*range(at - 1, -1, -1), *range(at + 1, len(pictures))):
            is_shown = owner in pages or pictures[owner].role == "overview"
            if is_shown and pictures[owner].pixels.shape[:2] == size:
                return "mask", owner
        return "other", parent
    if _kind(picture) & DNG_COMPANION or (is_dng and _kind(picture) & MASK):
        return "companion", parent
    if _is_infrared(picture, pictures[parent], is_flagged=True):
        return "infrared", parent
    if _kind(picture) & MASK:
        return "other", parent
    if not _kind(picture) & REDUCED and size == pictures[parent].pixels.shape[:2]:
        return "companion", parent

    if picture.native.node.above is None and len(pages) > 1:
        rivals = pages if len(pages) <= FEW_PAGES else pages[len(earlier) :][:1]
        scores = {page: likeness(picture, pictures[page]) for page in (parent, *rivals)}
        best = max(scores, key=scores.__getitem__)
        parent = best if scores[best] > scores[parent] + MORE_ALIKE else parent
    is_map = bool(tags.GEOTIFF & pictures[parent].native.node.directory.keys())
    is_sure = is_map and _is_like(picture, pictures[parent])
    pair = [picture, pictures[parent]]
    if ifd.ORIENTATION in picture.native.node.directory and len({p.orientation for p in pair}) > 1:
        pair = [one.upright() for one in pair]
    return "overview" if is_dng or is_copy(pair[0], pair[1], is_sure) else "other", parent
