"""Wind and solar sites in one study, from files to the report."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

PROJECT = """
    datasets.sun = { kind = "generation", files = "sun.csv", sites = "sites.csv", timezone = "UTC" }
    datasets.farms = { kind = "generation", from = "wind", loss_factor = 0.1 }
    datasets.both = { kind = "generation", from = ["farms", "sun"], sql = "from farms union all from sun" }
    datasets.demand = { kind = "load", files = "demand.csv", timezone = "UTC" }

    [datasets.wind]
    kind = "wind"
    files = "wind.csv"
    sites = "sites.csv"
    timezone = "UTC"
    unit = "m/s"
    height_m = 100

    [studies.island]
    model = "wind_portfolio"
    wind = "both"
    total_capacity_mw = 400
    site_limits_mw = "lease_mw"
    existing_mw = { cape = 30 }
    policies = ["firm_profit"]
    targets_mw = [0]

    [studies.island.supply]
    demand = "demand"
    cost_per_kw_year = "cost"
    backup_per_mwh = 300
    storage = { cost_per_kwh_year = 2, cost_per_kw_year = 10, round_trip_efficiency = 0.8 }
    renewable_shares = [0.6, 0.9]
    currency = "EUR"
"""


def test_a_supply_of_wind_and_sun_is_published_and_drawn(project, report_of):
    days, random = pd.date_range("2021-01-01", "2023-12-31"), np.random.default_rng(0)
    winter = np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)
    speeds = {site: (8 + 2 * winter) * random.weibull(2.5, len(days)) for site in ("cape", "hill")}
    project.write("wind.csv", pd.DataFrame({"time": days, **speeds}))
    project.write(
        "sun.csv",
        pd.DataFrame({"time": days, "field": (0.16 - 0.1 * winter) * random.uniform(0.7, 1.3, len(days))}),
    )
    project.write("demand.csv", pd.DataFrame({"time": days, "load_mw": random.uniform(90, 110, len(days))}))
    project.write(
        "sites.csv", "site,lat,lon,lease_mw,cost\ncape,55,8,60,150\nhill,56,9,200,170\nfield,54,9,300,60\n"
    )
    project.publish(PROJECT)

    built = project.frame("from results.wind_supply_sites").set_index("site")
    plan = project.frame("from results.wind_supply").iloc[0]
    assert built.capacity_mw["cape"] == pytest.approx(60) and built.capacity_mw["field"] > 50
    assert plan.sites_cost == pytest.approx(
        1000 * built.new_capacity_mw[["cape", "hill", "field"]] @ [150, 170, 60]
    )
    headline = project.value("select headline from meta.scenarios")
    assert headline.endswith("EUR a year. Output is modelled from uncalibrated wind speeds.")

    report = report_of(project)
    assert "Not drawn" not in report.text
    supply, _, portfolio = report.text.partition("The portfolio The mix of sites")
    assert "Capacity for supply" in supply and "Where to build" not in supply
    assert "Mean output" in portfolio and "Supply:" not in portfolio
    for title in ("Supply: the worst lull", "Supply: other years", "Energy from year to year"):
        assert go.Figure(list(report.chart(title).marks().values())).data
    assert report.chart("Supply: what to build").marks()["Of which exists"]["x"].count(30) == 1
    assert len(report.chart("Supply: cost against the renewable share").marks()["Least cost"]["x"]) == 2
    costs = report.chart("Supply: what it costs each year").marks().values()
    assert sum(sum(mark["x"]) for mark in costs) == pytest.approx(plan.annual_cost, rel=1e-5)
    months = report.chart("Supply through the year").marks()
    served = sum(months[name]["y"][0] for name in ("From the sites", "From storage", "Backup"))
    january = project.value("select avg(demand_mw) from results.wind_supply_dispatch where month(time) = 1")
    assert served == pytest.approx(january, rel=1e-3)
