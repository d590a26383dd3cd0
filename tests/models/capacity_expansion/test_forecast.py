import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from models.capacity_expansion.derive.forecast import PERSISTENCE, CostForecast, fit_differences
from models.capacity_expansion.derive.histories import Histories

YEARS = np.array([2008, 2009, 2010, 2013, 2014, 2015, 2016, 2017, 2018, 2019])
MW = np.array([10, 14, 22, 50, 55, 70, 76, 90, 95, 100.0])
COSTS = 5000 * MW**-0.3 * np.exp(np.random.default_rng(1).normal(0, 0.06, 10).cumsum())
HISTORY = {"technology": "wind", "year": YEARS, "installed_mw": MW, "cost_per_kw": COSTS}


def test_the_interval_is_a_regressions_prediction_interval_from_the_last_cost(plan):
    wind = {"potential": {"curve": "none"}, "targets_mw": {2021: 150}}
    outcome = plan(HISTORY, technologies={"wind": wind}, last_year=2021)
    peer = sm.WLS(np.diff(np.log(COSTS)), np.diff(np.log(MW)), weights=1 / np.diff(YEARS)).fit()
    ahead = peer.get_prediction([np.log(1.5)], weights=[1 / 2])
    width = PERSISTENCE**0.5 * (ahead.conf_int(obs=True)[0] - ahead.predicted_mean)
    expected = COSTS[-1] * np.exp(ahead.predicted_mean + width)
    [row] = outcome.tables["path"].itertuples()
    assert [row.unit_cost_low_per_kw, row.unit_cost_high_per_kw] == approx(expected)
    totals = [outcome.figures["total_cost_low"], outcome.figures["total_cost_high"]]
    assert totals == approx(50_000 * expected, rel=0.03)


@pytest.mark.parametrize("seen", [4, 12])
def test_intervals_hold_simulated_costs_whose_surprises_persist(seen):
    random, held = np.random.default_rng(0), []
    years, mw = np.arange(seen + 8.0), 1.3 ** np.arange(seen + 8)
    for shocks in random.normal(0, 0.1, (600, seen + 9)):
        costs = mw**-0.3 * np.exp(np.cumsum(shocks[1:] + 0.19 * shocks[:-1]))
        forecast = CostForecast(
            fit=fit_differences(years[:seen], mw[:seen], costs[:seen]),
            floor_cost_per_kw=0,
            last_cost_per_kw=costs[seen - 1],
            last_experience_mw=mw[seen - 1],
            years_ahead=np.arange(1.0, 9),
        )
        low, high = forecast.interval_per_kw(mw[seen:])
        held.append(low[-1] <= costs[-1] <= high[-1])
    assert 0.92 <= np.mean(held) <= 0.975


def test_the_forecast_follows_world_capacity(plan):
    world_mw = {2020: 1000, 2021: 4000, 2022: 16000}
    learning = {"initial_cost_per_kw": 1000, "rate": 0.2, "world_mw": world_mw, "cost_volatility": 0.3}
    path = plan(technologies={"wind": {"initial_mw": 0, "learning": learning}}).tables["path"]
    assert list(path.unit_cost_low_per_kw) == approx([640, 409.6] * np.exp(-1.959964 * 0.3 * np.sqrt([1, 2])))


def rivals(wind_cost_per_kw, **wind):
    def plant(cost_per_kw, **more):
        learning = {"initial_cost_per_kw": cost_per_kw, "rate": 0} | more
        return {"initial_mw": 0, "learning": learning, "capacity_factor": 0.25}

    technologies = {"solar": plant(1000, cost_volatility=0.2), "wind": plant(wind_cost_per_kw, **wind)}
    return {"technologies": technologies, "energy_targets_twh": {2021: 2.19}, "last_year": 2021}


def test_regret_between_two_rivals_is_the_value_of_an_option_to_exchange_them(plan):
    outcome = plan(**rivals(1100, cost_volatility=0.15))
    # The log of wind's cost over solar's is normal, and the regret is 1 less that ratio where it is under 1.
    mean, spread = np.log(1.1), 0.25
    regret = stats.norm.cdf(-mean / spread) - np.exp(mean + spread**2 / 2) * stats.norm.cdf(
        -mean / spread - spread
    )
    summary, table = outcome.tables["summary"], outcome.tables["alternatives"].query("technology == 'wind'")
    assert summary.mean_regret_share == approx(regret, rel=0.08)
    assert summary.high_regret_share == approx(1 - np.exp(mean - 1.645 * spread), rel=0.08)
    assert (list(table.alternative), list(table.added_mw)) == (["plan", "more wind"], approx([0, 1000]))
    assert table.cheapest_share.iloc[0] == approx(stats.norm.cdf(mean / spread), abs=0.02)
    assert outcome.figures["mean_regret_share"] == summary.mean_regret_share


def test_a_clear_choice_has_no_regret_and_a_certain_cost_is_named(plan):
    assert plan(**rivals(5000, cost_volatility=0.1)).tables["summary"].mean_regret_share == 0
    assert "take the cost of wind as certain" in plan(**rivals(900)).warnings[0]


def test_datasets_are_joined_and_the_first_has_precedence():
    def rows(years, installed_mw):
        return pd.DataFrame({"technology": "wind", "year": years, "installed_mw": installed_mw})

    histories = Histories({"a": rows([2, 3], [20, 30]), "b": rows([1, 2, 3], [10, 20.1, 40])}, ("a", "b"))
    assert histories.column("wind", "installed_mw").to_dict() == {1: 10, 2: 20, 3: 30}
    assert histories.disagreements("wind", "installed_mw") == [3]
