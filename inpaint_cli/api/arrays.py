"""`inpaint`: fill the damage of an array."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_number, as_picture, as_selection, logged
from inpaint_cli.arrays import Array
from inpaint_cli.engine.damage import assess, equal_to
from inpaint_cli.engine.restore import EMPTY_MASK, FILL_OPTIONS, restore
from inpaint_cli.errors import InpaintError
from inpaint_cli.methods import find_method
from inpaint_cli.options import used_options
from inpaint_cli.runtime import note


def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    method: str = "auto",
    *,
    exclude: ArrayLike | None = None,
    grow: int | Literal["auto"] = 0,
    max_hole: int | None = None,
    enclosed: bool = False,
    max_width: int | None = None,
    nodata: float | None = None,
    grain: float = 0,
    mosaic: bool = False,
    jobs: int = 1,
    **options: Any,
) -> Array:
    """Fill the missing pixels of a picture.

    Args:
        image: H×W or H×W×C, of any boolean, integer or float type. NaN and infinity are damage,
            and so is what a NumPy masked array masks.
        mask: H×W. True, or anything but zero, marks a missing pixel.
        method: The name of a subcommand, such as ``"pyramid"``.
        exclude: H×W. Pixels that are never a source, and stay unless they are damage.
        grow: Dilate the damage by this many pixels, or with ``"auto"`` by each region's outline.
        max_hole: Leave connected damage of more pixels than this as it is.
        enclosed: Leave damage that reaches the border as it is.
        max_width: Fill only gaps up to this many pixels wide.
        nodata: Pixels with this value in all channels are damage too.
        grain: Add this much of the grain that is around each hole.
        mosaic: The picture is a Bayer frame, and each pixel is filled from its own colour.
        jobs: Threads to use. The result does not depend on it.
        **options: The method's own options, with underscores: ``large_holes="grow"``.

    Returns:
        A new array of the same shape and type, with the known pixels bit for bit. From a masked
        array comes one that masks only what was left unfilled. Notes and warnings go to the
        logger ``inpaint_cli``.

    Raises:
        InpaintError: An argument is unusable, or no pixel is known.
    """
    chosen = find_method(method)
    settled = chosen.settle(options)
    finish = used_options(FILL_OPTIONS, {"grain": grain, "mosaic": mosaic})
    array = as_picture(image)
    pixels = array.reshape(*array.shape[:2], -1)
    hidden = None
    if type(image) is not np.ndarray and isinstance(image, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(image).reshape(pixels.shape)
    if mask is None and nodata is None and hidden is None and array.dtype.kind != "f":
        raise InpaintError("mask must hold the damage, unless nodata or a masked array marks it")

    marked = np.zeros(array.shape[:2], bool) if mask is None else as_mask(mask, array, "mask")
    if nodata is not None:
        nodata = as_number("nodata", nodata)
        marked |= equal_to(pixels, nodata)
    with logged(jobs):
        damage = assess(
            pixels,
            marked if hidden is None else marked | hidden.any(axis=2),
            exclude=None if exclude is None else as_mask(exclude, array, "exclude"),
            nodata=() if nodata is None else (nodata,),
            **as_selection(grow, max_hole, enclosed, max_width),
        )
        if not damage.holes.any():
            note(EMPTY_MASK)
        restored = restore(pixels, damage, chosen, settled, **finish)
    if hidden is None:
        return restored.reshape(array.shape)

    # As with NaN, a pixel that is masked in only some of its channels keeps the others.
    kept = ~hidden & (hidden.any(axis=2) & ~marked)[..., None] & np.isfinite(pixels)
    restored[kept] = pixels[kept]
    left = (hidden & ~damage.holes[..., None]).reshape(array.shape)
    fill_value = getattr(image, "fill_value", None)
    return np.ma.MaskedArray(restored.reshape(array.shape), left, fill_value=fill_value)
