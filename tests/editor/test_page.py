"""The page in Chromium, and the command as a process."""

import json
import signal
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from tests.browser import needs_chromium
from tests.editor.browser import Tab, chromium, editor
from tests.editor.scene import CRACK, DOUBTFUL, GREY, OBJECT, SURE, WIDTH, is_gone
from tests.support import load

MARKUP = "c<img src=x onerror=alert(1)>.png"
SPOTS = {"sure": (20, 20), "doubtful": (100, 20), "crack": (40, 50), "object": (97, 62)}


def showing(tab):
    return {name for name, spot in SPOTS.items() if abs(tab.grey_at(*spot) - GREY) > 30}


def touch(tab, *moments):
    """Each moment lists where the fingers are, on the screen."""
    session = tab.page.context.new_cdp_session(tab.page)
    for kind, fingers in zip(("touchStart", "touchMove", "touchEnd"), (*moments, ()), strict=True):
        points = [{"x": x, "y": y, "id": at} for at, (x, y) in enumerate(fingers)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    return tab.settle()


def tap_pen(tab, spot):
    session, ((x, y),) = tab.page.context.new_cdp_session(tab.page), tab.on_screen(spot)
    for kind in ("mousePressed", "mouseReleased"):
        event = {"type": kind, "x": x, "y": y, "button": "left", "pointerType": "pen"}
        session.send("Input.dispatchMouseEvent", event | {"clickCount": 1})
    return tab.settle()


@needs_chromium
def test_a_scan_is_mended_with_mouse_keys_fingers_and_pen(start, planted):
    Path("scans", MARKUP).write_text("no picture")
    address = start("scans -o out").address.geturl()
    with chromium(700, 480, has_touch=True) as context:
        requests = []
        context.on("request", lambda request: requests.append(request.url))
        tab = Tab(context, address, WIDTH).settle().press("m")
        assert showing(tab) == {"doubtful", "crack", "object"}
        assert showing(tab.slide("sensitivity", 0.8)) == {"crack", "object"}
        assert showing(tab.stroke((10, 48), (40, 53), (65, 50))) == {"object"}
        tab.press("l").stroke((80, 46), (114, 46), (114, 78), (80, 78))
        assert showing(tab) == set()
        tab.page.keyboard.down("o")
        assert showing(tab.settle()) == set(SPOTS)
        tab.page.keyboard.up("o")
        assert showing(tab.press("v", "m").stroke((20, 20))) == {"sure"}
        assert showing(tab.press("Control+z", "Control+z")) == {"object"}

        second = Tab(context, address, WIDTH).settle().press("Control+Shift+z")
        tab.page.bring_to_front()
        second.page.close()
        assert showing(tab.settle()) == set()
        touch(tab.press("e"), tab.on_screen((98, 20)), tab.on_screen((102, 20)))
        assert showing(tab) == {"doubtful"}
        zoom = int(tab.page.inner_text("#zoom")[:-1])
        touch(tab, [(340, 200), (400, 200)], [(310, 200), (430, 200)])
        assert abs(int(tab.page.inner_text("#zoom")[:-1]) - 2 * zoom) <= 2

        assert showing(tap_pen(tab.press("0"), (20, 20))) == {"sure", "doubtful"}
        touch(tab, tab.on_screen((40, 50)), tab.on_screen((42, 50)))
        assert showing(tab.press("0", "Control+z")) == {"doubtful"}

        tab.page.reload()
        assert showing(tab.settle().press("m", "Control+s")) == {"doubtful"}
        tab.page.wait_for_selector("#strip [data-status=saved]")
        saved = [is_gone(load("out/a.png"), flaw) for flaw in (SURE, DOUBTFUL, CRACK, OBJECT)]
        assert saved == [True, False, True, True]

        tab.press("ArrowRight", "ArrowRight")
        assert "not a picture" in tab.page.inner_text("#problem")
        assert tab.page.inner_text("h1") == tab.page.inner_text("#strip li:last-child") == MARKUP
        assert showing(tab.press("ArrowLeft")) == {"doubtful", "crack", "object"}
        assert tab.errors == []
        assert all(url.startswith((address, "blob:")) for url in requests)


def test_a_kill_loses_no_stroke_and_the_address_is_the_only_output(start, run):
    words = ("scans/a.png", "-o", "fixed.png", "--no-detect")
    stroke = json.dumps({"tool": "line", "points": [[12, 50], [62, 50]], "width": 8}).encode()
    with editor(*words, cwd=".") as (process, address):
        request = Request(
            f"{address}pictures/0/0/edits", stroke, {"Content-Type": "application/json"}
        )
        build_opener(ProxyHandler({})).open(request).close()
        process.kill()
    run("clean", *words, "--edits", "fixed.png.edits")
    assert is_gone(load("fixed.png"), CRACK)
    assert np.array_equal(load("fixed.png")[OBJECT], load("scans/a.png")[OBJECT])

    with editor(*words, cwd=".") as (process, address):
        build_opener(ProxyHandler({})).open(address).close()
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == ("", 0)
