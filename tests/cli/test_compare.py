"""``inpaint compare``: its files, and its page as a browser shows it."""

import base64
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

from inpaint_cli.cli.method_list import respelt
from tests.browser import in_browser, needs_chromium
from tests.support import load, photo, save, speckle, table

CAUTION = "no clean original"


def embedded(page, alt):
    pattern = rf'src="data:image/webp;base64,([^"]*)" alt="{alt}"'
    found = re.findall(pattern, Path(page).read_text())
    return [load(io.BytesIO(base64.b64decode(data))) for data in found]


def test_results_are_those_of_the_subcommands(run, folder):
    run("compare in -m masks --methods mean,pyramid:a=0.3:no=1 -o cmp", status=2)
    run("compare in -m masks --methods mean,pyramid:a=0.3:lowpass=false -o cmp")
    run("pyramid in -m masks --a 0.3 --no-lowpass -o alone")

    rows, alone = table(Path("cmp/results.csv")), table(Path("alone/results.csv"))
    assert [row["method"] for row in rows] == ["mean", "pyramid"] * 3
    for row, expected in zip(rows[1::2], alone, strict=True):
        assert list(row) == list(expected)
        assert all(row[name] == expected[name] for name in ("image", "params", "mse", "psnr_db"))
        np.testing.assert_array_equal(load(row["output"]), load(expected["output"]))

    summary = table(Path("cmp/summary.csv"))
    assert [line["label"] for line in summary] == ["mean", "pyramid:a=0.3:lowpass=false"]
    assert float(summary[1]["mse"]) == pytest.approx(np.mean([float(r["mse"]) for r in alone]))
    assert not [name for name in os.listdir("cmp") if name.startswith(".")]


@pytest.mark.parametrize(
    "methods",
    ["", "nope", "mean,mean", "peel:stride=0", "peel:2", "mean,", "peel:stride=2:stride=4"],
)
def test_a_bad_list_of_methods_is_refused_before_any_work(run, folder, methods):
    result = run("compare in -m masks -o cmp --methods", methods, status=2)
    assert result.stderr.count("\n") == 1 and not os.path.exists("cmp")


def test_the_page_says_when_there_is_no_clean_original(run, folder):
    run("compare in -m masks --methods mean -o blind")
    assert CAUTION in Path("blind/report.html").read_text()
    assert CAUTION not in run("compare in -m masks -r in --methods mean -o scored").stderr
    assert CAUTION not in Path("scored/report.html").read_text()


def test_an_exact_result_does_not_count_against_its_method(run):
    save("in/photo.png", photo())
    save("in/step.png", np.repeat([[100] * 28 + [105] * 28], 48, axis=0).astype(np.uint8))
    run("compare in --mask-rect 24,20,8,3 -r in --methods mean --methods edge -o cmp")
    rows = table(Path("cmp/results.csv"))
    assert [row["psnr_db"] == "inf" for row in rows] == [False, False, False, True]
    assert [s["psnr_db"] for s in table(Path("cmp/summary.csv"))] == [
        r["psnr_db"] for r in rows[:2]
    ]


def test_holes_without_a_true_value_show_no_error(run):
    heights = photo().astype(np.float32)
    heights[10:20, 10:20] = np.nan
    tifffile.imwrite("dem.tif", heights)
    run("compare dem.tif --methods pde -o cmp")
    assert embedded("cmp/report.html", "Map of the change")[0].max() < 8


def test_a_broken_file_fails_alone(run, folder):
    Path("in/b.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    assert (
        "b.png (edge): " in run("compare in -m masks --methods mean,edge -o cmp", status=1).stderr
    )
    assert [(s["images"], s["failed"]) for s in table(Path("cmp/summary.csv"))] == [("2", "1")] * 2
    assert len(embedded("cmp/report.html", "Restored")) == 4


@pytest.mark.parametrize(
    ("dtype", "scale", "offset"), [("uint16", 4, 0), ("float32", 1e-9, 0), ("int16", 9, -3000)]
)
def test_deep_data_is_stretched_to_be_seen(run, dtype, scale, offset):
    tifffile.imwrite("a.tif", (photo() * float(scale) + offset).astype(dtype))
    run("compare a.tif --mask-rect 9,9,4,4 --methods edge -o cmp")
    shown = embedded("cmp/report.html", "Restored")[0][..., 1]
    assert np.ptp(shown) > 240
    assert np.corrcoef(shown.ravel(), photo().ravel())[0, 1] > 0.98


