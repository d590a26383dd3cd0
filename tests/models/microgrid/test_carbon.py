"""A price on carbon, a cap on it and a renewable share, against days worked by hand."""

import pytest
from pytest import approx

from models.common.errors import SolveError

DAY = {
    "load_kw": [10] * 24,
    "pv_capacity_factor": [0] * 6 + [1] * 12 + [0] * 6,
    "emissions_kg_per_kwh": [0.8] * 6 + [0.5] * 12 + [0.2] * 6,
}
SITE = {"objective": "min_cost", "life_years": 10, "inverter_efficiency": 1}
SITE |= {"grid": {"import_price_per_kwh": 0.1, "emissions_kg_per_kwh": "data"}}
PV = {"dataset": "data", "capital_cost_per_kw": 5000}
BATTERY = {"cost_per_kwh": 500, "charge_efficiency": 0.8, "discharge_efficiency": 1, "depth_of_discharge": 1}


@pytest.mark.parametrize(("price", "kw"), [(28, 0), (29, 10)])
def test_panels_pay_once_carbon_costs_enough(study, price, kw):
    """A kW saves 4,380 on energy and 21.9 t, so it pays from 28.3 a tonne."""
    answer = study(DAY, **SITE, pv=PV, carbon_price_per_t=price)
    assert answer.size["pv"] == approx(kw)
    assert answer.summary.emissions_t_per_year == approx(43.8 - 2.19 * kw)
    assert answer.costs.set_index("item").present_cost["carbon"] == approx(10 * price * (43.8 - 2.19 * kw))


def test_a_cap_is_met_at_the_least_cost(study):
    assert study(DAY, **SITE, pv=PV, emissions_cap_t=43.8 - 2.19 * 4).size["pv"] == approx(4)


def test_a_renewable_share_counts_what_storage_delivers(study):
    answer = study(DAY, **SITE, pv=PV, battery=BATTERY, min_renewable_share=0.75)
    assert answer.size["pv"] == approx(10 + 60 / 0.8 / 12)
    assert answer.summary.renewable_share == approx(0.75)


def test_what_a_store_sells_does_not_count_as_renewable_supply(study):
    grid = SITE["grid"] | {"export_price_per_kwh": [0] * 18 + [0.09] * 6, "max_export_kw": 50}
    answer = study(
        DAY, **SITE | {"grid": grid}, pv=PV, battery=BATTERY | {"exports": True}, min_renewable_share=0.75
    )
    assert answer.energy.delivered_kwh_per_year["pv"] >= 0.75 * 87_600 - 1e-3


@pytest.mark.parametrize("rule", [{"emissions_cap_t": 10}, {"min_renewable_share": 0.6}])
def test_a_rule_that_cannot_be_met_is_named(study, rule):
    with pytest.raises(SolveError, match=f"cannot also allow for {next(iter(rule))}"):
        study(DAY, **SITE, pv=PV, **rule)
