"""The CSV on disk: rows are appended as jobs finish, and put in input order at the end."""

import contextlib
import io
import os
from array import array
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from inpaint_cli.batch.results.rows import COLUMNS, Row, csv_line
from inpaint_cli.files import PIPE, write_parts
from inpaint_cli.files.atomic import cannot_write, write_atomically

HEADER = csv_line(COLUMNS)


class Table:
    """Only each row's position is held in memory, so that huge batches stay small."""

    def __init__(self, path: str, count: int, earlier: Iterable[tuple[int, Row]] = ()) -> None:
        """Start the file afresh, with the rows that an earlier run left for these positions."""
        self.path = path
        self._starts, self._lengths = array("q", bytes(8 * count)), array("q", bytes(8 * count))
        self._end = len(HEADER)
        #: Rows that the disk had no room for. They get another chance at the end.
        self._unsaved: dict[int, bytes] = {}
        self._is_stream = path == PIPE or (os.path.exists(path) and not os.path.isfile(path))
        self._file: BinaryIO

        def start() -> Iterator[bytes]:
            yield HEADER
            for index, row in earlier:
                yield (line := row.line())
                self._record(index, line)

        if self._is_stream:
            self._file = io.BytesIO(b"".join(start()))
            return
        write_atomically(path, start())
        try:
            self._file = open(path, "r+b", buffering=0)  # noqa: SIM115 - closed by finish()
        except OSError as error:
            raise cannot_write(path, error) from None

    def add(self, index: int, row: Row) -> None:
        line = row.line()
        with contextlib.suppress(OSError):
            self._file.seek(self._end)
            if self._file.write(line) == len(line):
                self._record(index, line)
                return
            self._file.truncate(self._end)
        self._unsaved[index] = line

    def finish(self) -> None:
        """Put the rows in order. If that fails, the file still has them as they came."""
        starts = [start for start in self._starts if start]
        if self._is_stream or self._unsaved or starts != sorted(starts):
            write_parts(self.path, self._ordered())
        self._file.close()

    def _record(self, index: int, line: bytes) -> None:
        if index >= len(self._starts):
            self._starts.append(0)
            self._lengths.append(0)
        self._starts[index], self._lengths[index] = self._end, len(line)
        self._end += len(line)

    def _ordered(self) -> Iterator[bytes]:
        with self._file:  # Windows cannot replace a file that is open.
            yield HEADER
            for index, (start, length) in enumerate(zip(self._starts, self._lengths, strict=True)):
                self._file.seek(start)
                yield self._unsaved.get(index) or self._file.read(length)
