"""The result of one job, and how it reads as a line of the CSV."""

import csv
import io
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from inpaint_cli.runtime import Note

#: A spreadsheet would run a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


@dataclass(slots=True)
class Row:
    image: str = ""
    mask: str = ""
    output: str = ""
    method: str = ""
    params: str = ""
    status: Literal["ok", "failed", "skipped"] = "failed"
    width: int | None = None
    height: int | None = None
    channels: int | None = None
    missing_fraction: float | None = None
    reference: str = ""
    mse: float | None = None
    snr_db: float | None = None
    psnr_db: float | None = None
    hole_mse: float | None = None
    ssim: float | None = None
    seconds: float | None = None
    total_seconds: float | None = None
    fingerprint: str = ""
    message: str = ""
    output_sha256: str = ""
    saved_mask_sha256: str = ""
    #: The parts of ``message`` with their levels, for the console. This is no column.
    notes: list[Note] = field(default_factory=list)
    #: The cells of the columns that a user added to the table, which follow ours untouched.
    added: tuple[str, ...] = ()
    #: For a report: what it shows of each frame, in values that JSON can hold. This is no column.
    previews: list[Any] = field(default_factory=list)

    @property
    def digests(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in DIGEST_COLUMNS}

    def line(self) -> bytes:
        return csv_line([*(_cell(name, getattr(self, name)) for name in COLUMNS), *self.added])


_NO_COLUMNS = ("notes", "added", "previews")
COLUMNS = tuple(column.name for column in fields(Row) if column.name not in _NO_COLUMNS)
#: Those of the first release, which every table has.
REQUIRED_COLUMNS = COLUMNS[: COLUMNS.index("message") + 1]
#: The digests of what was last written, in the order of `Job.outputs`.
DIGEST_COLUMNS = ("output_sha256", "saved_mask_sha256")
INTEGER_COLUMNS = ("width", "height", "channels")
NUMBER_COLUMNS = (
    *INTEGER_COLUMNS,
    *("missing_fraction", "mse", "snr_db", "psnr_db", "hole_mse", "ssim"),
    *("seconds", "total_seconds"),
)


def csv_line(cells: Iterable[object]) -> bytes:
    """Floats get ten digits, and None an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerow(f"{c:.10g}" if isinstance(c, float) else c for c in cells)
    return text.getvalue().encode(errors="backslashreplace")


def readable(text: str) -> str:
    r"""Valid Unicode: the bytes of a file name that are not UTF-8 become ``\xff``."""
    return _STRAY_BYTE.sub(lambda byte: f"\\x{ord(byte[0]) - 0xDC00:02x}", text)


def path_cell(path: str, pipe: str = "<stdin>") -> str:
    if path == "-":
        return pipe
    return readable(os.path.join(os.curdir, path) if path.startswith(FORMULA_STARTS) else path)


def _cell(column: str, value: object) -> object:
    if not isinstance(value, str):
        return value
    if column in ("image", "mask", "output", "reference"):
        return path_cell(value, "<stdout>" if column == "output" else "<stdin>")
    return readable(f"note: {value}" if value.startswith(FORMULA_STARTS) else value)
