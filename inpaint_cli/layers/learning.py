"""Learn the layer that some pictures share. Only small copies of them are held."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.files.picture import Picture
from inpaint_cli.layers import dust, logos, outlines
from inpaint_cli.layers.model import ANCHORS, NO_LAYER, Anchor, Layer, Patch, Shape, shift, visible
from inpaint_cli.layers.planes import enlarged, reduced, reduction, widened
from inpaint_cli.layers.spots import SEARCH_PIXELS, Spots, brightness, white_of
from inpaint_cli.numerics.regions import dilate

#: A logo's outline is sought in a copy with at most this many pixels.
OUTLINE_PIXELS = 6e5
#: Fewer pictures than this share edges by chance, and none with a shorter side can be searched.
LEAST_PICTURES, LEAST_SIDE = 4, 24
#: With so many pictures of one size, those of other sizes are not needed.
ENOUGH_PICTURES = 10
#: The anchors that are tried when sizes differ.
LIKELY_ANCHORS = ("bottom-right", "bottom-left", "top-right", "top-left", "bottom", "centre")
#: A spot that is this clear, and wider than the second value, is too round and soft for a logo.
ROUND, SOFT = 10.0, 1.5
#: The camera stood still if this share of all pairs of pictures show the same view.
STILL_CAMERA = 0.75

TOO_FEW = "one picture cannot tell its layer from its scene; give more of them, or the layer itself"
SAME_SCENE = (
    "the pictures share their whole scene, as from a tripod, so they cannot tell a layer from it; "
    "add other views, or give the layer itself"
)
NOTHING_SHARED = "the pictures have no layer in common"
TOO_FEW_FOR_LOGOS = f" (a logo shows only in {LEAST_PICTURES} pictures or more)"


class Shot(NamedTuple):
    picture: Picture
    #: Where the layer may be, if the user has narrowed the search.
    within: Mask | None = None


class Learned(NamedTuple):
    layer: Layer
    #: Why the layer is empty, if it is.
    reason: str = ""


@dataclass(frozen=True, eq=False)
class _Small:
    """The copies of a shot that are searched: its colours as displayed, and its sensor's light."""

    shape: Shape
    orientation: int
    #: How many times smaller than the picture each copy is.
    factor: int
    light_factor: int
    colours: Array
    light: Array
    #: In the shapes of the two copies.
    within: Mask
    light_within: Mask

    @classmethod
    def of(cls, shot: Shot) -> "_Small":
        picture, pixels = shot.picture, visible(shot.picture)
        fine, factor = (reduction(pixels.shape, most) for most in (SEARCH_PIXELS, OUTLINE_PIXELS))
        light = picture.turned_back(colours := reduced(pixels, fine))
        if picture.orientation != 1 and any(side % fine for side in pixels.shape[:2]):
            light = reduced(picture.turned_back(pixels), fine)  # The remainder is at another side.
        colours = reduced(colours, factor // fine)
        within, light_within = (np.broadcast_to(True, each.shape[:2]) for each in (colours, light))
        if shot.within is not None:
            marks = shot.within.view(np.uint8)
            within = dilate(reduced(marks, factor) > 0, 2)
            light_within = reduced(picture.turned_back(marks), fine) > 0
        light = np.ascontiguousarray(brightness(light, white_of(pixels)))
        shape = pixels.shape[0], pixels.shape[1]
        return cls(shape, picture.orientation, factor, fine, colours, light, within, light_within)

    @property
    def sensor_shape(self) -> Shape:
        height, width = self.to_sensor(np.broadcast_to(0, self.shape)).shape
        return height, width

    def to_sensor(self, array: Array) -> Array:
        return Picture(array, "grey", orientation=self.orientation).turned_back(array)


def learn(read: Callable[[], Iterable[Shot]]) -> Learned:
    """``read`` gives a bounded sample of pictures.

    If they seem to share a logo, it is called again for the pixels there, and must give the same.
    """
    smalls = [_Small.of(shot) for shot in read()]
    usable = [small for small in smalls if min(small.shape) >= LEAST_SIDE]
    if len(usable) < 2:
        return Learned(NO_LAYER, TOO_FEW if len(smalls) < 2 else NOTHING_SHARED)
    alike = _commonest(usable, lambda small: small.shape)
    if 2 * len(alike) > len(usable):
        pairs = outlines.same_view(_colours(alike))[np.triu_indices(len(alike), 1)]
        if pairs.mean() >= STILL_CAMERA:
            return Learned(NO_LAYER, SAME_SCENE)

    sensor = _commonest(usable, lambda small: small.sensor_shape)
    specks, proofs, shadows = _dust(sensor)
    group = alike if len(alike) >= ENOUGH_PICTURES else _of_like_size(usable)
    candidates = _candidates(group, shadows) if len(group) >= LEAST_PICTURES else []
    if candidates:
        for small, shot in zip(smalls, read(), strict=False):
            for candidate in candidates if small in group else ():
                candidate.gather(visible(shot.picture))
    marks = _proven(candidates, group[0].shape)
    specks = _beside(marks, specks, sensor)
    specks = specks if any(proof in specks for proof in proofs) else []
    shape = sensor[0].sensor_shape if specks else alike[0].shape
    layer = Layer(shape, tuple(mark.placed(shape) for mark in marks), tuple(specks))
    reason = NOTHING_SHARED + ("" if len(group) >= LEAST_PICTURES else TOO_FEW_FOR_LOGOS)
    return Learned(layer, "" if layer else reason)


def from_blank(shot: Shot) -> Layer:
    """The dust that a shot of a blank wall shows."""
    if min((small := _Small.of(shot)).shape) < LEAST_SIDE:
        return NO_LAYER
    canvas = dust.on_blank(small.light)
    return Layer(small.sensor_shape, dust=tuple(dust.patches(canvas, small.light_factor)))


class _Dust(NamedTuple):
    specks: list[Patch]
    #: Those without which the others would not count, and those that are surely no black logo.
    proofs: list[Patch]
    shadows: list[Patch]


class _Mark(NamedTuple):
    logo: Patch
    anchor: Anchor
    shape: Shape

    def placed(self, shape: Shape) -> Patch:
        return self.logo.moved(*shift(self.anchor, self.shape, shape))


def _commonest(smalls: list[_Small], size: Callable[[_Small], Shape]) -> list[_Small]:
    usual = Counter(map(size, smalls)).most_common(1)[0][0]
    return [small for small in smalls if size(small) == usual]


def _of_like_size(smalls: list[_Small]) -> list[_Small]:
    """Without thumbnails, which would leave little that all have in common, and without giants."""
    usual = sorted(min(small.shape) for small in smalls)[len(smalls) // 2]
    return [small for small in smalls if usual / 2 <= min(small.shape) <= 3 * usual]


def _colours(smalls: list[_Small]) -> list[Array]:
    """All at the smallest scale that any has, and all in colour if any is."""
    factor = max(small.factor for small in smalls)
    channels = max(small.colours.shape[2] for small in smalls)
    copies = (reduced(small.colours, factor // small.factor) for small in smalls)
    return [np.broadcast_to(copy, (*copy.shape[:2], channels)) for copy in copies]


def _dust(sensor: list[_Small]) -> _Dust:
    """Two frames of one view share all their dark spots, so only one of them is asked."""
    if len(sensor) < 2:
        return _Dust([], [], [])
    colours = [small.to_sensor(small.colours) for small in sensor]
    same = outlines.same_view(colours)
    views: list[int] = []
    for index in range(len(sensor)):
        views += [] if same[index, views].any() else [index]
    if len(views) < 2:
        return _Dust([], [], [])
    planes, factor = [sensor[index].light for index in views], sensor[0].light_factor
    border = enlarged(outlines.borders(colours), sensor[0].factor // factor, planes[0].shape)
    allowed = sensor[0].light_within & ~border
    # Where many pictures repeat a view, as a video's do, the others may share a part of theirs.
    witnesses = max(min(len(sensor) - len(views), len(views)) // 2, 2)
    spots, proofs = (each.within(allowed) for each in dust.shared_spots(planes, witnesses))
    specks = dust.patches(dust.densities(planes, spots), factor)

    def holding(chosen: Spots) -> list[Patch]:
        places = ((chosen.centres + 0.5) * factor).astype(int)
        centres = [np.s_[y : y + 1, x : x + 1] for y, x in places]
        return [speck for speck in specks if any(map(speck.overlaps, centres))]

    is_round = (spots.clarity.max(axis=1, initial=0) > ROUND) & (spots.width * factor > SOFT)
    return _Dust(specks, holding(proofs), holding(spots[is_round]))


def _candidates(group: list[_Small], shadows: list[Patch]) -> list[logos.Candidate]:
    """The shared edges at each anchor, but for those of the sensor's ``shadows``."""
    colours, factor = _colours(group), max(small.factor for small in group)
    shape = min(small.shape[0] for small in group), min(small.shape[1] for small in group)
    size = shape[0] // factor, shape[1] // factor
    allowed = reduced(group[0].within.astype(np.uint8), factor // group[0].factor) > 0
    for shadow in shadows:
        rows, columns = (slice(s.start // factor, s.stop // factor + 1) for s in shadow.box)
        group[0].to_sensor(allowed)[rows, columns] = False

    anchors: dict[tuple[tuple[int, int], ...], Anchor] = {}
    for anchor in map(ANCHORS.__getitem__, LIKELY_ANCHORS):
        anchors.setdefault(tuple(shift(anchor, size, each.shape) for each in colours), anchor)
    found = []
    for corners, anchor in anchors.items():
        boxes = [np.s_[top : top + size[0], left : left + size[1]] for top, left in corners]
        parts = [each[box] for each, box in zip(colours, boxes, strict=True)]
        weights = outlines.independence(parts)
        if (edges := outlines.shared_edges(parts, weights) & allowed[boxes[0]]).any():
            rim = outlines.borders(parts)
            found += logos.candidates(edges, rim, weights, factor, anchor, shape)
    return found


def _proven(candidates: list[logos.Candidate], shape: Shape) -> list[_Mark]:
    """Where most pictures have one size, a logo shows at every anchor. It is best at its own."""
    marks: list[_Mark] = []
    for candidate in sorted(candidates, key=lambda each: -np.count_nonzero(each.edges)):
        down, right = shift(candidate.anchor, candidate.shape, shape)
        rivals = (mark.placed(shape) for mark in marks if mark.anchor != candidate.anchor)
        if any(rival.moved(-down, -right).overlaps(candidate.box) for rival in rivals):
            continue
        if logo := logos.solved(candidate):
            marks.append(_Mark(logo, candidate.anchor, candidate.shape))
    return marks


def _beside(marks: list[_Mark], specks: list[Patch], sensor: list[_Small]) -> list[Patch]:
    """The dark parts of a logo pass for spots too."""
    if not marks or not specks:
        return specks
    covered = np.zeros(sensor[0].sensor_shape, bool)
    for small in {small.orientation: small for small in sensor}.values():
        shown = np.zeros(small.shape, bool)
        for mark in marks:
            shown[widened(mark.placed(small.shape).box, 4, small.shape)] = True
        covered |= small.to_sensor(shown)
    return [speck for speck in specks if not covered[speck.box].any()]
