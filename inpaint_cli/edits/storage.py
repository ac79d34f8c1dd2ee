"""The files that hold a page's edits: two masks, and a JSON file for what they cannot say.

The masks have the last word on which pixels are painted, so that any program may change them.
"""

import hashlib
import json
import os
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from inpaint_cli import files
from inpaint_cli.arrays import Array
from inpaint_cli.edits.areas import Area, Rect
from inpaint_cli.edits.steps import Action, Edits, Step
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import version_of, write_atomically
from inpaint_cli.files.plain_png import plain_png
from inpaint_cli.masks.drawings import POLARITY_KEY, Drawing
from inpaint_cli.masks.mask_file import blaming

VERSION = 1
#: The methods that a step may name.
STEP_METHODS = ("auto", "patchmatch", "edge")

#: Each step's line of JSON. All are written after every stroke, and only the last is new.
_lines: WeakKeyDictionary[Step, str] = WeakKeyDictionary()


@dataclass(frozen=True)
class EditFiles:
    #: The path of all three files, without their endings.
    stem: str

    def of_page(self, index: int) -> "EditFiles":
        """The stem of a picture is that of its first page. Later pages lie in a folder."""
        return EditFiles(os.path.join(self._pages, str(index + 1))) if index else self

    @property
    def _pages(self) -> str:
        return f"{self.stem}.pages"

    def existing(self) -> list[str]:
        """The files of all pages."""
        names = sorted(os.listdir(self._pages)) if os.path.isdir(self._pages) else []
        later = [os.path.join(self._pages, name) for name in names if not name.startswith(".")]
        return [*filter(os.path.exists, self.paths), *later]

    @property
    def paths(self) -> tuple[str, str, str]:
        """The steps, the mask of what is painted, and the mask of what is kept."""
        return f"{self.stem}.json", f"{self.stem}_mask.png", f"{self.stem}_keep.png"

    def read(self, shape: tuple[int, int]) -> Edits:
        """Files that are absent say nothing."""
        steps, painted, kept = self.paths
        edits = _read_steps(steps, shape) if os.path.exists(steps) else Edits(shape)
        if not (os.path.exists(painted) or os.path.exists(kept)):
            return edits
        return _following_masks(edits, _read_bits(painted, shape), _read_bits(kept, shape))


def digest_of_edits(stem: str) -> bytes:
    """Empty if there are none, so that a picture without edits keeps its fingerprint."""
    digest, paths = hashlib.sha256(), EditFiles(stem).existing() if stem else []
    for path in paths:
        digest.update(os.fsencode(path.removeprefix(stem)) + _read_bytes(path))
    return digest.digest() if paths else b""


