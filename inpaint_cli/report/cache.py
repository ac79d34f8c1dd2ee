"""Hold the rows of a batch, and their previews, until its page is written."""

import json
import os
import tempfile
from dataclasses import replace
from typing import Any, Self

from inpaint_cli.batch.results.rows import Row
from inpaint_cli.files.atomic import cannot_write


class PreviewCache:
    """The previews wait in a file without a name, so that not even a kill leaves them behind."""

    def __init__(self, count: int) -> None:
        self.rows = [Row()] * count
        #: Where the previews of each fingerprint start.
        self.stored: dict[str, int] = {}
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed on leaving the context

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, index: int, row: Row) -> None:
        self.rows[index] = replace(row, previews=[])
        if row.previews:
            self.put(row.fingerprint, row.previews)

    def put(self, fingerprint: str, previews: object) -> None:
        try:
            self.stored[fingerprint] = self._file.seek(0, os.SEEK_END)
            self._file.write(json.dumps(previews).encode() + b"\n")
            self._file.flush()
        except OSError as error:
            raise cannot_write(f"the previews into {tempfile.gettempdir()}", error) from None

    def get(self, row: Row) -> Any:
        if row.fingerprint not in self.stored:
            return []
        self._file.seek(self.stored[row.fingerprint])
        return json.loads(self._file.readline())
