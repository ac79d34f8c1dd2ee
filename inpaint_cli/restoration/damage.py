"""The damage of each page of a file: what the options mark, and what the file itself does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, assess, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture, page_numbers, parents
from inpaint_cli.files.voids import holding
from inpaint_cli.masks.drawings import stretch
from inpaint_cli.masks.recipe import MaskFile, MaskRecipe


@dataclass(frozen=True)
class BandDamage(Damage):
    """The damage of all bands together, in a page whose bands have different voids."""

    #: The channels that have the same voids, and their own damage.
    groups: tuple[tuple[list[int], Damage], ...] = ()


def damage_of(
    pictures: list[Picture], recipe: MaskRecipe, mask: MaskFile | None, exclude: MaskFile | None
) -> Iterator[Damage]:
    """The damage of each picture in turn. Those that are not filled have none."""
    owners = parents(pictures)
    main = page_numbers(pictures)
    hidden = hidden_in(pictures)
    damages = {}
    for index, at in enumerate(main):
        page = pictures[at]
        drawn = recipe.drawn(page, mask, index, len(main))
        excluded = recipe.excluded(page, exclude, index, len(main)) if exclude else None
        damages[at] = _assess(page, recipe, drawn, excluded, hidden.get(at))
    for at, picture in enumerate(pictures):
        if at in damages:
            yield damages[at]
        elif picture.role in ("gain map", "companion") and owners[at] in damages:
            yield _following(picture, damages[owners[at]])
        else:
            nothing = np.broadcast_to(False, picture.pixels.shape[:2])
            yield Damage(nothing, nothing)


def hidden_in(pictures: list[Picture]) -> dict[int, Mask]:
    """By the index of each picture that has a mask page, the pixels which that says are void."""
    return {
        owner: ~np.asarray(picture.samples().all(axis=2))
        for picture, owner in zip(pictures, parents(pictures), strict=True)
        if picture.role == "mask" and picture.size == pictures[owner].size
    }


def _following(companion: Picture, damage: Damage) -> Damage:
    """A page's damage, stretched over a picture that goes with it."""
    shape, nodata = companion.pixels.shape, companion.nodata
    holes, excluded = stretch(damage.holes, shape), stretch(damage.missing, shape)
    if nodata is not None:
        excluded = excluded | holding(companion.samples(), nodata).all(axis=2)
    own = assess(companion.pixels, holes, exclude=None if excluded.all() else excluded)
    return replace(own, is_picture=False)


def _assess(
    page: Picture, recipe: MaskRecipe, marked: Mask, excluded: Mask | None, hidden: Mask | None
) -> Damage:
    """Add what the page's own samples, and its mask page, mark."""
    if recipe.mask_alpha:
        if page.alpha is None:
            raise InpaintError("it has no alpha channel for --mask-alpha; give a mask instead")
        marked = marked | (page.pixels[..., page.alpha] < page.white)
    is_auto = recipe.nodata == "auto"
    if is_auto and not page.has_nodata and hidden is None and not_finite(page.pixels) is None:
        cure = "give the value itself" + ", or --mask-alpha" * (page.alpha is not None)
        raise InpaintError(f"it has no nodata tag for --nodata auto; {cure}")

    given = None if recipe.nodata in ("auto", None) else float(recipe.nodata)
    stated = dict.fromkeys((given, page.nodata))
    values = () if page.coding else tuple(value for value in stated if value is not None)
    if given is not None:
        found = np.asarray(holding(page.samples(), given).all(axis=2))
        marked, excluded = marked | found, _either(excluded, found)

    if hidden is not None:
        marked, excluded = marked | hidden if is_auto else marked, _either(excluded, hidden)
    if not page.has_nodata:
        return recipe.assess(page, marked, excluded, values)

    # In a photograph, a given value such as 0 is meant for whole pixels.
    are_damage = is_auto or (given is not None and given == page.nodata and page.colour != "RGB")
    groups = []
    for bands, voids in _voids(page):
        damaged = marked | voids if are_damage else marked
        groups.append((bands, recipe.assess(page, damaged, _either(excluded, voids), values)))
    if len(groups) == 1:
        return groups[0][1]
    # A band without any value has nothing to be filled from.
    groups = [group for group in groups if not group[1].missing.all()] or groups
    holes = np.logical_or.reduce([damage.holes for _, damage in groups])
    missing = np.logical_or.reduce([damage.missing for _, damage in groups])
    return BandDamage(holes, missing, groups[0][1].partial, values, groups=tuple(groups))


def _voids(page: Picture) -> list[tuple[list[int], Mask]]:
    """The voids of each band by the file's own tag, for bands that have the same ones together."""
    channels = [channel for channel in range(page.pixels.shape[2]) if channel != page.alpha]
    if page.coding:
        return [(channels, np.asarray(page.voids_in(page.samples()).all(axis=2)))]
    groups: dict[bytes, tuple[list[int], Mask]] = {}
    held = page.voids_in(page.pixels) if page.band_nodata else None
    for channel in channels:
        band = page.pixels[..., channel]
        voids = holding(band, page.nodata) if held is None else held[..., channel].copy()
        groups.setdefault(np.packbits(voids).tobytes(), ([], voids))[0].append(channel)
    return list(groups.values())


def _either(one: Mask | None, other: Mask) -> Mask:
    return other if one is None else one | other
