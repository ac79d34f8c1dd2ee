"""`unblend` and `unblend_files`: undo a see-through layer that pictures share."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_picture, logged
from inpaint_cli.api.files import Path, as_path, is_path, run_task
from inpaint_cli.arrays import Array
from inpaint_cli.batch.plan.outputs import Destination, check_outputs, sources_of
from inpaint_cli.batch.plan.pairs import Inputs, pair_up
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.unblend import UnblendTask, check_layer_files, without_layers
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.files.picture import Picture
from inpaint_cli.masks.mask_file import MaskArray
from inpaint_cli.options import Options, resolve
from inpaint_cli.pipeline import repaired
from inpaint_cli.pipeline.layer_source import (
    GIVEN,
    LAYER_OPTIONS,
    MOST_FRAMES,
    LayerSource,
    spread,
)
from inpaint_cli.pipeline.load import FILE_OPTIONS, FileOptions, Frame
from inpaint_cli.pipeline.scores import Figures
from inpaint_cli.pipeline.unblend import NARROWING_OPTIONS


def unblend(
    images: Sequence[ArrayLike] | Array,
    *,
    layer: Path | ArrayLike | None = None,
    blank: Path | ArrayLike | None = None,
    opacity: Path | ArrayLike | None = None,
    save_layer: Path | None = None,
    mask: ArrayLike | None = None,
    jobs: int = 1,
    **options: Any,
) -> list[Array]:
    """Undo the sensor dust, logo or shaded band that some pictures share.

    Args:
        images: A list or a stack of pictures, each H×W or H×W×C. Floats run from 0 to 1.
        layer: A saved layer or a logo, as a file or as H×W×4.
        blank: A shot of a blank wall.
        opacity: H×W, black where the layer is clear. Without any of the three, it is learned.
        save_layer: A PNG to write the layer to.
        mask: H×W, true where the layer may be.
        **options: ``place``, ``color`` and the command's mask options, such as ``mask_rect``.

    Returns:
        A new array for each picture, of its shape and type.
    """
    resolve(LAYER_OPTIONS | NARROWING_OPTIONS, options, "unblend")
    is_stack = isinstance(images, np.ndarray) and images.ndim > 2 and images.shape[2] > 4
    if not (is_stack or isinstance(images, list | tuple)):
        raise InpaintError("images must be a list or a stack of pictures; put a single one in [ ]")
    arrays = [as_picture(image) for image in images]
    frames = [
        Frame(Picture.of(array), mask=None if mask is None else _mask(mask, array))
        for array in arrays
    ]
    source = _source(options, save_layer, layer=layer, blank=blank, opacity=opacity)
    task, results = UnblendTask(options, FileOptions()), []
    with logged(jobs):
        task.learn(source, lambda: (frames[at] for at in spread(len(frames), MOST_FRAMES)))
        for array, frame in zip(arrays, frames, strict=True):
            (result,) = repaired([frame], task.finder, task.repairer)
            is_new = result.picture.changed is not None
            results.append(result.picture.pixels.reshape(array.shape) if is_new else array.copy())
    return results


def unblend_files(
    images: Path | Sequence[Path],
    output: Path,
    *,
    layer: Path | ArrayLike | None = None,
    blank: Path | ArrayLike | None = None,
    opacity: Path | ArrayLike | None = None,
    save_layer: Path | None = None,
    mask: Path | None = None,
    reference: Path | None = None,
    report: Path | None = None,
    recursive: bool = False,
    jobs: int = 1,
    **options: Any,
) -> dict[str, Figures]:
    """Do what ``inpaint unblend`` does, and keep each file's depth, pages and metadata.

    Args:
        images: Files, folders or patterns, or one of them. They are never changed.
        output: A folder. For one picture also a file, whose extension picks the format.
        **options: The command's other options, with underscores. See also `unblend`.

    Returns:
        For each output's path, the figures of the command's CSV. No CSV is written.

    Raises:
        InpaintError: At the first picture that fails, with the cause and the cure.
    """
    from inpaint_cli.report.scans import ScanPreviewer, ScanReport, checked_page

    resolve(LAYER_OPTIONS | NARROWING_OPTIONS | FILE_OPTIONS, options, "unblend_files")
    source = _source(options, save_layer, layer=layer, blank=blank, opacity=opacity)
    typed = [
        as_path("images", p) for p in (images if isinstance(images, list | tuple) else [images])
    ]
    named = {"mask": mask, "reference": reference}
    given = {name: as_path(name, path) for name, path in named.items() if path is not None}
    inputs = Inputs.of({"images": typed, "recursive": recursive, **given})
    pairs = without_layers(pair_up(inputs, [target := as_path("output", output)], False), source)
    destination = Destination.of(target, FILE_OPTIONS["format"].check(options.get("format")), pairs)
    task = UnblendTask(options, FileOptions.of(options, destination.extension))
    work = [Job(task, pair, destination.output_for(pair)) for pair in pairs]

    page = None if report is None else checked_page(as_path("report", report))
    others = source.outputs + ([(page, "the report")] if page else [])
    check_outputs([*((job.output, job.pair.image) for job in work), *others], sources_of(pairs))
    check_layer_files(work, source, others)
    with logged(jobs):
        task.prepare(source, pairs)
    task.previewer, figures = ScanPreviewer.sized_for(len(work)) if page else None, {}
    with ScanReport(page, len(work)) if page else nullcontext() as pages:
        for index, job in enumerate(work):
            figures[job.output], row = run_task(task, job.pair, job.output, {}, jobs)
            if pages:
                pages.add(index, row)
    return figures


def _mask(mask: ArrayLike, array: Array) -> MaskArray:
    return MaskArray("mask", as_mask(mask, array, "mask"))


def _source(options: Options, save_layer: Path | None, **given: Any) -> LayerSource:
    values: dict[str, str | Picture] = {}
    for name in GIVEN:
        if is_path(value := given[name]):
            values[name] = os.fsdecode(value)
        elif value is not None:
            if (array := as_picture(value)).ndim == 3 and array.shape[2] > 4:
                raise OptionError(name, f"must have at most 4 channels, not {array.shape[2]}")
            values[name] = Picture.of(array)
    path = None if save_layer is None else as_path("save_layer", save_layer)
    return LayerSource.of({**options, **values, "save_layer": path})
