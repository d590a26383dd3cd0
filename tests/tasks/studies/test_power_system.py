"""A power system from its datasets to the studies that read its prices. All the data is synthetic."""

import numpy as np
import pandas as pd
import pytest

import wattlake
from tests.models.power_system.systems import GAS, wind

TIMES = pd.date_range("2019-03-01", periods=240, freq="h", tz="UTC")
CELLS = pd.DataFrame(
    {name: wind(np.random.default_rng(seed), 240) for seed, name in enumerate("abcd")}, TIMES
)


def test_sites_take_their_regions_and_limits_from_their_table_and_the_prices_are_a_dataset(project):
    project.write("cells.csv", CELLS.rename_axis("time").reset_index())
    project.write("sites.csv", "site,region,room_mw\na,North,90\nb,North,20\nc,South,30\nd,South,0\n")
    project.write("demand.csv", pd.DataFrame({"time": TIMES, "North": 10.0, "South": 100.0}))
    project.write("places.csv", "site,lat,lon\nNorth,60,10\nSouth,52,9\n")
    project.run("""
        datasets.cells = { kind = "generation", files = "cells.csv", sites = "sites.csv" }
        datasets.demand = { kind = "load", files = "demand.csv", unit = "MW", sites = "places.csv" }
        datasets.prices = { kind = "price", from_study = "grid" }
        [studies.grid]
        model = "power_system"
        demand = "demand"
        currency = "EUR"
        plants.wind = { availability = "cells", max_mw = "room_mw", cost_per_kw_year = 1 }
        plants.gas = { region = "South", existing_mw = 200, fuel_cost_per_mwh = 60 }
        lines.link = { between = ["North", "South"], existing_mw = 200, max_mw = 200, loss_share = 0.2 }""")
    built = dict(project.sql("select place, capacity_mw from results.capacities where component = 'wind'"))
    assert {site: mw for site, mw in built.items() if mw} == pytest.approx({"a": 90, "b": 20, "c": 30})
    prices = dict(project.sql("select site, max(price_per_mwh) from clean.price group by site"))
    assert prices == pytest.approx({"South": 60, "North": 60 / 0.8})
    report = (project.lake / "report.html").read_text(encoding="utf-8")
    assert "Regions and flows" in report
    assert "Not drawn" not in report


def test_a_daily_river_becomes_energy_by_its_head():
    days = pd.date_range(TIMES[0], periods=10, freq="D")
    dam = {"inflow": "river", "head_m": 100, "turbine_efficiency": 0.8, "reservoir_mwh": 1e4}
    plants = {"dam": dam | {"existing_mw": 100, "max_mw": 100}, "gas": GAS}
    river = {"values": pd.Series([0.0, 100.0] * 5, days), "kind": "flow"}
    study = {"model": "power_system", "demand": "demand", "plants": plants}
    parts = wattlake.solve(study, data={"demand": pd.Series(1e5, TIMES), "river": river}).tables[
        "system_components"
    ]
    output_mwh = parts.set_index("component")["output_mwh_per_year"]["dam"]
    assert output_mwh == pytest.approx(50 * 1000 * 9.81 * 100 * 0.8 / 1e6 * 8760)


def test_the_wind_supply_is_a_short_way_to_write_a_power_system():
    data = {"cells": CELLS, "demand": pd.Series(1e5 + 2e4 * np.sin(np.arange(240) / 4), TIMES)}
    store = {"cost_per_kw_year": 10, "cost_per_kwh_year": 2, "round_trip_efficiency": 0.8}
    supply = {
        "demand": "demand",
        "cost_per_kw_year": 150,
        "backup_per_mwh": 200,
        "storage": store,
        "gap": 1e-6,
    }
    short = {
        "model": "wind_portfolio",
        "wind": "cells",
        "policies": [],
        "supply": supply | {"renewable_shares": []},
    }
    whole = {
        "model": "power_system",
        "demand": "demand",
        "unserved_price_per_mwh": 200,
        "storage": {"store": store},
    }
    whole |= {"gap": 1e-6, "plants": {"wind": {"availability": "cells", "cost_per_kw_year": 150}}}
    [cost] = wattlake.solve(short, data=data).tables["wind_supply"]["annual_cost"]
    assert wattlake.solve(whole, data=data).figures["annual_cost"] == pytest.approx(cost, rel=1e-5)