class EditWriter:
    """Keeps the files up to date with each step. It holds the masks as bits, to be quick."""

    def __init__(self, files: EditFiles, shape: tuple[int, int]) -> None:
        self._files, self._shape = files, shape
        self._versions: list[tuple[int, ...]] = []
        self._masks: list[Array] = []
        #: Masks that were only read may contradict each other, so the next step writes them anew.
        self._are_masks_ours = False

    @property
    def is_outdated(self) -> bool:
        """Whether someone else has changed the files."""
        return self._versions != list(map(version_of, self._files.paths))

    def read(self) -> Edits:
        versions, edits = list(map(version_of, self._files.paths)), self._files.read(self._shape)
        self._versions, self._masks = versions, _as_bits(edits, Rect.whole(self._shape))
        self._are_masks_ours = False
        return edits

    def write(self, edits: Edits, changed: Rect | None = None) -> None:
        """On return they outlast a power cut. The masks differ only within ``changed``."""
        masks = list(self._masks)
        if changed:
            rect = changed._replace(left=changed.left // 8 * 8, right=-(changed.right // -8) * 8)
            rect = rect.widened(0, self._shape)
            for at, bits in enumerate(_as_bits(edits, rect)):
                place = rect.slices[0], rect.reduced(8).slices[1]
                if not np.array_equal(masks[at][place], bits):
                    masks[at] = masks[at].copy()
                    masks[at][place] = bits
        # The masks come first: after a kill between the files, they still have the stroke.
        for path, old, new in zip(self._files.paths[1:], self._masks, masks, strict=True):
            if new is not old or (not self._are_masks_ours and os.path.exists(path)):
                stated = [(b"tEXt", f"{POLARITY_KEY}\0white".encode())]
                write_atomically(path, plain_png(new, self._shape[1], stated), durable=True)
        write_atomically(self._files.paths[0], [_to_json(edits).encode()], durable=True)
        self._versions, self._masks = list(map(version_of, self._files.paths)), masks
        self._are_masks_ours = True


def _as_bits(edits: Edits, rect: Rect) -> list[Array]:
    """The painted and the kept pixels of a rectangle, as rows of packed bits."""
    if not edits.steps:
        return list(np.zeros((2, rect.shape[0], -(rect.shape[1] // -8)), np.uint8))
    actions = edits.actions(rect)
    painted = np.packbits(actions >= Action.MARK.value, axis=1)
    return [painted, np.packbits(actions == Action.KEEP.value, axis=1)]


def _following_masks(edits: Edits, painted: Array | None, kept: Array | None) -> Edits:
    """Add steps for whatever another program has changed in the masks, which are packed bits."""
    was_painted, was_kept = _as_bits(edits, Rect.whole(edits.shape))
    painted = was_painted if painted is None else painted
    kept = was_kept if kept is None else kept
    # Where both masks are white, the one that changed is right.
    kept = kept & ~(painted & was_kept)
    changes: dict[Action, Array] = {
        Action.CLEAR: (was_painted | was_kept) & ~painted & ~kept,
        Action.MARK: painted & ~was_painted & ~kept,
        Action.KEEP: kept & ~was_kept,
    }
    added = tuple(
        Step(action, Area.of(np.unpackbits(bits, axis=1).view(bool)))
        for action, bits in changes.items()
        if bits.any()
    )
    return replace(edits, steps=edits.steps + added, undone=()) if added else edits


def _read_bits(path: str, shape: tuple[int, int]) -> Array | None:
    if not os.path.exists(path):
        return None
    with blaming("edits", path):
        page = files.read(path).pages[0]
    _check_shape(path, page.pixels.shape[:2], shape)
    if page.pixels.shape[2] == 1 and page.pixels.dtype == np.uint8:
        return np.packbits(page.pixels[..., 0] > 127, axis=1)
    return np.packbits(Drawing.of(page).side("white"), axis=1)


def _check_shape(path: str, own: tuple[int, ...], shape: tuple[int, int]) -> None:
    if own != shape:
        raise InpaintError(
            f"the picture is {shape[1]}×{shape[0]} but its edits {path} are for "
            f"{own[1]}×{own[0]}; use the picture that they were made on, or move them away"
        )


def _to_json(edits: Edits) -> str:
    """One step a line, so that version control shows a stroke as a line."""
    head = {"version": VERSION, "width": edits.shape[1], "height": edits.shape[0]}
    settings = {**head, "detect": edits.detect, "sensitivity": edits.sensitivity}
    steps, undone = (",\n".join(map(_line, part)) for part in (edits.steps, edits.undone))
    return f'{json.dumps(settings)[:-1]},\n"steps": [\n{steps}\n],\n"undone": [\n{undone}\n]}}\n'


def _line(step: Step) -> str:
    if step not in _lines:
        fields: dict[str, Any] = {"action": step.action.name.lower()}
        if step.action is Action.FILL:
            fields |= {"method": step.method, "seed": step.seed, "window": step.window}
            fields["avoid"] = step.avoid.runs.ravel().tolist()
        fields["area"] = step.area.runs.ravel().tolist()
        _lines[step] = json.dumps(fields, separators=(",", ":"))
    return _lines[step]


def _read_bytes(path: str) -> bytes:
    with blaming("edits", path), files.opened(path) as stream:
        return stream.read()


def _read_steps(path: str, shape: tuple[int, int]) -> Edits:
    try:
        stored = json.loads(_read_bytes(path))
        if stored["version"] > VERSION:
            raise InpaintError(
                f"edits {path} are of version {stored['version']}, and this program reads "
                f"version {VERSION}; upgrade inpaint"
            )
        _check_shape(path, (stored["height"], stored["width"]), shape)
        detect, sensitivity = stored.get("detect"), stored.get("sensitivity")
        if detect not in (None, True, False) or not 0 <= (sensitivity or 0) <= 1:
            raise ValueError("detect or sensitivity is out of range")
        steps, undone = (
            tuple(_step(fields, shape) for fields in stored.get(key, ()))
            for key in ("steps", "undone")
        )
    except InpaintError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise InpaintError(
            f"edits {path} are damaged ({cause}); restore the file, or delete it to go on from "
            "the masks beside it"
        ) from None
    return Edits(shape, steps, undone, detect, sensitivity)


def _step(fields: dict[str, Any], shape: tuple[int, int]) -> Step:
    action, whole = Action[fields["action"].upper()], Rect.whole(shape)
    if action is not Action.FILL:
        return Step(action, _area(fields["area"], whole))
    window, method, seed = Rect(*map(int, fields["window"])), fields["method"], int(fields["seed"])
    if window.widened(0, shape) != window or method not in STEP_METHODS or seed < 0:
        raise ValueError("a step's window, method or seed is out of range")
    area, avoid = (_area(fields[key], window) for key in ("area", "avoid"))
    return Step(action, area, window, avoid, method, seed)


def _area(numbers: list[int], within: Rect) -> Area:
    runs = np.array(numbers, np.int32).reshape(-1, 3)
    rows, starts, lengths = runs.T.astype(np.int64)
    inside = (rows >= within.top) & (rows < within.bottom) & (lengths > 0)
    inside &= (starts >= within.left) & (starts + lengths <= within.right)
    flat = rows * within.right + starts
    if not inside.all() or (flat[1:] < (flat + lengths)[:-1]).any():
        raise ValueError("a step's runs are out of order or out of range")
    return Area(runs)
