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


def test_the_dispatch_sql_gives_a_row_for_each_step_and_a_column_for_each_mark(report, five_studies):
    chart = report.chart("Dispatch and the battery's charge")
    rows, marks = five_studies.frame(chart.sql), chart.marks(1)
    week = rows[rows.week == 1]
    assert len(rows) == 24 * 14
    assert week.step.astype(str).tolist() == marks["Stored"]["x"]
    columns = {"Load": "load_kw", "Solar PV": "pv_direct_kw", "From the battery": "from_battery_kw"}
    columns |= {"Charging": "to_battery_kw", "Stored": "stored_kwh"}
    assert marks.keys() == columns.keys()
    for name, column in columns.items():
        assert marks[name]["y"][:168] == pytest.approx(week[column].tolist(), rel=1e-5, abs=1e-9)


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
    assert marks["Running present value"]["y"][-1] == pytest.approx(npv, abs=2)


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
    charts = charts_of(study, town=load)
    assert charts["What the limits cost"].data[0].x == pytest.approx([24], 1e-3)


def charts_of(study, **data):
    return {chart.layout.title.text: chart for chart in wattlake.solve(study, data).charts}


def by_name(chart):
    return {mark.name: mark for mark in chart.data}


def test_a_power_system_with_capital_costs_has_cash_flows():
    """100 MW all year: 60 of a plant that lasts 2 years, and 40 of gas that lasts 3. Only gas has fuel."""
    load = pd.Series(1e5, pd.date_range("2021-03-01", periods=24, freq="h", tz="UTC"), name="town")
    plants = {
        "brief": {"capital_cost_per_kw": 10, "life_years": 2, "max_mw": 60},
        "gas": {"capital_cost_per_kw": 500, "life_years": 3, "cost_per_kw_year": 20, "fuel_cost_per_mwh": 50},
    }
    study = {"model": "power_system", "demand": "town", "discount_rate": 0.1, "plants": plants}
    charts = charts_of(study, town=load)
    flows = by_name(charts["Cash flows"])
    assert flows["Equipment"].y == pytest.approx([-(60e3 * 10 + 40e3 * 500), 0, -60e3 * 10, 0], 1e-4)
    assert flows["Running costs"].y == pytest.approx([0, *[-(40e3 * 20 + 40 * 8760 * 50)] * 3], 1e-4)
    assert by_name(charts["What to build"])["Capacity"].text == ("60.0 MW", "40.0 MW")


def test_yearly_costs_are_shown_as_such_and_make_no_cash_flows():
    load = pd.Series(1e5, pd.date_range("2021-03-01", periods=24, freq="h", tz="UTC"), name="town")
    plants = {"gas": {"cost_per_kw_year": 20, "fuel_cost_per_mwh": 50}}
    charts = charts_of({"model": "power_system", "demand": "town", "plants": plants}, town=load)
    assert "Cash flows" not in charts
    costs = charts["What it costs each year"]
    assert "only yearly costs" in costs.layout.title.subtitle.text
    assert by_name(costs)["New capacity"].x == pytest.approx([100e3 * 20], 1e-4)
    assert by_name(costs)["Fuel and carbon"].x == pytest.approx([100 * 8760 * 50], 1e-4)


def test_a_buyers_store_has_an_outlay_and_yearly_savings():
    """Each day 120 kWh are stored for the night, and all 240 cost 1 in place of 3."""
    hours = pd.date_range("2021-01-01", periods=48, freq="h", tz="UTC")
    study = {
        "model": "procurement",
        "load": "town",
        "energy_per_kwh": 3,
        "discount_rate": 0.1,
        "plants": {"park": {"kind": "solar", "availability": "sun", "capacity_kw": 20, "cost_per_kwh": 1}},
        "storage": {"battery": {"capital_cost_per_kwh": 100, "life_years": 2}},
    }
    charts = charts_of(
        study, town=pd.Series(10.0, hours, name="town"), sun=pd.Series(1.0 * (hours.hour < 12), hours)
    )
    flows = by_name(charts["Cash flows"])
    assert flows["Equipment"].y == pytest.approx([-120 * 100, 0, 0], 1e-3)
    assert flows["Savings"].y == pytest.approx([0, *[365 * 240 * 2] * 2], 1e-3)
    assert by_name(charts["What is paid in the 2 days billed"])["Utility energy"].x[0] == pytest.approx(
        480 * 3
    )


def test_scenarios_share_no_chart_that_should_differ(report):
    """The second tariff scenario differs only in its capital cost."""
    base, dear = (
        chart.marks() for chart in report.charts if chart.title == "Cash flows" and "'tariff'" in chart.sql
    )
    assert base["Equipment"]["y"][0] == -100 * 1500
    assert dear["Equipment"]["y"][0] == -100 * 90000


def test_a_portfolio_alone_is_in_the_headlines_megawatts_and_shows_no_supply_plan():
    hours = pd.date_range("2021-01-01", periods=48, freq="h", tz="UTC")
    farms = pd.DataFrame({"cape": [0.2, 0.6] * 24, "hill": [0.6, 0.2] * 24}, hours)
    study = {"model": "wind_portfolio", "wind": "farms", "total_capacity_mw": 100}
    charts = charts_of(study, farms={"values": farms, "kind": "generation"})
    assert [title for title in charts if title.startswith("Supply")] == []
    assert by_name(charts["Duration curves"])["Equal shares"].y[0] == pytest.approx(40)
