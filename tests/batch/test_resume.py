"""--resume, also from a table that a spreadsheet has saved again."""

import csv
import io
import os
import re
from pathlib import Path

import pytest

from tests.support import photo, save, speckle, table

WORDS = "mean in -m masks -o out"
TABLE = Path("out/results.csv")


def statuses():
    return [row["status"] for row in table(TABLE)]


def figures(rows):
    return [{**row, "status": None} for row in rows]


@pytest.fixture(autouse=True)
def first(run, folder):
    run(WORDS)
    return table(TABLE)


def test_finished_rows_keep_their_figures_and_their_files(run, first):
    written = os.stat("out/a.png").st_mtime_ns
    for _ in range(2):
        run(f"{WORDS} --resume -j 2 -v")
        assert statuses() == ["skipped"] * 3
        assert figures(table(TABLE)) == figures(first)
    assert os.stat("out/a.png").st_mtime_ns == written


@pytest.mark.parametrize(
    "change",
    [
        lambda: os.remove("out/b.png"),
        lambda: save("in/b.png", photo()),
        lambda: save("masks/b.png", speckle((48, 56), seed=9)),
        lambda: TABLE.write_text(re.sub(r"(?m)^(in/b.*),ok,", r"\1,failed,", TABLE.read_text())),
    ],
)
def test_only_what_changed_is_redone(run, change):
    change()
    run(f"{WORDS} --resume")
    assert statuses() == ["skipped", "ok", "skipped"]


@pytest.mark.parametrize("option", ["--large-holes grow", "--grow 1", "--ssim", "-r in"])
def test_another_option_redoes_everything(run, option):
    run(f"{WORDS} --resume {option}")
    assert statuses() == ["ok"] * 3


def test_rows_outside_this_run_are_kept(run, first):
    run("mean ./in/a.png -m masks -o out/ --resume")
    assert statuses() == ["skipped", "ok", "ok"]
    assert table(TABLE)[1:] == first[1:]


def test_a_row_cut_short_by_a_kill_is_redone(run):
    TABLE.write_bytes(TABLE.read_bytes()[:-90])
    run(f"{WORDS} --resume")
    assert statuses() == ["skipped", "skipped", "ok"]


@pytest.mark.parametrize(
    ("encoding", "delimiter", "preamble"),
    [
        ("utf-8-sig", ";", ""),
        ("utf-16", "\t", ""),
        ("cp1252", ";", "sep=;\n"),
        ("utf-8", ",", "\n"),
    ],
)
def test_a_spreadsheets_table(run, first, encoding, delimiter, preamble):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(first[0])
    for row in reversed(first):
        writer.writerow(re.sub(r"^(\d+)\.(\d+)", r"\1,\2", cell) for cell in row.values())
    TABLE.write_bytes((preamble + text.getvalue() + delimiter * 19).encode(encoding))
    run(f"{WORDS} --resume")
    assert statuses() == ["skipped"] * 3
    assert figures(table(TABLE)) == figures(first)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("fingerprint", "", "lacks the columns fingerprint"),
        ("message", "message,mine", "would lose the added columns mine"),
        (",56,", ",wide,", "'wide' as its width"),
        ("status", "state", "no header"),
    ],
)
def test_a_table_that_cannot_be_read_says_why_and_stays(run, old, new, cause):
    TABLE.write_text(text := TABLE.read_text().replace(old, new))
    assert cause in run(f"{WORDS} --resume", status=1).stderr
    assert TABLE.read_text() == text


def test_spaces_after_the_commas(run, first):
    lines = [", ".join(first[0])]
    for row in first:
        lines.append(", ".join('"' + cell.replace('"', '""') + '"' for cell in row.values()))
    TABLE.write_text("\n".join(lines))
    run(f"{WORDS} --resume")
    assert statuses() == ["skipped"] * 3
    assert figures(table(TABLE)) == figures(first)


def test_one_stray_byte_does_not_spoil_the_other_text(run):
    TABLE.write_bytes(TABLE.read_bytes().rstrip() + "Grüße ".encode() + b"caf\xe9\r\n")
    run(f"{WORDS} --resume")
    assert table(TABLE)[-1]["message"] == "Grüße café"
