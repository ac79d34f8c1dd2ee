"""Find the damage that can be seen, at the scales that a scan of its size needs."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array
from inpaint_cli.detection.calibration import scores_of
from inpaint_cli.detection.candidates import SURE, Candidates, candidates_in, graphic_share
from inpaint_cli.detection.exposure import Exposure
from inpaint_cli.detection.features import CHANGE, CHANGE_UNIT, CLEAR, FAINT, GRAPHIC
from inpaint_cli.detection.views import FLIPS, STEPS, View
from inpaint_cli.masks.regions import Regions, SeeThrough
from inpaint_cli.numerics.regions import label
from inpaint_cli.runtime import Level, note, stage

#: The network knows grain and dust in whole frames of up to this many pixels. Larger scans are
#: reduced.
MOST_PIXELS = 7e6
#: In a view of more pixels than this, a fold or a blotch may be wider than any that the network
#: knows, so it looks at half the size too.
HALVED_PIXELS = 3e6
#: A small view is flipped, and seen again, until about this many pixels have been looked at.
LOOKED_AT = 2.6e6
#: Deep samples may be linear light or not. Squares of this side are tried both ways.
PROBE = 320
#: So many of them lie along each side.
PROBES = 2
#: A picture is no photograph if more than this share of it looks like a graphic. A real one
#: has next to none.
GRAPHIC_SHARE = 0.3


def damage_in_sight(colours: Array, polarity: str, sensitivity: float) -> Regions:
    """All that could be damage in H×W×1 or H×W×3 samples, with its scores."""
    factor = math.ceil(math.sqrt(colours.shape[0] * colours.shape[1] / MOST_PIXELS))
    view = _clearest([View(colours, exposure, factor) for exposure in Exposure.candidates(colours)])
    planes = _planes(view)
    found = candidates_in(planes)
    regions = _full_size(found, planes[CHANGE], view)
    if polarity != "both":
        regions = regions.only(found.feature("is light") == (polarity == "light"))
    regions = replace(regions, in_graphic=graphic_share(planes) > GRAPHIC_SHARE)
    if regions.in_graphic and (regions.scores >= 1 - sensitivity).any():
        note(
            "it looks like a plot, a drawing, a document or a star field, whose dots and lines may "
            "be taken for damage; check the marks with --report, and shield them with --protect",
            Level.WARNING,
        )
    return regions


def _planes(view: View) -> Array:
    pixels = math.prod(view.shape)
    if pixels <= HALVED_PIXELS:
        return replace(view, flips=min(max(int(LOOKED_AT / pixels), 1), len(FLIPS))).planes()
    with stage(0.8):
        planes = view.planes()
    halved = replace(view, factor=2 * view.factor).planes()[: CHANGE + 1]
    for row, column in np.ndindex(2, 2):
        fine = planes[:, row::2, column::2]
        coarse = halved[:, : fine.shape[1], : fine.shape[2]]
        # A logit of 0 marks the rim at half the size, where the finer view has the better outline.
        np.copyto(fine[CHANGE], coarse[CHANGE], where=coarse[FAINT] > fine[FAINT].clip(0))
        np.maximum(fine[:GRAPHIC], coarse[:GRAPHIC].clip(-100) - STEPS, out=fine[:GRAPHIC])
    return planes


def _clearest(views: list[View]) -> View:
    """Of the ways to read the scan's tones, the one under which its damage is plainest."""
    if len(views) == 1:
        return views[0]
    probes = _probes(views[0])
    if np.mean([*map(graphic_share, probes)]) > GRAPHIC_SHARE:  # Lifted, stars look like dust.
        return views[0]
    plain, lifted = _sure_specks(probes), _sure_specks(_probes(views[1]))
    # The second must do clearly better, since lifting the shadows also lifts false marks.
    return views[lifted > 1.15 * plain + 0.5]


def _probes(view: View) -> list[Array]:
    rows, columns = (
        [slice(start, min(start + PROBE, side)) for start in _probe_starts(side)]
        for side in view.shape
    )
    return [view.planes_in((y, x)) for y in rows for x in columns]


def _sure_specks(probes: list[Array]) -> int:
    return sum(int(label(planes[CLEAR] > SURE * STEPS).max(initial=-1)) + 1 for planes in probes)


def _probe_starts(side: int) -> set[int]:
    return {max(side * (2 * n + 1) // (2 * PROBES) - PROBE // 2, 0) for n in range(PROBES)}


def _full_size(found: Candidates, change: Array, view: View) -> Regions:
    """Each pixel of the view stands for a square of the scan's. Only the amounts are smooth."""
    (height, width), factor = view.pixels.shape[:2], view.factor
    marked = found.marked.repeat(factor, 1)[:, :width].repeat(factor, 0)[:height]
    places = np.flatnonzero(marked)
    rows, columns = np.divmod(places, width)
    own = np.searchsorted(
        np.flatnonzero(found.marked), rows // factor * view.shape[1] + columns // factor
    )
    is_faint = ~found.is_opaque[own]
    rows, columns = rows[is_faint], columns[is_faint]
    between = [(along + 0.5) / factor - 0.5 for along in (rows, columns)]
    steps = ndimage.map_coordinates(change, between, np.float32, order=1, mode="nearest")
    amounts = view.exposure.amounts(view.pixels[rows, columns], steps * (CHANGE_UNIT / STEPS))
    see_through = SeeThrough(places[is_faint], amounts)
    return Regions(marked, found.labels[own], scores_of(found.features), see_through)
