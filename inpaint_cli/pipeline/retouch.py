"""Make the fills of a frame's edits, each from the picture as the steps before it left it.

The editor makes them stroke by stroke and a batch all at once, and both get the same pixels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.edits.areas import Rect
from inpaint_cli.edits.steps import Action, Step, fills_in
from inpaint_cli.masks.options import MaskOptions
from inpaint_cli.masks.regions import Regions
from inpaint_cli.pipeline.find import Found, damage_of
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.runtime import note, stage


@dataclass(frozen=True)
class Retouching:
    frame: Frame
    #: The channels that stay as they are.
    spared: tuple[int, ...]
    #: Repairs a window of the frame and gives its pixels. It takes the method, what to add to the
    #: seed, and whether a quick draft will do.
    repair: Callable[[Found, str, int, bool], Array]
    #: For each step that is made, the new values of its area. Undo and redo keep them.
    made: WeakKeyDictionary[Step, Array] = field(default_factory=WeakKeyDictionary)

    def pixels(self, steps: Sequence[Step], rect: Rect) -> Array:
        """A copy of a part of the frame, with the fills that are made."""
        original = self.frame.picture.pixels[rect.slices]
        pixels = np.array(original, order="C")
        samples = pixels.reshape(-1, pixels.shape[2])
        for step in steps:
            if not step.area.rect.meets(rect):
                continue
            here, numbers = step.area.locate(rect)
            if step.action is not Action.FILL:
                samples[here] = original[np.divmod(here, rect.shape[1])]
            elif step in self.made:
                samples[here] = self.made[step][numbers]
        return pixels

    def window(self, steps: Sequence[Step], rect: Rect, regions: Regions, avoid: Mask) -> Found:
        """A part of the frame after these steps, as a frame of its own with this damage."""
        page = replace(self.frame.picture, pixels=self.pixels(steps, rect))
        hidden = None if self.frame.hidden is None else self.frame.hidden[rect.slices]
        damage = damage_of(page, MaskOptions(), regions.opaque, avoid, hidden)
        damage = replace(damage, holes=regions.opaque, spared=self.spared)
        return Found(Frame(page), regions, damage)

    def advance(self, steps: Sequence[Step], index: int) -> Step:
        """Make one fill: the one at ``index``, or else one that it has to wait for."""
        while True:
            step = steps[index]
            holes, avoid = step.area.mask(step.window), step.avoid.mask(step.window)
            seen = fills_in(steps[:index], step.window)
            sources = np.unique(seen[(seen >= 0) & ~holes]).tolist()
            if not (lacking := [at for at in sources if steps[at] not in self.made]):
                break
            index = lacking[0]
        # What lies in the holes must not count, as the fill that put it there may not be made.
        erased = [*steps[:index], Step(Action.CLEAR, step.area)]
        found = self.window(erased, step.window, Regions(holes), avoid)
        self.made[step] = self.repair(found, step.method, step.seed, False)[holes]
        return step

    def finished(self, steps: Sequence[Step], filled: Mask) -> Array:
        """The whole frame with its fills. Only the ``filled`` pixels may change."""
        for index, step in enumerate(steps):
            if step.action is Action.FILL and (fills_in(steps[index:], step.area.rect) == 0).any():
                with stage(1 / (len(steps) - index + 1)):
                    while step not in self.made:
                        self.advance(steps, index)
        pixels = self.pixels(steps, Rect.whole(filled.shape))
        np.copyto(pixels, self.frame.picture.pixels, where=~filled[..., None])
        return pixels


def kind_of_frame(frame: Frame, spared: tuple[int, ...]) -> str:
    """The ``kind`` that ``auto`` takes the whole frame for. Two tones show in any window."""
    from inpaint_cli.methods.auto import survey

    page, nothing = frame.picture, np.zeros(frame.picture.pixels.shape[:2], bool)
    voids = damage_of(page, MaskOptions(), nothing, None, frame.hidden).missing
    if voids.all():
        return "auto"
    others = [band for band in range(page.pixels.shape[2]) if band in (page.alpha, *spared)]
    pixels = np.delete(page.pixels, others, axis=2) if others else page.pixels
    surveyed = survey(pixels, voids, np.transpose, {"kind": "auto"})
    if surveyed.guess:
        note(surveyed.guess)
    return "auto" if surveyed.kind == "two tones" else surveyed.kind
