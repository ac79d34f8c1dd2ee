"""Score a file's restored pages against its reference, or against the input."""

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, equal_to, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture
from inpaint_cli.restoration.metrics import Tally
from inpaint_cli.restoration.sources import Sources


def score(
    sources: Sources, results: list[Picture], damages: list[Damage], ssim: bool
) -> dict[str, float | None]:
    """The figures of the CSV, by their columns."""
    tally, holes, area = Tally(ssim), 0, 0
    for reference, result, damage in zip(references_of(sources), results, damages, strict=True):
        if result.role != "page" and area:
            continue
        same_channels = reference.pixels.shape == result.pixels.shape
        truth, made = (p.pixels if same_channels else p.colours for p in (reference, result))
        invalid = without_value(reference, result, () if sources.reference else damage.nodata)
        tally.add(truth, made, damage.holes, invalid)
        holes, area = holes + int(np.count_nonzero(damage.holes)), area + damage.holes.size
    size = dict(zip(("height", "width", "channels"), results[0].pixels.shape, strict=True))
    return {**size, "missing_fraction": holes / area, **tally.scores()}


def references_of(sources: Sources) -> list[Picture]:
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
            f"the picture is {ours} but its reference {sources.paths.reference} is {theirs}; "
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