def test_only_compare_loads_the_template_engine_and_the_plots(folder):
    code = (
        "import sys; from inpaint_cli.cli import cli;"
        "cli('mean in -m masks -o out'.split(), standalone_mode=False);"
        "sys.exit(len({'jinja2', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=folder).returncode == 0


@needs_chromium
def test_the_page_works_offline_and_answers_to_clicks(run, folder):
    run("compare in -m masks -r in --methods hadhoud,edge,mean -o cmp")
    seen = in_browser(
        "cmp/report.html",
        """
        const column = () => $$("#summary tbody tr").map((row) => row.cells[0].textContent);
        const type = (input, value) => {
            input.value = value;
            input.dispatchEvent(new Event("input", { bubbles: true }));
        };
        const shown = (s) => $$(s).filter((element) => element.checkVisibility());
        const orders = [0, 1].map(() => ($$("#summary th")[3].click(), column()));
        type($(".slider input"), 20);
        $$("[name=method]")[1].click();
        const methods = shown("#picture-1 [data-method]").map((view) => view.dataset.method);
        $$("img").forEach((image) => (image.loading = "eager"));
        await Promise.all($$("img").map((image) => image.complete || new Promise(
            (done) => (image.onload = image.onerror = done))));
        const clip = getComputedStyle($(".slider .before")).clipPath;
        type($("#filter"), "B.png");
        return {
            orders, methods, clip,
            sections: shown("section").map((section) => section.id),
            broken: $$("img").filter((image) => !image.naturalWidth).length,
            outside: $$("[src], link").filter((e) => !e.src?.startsWith("data:")).length,
            plot: $("#plot svg").getBoundingClientRect().width > 300,
        };
        """,
    )
    ranking = [
        s["label"] for s in sorted(table(Path("cmp/summary.csv")), key=lambda s: float(s["mse"]))
    ]
    assert seen == {
        "orders": [ranking, ranking[::-1]],
        "methods": ["2"] * 4,
        "clip": "inset(0px 80% 0px 0px)",
        "sections": ["picture-2"],
        "broken": 0,
        "outside": 0,
        "plot": True,
    }


@needs_chromium
def test_file_names_stay_text(run):
    names = ["<img src=x onerror=alert(1)>", "a\"b' &amp; {{ 7 }}", "<!-- 写真 $x^"]
    for name in names:
        save(f"in/{name}.png", photo())
    run("compare in --mask-rect 9,9,4,4 --methods mean -o cmp")
    headings = in_browser("cmp/report.html", 'return $$("h2").map((h) => h.textContent);')
    assert sorted(headings) == sorted(os.path.join("in", f"{name}.png") for name in names)


@needs_chromium
def test_200_pictures_make_a_light_page(run):
    for index in range(200):
        save(f"in/{index}.png", np.roll(photo(colour=True), index, axis=1))
    save("mask.png", speckle((48, 56), 0.1))
    run("compare in -m mask.png --methods mean,pyramid -j1 -o cmp")
    counts = in_browser("cmp/report.html", 'return ["section", "td a"].map((s) => $$(s).length);')
    assert counts == [200, 400]
    assert os.path.getsize("cmp/report.html") < 10e6


@pytest.mark.parametrize("images", ["in -R", "in/**/*.png"])
@pytest.mark.parametrize("outputs", [("in", "in", "in"), ("in/one", "in/two", "in/one")])
def test_no_comparison_reads_the_pictures_of_another(run, folder, images, outputs):
    save("in/sub/edge/d.png", photo())
    for output, methods in zip(outputs, ["mean:large-holes=grow", "pyramid", "mean"], strict=True):
        told = run(f"compare {images} -m mask.png --methods {methods} -o {output}").stderr
        assert "4 restored" in told


def test_results_that_are_asked_for_by_name_are_read(run, folder):
    run("compare in -m masks --methods mean -o cmp")
    assert "3 restored" in run("compare cmp/mean -m masks --methods mean -o again").stderr
    assert "earlier comparison" in run("compare cmp -R -m mask.png -o again", status=1).stderr


def test_advice_can_be_followed(run, folder):
    words = "compare in/a.png --mask-rect 9,9,20,20 -o cmp --methods"
    told = run(words, "mean").stderr
    assert "--large-holes" not in told + Path("cmp/results.csv").read_text()
    assert "note:" not in run(words, re.search(r"try (\S+)", told)[1]).stderr


@pytest.mark.parametrize(
    ("method", "message", "expected"),
    [
        ("pde", "to --tolerance 1e-06, so", "to pde:tolerance=1e-06, so"),
        ("pde", "raise --tolerance or --max-pixels", "raise pde:tolerance or --max-pixels"),
        ("pyramid", "try --no-lowpass or --grow 1", "try pyramid:lowpass=false or --grow 1"),
    ],
)
def test_a_methods_flags_are_respelt_for_the_list(method, message, expected):
    assert respelt(message, method) == expected
