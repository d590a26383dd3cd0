import tomllib

import numpy as np
import pandas as pd
import pytest

import wattlake

STUDY = """
[datasets.prices]
kind = "price"
files = "prices.csv"
unit = "EUR/MWh"

[datasets.wind]
kind = "wind"
files = "wind.csv"
unit = "m/s"
height_m = 100

[datasets.house]
kind = "load"
files = "house.csv"
unit = "kW"

[datasets.cpi]
kind = "history"
files = "cpi.csv"

[studies.tariff]
model = "feed_in_tariff"
prices = "prices"
generation = "wind"
load = "house"
load_scale = 2
metering = "gross"
capacity_kw = 100
capital_cost_per_kw = 2000
life_years = 20
discount_rate = 0.03
premium_low = 0.2
premium_high = 0.2
"""


@pytest.fixture
def hours(project):
    """Synthetic hours of December 2020 and January 2021, written to the project."""
    random, count = np.random.default_rng(0), 62 * 24
    frame = pd.DataFrame(
        {
            "time": pd.date_range("2020-12-01", periods=count, freq="h", tz="UTC"),
            "price": random.normal(50, 30, count),
            "coast": random.uniform(2, 14, count),
            "hill": random.uniform(2, 14, count),
            "load": random.uniform(2, 8, count),
        }
    )
    for name, columns in {"prices": ["price"], "wind": ["coast", "hill"], "house": ["load"]}.items():
        project.write(f"{name}.csv", frame[["time", *columns]])
    project.write("cpi.csv", "technology,year,value\ncpi,2020,100\ncpi,2021,125\n")
    return frame


def test_from_files_to_tables(project, hours):
    project.run(
        STUDY
        + """
generation_site = "hill"
[studies.tariff.scenarios]
by_dataset = { price_index = "cpi" }
typed_in = { price_index = { 2020 = 100, 2021 = 125 } }
designed = { design = { max_payback_years = 9, grid_points = [5, 2] } }
"""
    )
    generation_kw = 100 * np.clip((hours["hill"] - 4) / 8, 0, 1)
    margin_kw = 1.2 * generation_kw - 2 * hours["load"]
    real_price = hours["price"] / np.where(hours["time"].dt.year == 2021, 1.25, 1)
    modelled = dict(project.sql("select scenario, annual_income from results.tariff_summary"))
    replayed = dict(project.sql("select scenario, annual_income from results.tariff_replay"))
    for scenario, price in {"base": hours["price"], "by_dataset": real_price, "typed_in": real_price}.items():
        assert modelled[scenario] == pytest.approx(8.76 * margin_kw.mean() * price.mean())
        assert replayed[scenario] == pytest.approx(8.76 * (margin_kw * price).mean())
    assert project.value("select distinct currency from results.tariff_summary") == "EUR"
    assert project.value(
        "select discounted_payback_years from results.tariff_investment where is_designed"
    ) == pytest.approx(9)
    benefit = project.value("select annual_benefit from results.tariff_investment where scenario = 'base'")
    assert benefit == pytest.approx(8.76 * (1.2 * generation_kw * hours["price"]).mean())
    assert "Not drawn" not in (project.lake / "report.html").read_text(encoding="utf-8")


def from_frames(hours, **changes):
    rows = hours.set_index("time")
    wind = {"values": rows[["coast", "hill"]], "height_m": 100}
    data = {"prices": rows["price"], "wind": wind, "house": rows["load"], "farm": rows["hill"] / 14}
    return wattlake.solve(tomllib.loads(STUDY)["studies"]["tariff"] | changes, data)


def test_a_site_is_never_guessed(hours):
    with pytest.raises(wattlake.WattlakeError, match='Set generation_site to one of "coast", "hill"'):
        from_frames(hours)


def test_a_turbine_beside_capacity_factors_is_warned_of(hours):
    answer = from_frames(hours, generation="farm", turbine="V90/3000", loss_factor=0.1)
    assert "farm already holds capacity factors, so nothing comes of turbine." in " ".join(answer.warnings)
