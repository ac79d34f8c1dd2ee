"""Run ``inpaint edit`` as a process, and work its page in Chromium. The benchmark does so too."""

import os
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.browser import CHROMIUM, FLAGS
from tests.support import ROOT

#: Where the picture lies on the page, from the pixels that are drawn: left, top and width.
PLACE = """() => {
    const canvas = document.getElementById("picture"), { width, height } = canvas;
    const drawn = (...line) => canvas.getContext("2d").getImageData(...line).data
        .filter((_, at) => at % 4 === 3).map(Boolean);
    const [row, column] = [drawn(0, height >> 1, width, 1), drawn(width >> 1, 0, 1, height)];
    const { left, top } = canvas.getBoundingClientRect();
    const first = row.indexOf(1);
    return [left + first, top + column.indexOf(1), row.lastIndexOf(1) + 1 - first];
}"""
COLOUR = """([x, y]) => {
    const canvas = document.getElementById("picture");
    const { left, top } = canvas.getBoundingClientRect();
    return [...canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
}"""


@contextmanager
def editor(*words, cwd):
    """The process, and the address that it printed."""
    command = [sys.executable, "-m", "inpaint_cli", "edit", "--no-browser", *map(str, words)]
    settings = {"cwd": cwd, "env": {**os.environ, "PYTHONPATH": str(ROOT)}, "text": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **settings) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@contextmanager
def chromium(width=1300, height=850, **settings):
    flags = [flag for flag in FLAGS.split() if not flag.startswith(("--headless", "--window"))]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        try:
            context = browser.new_context(viewport={"width": width, "height": height}, **settings)
            context.set_default_timeout(120_000)
            yield context
        finally:
            browser.close()


class Tab:
    """The page, in the coordinates of a picture that is ``width`` wide and shown whole."""

    def __init__(self, context, address, width):
        self.page, self.width, self.errors = context.new_page(), width, []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(address)

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        self.page.wait_for_selector("main[aria-busy=false]")
        return self

    def on_screen(self, *points):
        left, top, width = self.page.evaluate(PLACE)
        return [(left + x * width / self.width, top + y * width / self.width) for x, y in points]

    def stroke(self, *points):
        first, *rest = self.on_screen(*points)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for point in rest:
            self.page.mouse.move(*point)
        self.page.mouse.up()
        return self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        return self.settle()

    def slide(self, name, value):
        self.page.locator(f"#{name}").evaluate(
            """(slider, value) => {
                slider.value = value;
                for (const name of ["input", "change"]) slider.dispatchEvent(new Event(name));
            }""",
            value,
        )
        return self.settle()

    def grey_at(self, x, y):
        return self.page.evaluate(COLOUR, self.on_screen((x + 0.5, y + 0.5))[0])[1]
