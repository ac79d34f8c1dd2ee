"""`inpaint`: fill the damage of an array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_picture, logged, with_mask
from inpaint_cli.arrays import Array
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Colour, Picture
from inpaint_cli.masks.mask_file import MaskArray
from inpaint_cli.numerics.nodata import equal_to
from inpaint_cli.pipeline import repaired
from inpaint_cli.pipeline.load import Frame

#: By the number of channels. All channels are alike here: a second or a fourth is no alpha.
COLOURS: dict[int, Colour] = {1: "grey", 3: "RGB"}


def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    method: str = "auto",
    *,
    exclude: ArrayLike | None = None,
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
        jobs: Threads to use. The result does not depend on it.
        **options: The command's options, with underscores: the method's own, such as
            ``large_holes="grow"``; those of every method, such as ``grain`` and ``mosaic``; and the
            mask options, such as ``grow``, ``nodata`` and ``max_hole``.

    Returns:
        A new array of the same shape and type, with the known pixels bit for bit. From a masked
        array comes one that masks only what was left unfilled. Notes and warnings go to the
        logger ``inpaint_cli``.

    Raises:
        InpaintError: An argument is unusable, or no pixel is known.
    """
    finder, repairer = with_mask(method, options)
    array = as_picture(image)
    pixels = array.reshape(*array.shape[:2], -1)
    hidden = None
    if type(image) is not np.ndarray and isinstance(image, np.ma.MaskedArray):
        hidden = np.ma.getmaskarray(image).reshape(pixels.shape)
    if mask is None and finder.options.needs_file and hidden is None and array.dtype.kind != "f":
        raise InpaintError("mask must hold the damage, unless nodata or a masked array marks it")

    marked = np.zeros(array.shape[:2], bool) if mask is None else as_mask(mask, array, "mask")
    given = MaskArray("mask", marked if hidden is None else marked | hidden.any(axis=2))
    frame = Frame(
        Picture(pixels, COLOURS.get(pixels.shape[2], "multi-band")),
        mask=None if mask is None and hidden is None and not finder.options.needs_file else given,
        exclude=None
        if exclude is None
        else MaskArray("exclude", as_mask(exclude, array, "exclude")),
    )
    with logged(jobs):
        (result,) = repaired([frame], finder, repairer)
    restored, changed = result.picture.pixels, result.found.regions.marked
    restored = np.array(restored, order="C") if restored is pixels else restored
    if hidden is None:
        return restored.reshape(array.shape)

    if isinstance(nodata := finder.options.nodata, float):
        marked = marked | equal_to(pixels, nodata)
    # As with NaN, a pixel that is masked in only some of its channels keeps the others.
    kept = ~hidden & (hidden.any(axis=2) & ~marked)[..., None] & np.isfinite(pixels)
    restored[kept] = pixels[kept]
    left = (hidden & ~changed[..., None]).reshape(array.shape)
    fill_value = getattr(image, "fill_value", None)
    return np.ma.MaskedArray(restored.reshape(array.shape), left, fill_value=fill_value)
