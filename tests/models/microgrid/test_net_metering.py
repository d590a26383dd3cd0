"""Net metering on synthetic sites: a limit on size, and years that end near net zero."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from models.microgrid.derive.steps import chronological_steps, conditions_of
from models.microgrid.settings import StudySettings
from models.microgrid.study import run_study
from models.microgrid.system import build_microgrid
from models.system.solve.choose import solve
from models.utility_tariff.settings import TariffSettings
from models.utility_tariff.tariff import build_tariff

NET_METERED = {"export_credit": "net_metering", "energy": [{"per_kwh": 0.2}]}
TERMS = {"objective": "min_cost", "life_years": 10, "discount_rate": 0, "inverter_efficiency": 1}
PV = {"dataset": "data", "capital_cost_per_kw": 1000, "loss_factor": 0}


@pytest.mark.parametrize(
    ("limit_kw", "export_price", "pv", "size_kw", "yearly_bill"),
    [
        # A kW of PV gives 2,190 kWh a year. The load takes 87,600, a quarter of it while the sun shines.
        (30, 0.01, {}, 30, 0.2 * (87_600 - 30 * 2190)),
        (12, 0.15, {"max_kw": 35}, 35, 0.2 * 65_700 - 0.15 * 25 * 2190),
        (30, 0.01, {"size_kw": 35}, 35, 0.2 * 65_700 - 0.01 * 25 * 2190),
    ],
)
def test_the_better_of_net_metering_within_the_limit_and_an_export_price(
    study, limit_kw, export_price, pv, size_kw, yearly_bill
):
    answer = study(
        {"load_kw": [10] * 48, "pv_capacity_factor": ([0] * 9 + [1] * 6 + [0] * 9) * 2},
        tariff=NET_METERED | {"net_metering_limit_kw": limit_kw},
        pv=PV | pv,
        grid={"export_price_per_kwh": export_price},
        **TERMS,
    )
    assert answer.size["pv"] == approx(size_kw)
    assert answer.summary["annual_bill_after"] == approx(yearly_bill)
    assert ("is not net metered" in answer.warnings) == (size_kw > limit_kw)


@pytest.mark.parametrize(("pv", "is_warned"), [({}, True), ({"size_kw": 30}, True), ({"size_kw": 5}, False)])
def test_a_file_without_an_export_rule_is_named_if_that_bears_on_the_design(reading, pv, is_warned):
    settings = StudySettings(load="data", pv=PV | pv, grid={"tariff": "utility"}, **TERMS)
    series = {"load_kw": reading([10] * 24), "pv_capacity_factor": reading([0] * 9 + [1] * 6 + [0] * 9)}
    tariff = build_tariff(TariffSettings(file="rate.json"), b'{"energyratestructure": [[{"rate": 0.2}]]}')
    outcome = run_study(conditions_of(settings, series), settings, tariff=tariff)
    assert ("no dgrules" in " ".join(outcome.warnings)) == is_warned


def near_net_zero(seed, every_days):
    """A site whose PV gives about its yearly load, in a year that starts in any month."""
    random = np.random.default_rng(seed)
    times = pd.date_range(f"2019-{random.integers(1, 13):02}-01", periods=8760, freq="h", tz="UTC")
    times = times[np.arange(8760) // 24 % every_days == 0]
    season = 0.5 - 0.3 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)
    sun = season * ((times.hour >= 9) & (times.hour < 15))
    load_kw = 10 + random.integers(2) * random.uniform(-5, 5, len(times))
    net_zero_kw = load_kw.sum() / sun.sum() * (1 + random.choice([0, 1e-7, 1e-3, -1e-3, 0.05]))
    settings = StudySettings(
        load="data",
        pv=PV | ({"size_kw": net_zero_kw} if seed % 3 else {}),
        grid={"tariff": "utility"},
        **({"battery": {"cost_per_kwh": 300}} if seed % 4 == 3 else {}),
        limits={"net_zero": {"energy": {"grid": 1, "pv": -1}, "at_most": 0}} if seed % 6 == 0 else {},
        **TERMS,
    )
    terms = NET_METERED | {"true_up_month": [None, 3, "never"][random.integers(3)]}
    if seed % 5 == 4:
        terms |= {
            "energy": [{"per_kwh": 0.2}, {"per_kwh": 0.3, "hours": [13, 20]}],
            "demand": [{"per_kw": 5}],
        }
    urdb = {"energyratestructure": [[{"rate": 0.2}]], "annualmincharge": 500} if seed % 7 == 5 else None
    tariff = build_tariff(TariffSettings(**terms), urdb and json.dumps(urdb).encode())
    steps = chronological_steps(pd.DataFrame({"load_kw": load_kw, "pv_capacity_factor": sun}, times), 60)
    return build_microgrid(settings, steps, tariff=tariff)


@pytest.mark.parametrize("seed", range(24))
def test_the_decomposition_agrees_with_the_whole_solve_near_net_zero(seed):
    site = near_net_zero(seed, every_days=15)
    in_months = solve(site, time_limit_s=60, steps_per_block=48)
    assert in_months.cost == approx(solve(site, time_limit_s=60, method="whole").cost, rel=1e-5)
