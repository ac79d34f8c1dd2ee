"""`detect` and `clean`: find the damage of a scan, and fill it."""

from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_growth, as_mask, as_picture, logged
from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.search import SEARCH_OPTIONS
from inpaint_cli.engine.restore import FILL_OPTIONS, restore
from inpaint_cli.errors import OptionError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.recipe import MaskFile, MaskRecipe
from inpaint_cli.masks.saved_mask import mask_pages
from inpaint_cli.methods import METHODS
from inpaint_cli.options import resolve
from inpaint_cli.restoration.pages import fill_page
from inpaint_cli.restoration.scans import NOTHING_FOUND, Inspection, damage_under
from inpaint_cli.runtime import note


def detect(
    image: ArrayLike,
    *,
    infrared: ArrayLike | Literal["auto", "off"] | None = "auto",
    protect: ArrayLike | None = None,
    grow: int | Literal["auto"] = 0,
    jobs: int = 1,
    **options: Any,
) -> Mask:
    """Find the dust, hairs, blotches, scratches and cracks of a scan.

    Args:
        image: H×W, or H×W×C with grey or RGB first. Floats run from 0 to 1, or are scaled to.
        infrared: The scanner's H×W infrared picture. ``"auto"`` takes it from the last channel,
            if that is one.
        protect: H×W, true on what must not be marked.
        grow: Dilate the marks by this many pixels.
        jobs: Threads to use. The result does not depend on it.
        **options: ``max_size``, ``polarity``, ``sensitivity`` and ``scratches``, as in the command.

    Returns:
        An H×W mask, true on the damage.
    """
    array = as_picture(image)
    inspection = Inspection(
        resolve(SEARCH_OPTIONS, options, "detect"),
        MaskRecipe(grow=as_growth(grow)),
        use_infrared=not (isinstance(infrared, str) and infrared == "off"),
    )
    plane = None
    if isinstance(infrared, str) and infrared not in ("auto", "off"):
        raise OptionError("infrared", f"must be an array, auto or off, not {infrared!r}")
    if infrared is not None and not isinstance(infrared, str):
        plane = MaskFile("infrared picture", "array", [Picture.of(as_picture(infrared))])
    with logged(jobs):
        return inspection.marks([Picture.of(array)], plane, _protection(protect, array))[0]


def clean(
    image: ArrayLike,
    *,
    effort: Literal["fast", "normal", "best"] = "normal",
    grain: float = 1,
    seed: int = 0,
    protect: ArrayLike | None = None,
    jobs: int = 1,
    **options: Any,
) -> Array:
    """Find the damage of a scan as `detect` does, whose options it takes, and fill it.

    Returns:
        A new array of the same shape and type. Unmarked pixels and an infrared channel stay bit
        for bit.
    """
    auto, array = METHODS["auto"], as_picture(image)
    settled, grain = (
        auto.settle({"effort": effort, "seed": seed}),
        FILL_OPTIONS["grain"].check(grain),
    )
    page, marks = Picture.of(array), detect(array, protect=protect, jobs=jobs, **options)
    with logged(jobs):
        (damage,) = damage_under([page], [marks], _protection(protect, array))
        if not damage.holes.any():
            note(NOTHING_FOUND)
            return array.copy()
        fill = partial(restore, method=auto, options=settled, grain=grain)
        return fill_page(page, damage, fill, make_opaque=False).pixels.reshape(array.shape)


def _protection(protect: ArrayLike | None, array: Array) -> MaskFile | None:
    if protect is None:
        return None
    return MaskFile("protection mask", "array", mask_pages([as_mask(protect, array, "protect")]))
