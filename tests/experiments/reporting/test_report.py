import base64
import html
import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from conventions import Experiment, grid
from conventions.experiments.reporting.report import write_report
from tests.cli.models import Fragile, Shop

HOSTILE = "</td><script>document.title='x'</script>"
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), ""
)

# The report allows no script, so a page around it looks inside.
INSPECTOR = """<iframe src="report.html" width="380" onload="
  const page = this.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  document.getElementById('found').textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    pictures: Object.fromEntries(all('img').map((image) => [image.alt, image.naturalWidth])),
    cells: all('td').map((cell) => cell.textContent),
    foreign: all('script, link, b, [src]:not([src^=data]), a:not([href^=\\'#\\'])').length,
    brokenLinks: all('a').filter((link) => !page.querySelector(link.hash)).length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  })"></iframe><pre id="found"></pre>"""


def seen_in_browser(folder):
    (folder / "inspector.html").write_text(INSPECTOR)
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    options += ["--allow-file-access-from-files", f"--user-data-dir={folder / 'profile'}"]
    done = subprocess.run(
        [BROWSER, *options, "--dump-dom", (folder / "inspector.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    return json.loads(html.unescape(re.search('<pre id="found">(.*)</pre>', done.stdout, re.S)[1]))


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_report_in_a_browser_as_narrow_as_a_phone(tmp_path):
    results = Experiment(Shop(), grid(city=[HOSTILE, "東京\x1b"]), replications=3).run(workers=0)
    write_report(results, tmp_path / "report.html")
    seen = seen_in_browser(tmp_path)
    assert seen["title"] == "Shop: simulation results"
    assert (seen["foreign"], seen["brokenLinks"], seen["overflow"]) == (0, 0, 0)
    assert {"sales against city", "Box plot of sales", "Series of levels"} <= set(seen["pictures"])
    assert all(seen["pictures"].values())
    assert {HOSTILE, "東京\\x1b"} <= set(seen["cells"])
    for text in ("A shop with <b>bold</b> plans.", "sales ($/h$)", "No run failed", "NumPy"):
        assert text in seen["text"]


def test_failures_are_listed_as_text_with_their_commands(tmp_path):
    experiment = Experiment(Fragile, grid(risk=[0, 1]), 60, parameters={"label": HOSTILE})
    with pytest.warns(UserWarning, match="60 of 120 runs failed"):
        results = experiment.run(workers=0)
    write_report(results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    for text in ("60 of 120 runs failed", "first 50 of 60", results.failures[0].replay):
        assert text in html.unescape(page)
    pictures = re.findall(r'base64,([^"]+)', page)
    labels = [set(ElementTree.fromstring(base64.b64decode(each)).itertext()) for each in pictures]
    assert len(labels) == 2 and all({"risk", "draw"} <= each for each in labels)


def test_a_batch_with_no_good_run_has_a_report(tmp_path):
    with pytest.warns(UserWarning):
        results = Experiment(Fragile(risk=1)).run(workers=0)
    write_report(results, tmp_path / "report.html")
    assert "bad luck" in (tmp_path / "report.html").read_text(encoding="utf-8")
