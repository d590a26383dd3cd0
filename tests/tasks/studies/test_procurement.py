"""Procurement from files to SQL."""

import hashlib
import json

import pandas as pd
import pytest
from pytest import approx

import wattlake
from flows.project.load import load_project

PROJECT = """
[datasets]
meters = { kind = "load", files = "site.csv", columns = ["mill", "kiln"], unit = "kW", timezone = "UTC" }
system = { kind = "load", files = "site.csv", columns = ["system"], unit = "kW", timezone = "UTC" }
mast = { kind = "wind", files = "site.csv", columns = ["n", "s"], unit = "m/s", height_m = 100, timezone = "UTC" }
river = { kind = "flow", files = "site.csv", columns = ["flow_m3s"], timezone = "UTC" }
bus = { kind = "voltage", files = "site.csv", columns = ["voltage_pu"], timezone = "UTC" }
spot = { kind = "price", files = "site.csv", columns = ["spot"], unit = "EUR/MWh", timezone = "UTC" }

[studies.buy]
model = "procurement"
load = "meters"
prices = "spot"
system_load = "system"
wind_sensitivity = [0]

[studies.buy.plants]
ridge = { kind = "wind", capacity_kw = 100, cost_per_kwh = 0.05, availability = "mast", site = "s" }
[studies.buy.plants.weir]
kind = "hydro"
capacity_kw = 40
cost_per_kwh = 0.06
availability = "river"
min_flow_m3s = 2
voltage = "bus"
"""


@pytest.fixture
def site(project):
    readings = {
        "time": pd.date_range("2021-06-01", periods=4, freq="h"),
        "mill": 100,
        "kiln": 300,
        "system": 1000,
        "spot": 100,
        "n": [5, 6, 7, 8],
        "s": [3, 8, 13, 26],
        "flow_m3s": [1, 3, 3, 3],
        "voltage_pu": [1, 1, 0.9, 1],
    }
    project.write("site.csv", pd.DataFrame(readings))
    return project


def test_wind_flow_and_voltage_decide_what_is_bought(site):
    site.publish(PROJECT)
    output = site.frame("select output_kw from results.procurement_plants order by plant, time").output_kw
    assert list(output) == approx([0, 50, 100, 0, 0, 40, 0, 40], abs=1e-5)
    bills = site.frame("select saving from results.procurement_bills order by consumer")
    assert list(bills.saving) == approx([10.7 * 3 / 4, 10.7 / 4], rel=1e-3)
    assert site.value("select currency from results.procurement_summary") == "EUR"
    assert site.value("select optimal_cost from results.procurement_wind_sensitivity") == approx(156.8)


def test_settings_that_the_data_cannot_serve_are_refused(site):
    scenarios = """
        [studies.buy.scenarios]
        lost = { plants.ridge.site = "w" }
        idle = { plants.weir.hub_height_m = 80 }
        muddled = { plants.weir.kind = "solar" }
    """
    message = site.refusal(PROJECT + scenarios)
    assert "has no 'w'. Set plants.ridge.site to one of" in message
    assert "hub_height_m would have no effect" in message
    assert "a solar plant cannot run on the flow dataset river" in message


ON_A_TARIFF = """
[datasets]
meters = { kind = "load", files = "site.csv", columns = ["mill", "kiln"], unit = "kW", timezone = "UTC" }

[tariffs]
large = { file = "rate.json", holidays = [2021-12-25] }
small = { energy = [{ per_kwh = 0.2 }] }

[studies.buy]
model = "procurement"
load = "meters"
tariff = "large"
consumer_tariffs = { mill = "small" }
plants.weir = { kind = "hydro", capacity_kw = 40, cost_per_kwh = 0.06 }
"""


def write_rate(site, per_kwh):
    rate = {"name": "Synthetic", "energyratestructure": [[{"rate": per_kwh}]], "demandreactivepowercharge": 1}
    site.write("rate.json", json.dumps({"items": [rate]}))


def test_a_tariff_file_is_an_input_like_any_other(site):
    write_rate(site, 0.1)
    site.configure(ON_A_TARIFF)
    assert "tariff large: Synthetic\n  energy, period 1 (all times): 0.1 a kWh" in site.cli("check").out
    site.run()
    assert site.value("select baseline_cost from results.procurement_summary") == approx(80 + 120)
    assert site.value("select currency from results.procurement_summary") == "USD"
    assert "large (Synthetic)" in (site.folder / "lake/report.html").read_text(encoding="utf-8")
    digest = hashlib.sha256((site.folder / "rate.json").read_bytes()).hexdigest()
    assert f"rate.json  sha256 {digest}" in site.cli("trace", "buy").out
    assert "buy: up to date" in site.cli("check").out
    site.configure(ON_A_TARIFF.replace("0.2", "0.3"))
    assert "a run would solve 1" in site.cli("check").out
    site.configure(ON_A_TARIFF)
    write_rate(site, 0.5)
    assert "a run would solve 1" in site.cli("check").out
    site.write("rate.json", "<html>")
    assert "rate.json: line 1 is not valid JSON" in site.cli("check").err


def test_faults_in_tariffs_and_their_names_are_reported_together(site):
    message = site.refusal(ON_A_TARIFF.replace('= "large"', '= "larg"').replace("{ per_kwh", "{ per_kw"))
    assert 'studies.buy.tariff: there is no tariff "larg". Did you mean "large"?' in message
    assert "tariffs.small.energy, item 1.per_kw: unknown setting" in message


def test_a_scenario_can_swap_its_tariff_or_change_one_key(site):
    site.configure(
        ON_A_TARIFF + 'scenarios = { swap = { tariff = "small" }, tax = { tariff.tax_share = 0.2 } }'
    )
    tariffs = {name: spec.settings.tariff for name, spec in load_project(site.folder).studies["buy"].items()}
    assert [(each.file, each.tax_share) for each in tariffs.values()] == [
        ("rate.json", 0),
        (None, 0),
        ("rate.json", 0.2),
    ]


def test_contracts_from_frames_to_charts():
    """The sun shines in every other hour, and each kW of it spares 0.05 and 0.4 kg there."""
    hours = pd.date_range("2021-06-01", periods=48, freq="h", tz="Asia/Kolkata")
    series = {"site": [10, 10], "sun": [1, 0], "market": [20, 20], "grid": [0.4, 0.8]}
    park = {
        "kind": "solar",
        "availability": "sun",
        "max_kw": 50,
        "cost_per_kwh": 0.05,
        "contract": "as_produced",
    }
    study = {
        "model": "procurement",
        "load": "site",
        "energy_per_kwh": 0.1,
        "export_prices": "market",
        "emissions_kg_per_kwh": "grid",
        "plants": {"park": park},
        "storage": {"battery": {"cost_per_kwh_year": 876}},
        "matching_curve": [0.5, 1],
    }
    answer = wattlake.solve(study, {name: pd.Series(24 * pair, hours) for name, pair in series.items()})
    assert answer.figures["emissions_avoided_t"] == approx(0.096)
    charts = {chart.layout.title.text.partition("<")[0]: chart.data[0] for chart in answer.charts}
    assert list(charts["What to sign"].x) == approx([10])
    assert list(charts["The cost of matching by the hour"].y) == approx([75, 150])
    assert list(charts["The matched share, by hour and month"].z) == approx([1, 0] * 12, abs=1e-6)
