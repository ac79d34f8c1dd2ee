"""The pictures that the editor was given: their names, their state, and saving them."""

import contextlib
import json
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from inpaint_cli.batch.results.rows import Row
from inpaint_cli.batch.run.loop import Batch
from inpaint_cli.batch.tasks.clean import CleanTask
from inpaint_cli.editor.news import Event, News, Place
from inpaint_cli.edits.storage import EditFiles
from inpaint_cli.files.atomic import version_of, write_atomically
from inpaint_cli.runtime import Level

#: In the folder of the edits. It says which picture was open last.
POSITION_FILE, POSITION_VERSION = ".position.json", 1


class Folder:
    def __init__(self, batch: Batch, command: str, edits: str) -> None:
        """``batch`` is what ``command`` would run, and ``edits`` the folder that it reads."""
        self.jobs, self._batch, self.command = batch.jobs, batch, command
        self.edits = edits
        task = self.jobs[0].task
        assert isinstance(task, CleanTask)
        self.task, self.news = task, News()
        self.names = [
            os.path.join(j.pair.folder, os.path.basename(j.pair.image)) for j in self.jobs
        ]
        self._position_path = os.path.join(edits, POSITION_FILE)
        self.position = self._stored_position()
        # This also shows, before the first stroke, that the edits can be written.
        self.remember(self.position)
        self._failed: set[int] = set()
        self._unsaved: set[int] = set()
        self._in_hand: set[int] = set()
        self._lock = threading.Lock()

    def describe(self) -> dict[str, Any]:
        return {
            "names": self.names,
            "statuses": list(map(self.status, range(len(self.jobs)))),
            "command": self.command,
            "position": self.position,
        }

    def edit_files(self, index: int) -> EditFiles:
        return EditFiles(self.jobs[index].pair.edits)

    def status(self, index: int) -> str:
        """As for make, a picture is saved if its output is newer than it and its edits."""
        if index in self._unsaved or index in self._in_hand:
            return "saving"
        if index in self._failed:
            return "failed"
        job, edits = self.jobs[index], self.edit_files(index).existing()
        with contextlib.suppress(OSError):
            sources = [os.stat(path).st_mtime_ns for path in (job.pair.image, *edits)]
            if os.stat(job.output).st_mtime_ns >= max(sources):
                return "saved"
        return "edited" if edits else "new"

    def set_failed(self, index: int, has_failed: bool) -> None:
        (self._failed.add if has_failed else self._failed.discard)(index)
        self.news.tell(Event(picture=index))

    def remember(self, place: Place) -> None:
        stored = {"version": POSITION_VERSION, "picture": self.names[place[0]], "page": place[1]}
        self.position = place
        write_atomically(self._position_path, [json.dumps(stored).encode()])

    def _stored_position(self) -> Place:
        try:
            with open(self._position_path, "rb") as file:
                stored = json.load(file)
            return self.names.index(stored["picture"]), max(int(stored["page"]), 0)
        except (OSError, ValueError, KeyError, TypeError):
            return 0, 0

    @property
    def saves_to_do(self) -> int:
        with self._lock:
            return len(self._unsaved | self._in_hand)

    def ask_to_save(self, indices: Sequence[int]) -> None:
        with self._lock:
            self._unsaved.update(indices)
        for index in indices:
            self.news.tell(Event(picture=index))

    def save(self, threads: int, pause: Callable[[], None], between: Callable[[], None]) -> None:
        """Run the batch on the pictures that were asked for. The table keeps its other rows."""
        with self._lock:
            self._in_hand, self._unsaved = self._unsaved, set()
        indices = sorted(self._in_hand)
        versions = {index: self._versions(index) for index in indices}

        last: list[tuple[int, Row]] = []

        def finished(position: int, row: Row) -> None:
            index = indices[position]
            if self._in_hand == {index}:  # The save is not over until the table is written.
                last.append((index, row))
            else:
                self._report(index, row, versions[index])
                between()

        try:
            jobs = [self.jobs[index] for index in indices]
            # Several pictures at once would need several times the memory.
            batch = replace(self._batch, jobs=jobs, resume=True, workers=1 if jobs[1:] else threads)
            batch.run(_Observer(pause, finished))
            for index, row in last:
                self._report(index, row, versions[index])
        finally:
            with self._lock:
                unfinished, self._in_hand = self._in_hand, set()
            for index in unfinished:
                self.set_failed(index, True)

    def _versions(self, index: int) -> dict[str, tuple[int, ...]]:
        return {path: version_of(path) for path in self.edit_files(index).existing()}

    def _report(self, index: int, row: Row, versions: dict[str, tuple[int, ...]]) -> None:
        # `status` goes by the files' times. A stroke may have come too late for this output, and
        # an output that was up to date after all was not written again.
        with contextlib.suppress(OSError):
            if (now := self._versions(index)) != versions:
                os.utime(next(iter(now), self.jobs[index].output))
            elif row.status == "skipped":
                os.utime(self.jobs[index].output)
        with self._lock:
            self._in_hand = self._in_hand - {index}
        self.set_failed(index, row.status == "failed")
        notes = [text for text, level in row.notes if level >= Level.NOTE]
        if row.status == "failed":
            self.news.tell(Event(message=f"{self.names[index]} was not saved: {row.message}"))
        elif notes or not self.saves_to_do:
            self.news.tell(Event(message="; ".join([f"Saved {row.output}", *notes])))


@dataclass(frozen=True)
class _Observer:
    pause: Callable[[], None]
    on_finished: Callable[[int, Row], None]

    def advance(self, share: float) -> None:
        self.pause()

    def finished(self, index: int, row: Row) -> None:
        self.on_finished(index, row)
