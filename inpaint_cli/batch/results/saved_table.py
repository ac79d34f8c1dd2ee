"""Read an earlier run's CSV, even after a spreadsheet has saved it."""

import codecs
import csv
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from typing import Any

from inpaint_cli.batch.results.rows import (
    COLUMNS,
    DIGEST_COLUMNS,
    INTEGER_COLUMNS,
    NUMBER_COLUMNS,
    REQUIRED_COLUMNS,
    Row,
)
from inpaint_cli.errors import InpaintError

DELIMITERS = ",;\t|"
#: Spreadsheets drop the empty cells at the end of a row, but a whole row reaches past these.
_NEVER_LAST = REQUIRED_COLUMNS[:-1]
_STRAY_BYTES = {0xDC00 + at: bytes([at]).decode("cp1252", "replace") for at in range(128, 256)}


def added_columns(path: str) -> tuple[str, ...]:
    """The headings of the columns that are not ours, in the order of `Row.added`."""
    with _explaining(path), closing(_lines(path)) as lines:
        header, _ = _header(lines)
    return tuple(header[at] for at in _positions(header)[1])


def is_ours(path: str) -> bool:
    """Whether it is a table of results to which nobody has added a column or a row of totals."""
    try:
        return not added_columns(path) and all(row.status for row in read_rows(path))
    except InpaintError:
        return False


def read_rows(path: str) -> Generator[Row, None, None]:
    with _explaining(path), closing(_lines(path)) as lines:
        header, dialect = _header(lines)
        ours, added = _positions(header)
        needed = max((ours[name] + 1 for name in ours if name in _NEVER_LAST), default=0)
        damaged = ""
        for number, cells in enumerate(csv.reader(lines, **dialect), 1):
            if not any(cell.strip() for cell in cells):
                continue
            if damaged:
                raise ValueError(damaged)
            if any(cell.strip() for cell in cells[len(header) :]):
                raise ValueError(f"row {number} has cells in a column without a heading")
            if len(cells) < needed:
                # Only the last row may be cut short, by a run that was killed while writing it.
                damaged = f"row {number} has too few cells"
                continue
            cells += [""] * (len(header) - len(cells))
            row = _row({name: cells[at] for name, at in ours.items()}, number)
            row.added = tuple(cells[at] for at in added)
            yield row


@contextmanager
def _explaining(path: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, csv.Error, OSError) as error:
        raise InpaintError(
            f"cannot resume from {path}: {error}; mend it, or run without --resume to start afresh"
        ) from None


def _positions(header: list[str]) -> tuple[dict[str, int], list[int]]:
    """Where our columns are, and where the others. A second column of one name is not ours."""
    names = [name.strip().lower() for name in header]
    ours = {name: names.index(name) for name in COLUMNS if name in names}
    return ours, [at for at in range(len(header)) if at not in ours.values()]


def _lines(path: str) -> Generator[str, None, None]:
    """UTF-16 if marked so, or else UTF-8, in which any stray byte is read as Windows-1252.

    A wrong guess does no harm: a name that is misread matches no job, which is redone.
    """
    with open(path, "rb") as raw:
        is_wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding, errors = ("utf-16", "replace") if is_wide else ("utf-8-sig", "surrogateescape")
    with open(path, encoding=encoding, errors=errors, newline="") as file:
        for line in file:
            yield line if line.isascii() else line.translate(_STRAY_BYTES)


def _header(lines: Iterator[str]) -> tuple[list[str], dict[str, Any]]:
    """The column names and the dialect. A title or a ``sep=`` line may stand above them."""
    is_empty = True
    for line in lines:
        is_empty &= not line.strip()
        for delimiter in DELIMITERS:
            spaced = f"{delimiter} " in line and f"{delimiter}status" not in line
            dialect: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": spaced}
            header = next(csv.reader([line], **dialect), [])
            ours, _ = _positions(header)
            if "image" not in ours or "status" not in ours:
                continue
            if absent := [name for name in REQUIRED_COLUMNS if name not in ours]:
                raise ValueError(f"it lacks the columns {', '.join(absent)}")
            while not header[-1].strip():
                header.pop()
            return header, dialect
    if is_empty:
        return [], {}
    raise ValueError("it has no header row with the columns of a results table")


def _row(cells: dict[str, str], number: int) -> Row:
    values: dict[str, Any] = {name: cells.get(name, "") for name in COLUMNS}
    for name in ("method", "params", "status", "fingerprint", *DIGEST_COLUMNS, *NUMBER_COLUMNS):
        values[name] = values[name].strip()
    values["status"] = values["status"].lower()
    if not values["status"]:
        raise ValueError(f"row {number} has no status, so it is no picture's")
    if values["status"] not in ("ok", "failed", "skipped"):
        raise ValueError(f"row {number} has the unknown status {cells['status']!r}")
    for name in NUMBER_COLUMNS:
        try:
            values[name] = _number(values[name], name in INTEGER_COLUMNS)
        except ValueError:
            raise ValueError(f"row {number} has {cells[name]!r} as its {name}") from None
    return Row(**values)


def _number(text: str, whole: bool) -> float | None:
    if not text:
        return None
    text = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if not whole:
        return float(text)
    digits, _, fraction = text.partition(".")
    if fraction.strip("0") or len(fraction) == 3:  # 1.000 may be one, or a thousand.
        raise ValueError(text)
    return int(digits)
