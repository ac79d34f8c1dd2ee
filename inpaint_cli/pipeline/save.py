"""The last stage: score the repaired frames, and write what changed."""

import os
from collections.abc import Iterable
from dataclasses import replace

from inpaint_cli import files
from inpaint_cli.errors import InpaintError
from inpaint_cli.files import sidecars
from inpaint_cli.files.convert import convert, without_opaque_alpha
from inpaint_cli.files.picture import Picture, page_numbers
from inpaint_cli.files.video import CONTAINERS
from inpaint_cli.pipeline.load import Source
from inpaint_cli.pipeline.repair import Repaired
from inpaint_cli.pipeline.scores import Figures, Scores
from inpaint_cli.runtime import note


def save(source: Source, results: Iterable[Repaired], output: str) -> Figures:
    """``results`` has an entry for each of the source's frames."""
    if source.is_video:
        from inpaint_cli.pipeline.video import VideoSource, save_video

        assert isinstance(source, VideoSource)
        return save_video(source, results, output)
    if source.options.format in CONTAINERS:
        raise InpaintError(f"only a video can be written as .{source.options.format}; write .png")
    convert(source.document, source.options.format)  # A refusal should come before the work.
    pictures, scores = source.pictures, Scores(source.options.ssim)
    for at, result in zip(page_numbers(source.document.pages), results, strict=True):
        scores.add(result)
        for position, picture in {at: result.picture, **result.companions}.items():
            pictures[position] = picture
    if any(picture.role in ("overview", "mask") for picture in pictures):
        from inpaint_cli.pipeline.overviews import followed

        pictures = followed(source.pictures, pictures)
    _write(source, pictures, output)
    return scores.figures()


def _write(source: Source, pictures: list[Picture], output: str) -> None:
    options, count = source.options, len(source.document.pages)
    pages = pictures[:count]
    document = convert(replace(source.document, pages=pages), options.format)
    is_changed = bool(options.quality) or not document.is_untouched
    if is_changed:
        for name in dict.fromkeys(name for page in pages for name in page.lost):
            note(f"{name} could not be kept")
        if any(page.role == "other" for page in document.pages):
            note("it holds a further picture that is no copy of a page, and that stays as it is")
    is_replacement = os.access(output, os.F_OK)
    files.write(output, without_opaque_alpha(document), options.quality, options.verify)

    path = source.paths.image
    if output == files.PIPE or (is_replacement and not os.path.isfile(output)):
        if path != files.PIPE and sidecars.beside(path):
            note("its sidecars, with its place on the map, cannot follow it into a stream")
        return
    if path != files.PIPE:
        sidecars.follow(path, output, is_changed, is_replacement)
    source.sidecars.write(output, pictures[count:], options.verify is not False)
    if is_replacement:
        source.sidecars.remove_stale(output)
