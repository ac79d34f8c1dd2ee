"""Take the README's picture of the editor: ``python -m examples.screenshot``."""

import tempfile

from tests.editor.browser import Tab, chromium, editor
from tests.support import ROOT

PICTURES = ("astronaut.png", "camera.png", "gravel.png", "scans/slide.jpg")
#: Along two hairs of the slide, which is 768 pixels wide.
HEALED, IN_HAND = [(704, 80), (718, 90), (723, 106)], [(212, 46), (200, 66), (214, 84), (246, 90)]

words = [*(ROOT / "examples" / name for name in PICTURES), "-o", "restored"]
with (
    tempfile.TemporaryDirectory() as folder,
    editor(*words, cwd=folder) as (_, address),
    chromium(1280, 800) as context,
):
    tab = Tab(context, f"{address}#{len(PICTURES)}", 768).settle()
    tab.press("e").stroke(*HEALED).stroke(*IN_HAND).press("j").stroke(*HEALED)
    for index, point in enumerate(tab.on_screen(*IN_HAND[:-1])):
        tab.page.mouse.move(*point)
        if not index:
            tab.page.mouse.down()
    tab.page.screenshot(path=ROOT / "docs" / "figures" / "editor.jpg", quality=90)
