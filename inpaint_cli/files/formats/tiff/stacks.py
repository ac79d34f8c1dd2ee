"""What ImageJ and OME say of a stack: the order of its pages, and the size of its voxels."""

import io
import re
from typing import Any

from inpaint_cli.files.picture import Picture


def layout(pages: list[Picture], data: bytes) -> tuple[str, tuple[int, ...], tuple[float, ...]]:
    import tifffile

    try:
        with tifffile.TiffFile(io.BytesIO(data)) as file:
            series = file.series[0]
            outer = len(series.axes) - len(series.keyframe.axes)
            return series.axes[:outer], series.shape[:outer], _spacing(file)
    except Exception:  # Only a description is at fault, so the pages count in their order.
        return "", (), ()


def _spacing(file: Any) -> tuple[float, ...]:
    if ome := file.ome_metadata:
        sizes = [re.search(rf'PhysicalSize{axis}="([^"]+)"', ome) for axis in "ZYX"]
        units = [re.search(rf'PhysicalSize{axis}Unit="([^"]+)"', ome) for axis in "ZYX"]
        is_one_unit = len({unit[1] if unit else "µm" for unit in units}) == 1
        return tuple(float(size[1]) for size in sizes if size and is_one_unit)
    if "spacing" not in (imagej := file.imagej_metadata or {}):
        return ()
    across, down = file.pages.first.resolution
    return float(imagej["spacing"]), 1 / down, 1 / across
