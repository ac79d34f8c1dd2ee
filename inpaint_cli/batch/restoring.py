"""The task of every method's subcommand: read, restore, score, write."""

import json
import os
import time
from dataclasses import asdict, dataclass, replace

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Array, Mask
from inpaint_cli.batch.job import Task
from inpaint_cli.batch.pairing import Pair
from inpaint_cli.batch.rows import Row
from inpaint_cli.batch.sources import Sources, file_digest, fingerprint
from inpaint_cli.engine.damage import Damage, equal_to, not_finite
from inpaint_cli.engine.restore import EMPTY_MASK, restore
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.convert import convert, without_opaque_alpha
from inpaint_cli.files.picture import Picture
from inpaint_cli.masking.recipe import MaskRecipe
from inpaint_cli.methods import METHODS
from inpaint_cli.methods.spec import Options
from inpaint_cli.metrics import Tally
from inpaint_cli.runtime import note, stage


@dataclass(frozen=True)
class Handling:
    """The options that all methods share, and that reach the single file."""

    masks: MaskRecipe
    extension: str | None = None
    quality: int | None = None
    ssim: bool = False
    max_pixels: int = files.MAX_PIXELS


class Restore(Task):
    def __init__(self, method: str, options: Options, handling: Handling) -> None:
        self.name, self.cost, self.handling = method, METHODS[method].cost, handling
        self.params = json.dumps(options)
        # An option that names a file counts by its content, and must be found from any folder.
        paths = METHODS[method].file_options(options)
        self.options = {**options, **{name: os.path.abspath(paths[name]) for name in paths}}
        contents = {name: file_digest(path).hex() for name, path in paths.items()}
        shared = asdict(replace(handling, max_pixels=0))
        self.settings = json.dumps([method, {**options, **contents}, shared], sort_keys=True)

    def perform(self, pair: Pair, output: str, row: Row) -> None:
        self.restore_pair(pair, output, row)

    def restore_pair(self, pair: Pair, output: str, row: Row) -> tuple[Sources, Damage, Picture]:
        """Do the job. Returns its sources, and the damage and the result of its first page."""
        handling = self.handling
        sources = Sources.load(pair, handling.max_pixels)
        pages, damages = sources.document.pages, sources.damage(handling.masks)
        references = _references(sources, pair)
        convert(sources.document, handling.extension)  # A refusal should come before the work.
        if not any(damage.holes.any() for damage in damages):
            note(EMPTY_MASK)

        METHODS[self.name].footprint(self.options)  # Loading the method is not part of its time.
        started, restored = time.perf_counter(), []
        for left, page, damage in zip(range(len(pages), 0, -1), pages, damages, strict=True):
            with stage(1 / left):
                restored.append(page.with_pixels(self._fill(page, damage), damage.holes))
        row.seconds = round(time.perf_counter() - started, 6)

        self._score(row, references, restored, damages, against_input=not pair.reference)
        row.reference = pair.reference or "input"
        row.fingerprint = fingerprint(self.settings, sources.digests)
        document = convert(replace(sources.document, pages=restored), handling.extension)
        files.write(output, without_opaque_alpha(document), handling.quality)
        return sources, damages[0], restored[0]

    def _fill(self, page: Picture, damage: Damage) -> Array:
        def fill(pixels: Array, damage: Damage) -> Array:
            return restore(pixels, damage, METHODS[self.name], self.options)

        if page.alpha is None or not damage.holes.any():
            return fill(page.pixels, damage)
        alpha = page.pixels[..., [page.alpha]]
        # The colour of a fully transparent pixel is no source, unless there is no other.
        hidden = damage.missing | (alpha[..., 0] == 0)
        with stage(0.8):
            colours = fill(
                page.colours, damage if hidden.all() else replace(damage, missing=hidden)
            )
        if self.handling.masks.mask_alpha:
            alpha[damage.holes] = page.white
        else:
            alpha = fill(alpha, damage)
        return np.insert(colours, page.alpha, alpha[..., 0], axis=2)

    def _score(
        self,
        row: Row,
        references: list[Picture],
        results: list[Picture],
        damages: list[Damage],
        against_input: bool,
    ) -> None:
        tally, holes, area = Tally(self.handling.ssim), 0, 0
        for reference, result, damage in zip(references, results, damages, strict=True):
            if result.role != "page" and area:
                continue
            same_channels = reference.pixels.shape == result.pixels.shape
            truth, made = (p.pixels if same_channels else p.colours for p in (reference, result))
            invalid = without_value(reference, result, damage.nodata if against_input else ())
            tally.add(truth, made, damage.holes, invalid)
            holes, area = holes + int(np.count_nonzero(damage.holes)), area + damage.holes.size
        row.height, row.width, row.channels = results[0].pixels.shape
        row.missing_fraction = holes / area
        for column, score in tally.scores().items():
            setattr(row, column, score)


def _references(sources: Sources, pair: Pair) -> list[Picture]:
    pages, references = sources.document.pages, sources.reference
    if references is None:
        return pages

    def describe(pictures: list[Picture]) -> list[str]:
        return [f"{page.size} with {page.colours.shape[2]} channels" for page in pictures]

    if len(pages) != len(references):
        ours, theirs = f"{len(pages)} pages", f"{len(references)} pages"
    else:
        shapes = zip(describe(pages), describe(references), strict=True)
        ours, theirs = next(((a, b) for a, b in shapes if a != b), ("", ""))
    if ours != theirs:
        raise InpaintError(
            f"the picture is {ours} but its reference {pair.reference} is {theirs}; "
            "give the undamaged original of this very picture"
        )
    return references


def without_value(reference: Picture, result: Picture, nodata: tuple[float, ...]) -> Mask | None:
    """The pixels that cannot be scored, because one side has NaN or nodata there."""
    values = {*nodata, reference.nodata}
    found = [not_finite(reference.pixels), not_finite(result.pixels)]
    found += [equal_to(reference.samples(), value) for value in values if value is not None]
    masks = [mask for mask in found if mask is not None and mask.any()]
    return np.logical_or.reduce(masks) if masks else None
