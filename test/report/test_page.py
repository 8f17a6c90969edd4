import html
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy.signal import lfilter

from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.report.comparison import Comparison
from ddlqg_ros.report.fit import fit_of
from ddlqg_ros.report.page import write_page
from ddlqg_ros.report.plots import data_plot
from ddlqg_ros.report.response_plots import move_plot
from ddlqg_ros.report.text import describe
from testbed.design.linear import reactor_log

NAME = "<script>document.title='ran'</script> $\\bad{$"


@pytest.fixture(scope="module")
def design():
    log = reactor_log(300, 0.02, 0)
    return synthesize(Experiment(log.u, log.y, log.x, 0.1, outputs=[NAME, "_y"]))


@pytest.fixture(scope="module")
def page(design, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "design.html"
    write_page(design, path)
    return path


def test_the_page_starts_with_the_verdict_and_refers_to_nothing_outside(page):
    text = page.read_text(encoding="utf-8")
    assert re.search(r"<body>\s*<header[^>]*>\s*<h1>certified</h1>", text)
    sources = re.findall(r'(?:src|href)="([^"]{0,22})', text)
    assert sources == ["data:image/png;base64,"] * 7
    assert not re.search(r"<script|<link|url\(|@import", text)


def browsed(page, folder):
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    clean = {key: value for key, value in os.environ.items() if key != "LD_LIBRARY_PATH"}
    command = [browser, *flags, "--window-size=1280,800", "--dump-dom", page.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, env=clean).stdout


def test_a_browser_shows_a_signals_name_as_text(page, tmp_path):
    dom = browsed(page, tmp_path)
    assert "<title>ddlqg design: certified</title>" in dom
    assert "<td>&lt;script&gt;document.title='ran'&lt;/script&gt;" in dom


def test_the_first_screen_holds_the_verdict_the_next_step_and_the_comparison(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    first = text.partition("<h2>Safe range")[0]
    for words in ("Next:", "Overshoot", "Settling", "on a move", "pushed by", "Phase margin"):
        assert words in first
    assert "No baseline is stated" in first
    ruler = "document.title = document.querySelector('#summary div').getBoundingClientRect().bottom"
    measured = re.sub("<meta http-equiv.*", "", text) + f"<script>onload = () => {ruler}</script>"
    (tmp_path / "measured.html").write_text(measured, encoding="utf-8")
    dom = browsed(tmp_path / "measured.html", tmp_path)
    assert 300 < float(re.search("<title>(.*?)</title>", dom)[1]) < 800


def test_a_low_fit_comes_with_its_reason_and_no_worst_case_is_quoted(design, page):
    assert design.verdict == "certified"
    assert design.fit[0] < 50 < design.fit[1]
    for text in (" ".join(describe(design).split()), html.unescape(page.read_text("utf-8"))):
        assert f"It is low for {NAME} because noise" in text
        assert "worst case" not in text.lower()
    fit = fit_of(design)
    np.testing.assert_allclose(100 * (1 - fit.miss / fit.motion), design.fit)
    np.testing.assert_allclose(fit.noise, fit.miss, rtol=0.5)


def test_every_signal_is_drawn_however_many_there_are():
    rng = np.random.default_rng(0)
    u = rng.normal(size=(400, 7))
    y = lfilter([0, 0.5], [1, -0.5], u, axis=0) + 0.01 * rng.normal(size=u.shape)
    design = synthesize(Experiment(u, y), method="nominal", order=7, lags=1, min_margin=0)
    comparison = Comparison(design, design.safe_range, None)
    inputs, outputs = ([f"{kind}{k}" for k in range(1, 8)] for kind in "uy")
    for plot, titles in (
        (data_plot(design), inputs + outputs),
        (move_plot(comparison), [f"error of {name}" for name in outputs] + inputs),
    ):
        assert [panel.get_title("left") for panel in plot.axes] == titles
        assert all(panel.lines for panel in plot.axes)


def test_rejected_designs_get_a_page_that_says_why(tmp_path):
    noise = Experiment(*np.random.default_rng(0).normal(size=(2, 300)))
    unstable = synthesize(reactor_log(2000, 0.02, 0), method="paper")
    for design in (synthesize(noise), unstable):
        write_page(design, tmp_path / "design.html")
        text = (tmp_path / "design.html").read_text(encoding="utf-8")
        assert "<h1>rejected</h1>" in text
        assert design.reasons[0][:40] in text
        assert design.findings[0].remedy[:20] in html.unescape(text.partition("</header>")[0])
        assert 'alt="The recorded signals"' in text
        assert design.summary()["safe_range"] is None
