import json
import os
import re
import shutil
import subprocess
import sys
from html import escape, unescape

import pytest

import aggcoint as ac
from aggcoint.exceptions import AssumptionWarning
from tests.study.test_study import FAST, KEYS, frame

Y, X = "<script>document.title='run'</script>", 'a_b & $x$ "5%"'
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
# The page has no script, so a frame around it takes the measures.
PROBE = """<!DOCTYPE html><body>
<iframe src="study.html" style="width: %dpx; height: 800px"></iframe>
<pre id="found"></pre><script>
onload = () => {
  const page = frames[0].document, root = page.documentElement;
  found.textContent = JSON.stringify({
    title: page.title, heading: page.querySelector("h1").textContent,
    overflow: root.scrollWidth - root.clientWidth, scripts: page.scripts.length,
    pictures: [...page.images].map(image => image.naturalWidth),
    padding: parseFloat(getComputedStyle(page.querySelector("td")).paddingLeft),
  });
};
</script>"""


@pytest.fixture(scope="module")
def report():
    data = frame().rename(columns={"y": Y})
    data.loc[70, Y] += 60
    with pytest.warns(AssumptionWarning, match="spike"):
        return ac.study(f"Q({Y!r}) ~ x", data, labels={"x": X}, **KEYS, **FAST)


@pytest.fixture(scope="module")
def path(report, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "study.html"
    report.save_html(path)
    return path


def test_the_page_stands_alone_and_names_stay_text(report, path):
    page = path.read_text(encoding="utf-8")
    assert "<script" not in page
    assert escape(X) in page
    assert set(re.findall(r'(?:src|href)="(#|data:|.{5})', page)) == {"#", "data:"}
    assert page.count("<img") == 4
    assert page.count("A spike") == 1
    assert escape(report.code["aggregate"]) in page
    assert all(f'id="{target}"' in page for target in re.findall(r'href="#(\w+)"', page))


def test_without_matplotlib_it_has_the_tables_and_says_how_to_get_the_plots(
    report, path, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    report.save_html(tmp_path / "bare.html")
    page = (tmp_path / "bare.html").read_text(encoding="utf-8")
    assert "<img" not in page
    assert "aggcoint[plot]" in page
    assert page.count("<table") == path.read_text(encoding="utf-8").count("<table") > 5


def test_the_plot_shows_each_estimators_interval(report):
    [ax] = report.plot().axes
    fits = report.results["long_run"]
    assert [label.get_text() for label in ax.get_yticklabels()] == list(fits)
    for segment, fit in zip(ax.collections[0].get_segments(), fits.values(), strict=True):
        assert segment[:, 0].tolist() == pytest.approx(fit.conf_int().iloc[0].tolist())


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on the PATH")
@pytest.mark.parametrize("width", [1200, 360])
def test_in_a_browser(path, tmp_path, width):
    probe = path.with_name(f"probe{width}.html")
    probe.write_text(PROBE % width, encoding="utf-8")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += ["allow-file-access-from-files", f"user-data-dir={tmp_path}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium's sandbox refuses root
        flags.append("no-sandbox")
    command = [BROWSER, *(f"--{flag}" for flag in flags), probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = json.loads(unescape(re.search(r'<pre id="found">(.*?)</pre>', shown)[1]))
    assert found["title"] == found["heading"] == f"Long-run study of {Y} on {X}"
    assert (found["overflow"], found["scripts"]) == (0, 0)
    assert len(found["pictures"]) == 4
    assert min(found["pictures"]) > 500
    assert found["padding"] > 0
