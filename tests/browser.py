"""Open a page in headless Chromium, and ask it questions."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --window-size=1300,1000"


def in_browser(page, script):
    """What ``script`` returns once the page has loaded. It may use ``$`` and ``$$``."""
    probe = Path(page).with_name("probe.html").absolute()
    probe.write_bytes(
        Path(page).read_bytes()
        + f"""<script>addEventListener("load", async () => {{
            const $$ = (s) => [...document.querySelectorAll(s)], $ = (s) => $$(s)[0];
            const answer = await (async () => {{ {script} }})().catch(String);
            document.documentElement.innerText = JSON.stringify(answer);
        }})</script>""".encode()
    )
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags = [*FLAGS.split(), *as_root, f"--user-data-dir={probe.with_suffix('.profile')}"]
    command = [CHROMIUM, *flags, "--virtual-time-budget=5000", "--dump-dom", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.sub(r"<[^>]*>", "", dom)))
