"""The editor at work: the pages that are open, what the tabs ask of them, and the threads."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from inpaint_cli.editor import tools
from inpaint_cli.editor.canvas import Canvas
from inpaint_cli.editor.folder import Folder
from inpaint_cli.editor.marks import Detected
from inpaint_cli.editor.memory import give_back, share_one_heap
from inpaint_cli.editor.news import Event, Place
from inpaint_cli.editor.pages import OpenPages
from inpaint_cli.editor.tiles import SIDE
from inpaint_cli.editor.workers import STROKE_LULL, Cancelled, Priority, Turns, Worker
from inpaint_cli.errors import InpaintError
from inpaint_cli.runtime import Level, running

#: Seconds that the threads get to stop.
PATIENCE = 5
#: A save gets at most so many threads, as each takes 150 MB. The other slow work gets one, which
#: leaves a core for the strokes.
SAVING_THREADS = 2
#: With a page of more bytes than this, a save gets one thread and takes turns with the other slow
#: work, or the server would pass 1 GB.
LARGE_PAGE = 100_000_000
ALL_LAYERS = ("before", "after", "marks")


class Session:
    def __init__(self, folder: Folder, threads: int) -> None:
        share_one_heap()
        self.folder, self.news, self._threads = folder, folder.news, threads
        self._pages, self._priority = OpenPages(folder), Priority()
        self._editing = threading.Lock()
        #: A search and a save each take hundreds of megabytes, so they take turns.
        self._memory = Turns()
        #: So do a tile of the search, a square of the previews, a thumbnail, reading ahead and a
        #: piece of a large save, at 150 MB each.
        self._pieces = Turns()
        self._is_closed = False
        works = (self._fill, self._preview, self._search, self._save, self._look_ahead)
        self._workers = [Worker(work) for work in works]
        self._wake()

    def close(self) -> None:
        self._is_closed = True
        for worker in self._workers:
            worker.stop(PATIENCE)

    # What the tabs ask

    def visit(self, place: Place) -> dict[str, Any]:
        with self._priority.urgent():
            canvas = self._pages.visit(place)
            with self._editing:
                canvas.reread()
        with suppress(InpaintError):  # The first stroke will say why nothing can be written.
            self.folder.remember(place)
        self._wake()
        return self._report(place, self.news.revision, [Event(picture=place[0])])

    def news_for(self, place: Place, since: int, timeout: float) -> dict[str, Any]:
        revision, events = self.news.since(since, timeout)
        if events is None:
            events = [Event(picture=index) for index in range(len(self.folder.names))]
            events.append(Event(place, ALL_LAYERS))
        return self._report(place, revision, events)

    def tile(self, place: Place, name: str, level: int, x: int, y: int) -> bytes | None:
        layer, _, view = name.partition("-")
        if layer not in ALL_LAYERS or view not in ("", "dust") or name == "marks-dust":
            return None
        with self._priority.urgent():
            canvas = self._pages.get(place)
            tile = canvas.layers[layer].tile(level, x, y, shows_dust=bool(view))
            if tile is None:
                return None
            if name.startswith("after") and not level:
                canvas.previews.focus = ((x + 0.5) * SIDE, (y + 0.5) * SIDE)
            return tile.tobytes() if layer == "marks" else canvas.display.png(tile)

    def thumbnail(self, index: int) -> bytes:
        self._priority.give_way()
        with self._pieces:
            return self._pages.thumbnail(index)

    def edit(self, place: Place, change: dict[str, Any]) -> str:
        """Make a change. It is on disk on return, and its repair follows."""
        with self._priority.urgent(STROKE_LULL), self._editing:
            canvas = self._pages.visit(place)
            canvas.reread()
            message = tools.apply(canvas, change)
        self.folder.set_failed(place[0], False)
        self._wake()
        return message

    def save(self, index: int | None) -> None:
        """Start to write one picture, or all."""
        self.folder.ask_to_save(range(len(self.folder.names)) if index is None else [index])
        self._wake()

    def _report(self, place: Place, revision: int, events: list[Event]) -> dict[str, Any]:
        canvas, own = self._pages.peek(place), [e for e in events if e.place in (None, place)]
        changed = {e.picture for e in events if e.picture is not None}
        return {
            "revision": revision,
            "picture": canvas and self._describe(place, canvas),
            "changed": [(e.layers, e.rect) for e in own if e.layers],
            "statuses": {index: self.folder.status(index) for index in changed},
            "saving": self.folder.saves_to_do,
            "messages": [e.message for e in own if e.message],
        }

    def _describe(self, place: Place, canvas: Canvas) -> dict[str, Any]:
        page, (detect, sensitivity) = canvas.frame.picture, canvas.settings
        with canvas.settled:
            searched = canvas.searched if canvas.needs_search else None
        depth = f"{8 * page.pixels.itemsize}-bit" + " float" * (page.pixels.dtype.kind == "f")
        return {
            "width": canvas.shape[1],
            "height": canvas.shape[0],
            "kind": f"{depth} {page.colour}",
            "pages": canvas.frame.count,
            "isVideo": bool(canvas.frame.footage and canvas.frame.footage.is_video),
            "status": self.folder.status(place[0]),
            "detect": detect,
            "sensitivity": sensitivity,
            "canUndo": bool(canvas.edits.steps),
            "canRedo": bool(canvas.edits.undone),
            "searched": searched,
            "warning": canvas.marks.detected and canvas.marks.detected.warning,
            "fillsToDo": canvas.fills_to_do(are_stored=False),
            "repairsToDo": canvas.previews.to_do + canvas.fills_to_do(are_stored=True),
        }

    # The threads. Each does one piece of work, and says whether there was any.

    def _wake(self) -> None:
        for worker in self._workers:
            worker.wake()

    def _first(self, needs: Callable[[Canvas], object]) -> tuple[Place, Canvas] | None:
        return next((item for item in self._pages.by_urgency() if needs(item[1])), None)

    def _pause(self, _: float = 0) -> None:
        self._priority.give_way()
        if self._is_closed:
            raise Cancelled

    def _between_pieces(self) -> None:
        self._pieces.let_others_in()
        self._pause()

    @contextmanager
    def _reporting(self, place: Place | None) -> Iterator[None]:
        """A failure becomes a message on the page, and the thread goes on."""
        message = ""
        try:
            yield
        except InpaintError as error:
            message = str(error)
        except MemoryError:
            message = "there is not enough memory for it; free some"
        except Exception as error:
            message = f"internal error, {error!r}; please report it with this file"
        self.news.tell(Event(place, message=message))

    def _fill(self) -> bool:
        if not (item := self._first(lambda canvas: canvas.fills_to_do(are_stored=False))):
            return False
        with self._priority.urgent(STROKE_LULL), self._reporting(item[0]), running(self._threads):
            item[1].make_fill(is_stored=False)
        return True

    def _preview(self) -> bool:
        """The repairs that nobody is waiting for with a hand on the mouse."""
        self._pause()
        item = self._first(lambda one: one.previews.to_do or one.fills_to_do(are_stored=True))
        if not item:
            return False
        place, canvas = item
        with self._pieces, self._reporting(place), running(1, self._pause):
            if canvas.fills_to_do(are_stored=True):
                canvas.make_fill(is_stored=True)
            elif canvas.previews.to_do:
                canvas.make_preview()
        return True

    def _search(self) -> bool:
        def most_urgent() -> tuple[Place, Canvas] | None:
            return self._first(lambda canvas: canvas.needs_search)

        def advance(share: float) -> None:
            canvas.searched += share
            self.news.tell(Event(place))
            self._between_pieces()
            if most_urgent() != item:
                raise Cancelled

        self._pause()
        with self._memory:
            if not (item := most_urgent()):
                return False
            (place, canvas), detected = item, Detected()
            canvas.searched = 0
            with self._pieces, self._reporting(place), running(1, advance) as notes:
                detected = canvas.search()
                told = (text for text, level in notes if level >= Level.NOTE)
                detected = replace(detected, warning="; ".join(told))
        self._pages.found(place, canvas, detected)
        give_back()
        self._wake()
        return True

    def _save(self) -> bool:
        if not self.folder.saves_to_do:
            return False
        self._pages.close_others()  # That also ends a search of the next picture.
        with self._reporting(None), self._memory:
            give_back()
            if self._pages.open_bytes > LARGE_PAGE:
                self._save_in_pieces()
            else:
                threads = min(self._threads, SAVING_THREADS)
                self.folder.save(threads, self._pause, self._memory.let_others_in)
        self._wake()
        return True

    def _save_in_pieces(self) -> None:
        def between_pictures() -> None:
            with self._pieces.given_up():  # A search needs both turns.
                self._memory.let_others_in()

        with self._pieces:
            self.folder.save(1, self._between_pieces, between_pictures)

    def _look_ahead(self) -> bool:
        self._pause()
        for _, canvas in self._pages.by_urgency():
            canvas.warm_up()
            self._pause()
        with self._pieces:
            if not self.folder.saves_to_do and self._pages.open_ahead():
                self._wake()
        return False
