"""`inpaint_file` and `clean_file`: do for one file what the commands do."""

import os
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from inpaint_cli.api.arguments import as_mask, as_picture, logged, with_mask
from inpaint_cli.batch.plan.outputs import Destination, check_outputs, sources_of
from inpaint_cli.batch.plan.pairs import Inputs, Pair, pair_up
from inpaint_cli.batch.results.keeping import keeping
from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.run.places import check_writable
from inpaint_cli.batch.tasks.job import Job
from inpaint_cli.batch.tasks.repair import PipelineTask, RepairTask
from inpaint_cli.errors import InpaintError, OptionError
from inpaint_cli.files.picture import Picture, pages_proper
from inpaint_cli.masks.mask_file import MaskArray, MaskFile
from inpaint_cli.options import Options, resolve
from inpaint_cli.pipeline.load import FILE_OPTIONS, FileOptions, Source
from inpaint_cli.pipeline.scores import Figures

Path = str | os.PathLike[str]


def inpaint_file(
    image: Path,
    output: Path,
    mask: Path | ArrayLike | None = None,
    method: str = "auto",
    *,
    exclude: Path | ArrayLike | None = None,
    reference: Path | None = None,
    jobs: int = 1,
    **options: Any,
) -> Figures:
    """Restore a picture file, and keep its depth, pages, metadata and undamaged pixels.

    Args:
        image: The file to restore. It is never changed.
        output: A file, whose extension picks the format, or a folder.
        mask: A mask file, a folder to pair with, or an H×W array that is true on the damage.
            If nothing else marks the damage, it is looked for beside the picture.
        method: The name of a subcommand.
        **options: The command's other options, with underscores, such as ``quality=90``,
            ``mask_color="red"`` or ``mask_rect=(10, 20, 30, 40)``.

    Returns:
        The figures of the command's CSV, by their columns. No CSV is written.

    Raises:
        InpaintError: With the cause and the cure. An earlier output then stays as it was.
    """
    finder, repairer = with_mask(method, {k: options[k] for k in options if k not in FILE_OPTIONS})
    companions = {"mask": mask, "exclude": exclude}
    pair = _pair(
        image, reference, companions, look_beside=mask is None and finder.options.needs_file
    )
    target, files = _target(output, pair, options)
    return run_task(RepairTask(finder, repairer, files), pair, target, companions, jobs)[0]


def clean_file(
    image: Path,
    output: Path,
    *,
    mask: Path | ArrayLike | None = None,
    edits: Path | None = None,
    protect: Path | ArrayLike | None = None,
    infrared: Path | ArrayLike | None = "auto",
    reference: Path | None = None,
    save_masks: Path | None = None,
    report: Path | None = None,
    jobs: int = 1,
    **options: Any,
) -> Figures:
    """Clean a scan as ``inpaint clean`` does, and keep its depth, pages and metadata.

    Args:
        image: The scan. It is never changed.
        output: A file, whose extension picks the format, or a folder.
        mask: Damage to add: a mask file, a folder to pair with, or an H×W array.
        edits: The folder of edits that ``inpaint edit`` wrote.
        protect: A mask file, a folder to pair with, or an H×W array: true on what must stay.
        infrared: The scanner's infrared picture, as a file, a folder or an H×W array. ``"auto"``
            looks for a fourth band, a page, or NAME_IR beside the scan, and ``"off"`` does not.
        save_masks: A folder, which gets the marks as NAME_mask.png.
        report: An HTML page to write, with the marks and the largest repairs.
        **options: The command's other options, with underscores, such as ``sensitivity=0.7``.

    Returns:
        The figures of the command's CSV, by their columns. No CSV is written.

    Raises:
        InpaintError: With the cause and the cure. An earlier output then stays as it was.
    """
    from inpaint_cli.batch.tasks.clean import CleanTask
    from inpaint_cli.pipeline.detect import DETECT, DETECT_OPTIONS, SCAN_FILL_OPTIONS
    from inpaint_cli.report.scans import ScanPreviewer, ScanReport, checked_page

    known = DETECT_OPTIONS | {"detect": DETECT} | SCAN_FILL_OPTIONS | FILE_OPTIONS
    resolve(known, options, "clean_file")
    if edits is not None and not os.path.isdir(as_path("edits", edits)):
        raise OptionError("edits", "must be the folder that inpaint edit wrote")
    page = None if report is None else checked_page(as_path("report", report))
    folder = None if save_masks is None else as_path("save_masks", save_masks)
    companions = {"protect": protect, "infrared": "auto" if infrared is None else infrared}
    companions["mask"] = mask
    pair = _pair(image, reference, companions | {"edits": edits}, look_beside=False)
    target, files = _target(output, pair, options)
    task = CleanTask({**options, "infrared": infrared, "save_masks": folder}, files)
    if page is None:
        return run_task(task, pair, target, companions, jobs)[0]
    task.previewer = ScanPreviewer.sized_for(1)
    with ScanReport(page, 1) as scans:
        figures, row = run_task(task, pair, target, companions, jobs, page)
        scans.add(0, row)
    return figures


def run_task(
    task: PipelineTask, pair: Pair, target: str, companions: Options, jobs: int, *pages: str
) -> tuple[Figures, Row]:
    job, row = Job(task, pair, target), Row(pair.image, status="ok")
    others = dict.fromkeys(task.side_outputs(pair), "the mask") | dict.fromkeys(pages, "the report")
    check_outputs([(target, pair.image), *others.items()], sources_of([pair]))
    try:
        check_writable([target, *others])
        with logged(jobs) as notes, keeping(job.foreign_files()):
            source = _with_arrays(pair.load(task.files), companions)
            figures = task.process(pair, source, target, row)
    except InpaintError as error:
        raise InpaintError(f"{pair.image}: {error}") from None
    row.message = "; ".join(dict.fromkeys(note.text for note in notes))
    return figures, row


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def as_path(name: str, value: Any) -> str:
    if not is_path(value):
        raise OptionError(name, f"must be a path, not {type(value).__name__}")
    return os.fsdecode(value)


def _pair(image: Path, reference: Path | None, companions: Options, look_beside: bool) -> Pair:
    path = as_path("image", image)
    if not os.path.exists(path) or os.path.isdir(path):
        raise InpaintError(f"{path}: no such file; give the path of one picture")
    typed = {name: os.fsdecode(v) if is_path(v) else None for name, v in companions.items()}
    original = None if reference is None else as_path("reference", reference)
    pairs = pair_up(Inputs.of({"images": [path], "reference": original, **typed}), [], look_beside)
    if not pairs:
        raise InpaintError(f"{path}: it is no picture to restore; check the path")
    return pairs[0]


def _target(output: Path, pair: Pair, options: Options) -> tuple[str, FileOptions]:
    extension = FILE_OPTIONS["format"].check(options.get("format"))
    destination = Destination.of(as_path("output", output), extension, [pair])
    return destination.output_for(pair), FileOptions.of(options, destination.extension)


def _with_arrays(source: Source, companions: Options) -> Source:
    pixels, made = pages_proper(source.document.pages)[0].pixels, dict[str, Any]()
    for role, value in companions.items():
        if value is None or is_path(value):
            continue
        if role == "infrared":
            made[role] = MaskFile("infrared picture", "array", [Picture.of(as_picture(value))])
        else:
            field = "exclude" if role == "protect" else role
            made[field] = MaskArray(role, as_mask(value, pixels, role))
    return replace(source, **made)
