"""Which pages of a file are the slices of one volume, and how far apart its voxels are.

A format that knows has ``layout(pages, data)``. It gives the letters and the sizes of the axes that
the pages run through, with Z for the slices, and the distances between slices, rows and columns.
"""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from inpaint_cli.errors import InpaintError
from inpaint_cli.files import Document
from inpaint_cli.files.picture import pages_proper


class Volume(NamedTuple):
    #: The numbers of its slices among the file's frames.
    frames: tuple[int, ...]
    #: Between slices, rows and columns, in any one unit.
    spacing: tuple[float, ...]


def volumes_of(
    document: Document, is_volume: bool, spacing: tuple[float, ...] | None
) -> list[Volume]:
    """One for each channel and point in time, or none. ``spacing`` overrules the file's."""
    pages = pages_proper(document.pages)
    if not (is_volume or spacing or (document.format.name == "NIfTI" and len(pages) > 1)):
        return []
    module = document.format.module
    layout = module.layout(pages, document.data) if hasattr(module, "layout") else ("", (), ())
    axes, sizes, stated = layout
    if not spacing:
        is_sound = len(stated) == 3 and all(0 < abs(step) < math.inf for step in stated)
        spacing = tuple(abs(float(step)) for step in stated) if is_sound else (1, 1, 1)
    if "Z" in axes and math.prod(sizes) == len(pages):
        numbers = np.moveaxis(np.arange(len(pages)).reshape(sizes), axes.index("Z"), -1)
        return [
            Volume(tuple(own), spacing) for own in numbers.reshape(-1, numbers.shape[-1]).tolist()
        ]

    runs = groupby(range(len(pages)), lambda at: (pages[at].pixels.shape, pages[at].pixels.dtype))
    volumes = [Volume(tuple(run), spacing) for _, run in runs]
    if len(volumes) == len(pages):
        raise InpaintError("it has no two pages alike, so it is no volume; drop --volume")
    return volumes
