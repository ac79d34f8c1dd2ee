"""Find the damage of a scan, and choose what to look for."""

from typing import Annotated, Literal

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.detection.infrared import damage_in_infrared
from inpaint_cli.detection.shapes import sift
from inpaint_cli.detection.visible import damage_in_sight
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
) -> Mask:
    """The damage in H×W×1 or H×W×3 samples, with the scanner's H×W infrared if there is one."""
    found = None if infrared is None else damage_in_infrared(infrared, colours, sensitivity)
    if found is not None:
        note("the damage was taken from the infrared picture", Level.DETAIL)
    elif infrared is not None:
        note(
            "its infrared shows the picture itself, as on silver film and Kodachrome, "
            "so the network looked for the damage instead"
        )
    if found is None:
        found = damage_in_sight(colours, polarity, sensitivity)
    return sift(found, max_size, scratches)


SEARCH_OPTIONS = options_of(search)
