"""The command: help, usage, the table, and bad input."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from skimage import metrics

from inpaint_cli import __version__, inpaint
from inpaint_cli.methods import METHODS
from tests.support import load, photo, save, speckle, table

HEADER = (
    "image,mask,output,method,params,status,width,height,channels,missing_fraction,reference,"
    "mse,snr_db,psnr_db,hole_mse,ssim,seconds,total_seconds,fingerprint,message,output_sha256,"
    "saved_mask_sha256"
)


@pytest.mark.parametrize("method", METHODS)
def test_each_subcommand_gives_what_python_gives(run, folder, method):
    run(f"{method} in/a.png -m mask.png -o fixed.png")
    expected = inpaint(load("in/a.png"), load("mask.png"), method)
    np.testing.assert_array_equal(load("fixed.png"), expected)
    (row,) = table(folder / "fixed.png.csv")
    assert json.loads(row["params"]) == METHODS[method].settle({})

    text = run(f"{method} --help").stdout
    assert f"inpaint {method} photo.png" in text
    assert all(f"--{name.replace('_', '-')}" in text for name in METHODS[method].options)
    assert f"  {method} " in run("--help").stdout


def test_version(run):
    assert run("--version").stdout == f"inpaint {__version__}\n"


@pytest.mark.parametrize("words", ["--help", "mean in -m masks -o out --ssim"])
def test_the_quick_paths_import_nothing_heavy(folder, words):
    command = [sys.executable, "-X", "importtime", "-m", "inpaint_cli", *words.split()]
    imports = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
    assert "numpy" in imports
    assert not any(name in imports for name in ("scipy", "joblib", "matplotlib", "jinja2"))


def test_the_table_agrees_with_scikit_image(run, folder):
    for name in "abc":
        save(f"clean/{name}.tif", photo(colour=True))
    run("mean in -m masks -o out -r clean --ssim")
    assert (folder / "out/results.csv").read_bytes().startswith(HEADER.encode() + b"\r\n")
    rows = table(folder / "out/results.csv")
    assert [row["image"] for row in rows] == ["in/a.png", "in/b.png", "in/c.png"]
    for row in rows:
        truth, result = load(row["reference"]) / 255, load(row["output"]) / 255
        mask = load(row["mask"])
        expected = {
            "mse": metrics.mean_squared_error(truth, result),
            "hole_mse": metrics.mean_squared_error(truth[mask], result[mask]),
            "psnr_db": metrics.peak_signal_noise_ratio(truth, result),
            "snr_db": -20 * np.log10(metrics.normalized_root_mse(truth, result)),
            "ssim": metrics.structural_similarity(truth, result, data_range=1, channel_axis=2),
            "missing_fraction": mask.mean(),
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-7)
        assert (row["width"], row["height"], row["channels"]) == ("56", "48", "3")
        assert 0 < float(row["seconds"]) < float(row["total_seconds"])
        assert row["fingerprint"].startswith("v1-")


def test_floats_keep_their_units_and_nan_holes_have_no_score(run, folder):
    heights = photo() * 10.0 + 500
    np.save("whole.npy", heights)
    np.save("holed.npy", np.where(speckle(heights.shape), np.nan, heights))
    (row,) = table(run("mean holed.npy -o a.npy --csv -").stdout)
    assert row["status"] == "ok"
    assert row["mse"] == row["psnr_db"] == ""
    (row,) = table(run("mean holed.npy -o a.npy -r whole.npy --csv -").stdout)
    psnr = metrics.peak_signal_noise_ratio(heights, np.load("a.npy"), data_range=np.ptp(heights))
    assert float(row["psnr_db"]) == pytest.approx(psnr)


def test_an_empty_mask_copies_the_picture_with_a_note(run, folder):
    save("none.png", np.zeros((48, 56), np.uint8))
    result = run("mean in/a.png -m none.png -o x.png --csv -")
    (row,) = table(result.stdout)
    assert (row["psnr_db"], row["reference"]) == ("inf", "input")
    assert "empty" in row["message"]
    assert "empty" in result.stderr


def test_each_bad_file_fails_alone_in_one_line(run, folder):
    Path("in/cut.png").write_bytes(Path("in/a.png").read_bytes()[:300])
    Path("in/empty.jpg").touch()
    Path("in/words.png").write_text("hello")
    Path("in/phone.cr2").write_text("ftyp")
    save("in/small.png", photo(9, 8))
    result = run("mean in gone.png -m mask.png -o out -q", status=1)
    causes = {
        "in/cut.png": "truncated",
        "in/empty.jpg": "empty",
        "in/phone.cr2": "not supported",
        "in/small.png": "8×9 but its mask mask.png is 56×48",
        "in/words.png": "not a picture",
        "gone.png": "no such file",
    }
    for line, (name, cause) in zip(result.stderr.splitlines(), causes.items(), strict=True):
        assert line.startswith(f"error: {name}: ")
        assert cause in line
    assert [row["status"] for row in table(folder / "out/results.csv")] == ["ok"] * 3 + [
        "failed"
    ] * 6
    assert {path.name for path in Path("out").iterdir()} == {
        "a.png",
        "b.png",
        "c.png",
        "results.csv",
    }


@pytest.mark.parametrize(
    "words",
    [
        "pyramid in -m masks -o out --size 4",
        "pyramid in -m masks -o out --a nan",
        "median in -m masks -o out --radius 0",
        "mean in -m masks -o out -j 0",
        "mean in -m nowhere -o out",
        "mean in -m masks",
        "mean in -m masks -o one.png",
        "mean in/a.png -m masks -o one.xyz",
        "mean in/a.png -m masks -o one.png --format jpg",
        "mean in -m masks -o out --csv t.csv --no-csv",
        "mean in -m masks -o out --resume --no-csv",
        "mean in -o out --mask-color blurple",
        "mean in -o out --mask-rect 1,2,3",
        "mean in -o out --mask-rect 1,2,0,4",
        "mean in -o out --nodata none",
        "mean - in -m mask.png -o out",
        "magic in -o out",
    ],
)
def test_wrong_usage_is_one_line_before_any_work(run, folder, words):
    before = set(folder.rglob("*"))
    assert len(run(words, status=2).stderr.splitlines()) == 1
    assert set(folder.rglob("*")) == before


def test_nothing_found_is_a_failure(run):
    Path("empty").mkdir()
    assert "no images in empty" in run("mean empty -o out", status=1).stderr


def test_dry_run_prints_the_pairs_and_writes_nothing(run, folder):
    lines = run("mean in -m masks -o out --dry-run").stdout.splitlines()
    assert lines[0] == "in/a.png + masks/a.png -> out/a.png"
    assert len(lines) == 3
    assert "no mask" in run("mean in -o out --dry-run", status=1).stderr
    assert not Path("out").exists()


def test_quiet_and_verbose(run, folder):
    assert run("mean in -m masks -o out -q").output == ""
    assert "in/b.png -> out/b.png" in run("mean in -m masks -o out -v").stderr
    assert "PSNR" not in run("mean in -m masks -o out").stderr
    assert "change, not quality" not in run("mean in -m masks -o out -r in").stderr


def test_a_pipe(run, folder):
    before = set(folder.rglob("*"))
    piped = run("mean - -m mask.png -o -", stdin=Path("in/a.png").read_bytes()).stdout_bytes
    assert set(folder.rglob("*")) == before
    run("mean in/a.png -m mask.png -o x.png --no-csv")
    assert piped == Path("x.png").read_bytes()
    assert not Path("x.png.csv").exists()


@pytest.mark.parametrize(
    "name", ["a b,c", 'say "hi"', "写真", "=sum(1)", "two\nlines", "caf\udce9"]
)
def test_any_name_works_and_stays_text(run, name):
    save(f"{name}.png", photo())
    save(f"{name}_mask.png", speckle((48, 56)))
    run("mean -o out -v", f"{name}.png")
    assert Path("out", f"{name}.png").exists()
    (row,) = table(Path("out/results.csv"))
    written = {"=sum(1)": "./=sum(1)", "caf\udce9": r"caf\xe9"}.get(name, name)
    assert row["image"] == f"{written}.png"
    assert "1 skipped" in run("mean -o out --resume", f"{name}.png").stderr
