"""``inpaint edit`` on a folder of 24-megapixel scans, worked in Chromium."""

import math
import os
import re
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from benchmarks import harness as h
from benchmarks.scan import HEIGHT, WIDTH, dusty_scan
from inpaint_cli.edits.areas import Rect
from inpaint_cli.edits.steps import Action, Edits, Step
from inpaint_cli.edits.storage import EditFiles, EditWriter
from inpaint_cli.edits.strokes import brushed
from tests.browser import CHROMIUM
from tests.editor.browser import Tab, chromium, editor

SCANS, EARLIER_STROKES = 200, 500
#: Where the strokes go, from the middle of the picture. The Heal tool finds a spot at each.
TARGETS = [(x, y) for y in (-200, 0, 200) for x in (-400, 0, 400)]

#: True once the picture is drawn from corner to corner.
IS_DRAWN = """(name) => {
    const canvas = document.getElementById("picture"), { width, height } = canvas;
    const at = (x, y) => canvas.getContext("2d").getImageData(width * x, height * y, 1, 1).data[3];
    return document.title.startsWith(name) && [0.2, 0.8].every((x) => at(x, 0.1) && at(x, 0.9));
}"""
#: Times the way from the release of the mouse to the first frame with other pixels under it.
WATCH = """([x, y]) => {
    const canvas = document.getElementById("picture"), context = canvas.getContext("2d");
    const { left, top } = canvas.getBoundingClientRect();
    const look = () => context.getImageData(x - left - 2, y - top - 2, 5, 5).data.join();
    window.seconds = new Promise((done, fail) => addEventListener("pointerup", ({ timeStamp }) => {
        const before = look();
        const check = () => look() === before
            ? requestAnimationFrame(check) : done((performance.now() - timeStamp) / 1000);
        check();
        setTimeout(fail, 30000, "no repair showed");
    }, { once: true }));
}"""


def make_folder(folder):
    """16-bit TIFFs, and a JPEG as the third. The second has many strokes, and no search."""
    photo, dust = dusty_scan()
    dust[HEIGHT // 2 - 300 : HEIGHT // 2 + 300, WIDTH // 2 - 500 : WIDTH // 2 + 500] = False
    photo[dust] = 250
    for x, y in TARGETS:
        spot = photo[HEIGHT // 2 + y - 5 :, WIDTH // 2 + x - 5 :][:10, :10]
        spot[:] = 255 * (spot.mean() < 150)
    (scans := folder / "scans").mkdir()
    tifffile.imwrite(scans / "000.tif", photo * np.uint16(257))
    Image.fromarray(photo).save(scans / "002.jpg", quality=95)
    for index in {*range(SCANS)} - {0, 2}:
        os.link(scans / "000.tif", scans / f"{index:03}.tif")

    shape, steps = (HEIGHT, WIDTH), []
    for point in np.random.default_rng(0).uniform(0, (WIDTH, HEIGHT), (EARLIER_STROKES, 1, 2)):
        area = brushed(point, 12, shape)
        steps.append(Step(Action.FILL, area, area.rect.widened(80, shape)))
    writer = EditWriter(EditFiles(str(folder / "out/edits/001.tif")), shape)
    writer.read()
    writer.write(Edits(shape, tuple(steps), detect=False), Rect.whole(shape))


def strokes(tab, key, width, shift):
    """The seconds that each of nine strokes, 40 pixels long, takes to show at 100%."""
    page, times = tab.page, []
    page.keyboard.press(key)
    page.evaluate(f"size.value = {math.log2(width)}; size.dispatchEvent(new Event('input'))")
    box = page.locator("#picture").bounding_box()
    for across, down in TARGETS:
        x, y = box["x"] + box["width"] / 2 + across, box["y"] + box["height"] / 2 + down + shift
        page.mouse.move(x - 20, y)
        page.mouse.down()
        page.mouse.move(x + 20, y, steps=4)
        page.evaluate(WATCH, [x, y])
        page.mouse.up()
        times.append(page.evaluate("seconds"))
    return times


def zoom_in(tab):
    tab.page.mouse.move(0, 0)
    tab.page.keyboard.press("1")
    time.sleep(0.7)


def seconds_to(tab, name, act):
    started = time.perf_counter()
    act()
    tab.page.wait_for_function(IS_DRAWN, arg=name)
    return time.perf_counter() - started


def report(what, seconds, target):
    times = np.atleast_1d(seconds).tolist()
    middle, slowest = (
        statistics.median(times),
        f"slowest {h.seconds(max(times))}" * (len(times) > 1),
    )
    h.line(what, h.seconds(middle), "", slowest, f"≤ {target} s", middle <= target)


def main():
    if not CHROMIUM:
        print("\nSkipped: the editor's benchmark needs chromium on PATH.")
        return
    h.heading(f"`inpaint edit` on {SCANS} scans of {WIDTH}×{HEIGHT} in 16 bits, in Chromium")
    with tempfile.TemporaryDirectory() as folder, chromium(1600, 1000) as context:
        make_folder(Path(folder))
        context.set_default_timeout(600_000)
        context.new_page()  # A user's browser is running already.
        started = time.perf_counter()
        with editor("scans", "-o", "out", cwd=folder) as (process, address):
            work(Tab(context, address, WIDTH), started)
            status = Path(f"/proc/{process.pid}/status")
            if status.exists():
                peak = int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
                h.line(
                    "the server's peak memory, with a save",
                    f"{peak:.0f} MB",
                    "",
                    "",
                    "≤ 1000 MB",
                    peak <= 1000,
                )


def work(tab, started):
    page = tab.page
    page.wait_for_function(IS_DRAWN, arg="000")
    report("from the command to the picture", time.perf_counter() - started, 3)
    page.keyboard.press("m")
    zoom_in(tab)
    report("a Brush stroke of 16 pixels, during the search", strokes(tab, "b", 16, 40), 0.3)
    tab.settle()
    h.line(
        "from the command to all marks repaired", h.seconds(time.perf_counter() - started), "", ""
    )
    report("a Brush stroke of 16 pixels, among 2,000 specks", strokes(tab, "b", 16, -40), 0.3)
    report("a Brush stroke of 40 pixels", strokes(tab, "b", 40, 100), 0.3)

    report("the next picture", seconds_to(tab, "001", lambda: page.keyboard.press("ArrowRight")), 1)
    zoom_in(tab)
    report(
        f"a Heal stroke of 40 pixels, after {EARLIER_STROKES} strokes",
        strokes(tab, "j", 40, 0),
        0.3,
    )
    report(
        "the next picture, a JPEG",
        seconds_to(tab, "002", lambda: page.keyboard.press("ArrowRight")),
        1,
    )
    report(
        "a picture that was not read ahead",
        seconds_to(tab, "006", lambda: page.click("[data-index='6']")),
        1,
    )
    seconds_to(tab, "000", lambda: page.click("[data-index='0']"))
    page.keyboard.press("Control+s")
    page.wait_for_selector("#strip [data-status=saved]")
