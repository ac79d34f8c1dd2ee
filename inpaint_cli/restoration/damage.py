"""The damage of each page of a file: what the options mark, and what the file itself does."""

from collections.abc import Iterator

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, equal_to, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masking.drawings import stretch
from inpaint_cli.masking.recipe import MaskFile, MaskRecipe


def damage_of(
    pages: list[Picture], recipe: MaskRecipe, mask: MaskFile | None, exclude: MaskFile | None
) -> Iterator[Damage]:
    """The damage of each page in turn."""
    main = [page for page in pages if page.role == "page"] or pages[:1]
    index, drawn, excluded = 0, None, None
    for page in pages:
        shape = page.pixels.shape[:2]
        if index < len(main) and page is main[index]:
            drawn = recipe.drawn(page, mask, index, len(main))
            excluded = recipe.excluded(page, exclude, index, len(main)) if exclude else None
            index += 1
            yield _assess(page, recipe, drawn, excluded)
        elif page.role in ("overview", "gain map", "companion") and drawn is not None:
            barred = None if excluded is None else stretch(excluded, shape)
            yield _assess(page, recipe, stretch(drawn, shape), barred)
        else:
            nothing = np.zeros(shape, bool)
            yield Damage(nothing, nothing)


def _assess(page: Picture, recipe: MaskRecipe, marked: Mask, excluded: Mask | None) -> Damage:
    """Add what the page's own samples mark."""
    if recipe.mask_alpha:
        if page.alpha is None:
            raise InpaintError("it has no alpha channel for --mask-alpha; give a mask instead")
        marked = marked | (page.pixels[..., page.alpha] < page.white)
    value = page.nodata if recipe.nodata in ("auto", None) else float(recipe.nodata)
    if recipe.nodata == "auto" and value is None and not_finite(page.pixels) is None:
        raise InpaintError("it has no nodata tag for --nodata auto; give the value itself")

    voids = [v for v in dict.fromkeys((value, page.nodata)) if v is not None]
    for void in voids:
        holding = equal_to(page.samples(), void)
        if recipe.nodata is not None and void is value:
            marked = marked | holding
        excluded = holding if excluded is None else excluded | holding
    return recipe.assess(page, marked, excluded, () if page.coding else tuple(voids))
