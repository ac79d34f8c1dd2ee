"""Check what Python callers pass, and pass the notes back to them."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.options import About, Option
from inpaint_cli.runtime import Level, running

log = logging.getLogger("inpaint_cli")


@contextmanager
def logged(jobs: int) -> Iterator[None]:
    """Run on so many threads, and log the notes."""
    with running(as_count("jobs", jobs, 1)) as notes:
        yield
    for text, level in dict.fromkeys(notes):
        log.log(logging.WARNING if level is Level.WARNING else logging.INFO, text)


def as_numbers(value: ArrayLike, name: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InpaintError(f"{name} must be a rectangular array: {error}") from None
    if array.dtype.kind not in "buif" or array.dtype.itemsize > 8:
        raise InpaintError(f"{name} must hold booleans, integers or floats, not {array.dtype}")
    return array


def as_picture(image: ArrayLike) -> Array:
    array = as_numbers(image, "image")
    if array.ndim not in (2, 3) or not array.size:
        raise InpaintError(f"image must be H×W or H×W×C and not empty, but is {array.shape}")
    # Pillow's booleans hold 255 for true.
    return array.view(np.uint8) != 0 if array.dtype == bool else array


def as_mask(mask: ArrayLike, image: Array, name: str) -> Mask:
    array = as_numbers(mask, name)
    if array.shape not in (image.shape[:2], (*image.shape[:2], 1)):
        raise InpaintError(f"{name} has shape {array.shape}, but the image needs {image.shape[:2]}")
    # Pillow's booleans hold 255 for true, which arithmetic on their bytes would trip over.
    array = array.view(np.uint8) if array.dtype == bool else array
    return np.ascontiguousarray(array.reshape(image.shape[:2]) != 0)


def as_count(name: str, value: Any, least: int) -> int:
    return int(Option(name, int, (), least, About("", least)).check(value))


def as_number(name: str, value: Any) -> float:
    try:
        math.isnan(value)
    except TypeError:
        raise OptionError(name, f"must be a number, not {value!r}") from None
    return float(value)


def as_switch(name: str, value: Any) -> bool:
    return bool(Option(name, bool, (), False, About("")).check(value))


def as_growth(value: Any) -> int | Literal["auto"]:
    return "auto" if isinstance(value, str) and value == "auto" else as_count("grow", value, 0)


def as_selection(grow: Any, max_hole: Any, enclosed: Any, max_width: Any) -> dict[str, Any]:
    """The options that widen and sift the damage."""
    return {
        "grow": as_growth(grow),
        "max_hole": None if max_hole is None else as_count("max_hole", max_hole, 1),
        "enclosed": as_switch("enclosed", enclosed),
        "max_width": None if max_width is None else as_count("max_width", max_width, 1),
    }
