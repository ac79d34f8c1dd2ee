"""--resume, also from a table that a spreadsheet has saved again."""

import csv
import hashlib
import io
import os
import re
import shutil
from pathlib import Path

import pytest

from inpaint_cli.batch.tasks.job import Job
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
        lambda: os.truncate("out/b.png", 900),
        lambda: save("out/b.png", photo()),
        lambda: Path("out/b.png").write_bytes(Path("out/b.png").read_bytes()[:-1] + b"!"),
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
    TABLE.write_bytes(TABLE.read_bytes()[:-150])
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
        (",output_sha256,saved_mask_sha256", "", "row 1 has cells in a column without a heading"),
        (",56,", ",wide,", "'wide' as its width"),
        ("status", "state", "no header"),
        (",ok,", ",,", "row 1 has no status"),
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
    start, _, digest = TABLE.read_bytes().rpartition(b",,")
    TABLE.write_bytes(start + ",Grüße ".encode() + b"caf\xe9," + digest)
    run(f"{WORDS} --resume")
    assert table(TABLE)[-1]["message"] == "Grüße café"


def test_the_digest_is_the_outputs(first):
    for row in first:
        assert row["output_sha256"] == hashlib.sha256(Path(row["output"]).read_bytes()).hexdigest()


def spelt(words, start, root):
    """The command as one would type it in the folder ``start``, or with whole paths for None."""
    os.chdir(root / (start or "."))

    def path(found):
        return os.path.relpath(root / found[1]) if start else str(root / found[1])

    return re.sub(r"@(\S+)", path, words)


@pytest.mark.parametrize("table_at", ["deep/results.csv", "log.csv"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        (".", "in"),
        (".", None),
        (None, "deep"),
        ("deep", "deep/deep"),
        ("in/deep", "."),
        (".", ".."),
    ],
)
def test_from_any_folder(run, folder, before, after, table_at):
    shutil.copytree("masks", "in/deep")
    os.makedirs("deep/deep")
    words = f"mean @in -R -m @mask.png -o @deep --csv @{table_at}"
    run(spelt(words, before, folder))
    save(folder / "in/deep/b.png", photo())
    run(spelt(f"{words} --resume", after, folder))
    rows = table(folder / table_at)
    assert [row["status"] for row in rows] == ["skipped"] * 4 + ["ok", "skipped"]
    assert all(os.path.exists(row[name]) for row in rows for name in ("image", "mask", "output"))


def test_the_output_folder_may_move(run):
    os.rename("out", "moved")
    assert "3 skipped" in run("mean in -m masks -o moved --resume").stderr


def test_other_pictures_rows_are_spelt_anew_in_another_folder(run, folder):
    os.chdir("in")
    run("mean a.png -m ../masks -o ../out --resume")
    rows = table(folder / TABLE)
    assert [row["output"] for row in rows] == [f"../out/{name}.png" for name in "abc"]
    assert os.path.samefile(rows[2]["image"], "c.png")
    os.chdir(folder)
    assert "3 skipped" in run(f"{WORDS} --resume").stderr


def test_one_table_may_serve_two_output_folders(run):
    shutil.copytree("masks", "more")
    for words in ("in -o one", "more -o two"):
        run(f"mean {words} -m mask.png --csv log.csv --resume")
    assert "3 skipped" in run("mean in -o one -m mask.png --csv log.csv --resume").stderr
    assert len(table(Path("log.csv"))) == 6


REMARKS = [{"": str(n), "Checked By": f" Zoë, {n}", "sum": f"=A{n}+1\nor so"} for n in range(3)]


@pytest.fixture
def remarks(first):
    """Add columns before, among and after ours. Gives what the table then holds in them."""
    with TABLE.open("w", newline="", encoding="utf-8") as file:
        ours = list(first[0])
        writer = csv.DictWriter(file, ["", *ours[:3], "Checked By", *ours[3:], "sum"])
        writer.writeheader()
        writer.writerows(row | remark for row, remark in zip(first, REMARKS, strict=True))
    return lambda: [{name: row[name] for name in REMARKS[0]} for row in table(TABLE)]


@pytest.mark.parametrize("more", ["", "--grow 1", "--format bmp"])
def test_added_columns_are_kept_whatever_becomes_of_a_row(run, remarks, more):
    os.remove("out/a.png")
    Path("in/b.png").write_text("no picture")
    save("in/d.png", photo())
    shutil.copy("mask.png", "masks/d.png")
    run(f"{WORDS} --resume {more}", status=1)
    assert statuses() == ["ok", "failed", "ok" if more else "skipped", "ok"]
    assert remarks() == [*REMARKS, dict.fromkeys(REMARKS[0], "")]


def test_added_columns_outlast_an_interruption(run, remarks, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    os.remove("out/b.png")
    with monkeypatch.context() as patch:
        patch.setattr(Job, "run", interrupt)
        run(f"{WORDS} --resume", status=130)
    assert (statuses(), remarks()) == (["skipped", "failed", "skipped"], REMARKS)
    assert run(f"{WORDS} --resume --dry-run").stdout.count("up to date") == 2
    run(f"{WORDS} --resume")
    assert (statuses(), remarks()) == (["skipped", "ok", "skipped"], REMARKS)
