"""A slip of a unit is warned of, and a hint for an unknown key names the same quantity."""

import tomllib

import pandas as pd
import pytest

import wattlake
from flows.project.load import load_project
from models.common.plausible import implausible
from models.common.settings import merged
from models.common.text import key_suggestion
from tasks.studies import settings_class
from tests.samples import TYPED

SITE = {
    "model": "microgrid",
    "load_profile_kw": [712] * 24,
    "objective": "min_cost",
    "currency": "EUR",
    "generators": {
        "set": {"capital_cost_per_kw": 600, "fuel_litres_per_kwh": 0.29, "fuel_price_per_litre": 1}
    },
}


def doubts(study):
    return [text for text in wattlake.solve(study).warnings if "implausible" in text]


def with_set(**keys):
    return merged(SITE, {"generators": {"set": keys}})


@pytest.mark.parametrize(
    ("key", "value", "advice"),
    [
        ("fuel_litres_per_kwh", 290, "If it is in litres per MWh, write 0.29."),
        ("unit_kw", 250_000, "peak of 712 kW: it is seldom above 14,000. If it is in W, write 250."),
        ("size_kw", 0.8, "If it is in MW, write 800."),
        ("capital_cost_per_kw", 1.5, "or millions per MW, write 1,500."),
        ("capital_cost_per_kw", 1_500_000, "If it is in money per MW, write 1,500."),
    ],
)
def test_a_slip_is_named_with_its_likely_unit(key, value, advice):
    [doubt] = doubts(with_set(**{key: value}) | {"unserved_price_per_kwh": 100})
    assert doubt.startswith(f"generators.set.{key} = {value:,} is implausible")
    assert advice in doubt


@pytest.mark.parametrize(("currency", "cost"), [("EUR", 600), ("INR", 6e4), ("IDR", 1e7), ("kEUR", 0.6)])
def test_a_price_is_judged_in_its_currency(currency, cost):
    assert doubts(with_set(capital_cost_per_kw=cost) | {"currency": currency}) == []


def test_prices_per_kwh_are_caught_in_a_list():
    study = tomllib.loads(TYPED.replace("[30, 40, 60]", "[0.03, 0.04, 0.06]"))["studies"]["typed"]
    [doubt] = doubts(study)
    assert "price_states.levels_per_mwh" in doubt


def test_a_failed_solve_names_the_slip_too():
    wind = {
        "initial_mw": 100,
        "learning": {"initial_cost_per_kw": 1200, "rate": 0.1},
        "targets_mw": {"2026": 500},
    }
    plan = {
        "model": "capacity_expansion",
        "first_year": 2025,
        "last_year": 2026,
        "technologies": {"wind": wind},
    }
    with pytest.raises(wattlake.WattlakeError, match="If it is in billions, write 2,000,000,000,000"):
        wattlake.solve(plan | {"investment_share_of_gdp": 0.01, "gdp": {"2025": 2000, "2026": 2000}})


def test_a_slip_in_a_yearly_series_is_named_too(project):
    project.write("economy.csv", "year,GDP\n2025,2000\n2026,2100\n")
    project.write("costs.csv", "technology,year,cost (USD/kW)\nwind,2023,1.3\nwind,2024,1.2\n")
    project.write(
        "wattlake.toml",
        """
        datasets.economy = { kind = "history", files = "economy.csv" }
        datasets.costs = { kind = "history", files = "costs.csv" }
        [studies.plan]
        model = "capacity_expansion"
        first_year = 2025
        last_year = 2026
        investment_share_of_gdp = 0.01
        gdp = { dataset = "economy", series = "GDP" }
        [studies.plan.technologies.wind]
        initial_mw = 100
        learning = { initial_cost_per_kw = 1200, rate = 0.1 }
        targets_mw = { 2026 = 500 }
        """,
    )
    said = project.cli("run")
    assert "gdp = 2,100 in the data is implausible" in said.err
    assert "a kW costs only 1.3" in said.out


def test_a_slip_in_a_column_of_the_sites_is_named_too():
    hours = pd.date_range("2021", periods=48, freq="h", tz="UTC")
    sites = pd.DataFrame({"site": ["a", "b"], "lat": 50, "lon": [1, 2], "cost": [90_000, 120_000]})
    study = {
        "model": "power_system",
        "demand": "demand",
        "currency": "EUR",
        "plants": {
            "wind": {"availability": "output", "cost_per_kw_year": "cost"},
            "gas": {"existing_mw": 900},
        },
    }
    output = {"values": pd.DataFrame({"a": 0.3, "b": 0.4}, hours), "sites": sites}
    warnings = wattlake.solve(study, {"demand": pd.Series(700.0, hours), "output": output}).warnings
    typed, in_data = (text for text in warnings if "implausible" in text)
    assert in_data.startswith("plants.wind.cost_per_kw_year = 120,000 in the data is implausible")
    assert typed.endswith("If it is in kW, write 0.9.")


@pytest.mark.parametrize("example", ["starter", "china"])
def test_the_examples_are_plausible(project, example):
    project.cli("init", "example", "--example", example)
    scenarios = [
        one for study in load_project(project.folder / "example").studies.values() for one in study.values()
    ]
    for one in scenarios:
        assert not list(implausible(one.settings, getattr(one.settings, "currency", None) or "EUR"))
    assert scenarios


@pytest.mark.parametrize(
    ("model", "key", "meant"),
    [
        ("power_system", "price_growth_rate", None),
        ("wind_portfolio", "price_growth_rate", None),
        ("wind_portfolio", "min_share", None),
        ("feed_in_tariff", "capital_cost_per_kwh", None),
        ("feed_in_tariff", "max_import_kw", None),
        ("feed_in_tariff", "capacity_mw", "capacity_kw"),
        ("feed_in_tariff", "capital_cost", "capital_cost_per_kw"),
        ("feed_in_tariff", "lifetime_years", "life_years"),
        ("microgrid", "discountrate", "discount_rate"),
        ("microgrid", "Discount-Rtae", "discount_rate"),
    ],
)
def test_a_hint_is_for_the_same_quantity(model, key, meant):
    hint = key_suggestion(key, settings_class(model).model_fields)
    assert hint.startswith(f'Did you mean "{meant}"?' if meant else "The choices are")


def test_a_key_in_the_wrong_table_is_shown_its_own():
    with pytest.raises(wattlake.WattlakeError, match="It is a setting of grid"):
        wattlake.solve(SITE | {"price_growth_rate": 0.02})
