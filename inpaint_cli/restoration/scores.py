"""Score a file's restored pages against its reference, or against the input."""

import numpy as np

from inpaint_cli.arrays import Mask
from inpaint_cli.engine.damage import Damage, not_finite
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.picture import Picture, pages_proper
from inpaint_cli.files.voids import holding
from inpaint_cli.restoration.damage import hidden_in
from inpaint_cli.restoration.metrics import Tally
from inpaint_cli.restoration.sources import Sources


def score(
    sources: Sources, results: list[Picture], damages: list[Damage], ssim: bool
) -> dict[str, float | None]:
    """The figures of the CSV, by their columns."""
    tally, holes, area = Tally(ssim), 0, 0
    hidden = {} if sources.reference else hidden_in(sources.pictures)
    triples = zip(references_of(sources), results, damages, strict=True)
    for at, (reference, result, damage) in enumerate(triples):
        if result.role != "page" and area:
            continue
        same_channels = reference.pixels.shape == result.pixels.shape
        truth, made = (p.pixels if same_channels else p.colours for p in (reference, result))
        invalid = without_value(reference, result, () if sources.reference else damage.nodata)
        if at in hidden and hidden[at].any():
            invalid = hidden[at] if invalid is None else invalid | hidden[at]
        tally.add(truth, made, damage.holes, invalid)
        holes, area = holes + int(np.count_nonzero(damage.holes)), area + damage.holes.size
    size = dict(zip(("height", "width", "channels"), results[0].pixels.shape, strict=True))
    return {**size, "missing_fraction": holes / area, **tally.scores()}


def references_of(sources: Sources) -> list[Picture]:
    """One for each picture. Only pages are scored, so overviews and the like are their own."""
    pictures = sources.document.pages
    if sources.reference is None:
        return pictures
    pages, references = pages_proper(pictures), pages_proper(sources.reference)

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
    paired = dict(zip(map(id, pages), references, strict=True))
    return [paired.get(id(picture), picture) for picture in pictures]


def without_value(reference: Picture, result: Picture, nodata: tuple[float, ...]) -> Mask | None:
    """The pixels that cannot be scored, because one side has NaN or nodata there."""
    found = [not_finite(reference.pixels), not_finite(result.pixels)]
    found += [np.asarray(holding(reference.samples(), value).all(axis=2)) for value in nodata]
    if reference.has_nodata:
        found.append(np.asarray(reference.voids_in(reference.samples()).any(axis=2)))
    masks = [mask for mask in found if mask is not None and mask.any()]
    return np.logical_or.reduce(masks) if masks else None
