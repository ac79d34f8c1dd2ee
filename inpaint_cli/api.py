"""`inpaint`, the Python interface: check the arguments, assess the damage, restore."""

import logging
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.engine.damage import assess, equal_to
from inpaint_cli.engine.restore import EMPTY_MASK, restore
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.methods import find_method
from inpaint_cli.options import About, Option
from inpaint_cli.runtime import Level, running

log = logging.getLogger("inpaint_cli")


def inpaint(
    image: ArrayLike,
    mask: ArrayLike,
    method: str = "auto",
    *,
    exclude: ArrayLike | None = None,
    grow: int = 0,
    max_hole: int | None = None,
    nodata: float | None = None,
    jobs: int = 1,
    **options: Any,
) -> Array:
    """Fill the missing pixels of a picture.

    Args:
        image: H×W or H×W×C, of any boolean, integer or float type. NaN and infinity are damage.
        mask: H×W. True, or anything but zero, marks a missing pixel.
        method: The name of a subcommand, such as ``"pyramid"``.
        exclude: H×W. Pixels that are never a source, and stay unless they are damage.
        grow: Dilate the damage by this many pixels.
        max_hole: Leave connected damage of more pixels than this as it is.
        nodata: Pixels with this value in all channels are damage too.
        jobs: Threads to use. The result does not depend on it.
        **options: The method's own options, with underscores: ``large_holes="grow"``.

    Returns:
        A new array of the same shape and type, with the known pixels bit for bit. Notes and
        warnings go to the logger ``inpaint_cli``.

    Raises:
        InpaintError: An argument is unusable, or no pixel is known.
    """
    chosen = find_method(method)
    settled = chosen.settle(options)
    array = _as_picture(image)
    pixels = array.reshape(*array.shape[:2], -1)
    holes = _as_mask(mask, array, "mask")
    if nodata is not None:
        nodata = _as_number(nodata)
        holes |= equal_to(pixels, nodata)
    damage = assess(
        pixels,
        holes,
        exclude=None if exclude is None else _as_mask(exclude, array, "exclude"),
        grow=_as_count("grow", grow, 0),
        max_hole=None if max_hole is None else _as_count("max_hole", max_hole, 1),
        nodata=() if nodata is None else (nodata,),
    )
    with running(_as_count("jobs", jobs, 1)) as notes:
        restored = restore(pixels, damage, chosen, settled)
    if not damage.holes.any():
        log.info(EMPTY_MASK)
    for text, level in dict.fromkeys(notes):
        log.log(logging.WARNING if level is Level.WARNING else logging.INFO, text)
    return restored.reshape(array.shape)


def _as_numbers(value: ArrayLike, name: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InpaintError(f"{name} must be a rectangular array: {error}") from None
    if array.dtype.kind not in "buif" or array.dtype.itemsize > 8:
        raise InpaintError(f"{name} must hold booleans, integers or floats, not {array.dtype}")
    return array


def _as_picture(image: ArrayLike) -> Array:
    array = _as_numbers(image, "image")
    if array.ndim not in (2, 3) or not array.size:
        raise InpaintError(f"image must be H×W or H×W×C and not empty, but is {array.shape}")
    return array


def _as_mask(mask: ArrayLike, image: Array, name: str) -> Mask:
    array = _as_numbers(mask, name)
    if array.shape not in (image.shape[:2], (*image.shape[:2], 1)):
        raise InpaintError(f"{name} has shape {array.shape}, but the image needs {image.shape[:2]}")
    # Pillow's booleans hold 255 for true, which arithmetic on their bytes would trip over.
    array = array.view(np.uint8) if array.dtype == bool else array
    return np.ascontiguousarray(array.reshape(image.shape[:2]) != 0)


def _as_count(name: str, value: int, least: int) -> int:
    return int(Option(name, int, (), least, About("", least)).check(value))


def _as_number(value: float) -> float:
    try:
        math.isnan(value)
    except TypeError:
        raise OptionError("nodata", f"must be a number, not {value!r}") from None
    return float(value)
