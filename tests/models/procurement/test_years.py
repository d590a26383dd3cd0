"""One set of contracts for several years, and a limit on the worst of them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from models.common.errors import DataError, SettingsError, SolveError
from models.procurement.risk import cvar

HEDGE = {"kind": "wind", "max_kw": 10, "cost_per_kwh": 0.1, "contract": "financial"}


@pytest.fixture
def hedged(study, series):
    """A year of 10 kW is repeated for two, at 0.04 and then 0.14. A kW at 0.1 adds 0.06, and then takes off 0.04."""
    prices = series(np.repeat([40, 140], 8760), start="2021-01-01")

    def run(**settings):
        given = {"plants": {"hedge": HEDGE}, "prices": "market", "years": [2021, 2022], "cvar_share": 0.5}
        given |= {} if "tariff" in settings else {"energy_per_kwh": 0, "periods": "typical_days"}
        load = series(np.full(8760, 10), start="2018-01-01")
        return study(load, inputs={"price_per_mwh": prices}, **given | settings)

    return run


@pytest.mark.parametrize(("share", "mean"), [(0.1, 9), (0.25, 9), (0.375, 23 / 3), (0.5, 7), (1, 4.5)])
def test_cvar_is_the_mean_of_the_dearest_share(share, mean):
    assert cvar(np.array([1, 9, 3, 5]), share) == approx(mean)


def test_a_hedge_that_costs_on_average_is_not_signed(hedged):
    answer = hedged()
    assert list(answer.years.optimal_cost) == approx([3504, 12264])
    assert answer.total.cvar == approx(12264)
    assert "taken from the nearest matching weekday" in answer.warnings


@pytest.mark.parametrize(
    "bill",
    [
        {"demand_per_kva_month": 2},
        {"tariff": {"market_prices": ["imports"], "demand": [{"per_kw": 2}]}},
    ],
)
def test_the_limit_buys_just_enough_of_it(hedged, bill):
    answer = hedged(max_cvar=8760 * 1.2 + 240, **bill)
    assert answer.contracts.capacity_kw[0] == approx(5, rel=1e-5)
    assert list(answer.years.optimal_cost) == approx([8760 * 0.7 + 240, 8760 * 1.2 + 240], rel=1e-5)


def test_the_limit_counts_plants_that_deliver_and_stores(hedged):
    """The store must be built, and costs 876 a year."""
    plants = {"hedge": HEDGE | {"contract": "as_produced"}}
    store = {"cost_per_kw_year": 876, "hours": 1, "round_trip_efficiency": 0.5}
    limits = {"store": {"sizes": {"b": 1}, "at_least": 1}}
    answer = hedged(max_cvar=8760 * 1.3, plants=plants, storage={"b": store}, limits=limits)
    assert answer.contracts.capacity_kw[0] == approx(5, rel=1e-5)


def test_a_limit_out_of_reach_says_how_low_the_worst_years_can_go(hedged):
    with pytest.raises(SolveError, match=r"max_cvar = 8,000 cannot be met: .* about 8,760 a year"):
        hedged(max_cvar=8000)


def test_the_limit_needs_whole_years_and_a_convex_tariff(hedged):
    with pytest.raises(DataError, match="at least two whole years, and the study has 1"):
        hedged(max_cvar=1e5, years=[2021])
    falling = {"per_kwh": 0.1, "tiers": [{"above_kwh": 100, "per_kwh": 0.01}]}
    plants = {"hedge": HEDGE | {"contract": "on_demand"}}
    with pytest.raises(SettingsError, match="not convex"):
        hedged(max_cvar=1e5, plants=plants, tariff={"market_prices": ["imports"], "energy": [falling]})


def test_years_may_be_skipped(hedged):
    answer = hedged(years=[2022, 2018])
    assert [day.year for day in answer.years.first_month] == [2018, 2022]
    assert "left out" not in answer.warnings


def test_without_years_a_longer_record_of_prices_is_pointed_out(hedged):
    assert "The prices run from 2021 to 2022" in hedged(years=[]).warnings


def test_years_run_from_the_first_month_and_stray_hours_join_it(study, series):
    answer = study(series(np.ones(24 * 400), start="2021-06-30 22:00"))
    assert list(answer.years.first_month) == [
        pd.Timestamp(day).date() for day in ("2021-07-01", "2022-07-01")
    ]
    assert list(answer.years.hours) == [8762, 838]
    assert np.isnan(answer.total.cvar)
