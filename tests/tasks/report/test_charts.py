"""The charts show what the tables hold."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import wattlake

PROMISED = {
    "wind": [
        "Where to build",
        "The wind resource",
        "Output against steadiness",
        "Duration curves",
        "Backtest",
    ],
    "tariff": [
        "Price states against the data",
        "Payback against the premium",
        "Risk against the premium",
        "A month's income",
        "Cash flows",
    ],
    "expansion": [
        "Learning curves over their data",
        "Diffusion curves over their data",
        "Potential and targets",
        "Unit costs",
    ],
    "microgrid": ["What to build", "Dispatch and the battery's charge", "Where the money goes"],
    "buying": ["Load on the utility, before and after", "Daily peaks, before and after", "The bills"],
}


@pytest.mark.parametrize("study", PROMISED)
def test_each_study_has_its_charts(report, study):
    assert {chart.title for chart in report.charts if f"study = '{study}'" in chart.sql} >= set(
        PROMISED[study]
    )
    assert "Not drawn" not in report.text


def test_plotly_accepts_every_figure_and_every_numeric_axis_has_a_unit(report):
    for chart in report.charts:
        for choice in chart.figure["choices"][:2] or [{"data": [], "layout": {}}]:
            figure = go.Figure(
                chart.figure["data"] + choice["data"],
                chart.figure["layout"] | choice["layout"] | {"template": {}},
            )
            for axis in (figure.layout.xaxis, figure.layout.yaxis):
                title = axis.title.text or ""
                assert axis.type == "category" or title.endswith(")") or title.startswith("Year"), chart.title


def test_the_sql_under_each_chart_runs_as_shown(report, five_studies):
    with wattlake.connect(five_studies.folder) as db:
        for chart in report.charts:
            assert len(db.extract_statements(chart.sql)) == 1, chart.title
            assert db.sql(chart.sql).fetchall(), chart.title


def test_the_dispatch_sql_has_the_load_the_battery_and_the_sources(report, five_studies):
    rows = five_studies.frame(report.chart("Dispatch and the battery's charge").sql)
    assert rows.load_kw.max() == 109
    assert rows.from_battery_kw.sum() + rows.direct_kw.sum() == pytest.approx(rows.load_kw.sum(), 1e-4)


def test_the_allocation_is_the_recommended_portfolio(report, five_studies):
    shares = five_studies.sql(
        "SELECT share FROM results.wind_allocations WHERE portfolio = 'recommended' ORDER BY 1 DESC"
    )
    assert report.chart("The largest shares").marks()["Share"]["x"] == pytest.approx(np.ravel(shares), 1e-5)


def test_the_map_has_the_placed_sites_and_owns_up_to_the_rest(report):
    sites = report.chart("The wind resource").marks()["Sites"]
    assert sorted(zip(sites["y"], sites["x"], strict=True)) == [(55, 8), (56, 3), (57, -2)]
    assert "Sites with no coordinates are not shown: 1." in report.text


def test_cash_flows_discount_to_the_net_present_value(report, five_studies):
    marks = report.chart("Cash flows").marks()
    flows = np.sum([mark["y"] for mark in marks.values() if mark["type"] == "bar"], axis=0)
    npv = five_studies.value("SELECT npv FROM results.tariff_investment WHERE scenario = 'base'")
    assert flows @ 1.04 ** -np.arange(21) == pytest.approx(npv, abs=2)


def test_dispatch_opens_at_the_peak_week_in_local_time_and_balances(report):
    assert "<option selected>8 Mar 2021 (peak load)</option>" in report.body
    marks = report.chart("Dispatch and the battery's charge").marks(1)
    load = marks["Load"]
    assert load["x"][np.argmax(load["y"])] == "2021-03-10 19:00:00"
    assert np.add(marks["Solar PV"]["y"], marks["From the battery"]["y"]) == pytest.approx(
        load["y"][:-1], 1e-4
    )


def test_the_mean_day_before_and_after(report):
    marks = report.chart("Load on the utility, before and after").marks()
    assert marks["Utility alone"]["y"][:3] == [50, 51, 52]
    assert marks["With the plants"]["y"][:3] == pytest.approx([30, 30.6, 31.2], 1e-4)


def test_coverage_marks_the_gap(report):
    gap = report.chart("Coverage").figure["data"][1]
    assert (gap["x"][:2], gap["y"][0]) == (["2020-12-08 06:00:00", "2020-12-08 12:00:00"], "farms")
    assert "farms generation 2020-12-07 2021-01-25 UTC 4 4,776 0.5%" in report.text


@pytest.mark.parametrize("study", ["microgrid", "buying"])
def test_the_energy_balance_balances(report, study):
    chart = next(one for one in report.charts if one.title == "Energy balance" and f"'{study}'" in one.sql)
    supplied, drawn = (sum(mark["x"]) for mark in chart.marks().values())
    assert supplied == pytest.approx(-drawn, 1e-4)
    assert supplied >= 0.0615 * 8760  # The town's mean load, in MW.


def test_a_binding_limit_is_drawn_at_its_price():
    """Each kW that may be signed saves 3 less 2, for each of 24 hours."""
    load = pd.Series(100.0, pd.date_range("2021-03-01", periods=24, freq="h", tz="UTC"), name="load_kw")
    study = {
        "model": "procurement",
        "load": "town",
        "energy_per_kwh": 3,
        "plants": {"river": {"kind": "hydro", "max_kw": 80, "cost_per_kwh": 2}},
        "limits": {"permit": {"sizes": {"river": 1}, "at_most": 30}},
    }
    charts = {chart.layout.title.text: chart for chart in wattlake.solve(study, {"town": load}).charts}
    assert charts["What the limits cost"].data[0].x == pytest.approx([24], 1e-3)
