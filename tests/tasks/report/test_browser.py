"""The page in headless Chromium."""

import csv
import os
import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from data_lake.storage.lake import Lake
from data_lake.versions.commit import commit, latest_manifest, record_run
from data_lake.versions.manifest import Problem, RunRecord
from tasks.report.studies import procurement

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    not CHROMIUM and os.environ.get("CI") != "true", reason="needs chromium on PATH"
)

ALL_DRAWN = """() => [...document.querySelectorAll('.plot')].every(
    plot => plot.querySelector('.trace .point, .trace .js-line, .hm image'))"""
OVERFLOWING = """tiles => tiles.filter(tile => {
    const number = document.createRange();
    number.selectNode(tile.querySelector('dd').firstChild);
    const box = tile.getBoundingClientRect();
    return number.getClientRects().length > 1 || tile.scrollWidth > tile.clientWidth || box.right > innerWidth;
}).map(tile => tile.innerText)"""


TOO_SMALL = """() => [...document.querySelectorAll('main *')].filter(one => one.checkVisibility()
    && [...one.childNodes].some(node => node.nodeValue?.trim()) && parseFloat(getComputedStyle(one).fontSize) < 12
).map(one => one.textContent)"""
CUT = """() => [...document.querySelectorAll('.plot text, .print-only td, .print-only th, dd')].filter(one => {
    const [own, frame] = [one, one.closest('.plot, main')].map(each => each.getBoundingClientRect());
    const spills = one.closest('.plot') ? own.top < frame.top - 2 || own.bottom > frame.bottom + 2
        : one.scrollWidth > one.clientWidth + 1;
    return own.width && (spills || own.left < frame.left - 2 || own.right > frame.right + 2);
}).map(one => one.textContent)"""


@pytest.fixture(scope="module")
def browser():
    assert CHROMIUM, "CI must install chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])


@pytest.fixture
def visit(browser, tmp_path):
    pages = []

    def open_page(report, fragment="", script="", **device):
        path = tmp_path / "report.html"
        path.write_bytes(report.html.encode())
        page, events = browser.new_page(**device), []
        pages.append(page)
        page.set_default_timeout(60_000)
        page.on("console", lambda message: events.append(message.text))
        page.on("pageerror", lambda error: events.append(str(error)))
        page.on("dialog", lambda dialog: (events.append("a dialog"), dialog.dismiss()))
        page.on("request", lambda request: events.append(request.url))
        page.add_init_script(script)
        page.goto(path.as_uri() + fragment)
        return SimpleNamespace(page=page, events=events, url=path.as_uri())

    yield open_page
    for page in pages:
        page.close()


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    return pd.DataFrame(rows, columns=header)


def csv_of(page, title):
    return downloaded(page, page.locator("figure", has_text=title).get_by_role("button", name="CSV"))


def test_every_chart_is_drawn_offline_and_names_stay_text(visit, report, hostile):
    opened = visit(report)
    page = opened.page
    page.wait_for_function(ALL_DRAWN)
    seen = set(page.eval_on_selector_all("[data-figure]", "plots => plots.map(plot => plot.dataset.figure)"))

    shares = page.locator("figure", has_text="The largest shares")
    assert sorted(shares.locator(".ytick text").all_text_contents()) == sorted(hostile["sites"])
    assert "Bill (<u>INR</u>)" in page.locator(".xtitle").all_text_contents()
    assert "<a href='https://example.org'>river %{x}</a>" in page.locator(".legendtext").all_text_contents()
    assert sorted(csv_of(page, "The largest shares")["Name"].unique()) == sorted(hostile["sites"])

    site_map = page.locator("figure", has_text="The wind resource").locator(".plot")
    site_map.evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 1, pointNumber: 1}])")
    assert site_map.locator(".hovertext").text_content().startswith(hostile["sites"][0])

    backtest = page.locator("figure", has_text="Backtest")
    backtest.locator("select").select_option("Longest lull")
    assert backtest.locator(".xtitle").text_content() == "Longest lull (hours)"

    for scenario in (hostile["scenario"], "typical"):
        page.get_by_role("button", name=scenario).click()
        page.get_by_role("heading", name=f"Scenario: {scenario}").wait_for()
    page.wait_for_function(ALL_DRAWN)
    seen |= set(page.eval_on_selector_all("[data-figure]", "plots => plots.map(plot => plot.dataset.figure)"))
    assert len(seen) == len({str(chart.figure) for chart in report.charts})  # Equal figures are stored once.
    assert "Capital cost per kW = 90,000 EUR" in page.locator("#study-2 .panel").inner_text()

    assert page.locator("main img, main b, main i, main u, .plot .main-svg a").count() == 0
    assert opened.events == [opened.url]

    page.eval_on_selector_all(
        ".figures dd", "all => all.forEach(dd => dd.firstChild.data = '−9,999,999.99 ')"
    )
    for width in (1300, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.eval_on_selector_all(".figures div", OVERFLOWING) == []


@pytest.mark.parametrize(("paper", "width_px"), [("A4", 688), ("Letter", 710)])  # Less the margins.
def test_it_prints_whole_at_once_in_type_of_nine_points(visit, five_studies, report_of, paper, width_px):
    # No chart after the first is drawn on loading, and the page stays as it was printed.
    script = """MessagePort.prototype.postMessage = () => {};
        addEventListener('afterprint', event => event.stopImmediatePropagation());"""
    page = visit(report_of(five_studies, study="tariff"), script=script, color_scheme="dark").page
    assert not page.evaluate(ALL_DRAWN)
    page.pdf(format=paper)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": width_px, "height": 1000})
    assert page.evaluate(ALL_DRAWN)
    assert page.evaluate(TOO_SMALL) == []
    assert page.evaluate(CUT) == []
    assert page.locator("button:visible, select:visible").count() == 0
    printed = set(page.locator(".comparison th:visible").all_text_contents())
    assert printed >= set(page.locator(".comparison .screen-only thead th").all_text_contents())


def test_on_a_phone_a_swipe_scrolls_and_nothing_is_cut(visit, five_studies, report_of):
    phone = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}
    page = visit(report_of(five_studies, study="buying"), color_scheme="dark", **phone).page
    page.wait_for_function(ALL_DRAWN)
    assert page.evaluate(CUT) == []
    assert page.evaluate("() => document.documentElement.scrollWidth") == 390
    areas = [area.bounding_box() for area in page.locator(".nsewdrag").all()]
    assert min(area["width"] for area in areas) > 180
    assert min(area["height"] for area in areas) > 130
    assert page.locator(".main-svg").first.evaluate("svg => svg.style.background") == "rgb(26, 34, 43)"

    page.locator(".nsewdrag").first.evaluate("area => area.scrollIntoView({block: 'center'})")
    start, touch = page.evaluate("() => scrollY"), page.context.new_cdp_session(page)
    for kind, y in (("touchStart", 450), *(("touchMove", y) for y in range(430, 240, -20))):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": 220, "y": y}]})
    page.wait_for_function("start => scrollY > start + 100", arg=start, timeout=20_000)


