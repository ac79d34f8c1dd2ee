"""Read an earlier run's CSV, even after a spreadsheet has saved it."""

import codecs
import csv
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

from inpaint_cli.batch.results.rows import COLUMNS, INTEGER_COLUMNS, NUMBER_COLUMNS, Row
from inpaint_cli.errors import InpaintError

DELIMITERS = ",;\t|"
_STRAY_BYTES = {0xDC00 + at: bytes([at]).decode("cp1252", "replace") for at in range(128, 256)}


def read_rows(path: str) -> Iterator[Row]:
    try:
        yield from _read(path)
    except (ValueError, csv.Error, OSError) as error:
        raise InpaintError(
            f"cannot resume from {path}: {error}; mend it, or run without --resume to start afresh"
        ) from None


def _read(path: str) -> Iterator[Row]:
    with closing(_lines(path)) as lines:
        header, dialect = _header(lines)
        damaged = ""
        for number, cells in enumerate(csv.reader(lines, **dialect), 1):
            if not any(cell.strip() for cell in cells):
                continue
            if damaged:
                raise ValueError(damaged)
            named = dict(zip(header, cells, strict=False))
            if any(cells[len(header) :]) or named.get(""):
                raise ValueError(f"row {number} has cells outside the columns")
            if any(name not in named for name in COLUMNS if name != "message"):
                # Only the last row may be cut short, by a run that was killed while writing it.
                damaged = f"row {number} has too few cells"
            else:
                yield _row(named, number)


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
            names = [
                name.strip().lower() for name in next(csv.reader([line], delimiter=delimiter), [])
            ]
            if "image" not in names or "status" not in names:
                continue
            if absent := [name for name in COLUMNS if name not in names]:
                raise ValueError(f"it lacks the columns {', '.join(absent)}")
            if added := [name for name in names if name and name not in COLUMNS]:
                raise ValueError(f"writing it anew would lose the added columns {', '.join(added)}")
            return names, {"delimiter": delimiter, "skipinitialspace": f"{delimiter} " in line}
    if is_empty:
        return [], {}
    raise ValueError("it has no header row with the columns of a results table")


def _row(cells: dict[str, str], number: int) -> Row:
    values: dict[str, Any] = {name: cells.get(name, "") for name in COLUMNS}
    for name in ("method", "params", "status", "fingerprint", *NUMBER_COLUMNS):
        values[name] = values[name].strip()
    values["status"] = values["status"].lower()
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
