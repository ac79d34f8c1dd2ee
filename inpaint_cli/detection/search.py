"""Find the damage of a scan, and choose what to look for."""

from typing import Annotated, Literal

from inpaint_cli.arrays import Array
from inpaint_cli.detection.infrared import damage_in_infrared, is_blank
from inpaint_cli.detection.shapes import sift
from inpaint_cli.detection.visible import damage_in_sight
from inpaint_cli.masks.regions import Regions
from inpaint_cli.options import About, options_of
from inpaint_cli.runtime import Level, note


def search(
    colours: Array,
    infrared: Array | None = None,
    *,
    max_size: Annotated[
        int | None, About("Width of the largest speck, in pixels.  [default: any]", 1)
    ] = None,
    polarity: Annotated[
        Literal["both", "light", "dark"], About("Look for light damage, dark damage, or both.")
    ] = "both",
    sensitivity: Annotated[
        float, About("Higher finds fainter damage, and takes more real detail for it.", 0, 1)
    ] = 0.5,
    scratches: Annotated[
        bool, About("Look for hairs, scratches and cracks, not only specks.")
    ] = True,
) -> Regions:
    """All that could be damage in H×W×1 or H×W×3 samples, with scores for the sensitivity to cut.

    With the scanner's H×W infrared, the sensitivity has acted already, and every region is sure.
    """
    found = None if infrared is None else _from_infrared(infrared, colours, sensitivity)
    return sift(found or damage_in_sight(colours, polarity, sensitivity), max_size, scratches)


def _from_infrared(infrared: Array, colours: Array, sensitivity: float) -> Regions | None:
    instead = "so the network looked for the damage instead"
    if is_blank(infrared):
        note(
            f"its infrared picture is blank, {instead}; check the scanner's settings", Level.WARNING
        )
        return None
    if (marks := damage_in_infrared(infrared, colours, sensitivity)) is None:
        note(f"its infrared shows the picture itself, as on silver film and Kodachrome, {instead}")
        return None
    note("the damage was taken from the infrared picture", Level.DETAIL)
    return Regions(marks)


SEARCH_OPTIONS = options_of(search)
