"""The edits of one page: a list of steps, each of which decides the fate of some pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from inpaint_cli.arrays import Array
from inpaint_cli.edits.areas import NOWHERE, Area, Rect


class Action(IntEnum):
    """What a step does with its pixels. The last step that holds a pixel counts."""

    #: Leave them to the detector and the mask, as if no step held them.
    CLEAR = 0
    #: Keep the original, whatever marks them.
    KEEP = 1
    #: Fill them along with the detector's marks.
    MARK = 2
    #: Fill them now, from the picture as the earlier steps have left it.
    FILL = 3


@dataclass(frozen=True, eq=False)
class Step:
    """A fill records all that it depends on, so no later step and no other detector alters it."""

    action: Action
    area: Area
    #: The part of the picture that a fill sees, and the damage there that is no source for it.
    window: Rect = Rect(0, 0, 0, 0)  # noqa: RUF009 - a tuple cannot change.
    avoid: Area = NOWHERE
    method: str = "auto"
    seed: int = 0


@dataclass(frozen=True)
class Edits:
    #: The height and width of the page.
    shape: tuple[int, int]
    steps: tuple[Step, ...] = ()
    #: The steps that can be redone, the next one last.
    undone: tuple[Step, ...] = ()
    #: Each is None where the command's own option holds.
    detect: bool | None = None
    sensitivity: float | None = None

    def actions(self, rect: Rect | None = None) -> Array:
        """The `Action` of each pixel of ``rect``, or of the page."""
        rect = rect or Rect.whole(self.shape)
        actions = np.zeros(rect.shape, np.uint8)
        for step in self.steps:
            if step.area.rect.meets(rect):
                actions.put(step.area.locate(rect)[0], step.action)
        return actions

    def for_video(self) -> "Edits":
        """As they hold for every frame: marks, to be filled from other frames, and no search."""
        if not self.steps:
            return self
        actions = self.actions()
        masks = {
            Action.MARK: actions >= Action.MARK.value,
            Action.KEEP: actions == Action.KEEP.value,
        }
        steps = tuple(Step(action, Area.of(mask)) for action, mask in masks.items())
        return Edits(self.shape, steps, detect=bool(self.detect), sensitivity=self.sensitivity)


def fills_in(steps: Sequence[Step], rect: Rect) -> Array:
    """For each pixel of ``rect``, the index of the step whose fill shows there, or −1."""
    shown = np.full(rect.shape, -1, np.int32)
    for index, step in enumerate(steps):
        if step.area.rect.meets(rect):
            shown.put(step.area.locate(rect)[0], index if step.action is Action.FILL else -1)
    return shown
