"""Put new pixels into a HEIF file's items, and take out what showed the old ones."""

from collections.abc import Iterator
from dataclasses import replace

from inpaint_cli.files.formats.heif.container import SEQUENCE_BRANDS
from inpaint_cli.files.formats.heif.items import (
    AUXILIARY,
    DESCRIBES,
    MADE_FROM,
    PREMULTIPLIED,
    TONE_MAP,
    Container,
    Item,
    Property,
)
from inpaint_cli.files.formats.heif.metadata import NUMBERED

TRANSFORMS = (b"clap", b"irot", b"imir")
#: Brands that promise a sequence, or a profile that the new pixels may exceed.
OUTDATED_BRANDS = (*SEQUENCE_BRANDS, b"MA1A", b"MA1B", b"MiHA", b"MiHB", b"MiHE")


def _is_space(entry: Property) -> bool:
    return entry.name == b"colr" and entry.body.startswith(NUMBERED)


def with_pixels(
    file: Container, number: int, made: Container, outdated: tuple[bytes, ...], keeps_range: bool
) -> Container:
    """The file with the one picture of `made` in the place of this item's pixels.

    ``keeps_range`` says that the new samples have the old ones' range, whatever `made` states.
    """
    old, new = file.items[number], made.items[made.primary]
    stays, comes = [p for p in old.properties if p.name not in outdated], list(new.properties)
    if keeps_range and any(map(_is_space, stays)):
        comes = [p for p in comes if not _is_space(p)]
    else:
        stays = [p for p in stays if not _is_space(p)]
    turns = [p for p in stays if p.name in TRANSFORMS]
    references = {k: v for k, v in old.references.items() if k not in (MADE_FROM, PREMULTIPLIED)}
    for alpha in file.alpha_of(number):
        owners = [owner for owner in file.items[alpha].targets(AUXILIARY) if owner != number]
        file.items[alpha] = replace(file.items[alpha], references={AUXILIARY: owners})
    for plane in (made.items[part] for part in made.alpha_of(made.primary)):
        file.items[added := file.free_number()] = replace(
            plane, properties=(*plane.properties, *turns), references={AUXILIARY: [number]}
        )
        if new.targets(PREMULTIPLIED):
            references[PREMULTIPLIED] = [added]
    # Properties that describe must come before those that transform.
    properties = sorted(comes + stays, key=lambda p: p.name in TRANSFORMS)
    file.items[number] = Item(
        new.kind, new.data, old.label, old.hidden, False, tuple(properties), references
    )
    brands = [b for b in _brands(file) if b not in OUTDATED_BRANDS] + list(_brands(made))
    return replace(file, brands=file.brands[:8] + b"".join(dict.fromkeys(brands)))


def _brands(file: Container) -> Iterator[bytes]:
    return (file.brands[at : at + 4] for at in range(8, len(file.brands), 4))


def pruned(file: Container, pictures: list[int]) -> Container:
    """Only these pictures and their metadata. Old tiles would still show the damage."""
    needed = {part for number in pictures for part in file.parts_of(number)}
    for number, item in file.items.items():
        if item.kind == TONE_MAP and needed.issuperset(item.targets(MADE_FROM)):
            needed.add(number)
    for number, item in file.items.items():
        subjects = item.targets(DESCRIBES)
        is_picture = item.area or item.kind == b"jpeg" or item.is_embedded_file
        if not is_picture and (not subjects or needed.intersection(subjects)):
            needed.add(number)
    return file.only(needed)
