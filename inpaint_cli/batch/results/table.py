"""The CSV on disk: rows are appended as jobs finish, and put in input order at the end."""

import contextlib
import io
import os
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO

from inpaint_cli.batch.results.rows import COLUMNS, Row, csv_line
from inpaint_cli.files import PIPE, write_parts
from inpaint_cli.files.atomic import cannot_write, write_atomically


class Table:
    """Only each row's position is held in memory, so that huge batches stay small."""

    def __init__(
        self,
        path: str,
        count: int,
        earlier: Iterable[tuple[int, Row]] = (),
        added: Sequence[str] = (),
    ) -> None:
        """Start the file afresh, with the rows that an earlier run left for these positions.

        ``added`` names a user's columns. A row that replaces an earlier one inherits its cells.
        """
        self.path = path
        self._header, self._blank = csv_line([*COLUMNS, *added]), ("",) * len(added)
        self._added: dict[int, tuple[str, ...]] = {}
        self._has_stale_rows = False
        self._starts, self._lengths = array("q", bytes(8 * count)), array("q", bytes(8 * count))
        self._end = len(self._header)
        #: Rows that the disk had no room for. They get another chance at the end.
        self._unsaved: dict[int, bytes] = {}
        self._is_stream = path == PIPE or (os.path.exists(path) and not os.path.isfile(path))
        self._file: BinaryIO

        def start() -> Iterator[bytes]:
            yield self._header
            for index, row in earlier:
                if row.status == "failed":
                    self._added[index] = row.added
                yield (line := row.line())
                self._record(index, line)

        if self._is_stream:
            self._file = io.BytesIO(b"".join(start()))
            return
        # An earlier table must not give way to one that a power cut could still take.
        write_atomically(path, start(), durable=os.path.exists(path))
        try:
            self._file = open(path, "r+b", buffering=0)  # noqa: SIM115 - closed by finish()
        except OSError as error:
            raise cannot_write(path, error) from None

    def add(self, index: int, row: Row) -> None:
        cells = self._added.pop(index, self._blank)
        line = (replace(row, added=cells) if cells else row).line()
        with contextlib.suppress(OSError):
            self._file.seek(self._end)
            if self._file.write(line) == len(line):
                self._record(index, line)
                return
            self._file.truncate(self._end)
        self._unsaved[index] = line

    def sync(self) -> None:
        if not self._is_stream:
            with contextlib.suppress(OSError):  # At worst, --resume redoes the last pictures.
                os.fsync(self._file.fileno())

    def finish(self) -> None:
        """Put the rows in order. If that fails, the file still has them as they came."""
        starts = [start for start in self._starts if start]
        if self._is_stream or self._unsaved or self._has_stale_rows or starts != sorted(starts):
            write_parts(self.path, self._ordered(), durable=True)
        self._file.close()

    def _record(self, index: int, line: bytes) -> None:
        if index >= len(self._starts):
            self._starts.append(0)
            self._lengths.append(0)
        self._has_stale_rows |= self._starts[index] > 0
        self._starts[index], self._lengths[index] = self._end, len(line)
        self._end += len(line)

    def _ordered(self) -> Iterator[bytes]:
        with self._file:  # Windows cannot replace a file that is open.
            yield self._header
            for index, (start, length) in enumerate(zip(self._starts, self._lengths, strict=True)):
                self._file.seek(start)
                yield self._unsaved.get(index) or self._file.read(length)