def test_the_dispatch_downloads_whole_and_a_keyboard_reaches_its_values(visit, five_studies, report_of):
    page = visit(report_of(five_studies, study="microgrid")).page
    rows = csv_of(page, "Dispatch and the battery")
    town = pd.read_csv(five_studies.folder / "town.csv")
    loads = rows[rows["Load: Power (kW)"] != ""]
    assert loads["Date (Asia/Kolkata)"].tolist() == town["time"].tolist()
    assert loads["Load: Power (kW)"].astype(float).tolist() == town["load_kw"].tolist()

    chart = page.locator("figure", has_text="Dispatch and the battery")
    chart.locator("select").focus()
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    assert "109" in chart.locator("tr", has_text="2021-03-10 19:00").locator("td").all_text_contents()
    assert chart.locator("button:not([tabindex='-1'])").count() == 1


@pytest.fixture
def sweep(copy, report_of, monkeypatch):
    """25 rates by 20 names. The saving is their sum, with none at the rate 0, and one more scenario failed."""
    monkeypatch.setattr(procurement, "CHARTS", (procurement.daily_load,))
    lake = Lake.at(copy.lake)
    base = latest_manifest(lake).studies["buying"]["base"]

    def scenario(rate, number):
        figures = {"saving": float(rate + number) if rate else None, "optimal_cost": 100.0 + rate - number}
        tables = base.answer.tables if (rate, number) == (17, 3) else {}
        answer = base.answer.model_copy(
            update={"tables": tables, "figures": figures, "headline": f"At {rate}, {number}."}
        )
        return base.model_copy(update={"steps": [answer], "settings": {"rate": rate, "site": f"={number}+1"}})

    own = {
        f"rate={rate},site=n{number}": scenario(rate, number) for rate in range(25) for number in range(20)
    }
    manifest, _ = commit(lake, lambda old: old.model_copy(update={"studies": {"buying": own}}))
    failure, now = (
        Problem(study="buying", scenario="rate=99,site=x", message="Infeasible."),
        datetime.now(UTC),
    )
    record_run(
        lake,
        RunRecord(started=now, finished=now, version=manifest.version, published=True, problems=[failure]),
    )
    return report_of(copy)


def test_a_sweep_of_five_hundred_sorts_ranks_opens_and_downloads(visit, sweep):
    opened = visit(sweep, "#study=buying&scenario=rate%3D17%2Csite%3Dn3")
    page, table = opened.page, opened.page.locator(".comparison .table").first
    page.locator(".headline", has_text="At 17, 3.").wait_for()
    page.locator(".panel figure", has_text="Load on the utility").locator(".js-line").first.wait_for()
    assert csv_of(page, "Load on the utility")["Utility alone: Mean load (kW)"][0] == "50"
    assert page.locator(".winner").text_content() == "Best: rate=24, site=n19, at 43.0 <u>INR</u>."

    for _ in range(2):
        table.locator("thead button", has_text="Saving").click()
    rows = downloaded(page, page.locator(".comparison > .tools button"))
    savings = rows["Saving over the period (<u>INR</u>)"].tolist()
    assert savings[:480] == [
        str(one) for one in sorted((a + b for a in range(1, 25) for b in range(20)), reverse=True)
    ]
    assert savings[480:] == [""] * 20 + ["no answer"]
    assert rows["site"][0] == "'=19+1"

    effect = csv_of(page, "Effect of: Rate")
    assert effect[effect["Series"] == "No value: Count"].iloc[:, 1:3].to_numpy().tolist() == [
        ["0", "20"],
        ["99", "1"],
    ]
    page.get_by_label("Compare by").select_option(index=1)
    assert table.locator("tr.best a").get_attribute("title") == "rate=0,site=n19"

    table.locator("tr.failed a").click()
    assert page.locator(".panel", has_text="no answer").locator(".box").text_content().endswith("Infeasible.")
    assert opened.events == [opened.url]
