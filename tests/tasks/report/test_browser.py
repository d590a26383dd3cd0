"""The page in headless Chromium."""

import os
import shutil
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not CHROMIUM and os.environ.get("CI") != "true", reason="needs chromium on PATH"
)

ALL_DRAWN = """() => [...document.querySelectorAll('.plot')].every(
    plot => plot.querySelector('.trace .point, .trace .js-line'))"""
OVERFLOWING = """tiles => tiles.filter(tile => {
    const number = document.createRange();
    number.selectNode(tile.querySelector('dd').firstChild);
    const box = tile.getBoundingClientRect();
    return number.getClientRects().length > 1 || tile.scrollWidth > tile.clientWidth || box.right > innerWidth;
}).map(tile => tile.innerText)"""


@pytest.fixture
def opened(report, tmp_path):
    assert CHROMIUM, "CI must install chromium"
    path = tmp_path / "report.html"
    path.write_bytes(report.html.encode())
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        page, events = browser.new_page(), []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(str(error)))
        page.on("dialog", lambda dialog: (events.append("a dialog"), dialog.dismiss()))
        page.on("request", lambda request: events.append(request.url))
        page.goto(path.as_uri())
        yield SimpleNamespace(page=page, events=events, url=path.as_uri())
        browser.close()


def test_every_chart_is_drawn_offline_and_names_stay_text(opened, report, hostile):
    page = opened.page
    page.wait_for_function(ALL_DRAWN)
    seen = set(page.eval_on_selector_all(".plot", "plots => plots.map(plot => plot.dataset.figure)"))

    shares = page.locator("figure", has_text="The largest shares")
    assert sorted(shares.locator(".ytick text").all_text_contents()) == sorted(hostile["sites"])
    assert "Bill (<u>INR</u>)" in page.locator(".xtitle").all_text_contents()
    assert "<a href='https://example.org'>river %{x}</a>" in page.locator(".legendtext").all_text_contents()

    site_map = page.locator("figure", has_text="The wind resource").locator(".plot")
    site_map.evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 1, pointNumber: 1}])")
    assert site_map.locator(".hovertext").text_content().startswith(hostile["sites"][0])

    backtest = page.locator("figure", has_text="Backtest")
    backtest.locator("select").select_option("Longest lull")
    assert backtest.locator(".xtitle").text_content() == "Longest lull (hours)"

    for scenario in (hostile["scenario"], "typical"):
        page.get_by_role("button", name=scenario).click()
    page.wait_for_function(ALL_DRAWN)
    seen |= set(page.eval_on_selector_all(".plot", "plots => plots.map(plot => plot.dataset.figure)"))
    assert len(seen) == len({str(chart.figure) for chart in report.charts})  # Equal figures are stored once.
    assert "capital_cost_per_kw = 90000" in page.locator("#study-2 .panel").inner_text()

    assert page.locator("main img, main b, main i, main u, .plot .main-svg a").count() == 0
    assert opened.events == [opened.url]

    page.eval_on_selector_all(
        ".figures dd", "all => all.forEach(dd => dd.firstChild.data = '−9,999,999.99 ')"
    )
    for width in (1300, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.eval_on_selector_all(".figures div", OVERFLOWING) == []
