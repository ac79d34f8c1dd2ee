"""One open page: its edits, which are always on disk, and how it looks with them."""

import math
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from inpaint_cli.arrays import Array, Mask
from inpaint_cli.editor.marks import SUREST, Detected, Marks, repaired
from inpaint_cli.editor.previews import Previews
from inpaint_cli.editor.tiles import Display, Layer, max_reduced, mean_reduced
from inpaint_cli.edits.areas import NOWHERE, Area, Rect
from inpaint_cli.edits.steps import Action, Edits, Step
from inpaint_cli.edits.storage import EditFiles, EditWriter
from inpaint_cli.masks.regions import Regions
from inpaint_cli.pipeline.detect import ScanFinder
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.pipeline.repair import Repairer
from inpaint_cli.runtime import running

#: On a larger page the marks are shown as --effort fast repairs them, or they could lag a minute.
DRAFT_PIXELS = 4e6
#: Learns which layers look different in a rectangle.
Announce = Callable[[tuple[str, ...], Rect], None]


class Canvas:
    """Values that other threads read are replaced whole, and never changed in place."""

    def __init__(
        self,
        frame: Frame,
        files: EditFiles,
        finder: ScanFinder,
        repairer: Repairer,
        announce: Announce,
    ) -> None:
        self.frame, self._finder, self._announce = frame, finder, announce
        pixels = frame.picture.pixels
        self.shape, self.whole = (len(pixels), pixels.shape[1]), Rect.whole(pixels.shape)
        self._writer = EditWriter(files, self.shape)
        self.edits = self._writer.read()
        self._stored = frozenset(self.edits.steps)

        unedited = finder.accept(frame, Regions(np.zeros(self.shape, bool)))
        protected = finder.protected(frame)
        self.marks = Marks(
            Area.of(unedited.regions.marked), NOWHERE if protected is None else Area.of(protected)
        )
        #: How much of the search is done.
        self.searched = 0.0
        #: Held from the end of the search until its repairs count as work to do.
        self.settled = threading.Lock()
        self._retouching = repairer.retouching(frame, unedited.damage.spared)
        self._is_warm = False
        self.previews = Previews(self.shape)
        self.previews.check(self.marks.given.rect)
        for step in self.edits.steps:
            self.previews.check(step.area.rect)

        self.display = Display(frame.picture)
        # With a strong reference to itself, a closed page would stay until the collector runs.
        own = weakref.proxy(self)
        self.layers = {
            "before": Layer((*self.shape, 3), partial(Canvas.before, own), mean_reduced),
            "after": Layer((*self.shape, 3), partial(Canvas.after, own), mean_reduced),
            "marks": Layer(self.shape, partial(Canvas.codes, own), max_reduced),
        }

    @property
    def settings(self) -> tuple[bool, float]:
        """Whether to look for damage, and the sensitivity."""
        return self._finder.settings_for(self.edits)

    @property
    def sensitivity(self) -> float | None:
        detect, sensitivity = self.settings
        return sensitivity if detect else None

    # How it looks

    def codes(self, rect: Rect) -> Array:
        return self.marks.codes(rect, self.edits.actions(rect), self.settings[0])

    def repaired(self, rect: Rect) -> Mask:
        return repaired(self.codes(rect), self.sensitivity)

    def unfilled(self, rect: Rect) -> Mask:
        """The marks that no step fills: they are repaired last, all together."""
        is_filled: Mask = self.edits.actions(rect) == Action.FILL.value
        return self.repaired(rect) & ~is_filled

    def before(self, rect: Rect) -> Array:
        return self.display.of(self.frame.picture.pixels[rect.slices])

    def after(self, rect: Rect) -> Array:
        pixels = self._retouching.pixels(self.edits.steps, rect)
        if self.previews.meet(rect):
            self.previews.paste(pixels, rect, self.unfilled(rect))
        return self.display.of(pixels)

    # Changing it

    def reread(self) -> None:
        """Take up what another program, or another editor, has done to the files."""
        if self._writer.is_outdated:
            edits = self._writer.read()
            self._stored, self.edits = frozenset(edits.steps), edits
            self._marks_changed(self.whole)

    def add(self, step: Step) -> None:
        self._store(replace(self.edits, steps=(*self.edits.steps, step), undone=()), step)

    def undo(self) -> None:
        if steps := self.edits.steps:
            undone = (*self.edits.undone, steps[-1])
            self._store(replace(self.edits, steps=steps[:-1], undone=undone), steps[-1])

    def redo(self) -> None:
        if undone := self.edits.undone:
            steps = (*self.edits.steps, undone[-1])
            self._store(replace(self.edits, steps=steps, undone=undone[:-1]), undone[-1])

    def set_search(self, detect: bool, sensitivity: float) -> None:
        edits = replace(self.edits, detect=detect, sensitivity=sensitivity)
        self._writer.write(edits)
        self.edits = edits
        self._marks_changed(self.whole)

    def _store(self, edits: Edits, step: Step) -> None:
        self._writer.write(edits, step.area.rect)
        self.edits = edits
        self.previews.outdate_near(step.area, self.unfilled)
        # A new fill shows when it is made.
        if step.action is not Action.FILL or step in self._retouching.made or step in edits.undone:
            self._outdate(step.area.rect, "after", "marks")

    def _marks_changed(self, rect: Rect) -> None:
        self.previews.check(rect)
        self._outdate(rect, "after", "marks")

    def _outdate(self, rect: Rect, *layers: str) -> None:
        for name in layers:
            self.layers[name].outdate(rect)
        self._announce(layers, rect)

    # The work that follows

    def warm_up(self) -> None:
        """A first fill loads the method and judges the whole page. No stroke should wait."""
        if self._is_warm:
            return
        self._is_warm, corner = True, Rect(0, 0, 40, 40).widened(0, self.shape)
        holes = Area.of(np.ones((4, 4), bool), Rect(18, 18, 22, 22)).mask(corner)
        with suppress(Exception), running():  # A stroke will tell what is wrong.
            found = self._retouching.window((), corner, Regions(holes), holes)
            self._retouching.repair(found, "auto", 0, False)

    def fills_to_do(self, are_stored: bool) -> int:
        """Those of the strokes that were read from disk, or of those made since."""
        return len(self._unmade(self.edits.steps, are_stored))

    def _unmade(self, steps: tuple[Step, ...], are_stored: bool) -> list[int]:
        made, stored = self._retouching.made, self._stored
        fills = ((at, step) for at, step in enumerate(steps) if step.action is Action.FILL)
        return [at for at, step in fills if (step in stored) == are_stored and step not in made]

    def make_fill(self, is_stored: bool) -> None:
        """The newest first, as that is where the user is looking."""
        steps = self.edits.steps
        if not (to_do := self._unmade(steps, is_stored)):
            return
        step = steps[to_do[-1]]
        try:
            step = self._retouching.advance(steps, to_do[-1])
        except Exception:
            # It shows unrepaired, and is not tried for ever.
            rect = step.area.rect
            self._retouching.made[step] = self._retouching.pixels((), rect)[step.area.mask(rect)]
            raise
        finally:
            self._outdate(step.area.rect, "after", "marks")

    @property
    def needs_search(self) -> bool:
        (detect, sensitivity), detected = self.settings, self.marks.detected
        return detect and (not detected or detected.only_for not in (None, sensitivity))

    def search(self) -> Detected:
        edits = replace(self.edits, steps=())
        bare = replace(self.frame, mask=None, exclude=None, edits=edits)
        regions = self._finder.accept(bare, self._finder.candidates(bare)).regions
        return Detected.of(regions, self._finder.settings_for(edits)[1])

    def take(self, detected: Detected) -> None:
        with self.settled:
            self.marks = replace(self.marks, detected=detected)
            self._marks_changed(self.whole)

    def make_preview(self) -> None:
        if rect := self.previews.advance(self.unfilled, self._repair):
            self._outdate(rect, "after")

    def _repair(self, rect: Rect, holes: Mask) -> Array:
        marks, detected = self.unfilled(rect), self.marks.detected or Detected()
        is_detected = marks & (self.codes(rect) <= SUREST)
        opaque = Regions(marks, see_through=detected.see_through(rect, is_detected)).opaque
        regions = Regions(holes, see_through=detected.see_through(rect, is_detected & holes))
        found = self._retouching.window(self.edits.steps, rect, regions, opaque)
        return self._retouching.repair(found, "auto", 0, math.prod(self.shape) > DRAFT_PIXELS)
