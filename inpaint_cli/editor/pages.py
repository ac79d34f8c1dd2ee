"""The few pages that are held in memory, and the thumbnails of all."""

import io
import threading
from collections import OrderedDict
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from PIL import Image

from inpaint_cli.editor.canvas import Canvas
from inpaint_cli.editor.folder import Folder
from inpaint_cli.editor.marks import Detected
from inpaint_cli.editor.memory import give_back
from inpaint_cli.editor.news import Event, Place
from inpaint_cli.editor.tiles import Display
from inpaint_cli.edits.areas import Rect
from inpaint_cli.errors import InpaintError
from inpaint_cli.files.atomic import version_of
from inpaint_cli.pipeline.load import Frame
from inpaint_cli.pipeline.video import VideoSource

#: Bytes of pixels in the open pages, unless one alone has more: two 16-bit scans of 24 megapixels.
MOST_BYTES = 290_000_000
#: The page in view, the next one, and the one before.
MOST_OPEN = 3
#: The searches and the thumbnails that are remembered. Each takes some kilobytes.
MOST_SEARCHES, MOST_THUMBNAILS = 32, 2000
#: Twice the size of a thumbnail on the page, for dense screens.
THUMBNAIL = (192, 120)


class OpenPages:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._current = folder, folder.position
        #: The least recently visited first.
        self._open: dict[Place, Canvas] = {}
        self._searches: OrderedDict[tuple[Place, object], Detected] = OrderedDict()
        self._thumbnails = lru_cache(MOST_THUMBNAILS)(self._thumbnail)
        self._looked_ahead: Place | None = None
        #: Decoding needs a picture's size several times over, so only one file is read at a time.
        self._decoding = threading.Lock()

    @property
    def open_bytes(self) -> int:
        return sum(map(_size, self._open.values()))

    def peek(self, place: Place) -> Canvas | None:
        return self._open.get(place)

    def by_urgency(self) -> list[tuple[Place, Canvas]]:
        """The page in view, and then the others in the order in which they would come."""
        return sorted(
            self._open.copy().items(),
            key=lambda item: (item[0] != self._current, item[0] < self._current),
        )

    def visit(self, place: Place) -> Canvas:
        self._current = place
        return self.get(place)

    def get(self, place: Place) -> Canvas:
        if canvas := self._open.get(place):
            return canvas
        with self._decoding:
            if canvas := self._open.get(place):
                return canvas
            # The new page is likely to be as large as the last.
            self._make_room(max(map(_size, self._open.values()), default=0), MOST_OPEN - 1)
            try:
                canvas = self._read(place)
            except InpaintError:
                if not place[1]:
                    self._folder.set_failed(place[0], True)
                raise
            self._make_room(_size(canvas), MOST_OPEN - 1)
            self._open = {**self._open, place: canvas}
        # A tab may still show it from the time when it was open before.
        self._folder.news.tell(Event(place, ("before", "after", "marks")))
        return canvas

    def open_ahead(self) -> bool:
        """Open the page in view, or else the next picture if it fits. True if one was opened."""
        current = self._current
        canvas, wanted = self._open.get(current), current
        if canvas:
            wanted = (current[0] + 1, 0)
            if wanted[0] == len(self._folder.names) or 2 * _size(canvas) > MOST_BYTES:
                return False
        if wanted in self._open or wanted == self._looked_ahead:
            return False
        self._looked_ahead = wanted
        try:
            self.get(wanted)
        except InpaintError:  # It says why when it is visited.
            return False
        return True

    def close_others(self) -> None:
        with self._decoding:
            self._make_room(MOST_BYTES, 0)
            self._looked_ahead = None

    def found(self, place: Place, canvas: Canvas, detected: Detected) -> None:
        canvas.take(detected)
        self._searches[place, self._version(place[0])] = detected
        if len(self._searches) > MOST_SEARCHES:
            self._searches.popitem(last=False)

    def thumbnail(self, index: int) -> bytes:
        return self._thumbnails(index, self._version(index))

    def _version(self, index: int) -> object:
        return version_of(self._folder.jobs[index].pair.image)

    def _make_room(self, size: int, most: int) -> None:
        kept = dict(self._open)
        for place in reversed([place for place, _ in self.by_urgency()]):
            is_full = len(kept) > most or size + sum(map(_size, kept.values())) > MOST_BYTES
            if is_full and place != self._current:
                del kept[place]
        self._open = kept

    def _frame(self, place: Place) -> Frame:
        pair, task = self._folder.jobs[place[0]].pair, self._folder.task
        give_back()
        try:
            source = replace(pair, edits="").load(task.files)
            if isinstance(source, VideoSource) and not (pair.mask or pair.exclude):
                # This spares turning all earlier frames into pictures.
                picture = source.video.frame(place[1]).picture()
                return replace(next(source.frames()), picture=picture, index=place[1])
            frame = next(islice(source.frames(), place[1], None), None)
        except MemoryError:
            raise InpaintError("there is not enough memory for it; free some") from None
        if frame is None:
            raise InpaintError(f"it has no page {place[1] + 1}; choose an earlier one")
        # What only writing needs would keep the whole file in memory.
        return replace(frame, picture=replace(frame.picture, native=None))

    def _read(self, place: Place) -> Canvas:
        folder, news = self._folder, self._folder.news

        def announce(layers: tuple[str, ...], rect: Rect) -> None:
            news.tell(Event(place, layers, rect))

        frame, files, finder = self._frame(place), folder.edit_files(place[0]), folder.task.finder
        if frame.footage and frame.footage.is_video:
            # All its frames share their edits, and one frame alone cannot be searched.
            finder = replace(finder, detect=False)
        else:
            files = files.of_page(place[1])
        canvas = Canvas(frame, files, finder, folder.task.repairer, announce)
        if detected := self._searches.get((place, self._version(place[0]))):
            canvas.take(detected)
        return canvas

    def _thumbnail(self, index: int, _: object) -> bytes:
        with self._decoding:
            try:
                canvas = self._open.get((index, 0))
                page = (canvas.frame if canvas else self._frame((index, 0))).picture
            except InpaintError:
                self._folder.set_failed(index, True)
                raise
            step = max(max(page.pixels.shape[:2]) // (3 * THUMBNAIL[0]), 1)
            page = replace(page, pixels=page.pixels[::step, ::step].copy())
        image, data = Image.fromarray(Display(page).of(page.pixels)), io.BytesIO()
        image.thumbnail(THUMBNAIL)
        image.save(data, "JPEG", quality=85)
        return data.getvalue()


def _size(canvas: Canvas) -> int:
    return canvas.frame.picture.pixels.nbytes
