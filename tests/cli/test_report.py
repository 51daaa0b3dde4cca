import hashlib
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

NAMES = ["<script>document.title='run'</script>", "$x_1$"]
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
# A frame, because headless windows cannot be as narrow as a phone.
PROBE = """<meta charset="utf-8"><iframe srcdoc="{page}" width="{width}" onload="
const page = this.contentDocument, root = page.documentElement;
document.body.textContent = 'FOUND' + JSON.stringify({{
  overflow: root.scrollWidth - root.clientWidth, scripts: page.scripts.length, text: page.body.innerText,
  images: [...page.images].map(image => image.naturalWidth)}}) + 'END'"></iframe>"""


@pytest.fixture
def report(command, save, tmp_path):
    def write(groups):
        labels = np.resize([*NAMES, *(f"group {index}" for index in range(2, groups))], 8 * groups)
        path = save(pd.DataFrame({"<b>": np.random.default_rng(0).random(len(labels)), "g": labels}).to_csv())
        line = "bound --loss=<b> --support=0,1 --group_by=g --measure='mean, max_gap(mean)' --method=betting"
        assert command(line, path, f"--report={tmp_path}/report.html")[0] == 0
        return (tmp_path / "report.html").read_text(), path

    return write


def test_the_page_is_self_contained_and_says_how_to_repeat_it(report):
    page, path = report(2)
    assert hashlib.sha256(Path(path).read_bytes()).hexdigest() in page
    assert re.search(r"jdisp bound .*--seed=\d+", page)
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert "<script" not in page


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
@pytest.mark.parametrize("groups", [2, 50])
def test_in_a_browser_it_fits_and_names_stay_text(report, tmp_path, groups):
    page, _ = report(groups)
    quiet = [
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    options = [
        "--headless",
        "--disable-gpu",
        *quiet,
        f"--user-data-dir={tmp_path}/profile",
        *["--no-sandbox"] * (os.getuid() == 0),
    ]
    for width in (375, 1280):
        (tmp_path / "probe.html").write_text(PROBE.format(page=html.escape(page), width=width))
        shown = subprocess.run(
            [BROWSER, *options, "--dump-dom", (tmp_path / "probe.html").as_uri()],
            capture_output=True,
            text=True,
            timeout=120,
        )
        found = json.loads(html.unescape(re.search("FOUND(.*)END", shown.stdout)[1]))
        assert (found["overflow"], found["scripts"]) == (0, 0)
        assert len(found["images"]) >= 6
        assert all(found["images"])
        assert all(name in found["text"] for name in NAMES)
