"""Restore a whole file: fill its pages, score them, and write it back."""

import os
import time
from dataclasses import dataclass, replace

from inpaint_cli import files
from inpaint_cli.engine.damage import Damage
from inpaint_cli.files import sidecars
from inpaint_cli.files.convert import convert, without_opaque_alpha
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.recipe import MaskRecipe
from inpaint_cli.restoration.pages import Fill, fill_page
from inpaint_cli.restoration.scores import references_of, score
from inpaint_cli.restoration.sources import Sources
from inpaint_cli.runtime import note, stage


@dataclass(frozen=True)
class Handling:
    """The options that say how a file is read, scored and written, whatever fills it."""

    masks: MaskRecipe
    extension: str | None = None
    quality: int | None = None
    ssim: bool = False
    max_pixels: int = files.MAX_PIXELS
    #: Whether to read each output back before it gets its name. None does so for TIFF alone.
    verify: bool | None = None


@dataclass(frozen=True)
class Outcome:
    pages: list[Picture]
    #: Sizes, scores and the seconds of filling, by their columns in the CSV.
    figures: dict[str, float | None]


def restore_file(
    sources: Sources, damages: list[Damage], fill: Fill, output: str, handling: Handling
) -> Outcome:
    """``damages`` has an entry for each page."""
    # A refusal should come before the work.
    references_of(sources)
    convert(sources.document, handling.extension)

    pages, started, restored = sources.document.pages, time.perf_counter(), []
    for left, page, damage in zip(range(len(pages), 0, -1), pages, damages, strict=True):
        with stage(1 / left):
            restored.append(fill_page(page, damage, fill, handling.masks.mask_alpha))
    seconds = round(time.perf_counter() - started, 6)

    pictures = restored + sources.outside.pictures
    if any(picture.role in ("overview", "mask") for picture in pictures):
        from inpaint_cli.restoration.overviews import followed

        pictures = followed(sources.pictures, pictures)
    restored, outside = pictures[: len(pages)], pictures[len(pages) :]
    figures = {**score(sources, restored, damages, handling.ssim), "seconds": seconds}
    _write(sources, restored, outside, output, handling)
    return Outcome(restored, figures)


def _write(
    sources: Sources, pages: list[Picture], outside: list[Picture], output: str, handling: Handling
) -> None:
    document = convert(replace(sources.document, pages=pages), handling.extension)
    is_changed = bool(handling.quality) or not document.is_untouched
    if is_changed:
        for name in dict.fromkeys(name for page in pages for name in page.lost):
            note(f"{name} could not be kept")
        if any(page.role == "other" for page in document.pages):
            note("it holds a further picture that is no copy of a page, and that stays as it is")
    verify = document.format.name == "TIFF" if handling.verify is None else handling.verify
    is_replacement = os.access(output, os.F_OK)
    files.write(output, without_opaque_alpha(document), handling.quality, verify)

    source = sources.paths.image
    if output == files.PIPE or (is_replacement and not os.path.isfile(output)):
        if source != files.PIPE and sidecars.beside(source):
            note("its sidecars, with its place on the map, cannot follow it into a stream")
        return
    if source != files.PIPE:
        sidecars.follow(source, output, is_changed, is_replacement)
    sources.outside.write(output, outside, handling.verify is not False)
    if is_replacement:
        sources.outside.remove_stale(output)
