"""The tools: each turns a stroke or a click into the step that it means."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.editor.canvas import Canvas
from inpaint_cli.editor.marks import repaired
from inpaint_cli.edits.areas import Area, Rect
from inpaint_cli.edits.healing import flaw_under
from inpaint_cli.edits.steps import Action, Step, fills_in
from inpaint_cli.edits.strokes import brushed, enclosed
from inpaint_cli.errors import InpaintError
from inpaint_cli.numerics.regions import connected_to, depth, dilate

#: No brush is wider, and no point lies further from the picture's corner.
MOST_WIDTH, MOST_COORDINATE = 4096, 1e6
#: A fill sees this many pixels around its hole, which is enough to measure the grain.
CONTEXT = 56
#: It sees this many more for each pixel of the hole's depth, to have texture to copy.
CONTEXT_PER_DEPTH = 4
#: A stroke with less than this share of new pixels touches up a repair, and does not extend it.
TOUCH_UP = 0.1
#: A repair is taken back with a rim of this width, in case another detector outlines it otherwise.
TAKEN_BACK_RIM = 2


class Way(NamedTuple):
    method: str
    #: Pixels to widen the hole by.
    growth: int
    words: str


#: Each retry takes the next of these, round and round, with a new seed.
WAYS = (
    Way("patchmatch", 0, "Tried again, with texture from nearby."),
    Way("auto", 2, "Tried again, a little wider."),
    Way("patchmatch", 0, "Tried again, with other texture."),
    Way("edge", 0, "Tried again, smoothly."),
)


class Outcome(NamedTuple):
    step: Step | None
    message: str = ""


@dataclass(frozen=True)
class Stroke:
    #: N×2, as x and y in the picture's pixels.
    points: Array
    width: float

    @classmethod
    def parse(cls, change: dict[str, Any]) -> "Stroke":
        try:
            points, width = np.array(change["points"], np.float64), float(change["width"])
            is_path = points.ndim == 2 and points.shape[1] == 2
            if is_path and np.abs(points).max() < MOST_COORDINATE and width > 0:
                return cls(points, min(width, MOST_WIDTH))
        except (KeyError, TypeError, ValueError, OverflowError):
            pass
        raise InpaintError("a stroke needs a width, and points as pairs of x and y")


def brush(canvas: Canvas, stroke: Stroke) -> Outcome:
    return _paint(canvas, brushed(stroke.points, stroke.width, canvas.shape))


def lasso(canvas: Canvas, stroke: Stroke) -> Outcome:
    return _paint(canvas, enclosed(stroke.points, canvas.shape))


def heal(canvas: Canvas, stroke: Stroke) -> Outcome:
    under = brushed(stroke.points, stroke.width, canvas.shape)
    if not under:
        return Outcome(None)
    rect = under.rect.widened(int(stroke.width) + 8, canvas.shape)
    flaw = flaw_under(canvas.after(rect), under.mask(rect), stroke.width, canvas.before(rect))
    if not flaw.any():
        return Outcome(None, "Nothing stands out there. Try a wider stroke, or the Brush.")
    return _paint(canvas, Area.of(flaw, rect))


def erase(canvas: Canvas, stroke: Stroke) -> Outcome:
    area = brushed(stroke.points, stroke.width, canvas.shape)
    return Outcome(Step(Action.KEEP, area) if area else None)


def pick(canvas: Canvas, stroke: Stroke) -> Outcome:
    if not (region := _region_at(canvas, stroke, is_repair_needed=False)):
        return Outcome(None, "There is no mark here. To repair it, stroke over it with Heal.")
    rect = region.rect.widened(TAKEN_BACK_RIM, canvas.shape)
    own, taken = region.mask(rect), canvas.repaired(rect)
    if taken[own].any():
        rim = dilate(own, TAKEN_BACK_RIM) & ~taken
        return Outcome(Step(Action.KEEP, Area.of(own | rim, rect)))
    # What would be repaired anyway need not be painted.
    unedited = canvas.marks.codes(rect, np.zeros(rect.shape, np.uint8), canvas.settings[0])
    is_sure = repaired(unedited, canvas.sensitivity)[own].all()
    return Outcome(Step(Action.CLEAR if is_sure else Action.MARK, region))


def retry(canvas: Canvas, stroke: Stroke | None) -> Outcome:
    """Without a click, the last fill is tried again."""
    steps = canvas.edits.steps
    if stroke:
        region = _region_at(canvas, stroke, is_repair_needed=True)
    else:
        region = steps[-1].area if steps and steps[-1].action >= Action.MARK else None
    if not region:
        return Outcome(None, "Click on a repair with the Retry tool, to try it another way.")
    last = fills_in(steps, region.rect)[region.mask(region.rect)].max()
    tries = steps[last].seed if last >= 0 else 0
    way = WAYS[tries % len(WAYS)]
    rect = region.rect.widened(way.growth, canvas.shape)
    area = Area.of(dilate(region.mask(rect), way.growth), rect)
    step, problem = _fill(canvas, area, way.method, tries + 1)
    return Outcome(step, problem or way.words)


TOOLS: dict[str, Callable[[Canvas, Stroke], Outcome]] = {
    "heal": heal,
    "brush": brush,
    "line": brush,
    "lasso": lasso,
    "erase": erase,
    "pick": pick,
    "retry": retry,
}


def apply(canvas: Canvas, change: dict[str, Any]) -> str:
    """Do what the page asks for. Returns any message for the user."""
    match change:
        case {"tool": "undo"}:
            canvas.undo()
        case {"tool": "redo"}:
            canvas.redo()
        case {"tool": "find", "detect": bool(detect), "sensitivity": int(level) | float(level)} if (
            0 <= level <= 1
        ):
            canvas.set_search(detect, round(float(level), 2))
        case {"tool": str(name)} if name in TOOLS:
            is_last = name == "retry" and "points" not in change
            step, message = (
                retry(canvas, None) if is_last else TOOLS[name](canvas, Stroke.parse(change))
            )
            if step:
                canvas.add(step)
            return message
        case _:
            raise InpaintError("that is no edit that this editor knows; reload the page")
    return ""


def _paint(canvas: Canvas, area: Area) -> Outcome:
    """Earlier fills that the stroke touches drew on the damage under it, so they are redone.

    They are as far as the stroke is large: an object that is painted in several strokes goes as a
    whole, and a dab beside a large repair stays quick.
    """
    if not area:
        return Outcome(None)
    is_filled = canvas.edits.actions(area.rect) == Action.FILL.value
    new = np.count_nonzero(area.mask(area.rect) & ~is_filled)
    if new >= TOUCH_UP * len(area):
        reach = int(2 * math.sqrt(new))
        rect = area.rect.widened(reach, canvas.shape)
        own, filled = area.mask(rect), canvas.edits.actions(rect) == Action.FILL.value
        if filled.any():
            area = Area.of(connected_to(own | (filled & dilate(own, reach)), own), rect)
    return _fill(canvas, area)


def _fill(canvas: Canvas, area: Area, method: str = "auto", seed: int = 0) -> Outcome:
    rect = area.rect.widened(1, canvas.shape)
    holes = area.mask(rect) & ~canvas.marks.protected.mask(rect)
    if not holes.any():
        return Outcome(None, "That part is protected.")
    area, margin = Area.of(holes, rect), CONTEXT + CONTEXT_PER_DEPTH * _deepest(holes)
    while True:
        window = rect.widened(margin, canvas.shape)
        own = area.mask(window)
        avoid = canvas.unfilled(window) & ~own
        if not (own | avoid).all():
            return Outcome(Step(Action.FILL, area, window, Area.of(avoid, window), method, seed))
        if window == Rect.whole(canvas.shape):
            return Outcome(None, "That would leave nothing of the picture to fill from.")
        margin *= 2


def _deepest(holes: Mask) -> int:
    """About how far the holes' innermost pixel lies from their rim."""
    step = max(math.isqrt(holes.size) // 512, 1)
    return step * int(depth(np.pad(holes[::step, ::step], 1)).max())


def _region_at(canvas: Canvas, click: Stroke, is_repair_needed: bool) -> Area | None:
    """The nearest mark within the click's width: the connected pixels of one region or one step."""

    def identities(rect: Rect) -> Array:
        fills, codes = fills_in(canvas.edits.steps, rect), canvas.codes(rect)
        is_shown = repaired(codes, canvas.sensitivity) if is_repair_needed else codes > 0
        return np.where(is_shown, codes + 256 * (fills + 1), 0)

    near = brushed(click.points[:1], click.width, canvas.shape)
    rect = near.rect
    if not near or not len(found := np.argwhere(identities(rect) * near.mask(rect))):
        return None
    found = found[:, ::-1] + rect[:2]
    x, y = found[np.hypot(*(found + 0.5 - click.points[0]).T).argmin()].tolist()
    start, margin = Rect(x, y, x + 1, y + 1), 64
    while True:
        rect = start.widened(margin, canvas.shape)
        own, seed = identities(rect), np.zeros(rect.shape, bool)
        seed[start.inside(rect)] = True
        region = Area.of(connected_to(own == own[seed], seed), rect)
        if rect.holds(region.rect.widened(1, canvas.shape)):
            return region
        margin *= 4
