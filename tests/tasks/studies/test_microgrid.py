import re

import numpy as np
import pandas as pd
import pytest

PROJECT = """
[datasets]
village = { kind = "load", files = "load.csv", unit = "kW", timezone = "Africa/Accra" }
sun = { kind = "irradiance", files = "weather.csv", columns = ["ghi_wm2"], timezone = "UTC", sites = "sites.csv" }
air = { kind = "temperature", files = "weather.csv", columns = ["temperature_c"], timezone = "UTC" }
breeze = { kind = "wind", files = "weather.csv", columns = ["speed_ms"], timezone = "UTC", height_m = 100 }
market = { kind = "price", files = "weather.csv", columns = ["price"], timezone = "UTC", unit = "EUR/MWh" }
panels = { kind = "generation", files = "panels.csv", timezone = "UTC" }
contract = { kind = "price", files = "contract.csv", timezone = "UTC", unit = "EUR/MWh" }
array = { kind = "generation", from = "sun", tilt_deg = 10, air_temperature_c = 25 }

[tariffs.utility]
energy = [{ per_kwh = 0.2 }]
demand = [{ per_kw = 31 }]

[studies.billed]
model = "microgrid"
load = "village"
load_site = "north"
load_growth = 0.01
pv = { dataset = "array", capital_cost_per_kw = 900, size_kw = 5, loss_factor = 0.14 }
grid = { tariff = "utility" }
battery = { cost_per_kwh = 300, cost_per_kw = 100 }
storage.flow = { cost_per_kwh = 100, cost_per_kw = 900 }
generators.standby = { capital_cost_per_kw = 10, variable_cost_per_mwh = 900, unit_kw = 5, size_kw = 5 }

[studies.clustered]
model = "microgrid"
load = "village"
load_site = "north"
irradiance = "sun"
periods = "patterns"
pattern_count = 2
pv = { capital_cost_per_kw = 900, tilt_deg = 10, air_temperature_c = "air" }
biomass = { capital_cost_per_kw = 3000, variable_cost_per_mwh = 200 }
battery = { cost_per_kwh = 900 }

[studies.connected]
model = "microgrid"
load = "village"
load_site = "south"
life_years = 10
wind = { dataset = "breeze", capital_cost_per_kw = 1000, size_kw = 4 }
grid = { import_price_per_kwh = "market" }

[studies.rooftop]
model = "microgrid"
load_profile_kw = [5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5]
life_years = 10
pv = { dataset = "panels", site = "roof", capital_cost_per_kw = 1000, size_kw = 20 }

[studies.rooftop.grid]
import_price_per_kwh = "contract"
import_price_site = "buy"
export_price_per_kwh = "contract"
export_price_site = "sell"

[studies.rooftop.wind]
dataset = "panels"
site = "field"
capital_cost_per_kw = 1000
size_kw = 0
hub_height_m = 30
"""


@pytest.fixture(scope="module")
def village(make_project):
    """Five synthetic days, with the load a year later than the weather."""
    project = make_project()
    times = pd.date_range("2021-03-01", periods=120, freq="h")
    sun = np.sin((times.hour.to_numpy() - 5.7) * np.pi / 12).clip(0) * np.repeat(
        [900, 850, 200, 700, 880], 24
    )
    weather = {"ghi_wm2": sun.round(), "temperature_c": 30, "speed_ms": 8, "price": 150}
    load = {"north": np.where(np.arange(120) == 44, 25, 10), "south": 5}
    project.write("weather.csv", pd.DataFrame({"time": times, **weather}))
    project.write("load.csv", pd.DataFrame({"time": times + pd.DateOffset(years=1), **load}))
    roof = np.where((times.hour >= 9) & (times.hour < 15), 0.5, 0)
    project.write("panels.csv", pd.DataFrame({"time": times, "field": roof / 2, "roof": roof}))
    project.write("contract.csv", pd.DataFrame({"time": times, "buy": 200, "sell": 50}))
    project.write("sites.csv", "site,lat,lon\nghi_wm2,5.6,-0.2\n")
    project.run(PROJECT)
    return project


def test_patterns_are_published_and_the_design_is_replayed(village):
    days = village.sql(
        "select date::varchar, pattern from derived.microgrid_days where pattern like '%day' order by 1"
    )
    assert days == [("2022-03-02", "peak_day"), ("2022-03-03", "darkest_day")]
    assert village.value("select sum(load_kwh) from results.microgrid_replay") == pytest.approx(1215)
    # Cells at 30 °C and a full sun lose about 13%.
    assert 0.7 < village.value("select max(pv_capacity_factor) from derived.microgrid_patterns") < 0.82


def test_wind_speeds_and_prices_per_mwh_reach_the_cost(village):
    """At 8 m/s the turbine gives half of its 4 kW, which leaves 3 kW to import."""
    summary = village.sql(
        "select present_cost, currency from results.microgrid_summary where study = 'connected'"
    )
    assert summary == [(pytest.approx(4000 + 3 * 8760 * 10 * 0.15), "EUR")]


def test_pv_from_capacity_factors_with_a_price_for_each_direction(village):
    """For 6 hours a day the inverter gives 9 kW, of which 4 are sold. For 18 hours, 5 kW are bought."""
    cost = village.value("select present_cost from results.microgrid_summary where study = 'rooftop'")
    assert cost == pytest.approx(20_000 + 3650 * (18 * 5 * 0.2 - 6 * 4 * 0.05))


def test_a_turbine_beside_capacity_factors_is_warned_of(village):
    warned = village.sql("select study from meta.notes where message like '%nothing comes of hub_height_m.%'")
    assert warned == [("rooftop",)]


def test_a_named_tariff_is_billed_and_a_derived_array_bears_its_losses_once(village):
    before = village.value(
        "select sum(cost) from results.microgrid_bills where bill = 'before' and period like '%worst year'"
    )
    assert before == pytest.approx(1.01**24 * (0.2 * 1215 + 5 * 25))
    generated, offered = village.sql("""
        select sum(direct_kw + curtailed_kw + to_battery_kw / 0.9),
               (select 5 * sum(capacity_factor) from clean.generation where dataset = 'array')
        from results.microgrid_flows where study = 'billed' and source = 'pv' and period like '%worst year'""")[
        0
    ]
    assert generated == pytest.approx(offered)
    assert village.sql(
        "select study from meta.notes where message like 'pv.loss_factor is not applied%'"
    ) == [("billed",)]


def test_the_report_draws_each_capability(village):
    page = (village.folder / "lake" / "report.html").read_text(encoding="utf-8")
    titles = ["What to build", "Beside the alternatives", "Without foresight", "How many sets run"]
    assert [
        title for title in [*titles, "The bills by month", "Surviving an outage"] if title not in page
    ] == []
    assert "Not drawn" not in page
    assert "Tariff income less cost" not in page


def test_a_site_a_place_or_a_currency_is_never_guessed(village, project):
    for name in ("load.csv", "weather.csv", "panels.csv", "contract.csv"):
        project.write(name, (village.folder / name).read_text())
    scenarios = '[studies.connected.scenarios]\ndollars = { currency = "USD" }'
    vague = PROJECT.replace(', sites = "sites.csv"', "").replace('load_site = "south"', "")
    message = project.refusal(re.sub(r"(?s)array = .*?(?=\[studies.clustered)", "", vague) + scenarios)
    assert 'Set load_site to one of "north", "south"' in message
    assert "pv.tilt_deg needs to know where" in message
    assert "the study is in USD, the dataset market is in EUR" in message
