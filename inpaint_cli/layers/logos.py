"""From shared edges to logos: choose the pixels to solve for, and keep what proves to be a layer.

Only the pixels near an edge are unknowns of their own. Each area that the edges enclose is one
unknown, and the largest area is clear. So the cost follows a logo's outline, not its area.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.layers.matting import Graph, Matte, matte
from inpaint_cli.layers.model import OPAQUE, Anchor, Patch, Shape, shift
from inpaint_cli.layers.outlines import CELL, off_border
from inpaint_cli.layers.planes import LEVEL, Box, enlarged, luma, reduced, regions, scaled, unit
from inpaint_cli.numerics.regions import bounds, connected_to, dilate, larger_than

#: How far from an edge pixels are solved for singly. The widest reach that stays within
#: `UNKNOWNS` is taken, since a drop shadow and faint letters lie beyond the edges that were seen.
REACHES, UNKNOWNS = (12, 8, 5, 3, 1), 25_000
#: A logo with far more unknowns shares them in squares of this side, but for those in which the
#: pictures step by the second value times as much as usual.
POOL, SHARP = 4, 2.5
#: The known pixels around the unknown ones.
RING = 2
#: Edges within this share of the picture's shorter side belong to one logo.
GAP = 0.03
#: A part of a logo reaches this opacity somewhere, and ends where it falls below the second.
LEAST_PEAK, LEAST_OPACITY = 0.06, 0.012
#: A logo of one tone has no drop shadow, so its glow ends at this share of its opacity.
GLOW = 0.1
#: A part of a logo has at least this share of its outline on edges that the pictures share.
ON_EDGES = 0.5
#: Its outline is open if the slopes there add up to this share of their lengths. Only a band
#: along the picture's side is, and then nearly all of that outline is a shared edge.
OPEN, BAND_ON_EDGES = 0.5, 0.9
#: Pixels are opaque if they vary from picture to picture by less than this share of what the
#: clear ones do. That tells nothing unless the clear ones vary by the second value.
OPAQUE_SPREAD, LEAST_SPREAD = 1.5 * (1 - OPAQUE), 8 * LEVEL
#: A logo has one colour if that explains all but this share of its blurred chroma.
ONE_COLOUR_MISFIT = 0.25
#: A colour whose channels differ by less than this is grey.
NEUTRAL = 0.025
#: This blur hides what JPEG does to chroma. It has been at work if the second share of a logo's
#: chroma lies outside it.
CHROMA_BLUR, SPILT = 1.5, 0.03
#: What differs by more than this share from picture to picture is part of their scenes.
UNEVEN = 0.3


@dataclass
class Candidate:
    """A place that may hold a logo, in the part that pictures of all sizes have at an anchor."""

    anchor: Anchor
    shape: Shape
    box: Box
    #: In the box: the shared edges, the edge of a border, and the pixels that are looked at.
    edges: Mask
    rim: Mask
    pixels: Mask
    #: In the box: the number of each pixel's unknown, or -1 if it is clear.
    unknowns: Array
    #: Pixels×N: each picture's `independence`.
    weights: Array
    samples: list[Array] = field(default_factory=list)

    def gather(self, picture: Array) -> None:
        down, right = shift(self.anchor, self.shape, picture.shape)
        self.samples.append(unit(picture[down:, right:][self.box][self.pixels]))


def candidates(
    edges: Mask, rim: Mask, weights: Array, factor: int, anchor: Anchor, shape: Shape
) -> list[Candidate]:
    """``edges`` and ``rim`` are ``factor`` times smaller than ``shape``, and so is ``weights``."""
    # A logo may run on over a border, whose own edge must not count as one.
    edges = edges & dilate(off_border(edges, rim), 2 * REACHES[0] // factor)
    near = dilate(edges, max(round(GAP * min(edges.shape)), REACHES[0] // factor + RING + 1))
    areas, _ = ndimage.label(~near)
    clear = areas == np.bincount(areas[~near], minlength=2).argmax()
    found = []
    for small, inside in regions(~clear | near):
        box = scaled(small, factor)
        size = box[0].stop - box[0].start, box[1].stop - box[1].start
        own = edges[small] & inside
        reaches = [-(-reach // factor) for reach in REACHES]
        fitting = (r for r in reaches if dilate(own, r).sum() * factor**2 <= UNKNOWNS)
        free = dilate(own, next(fitting, reaches[-1]))
        # An area that goes on beyond the box, or into the clear part of it, is clear.
        outside = np.pad(clear, 1)[small[0].start : small[0].stop + 2]
        outside = dilate(outside[:, small[1].start : small[1].stop + 2], 1)[1:-1, 1:-1]
        parts, count = ndimage.label(~free & inside)
        parts[np.isin(parts, parts[outside])] = 0
        unknowns, free = enlarged(parts - 1, factor, size), enlarged(free, factor, size)
        unknowns[free] = count + np.arange(np.count_nonzero(free))
        pixels = dilate(free, RING)
        cells = (
            np.minimum((at + part.start) // (factor * CELL), side - 1)
            for at, part, side in zip(np.nonzero(pixels), box, weights.shape[1:], strict=True)
        )
        masks = enlarged(own, factor, size), enlarged(rim[small], factor, size), pixels
        found.append(Candidate(anchor, shape, box, *masks, unknowns, weights[:, *cells].T))
    return found


def solved(candidate: Candidate) -> Patch | None:
    """The logo at a candidate that has gathered every picture, if there is one."""
    pixels, unknowns = candidate.pixels, candidate.unknowns
    samples, trusted = np.stack(np.broadcast_arrays(*candidate.samples), 1), ~candidate.rim[pixels]
    middle, opaque = _opaque(samples, unknowns[pixels] < 0, trusted)
    graph = Graph.of(pixels, unknowns[pixels], ~opaque)
    if unknowns.max() > 2 * UNKNOWNS:
        unknowns = _pooled(candidate, graph, samples, opaque)
        graph = Graph.of(pixels, unknowns[pixels], ~opaque)
    if not (graph.mean @ trusted.astype(np.float32) == 1).any():
        return None
    found = matte(graph, samples, candidate.weights, candidate.edges[pixels] & trusted, trusted)

    # The last entry is for the pixels that have no unknown.
    table = np.zeros((unknowns.max() + 2, 1 + samples.shape[2]), np.float32)
    table[unknowns[pixels]] = np.column_stack([found.opacity, found.paint])
    own = unknowns[pixels] % len(table)
    solid = 2 * np.bincount(own, opaque)[own] > np.bincount(own)[own]
    table[own[solid]] = np.column_stack([np.ones(len(middle)), middle])[solid]
    table[-1] = 0
    opacity, paint = table[:, 0][unknowns], table[:, 1:][unknowns]
    kept = _layer_parts(opacity, luma(paint), candidate, found.tone is not None)
    if not kept.any() or found.unevenness > UNEVEN:
        return None
    box = bounds(kept, 2)
    opacity = np.where(kept, opacity, 0)[box]
    colour = _colour(opacity, paint[box] * dilate(kept, 2)[box][..., None], found)
    logo = Patch.at(box, opacity[..., None], colour.clip(0, 1))
    return logo.moved(candidate.box[0].start, candidate.box[1].start)


def _pooled(candidate: Candidate, graph: Graph, samples: Array, opaque: Mask) -> Array:
    """Fewer unknowns for a large logo: only one for each small square that holds no sharp edge."""
    steps = np.abs(graph.step @ samples.reshape(len(samples), -1))
    usual = np.median(steps.reshape(len(steps), *samples.shape[1:]).max(axis=2), axis=1)
    sharp = np.zeros_like(candidate.pixels)
    sharp[candidate.pixels] = opaque | (
        graph.mean.T @ (usual > SHARP * np.median(usual) + LEVEL) > 0
    )
    sharp = np.pad(larger_than(sharp, POOL**2), [(0, -side % POOL) for side in sharp.shape])
    single = enlarged(reduced(sharp.view(np.uint8), POOL) > 0, POOL, candidate.pixels.shape)

    unknowns = candidate.unknowns.copy()
    own = np.append(np.bincount(unknowns[unknowns >= 0]) == 1, False)[unknowns]
    rows, columns = np.nonzero(own & ~single)
    unknowns[rows, columns] = unknowns.max() + 1 + rows // POOL * len(own.T) + columns // POOL
    unknowns[unknowns >= 0] = np.unique(unknowns[unknowns >= 0], return_inverse=True)[1]
    return unknowns


def _opaque(samples: Array, clear: Mask, trusted: Mask) -> tuple[Array, Mask]:
    """Each pixel's usual colour, and whether it hardly ever has another."""
    middle = np.sort(samples, axis=1)[:, samples.shape[1] // 2]
    apart = np.sort(np.abs(luma(samples - middle[:, None])), axis=1)
    spread = apart[:, samples.shape[1] * 3 // 4]
    usual = np.quantile(spread[clear & trusted], 0.25) if (clear & trusted).any() else 0
    return middle, (spread < OPAQUE_SPREAD * usual) & (usual > LEAST_SPREAD) & trusted & ~clear


def _layer_parts(opacity: Array, paint: Array, candidate: Candidate, is_plain: bool) -> Mask:
    """The connected parts that the shared edges outline, with their faint fringes."""
    on_edges, rim = dilate(candidate.edges, 1) & ~candidate.rim, candidate.rim
    if not on_edges.any():
        return on_edges
    peak = np.quantile(opacity[on_edges], 0.9)
    strong = opacity > max(peak / 3, LEAST_PEAK)
    alike, loose_end = np.zeros_like(strong), dilate(candidate.unknowns < 0, 1)
    slopes, kept = np.array(np.gradient(opacity)), np.zeros_like(strong)
    for box, part in regions(strong, 2):
        around = dilate(part, 1)
        if (around & rim[box]).any() and paint[box][part].sum() < opacity[box][part].sum() / 4:
            continue  # A dark piece of the border.
        around &= dilate(~part, 2)
        seen = slopes[:, *box][:, around & on_edges[box]]
        outline = np.hypot(*slopes[:, *box][:, around & ~rim[box]]).sum()
        # The slopes of a closed outline cancel. One edge of the scene has nothing to close it.
        is_closed = np.hypot(*seen.sum(axis=1)) < OPEN * np.hypot(*seen).sum()
        is_band = np.hypot(*seen).sum() > BAND_ON_EDGES * outline
        if np.hypot(*seen).sum() > ON_EDGES * outline and (is_closed or is_band):
            kept[box] |= part
        elif 0.5 < opacity[box][part].max() / peak < 1.5 and not loose_end[box][part].any():
            alike[box] |= part
    if not kept.any():
        return kept
    # A dot or a faint letter beside the logo is known by its opacity.
    kept = connected_to(kept | alike, dilate(kept, REACHES[0]))
    # No layer has a negative opacity, so those values show the estimate's error.
    error = -np.quantile(opacity[candidate.pixels & ~rim], 0.05)
    least = max(2 * error, 2 * LEAST_OPACITY, GLOW * peak * is_plain)
    fringe = dilate(kept, 1) | (dilate(kept, REACHES[0]) & (opacity > least))
    return connected_to(kept | (fringe & ~strong & (opacity > LEAST_OPACITY)), kept)


def _colour(opacity: Array, paint: Array, found: Matte) -> Array:
    """JPEG smears chroma beyond a logo, but keeps its sum. So sums and blurs are compared."""
    safe, tone = np.maximum(opacity, LEAST_OPACITY)[..., None], luma(paint)[..., None]
    chroma = paint - tone
    is_plain = found.tone is not None and opacity.max() < OPAQUE
    tone = np.full((1, 1, 1), found.tone) if is_plain else tone / safe
    usual = chroma.sum(axis=(0, 1)) / opacity.sum()
    soft, cover = (ndimage.gaussian_filter(v, CHROMA_BLUR, axes=(0, 1)) for v in (chroma, opacity))
    misfit = np.linalg.norm(soft - cover[..., None] * usual)
    if misfit <= ONE_COLOUR_MISFIT * np.linalg.norm(soft) + NEUTRAL * np.linalg.norm(cover):
        return np.asarray(tone + usual * (np.ptp(usual) > NEUTRAL))
    spilt = np.abs(chroma[dilate(opacity > 0, 1) & (opacity == 0)]).sum()
    if spilt < SPILT * np.abs(chroma).sum():
        return np.asarray(tone + chroma / safe)
    return np.asarray(tone + soft / np.maximum(cover, LEAST_OPACITY)[..., None])
