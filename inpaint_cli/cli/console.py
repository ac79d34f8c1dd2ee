"""What the user sees on standard error while a batch runs: progress, notes and a summary."""

import math
import os
import re
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import click

from inpaint_cli.batch.results.rows import Row, readable
from inpaint_cli.files import PIPE
from inpaint_cli.runtime import Level, Note, running

#: Sees each row with its job's position. It may return another row, to be shown instead.
Watcher = Callable[[int, Row], Row | None]
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
#: A bar that would vanish at once is only flicker.
BAR_DELAY = 0.3


def one_line(text: str) -> str:
    """Text that cannot break the line or steer the terminal, whatever a file is called."""
    return _CONTROL.sub(lambda char: char[0].encode("unicode_escape").decode(), readable(text))


def progress_bar(total: int, quiet: bool, **settings: Any) -> Any:
    """A tqdm bar on a terminal, or else None."""
    if quiet or not sys.stderr.isatty():
        return None
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # No second thread: the process is about to fork its workers.
    layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
    return tqdm(total=total, leave=False, delay=BAR_DELAY, bar_format=layout, **settings)


class Console:
    """The observer of a batch. Only the parent process has one."""

    def __init__(
        self, total: int, quiet: bool, verbose: bool, watch: Watcher | None = None
    ) -> None:
        self.total, self._watch = total, watch
        self.level = Level.WARNING if quiet else Level.DETAIL if verbose else Level.NOTE
        self.statuses: Counter[str] = Counter()
        self._scores, self._scored, self._exact = 0.0, 0, 0
        self._started = time.perf_counter()
        self._bar = progress_bar(total, quiet, desc=f"0/{total}", miniters=0)
        self._lock = threading.Lock()
        #: If there are videos, the bar counts frames: those of each job, and those that are done.
        self._frames: list[int] = []
        self._done = 0

    def count_frames(self, lengths: Sequence[int]) -> None:
        """``lengths`` has each job's number of frames, or 0 for a picture."""
        if any(lengths) and self._bar is not None:
            self._frames = [length or 1 for length in lengths]
            self._bar.total = sum(self._frames)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def say(self, text: str, level: Level = Level.NOTE) -> None:
        if level < self.level:
            return
        if self._bar is not None:
            self._bar.clear()
        click.echo(one_line(text), err=True)

    @property
    def has_results(self) -> bool:
        return self.statuses.total() > self.statuses["failed"]

    @contextmanager
    def telling(self) -> Iterator[None]:
        """Print the notes that belong to no picture, even if the work breaks off."""
        with running() as notes:
            try:
                yield
            finally:
                self._tell(notes)

    def fail(self, path: str, message: str) -> None:
        self.statuses["failed"] += 1
        self.say(f"error: {path}: {message}", Level.WARNING)

    def advance(self, share: float) -> None:
        if self._bar is not None:
            with self._lock:
                self._show(min(self._bar.n + share, self._bar.total))

    def finished(self, index: int, row: Row) -> None:
        if self._watch:
            row = self._watch(index, row) or row
        self.statuses[row.status] += row.status != "failed"
        # Against the input, a score measures change and not quality. That is left to the table.
        psnr = None if row.reference == "input" else row.psnr_db
        self._exact += psnr == math.inf
        if psnr is not None and math.isfinite(psnr):
            self._scores, self._scored = self._scores + psnr, self._scored + 1

        if row.status == "failed":
            self.fail(row.image, row.message)
        elif self.level is Level.DETAIL:
            score = "" if psnr is None else f", PSNR {psnr:.2f} dB"
            outcome = "up to date" if row.status == "skipped" else f"{row.total_seconds:.2f} s"
            self.say(f"{row.image} -> {row.output} ({outcome}{score})")
        self._tell(row.notes, f"{row.image}: ")

        if self._bar is not None:
            self._done += self._frames[index] if self._frames else 1
            self._show(self._done)

    def _show(self, done: float) -> None:
        assert self._bar is not None
        count = f"frame {done:.0f}" if self._frames else self._done
        self._bar.set_description_str(f"{count}/{self._bar.total}", refresh=False)
        self._bar.update(done - self._bar.n)

    def summarise(self, verb: str, table: str | None, with_score: bool = True) -> None:
        counts = [f"{self.statuses['ok']} {verb}"]
        counts += [f"{self.statuses[s]} {s}" for s in ("skipped", "failed") if self.statuses[s]]
        seconds = time.perf_counter() - self._started
        where = f" Table: {table}" if table and table != PIPE and os.path.exists(table) else ""
        self.say(f"{', '.join(counts)} in {seconds:.1f} s.{where}")
        if self._scored and with_score:
            exact = f" ({self._exact} exact left out)" if self._exact else ""
            self.say(
                f"Mean PSNR {self._scores / self._scored:.2f} dB{exact} against the reference."
            )

    def _tell(self, notes: Iterable[Note], about: str = "") -> None:
        for text, level in notes:
            self.say(f"{'warning' if level is Level.WARNING else 'note'}: {about}{text}", level)
