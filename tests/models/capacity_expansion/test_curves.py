import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from models.capacity_expansion.derive.diffusion import CURVES
from models.capacity_expansion.derive.learning import fit_learning, rate_interval
from models.common.errors import DataError, SettingsError

YEARS = np.arange(2001, 2021)
DOUBLING_MW = 10 * 2 ** ((YEARS - 2001) / 2)
NO_LIMIT = {"potential": {"curve": "none"}}
TYPED = {"learning": {"initial_cost_per_kw": 1000, "rate": 0.1}}


def noise(size, seed=0):
    return np.exp(np.random.default_rng(seed).normal(0, size, len(YEARS)))


def costs(rate=0.2, floor=0):
    return floor + 5000 * (1 - rate) ** np.log2(DOUBLING_MW / 10)


def history(installed_mw=DOUBLING_MW, cost_per_kw=None, years=slice(None)):
    cost_per_kw = costs() if cost_per_kw is None else cost_per_kw
    return {"year": YEARS[years], "installed_mw": installed_mw[years], "cost_per_kw": cost_per_kw[years]}


def learning(outcome):
    return outcome.tables["derived.learning_curves"].iloc[0]


def chosen(outcome):
    [curve] = (row for row in outcome.tables["derived.diffusion_curves"].itertuples() if row.chosen)
    return curve


def test_learning_agrees_with_linear_regression(fit):
    noisy = costs() * noise(0.05)
    curve = learning(fit(history(cost_per_kw=noisy), learning={"floor_cost_per_kw": 0}, **NO_LIMIT))
    line = stats.linregress(np.log(DOUBLING_MW), np.log(noisy))
    assert (curve.learning_rate, curve.r_squared) == approx((1 - 2**line.slope, line.rvalue**2))
    assert curve.initial_mw == DOUBLING_MW[-1]
    assert curve.initial_cost_per_kw == approx(np.exp(line.intercept) * DOUBLING_MW[-1] ** line.slope)
    early = stats.linregress(np.log(DOUBLING_MW[:15]), np.log(noisy[:15]))
    hindcast = np.exp(early.intercept) * DOUBLING_MW[15:] ** early.slope
    assert curve.hindcast_error == approx(np.mean(abs(hindcast / noisy[15:] - 1)))


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_the_rates_interval_holds_the_truth_about_95_times_in_100(correlation):
    shocks = np.random.default_rng(0).normal(0, 0.05, (150, 40))
    for year in range(1, 40):
        shocks[:, year] += correlation * shocks[:, year - 1]
    held = []
    for noisy in costs() * np.exp(shocks[:, 20:]):
        fitted = fit_learning(DOUBLING_MW, noisy, floor=0, rate=None)
        low, high = rate_interval(fitted, DOUBLING_MW, noisy)
        held.append(low <= 0.2 <= high)
    assert 0.9 <= np.mean(held) < 1


def test_a_floor_is_used_only_if_typed(fit):
    past = history(cost_per_kw=costs(0.4, floor=800))
    typed = learning(fit(past, learning={"floor_cost_per_kw": 800}, **NO_LIMIT))
    assert typed.learning_rate == approx(0.4)
    untyped = fit(past, **NO_LIMIT)
    assert (learning(untyped).floor_identified, learning(untyped).floor_cost_per_kw) == (False, 0)
    assert "cannot identify a floor" in untyped.notes[0]


def test_years_from_the_plan_on_are_not_fitted(fit):
    cost_per_kw, installed_mw = costs(), DOUBLING_MW.copy()
    cost_per_kw[-5:], installed_mw[-5:] = 1, 1e7
    outcome = fit(history(installed_mw, cost_per_kw) | {"year": YEARS + 5}, potential={"curve": "logistic"})
    assert (learning(outcome).learning_rate, learning(outcome).initial_mw) == approx((0.2, DOUBLING_MW[-6]))
    assert (learning(outcome).years_fitted, chosen(outcome).years_fitted) == (15, 15)
    with pytest.raises(DataError, match=r"2 years with both.*Only years before 2021 are fitted"):
        fit(history() | {"year": YEARS + 18}, **NO_LIMIT)


def test_a_plan_can_start_from_the_last_recorded_cost(fit):
    past = history(cost_per_kw=costs() * np.append(np.ones(19), 0.7))
    assert 'start_from = "last_cost"' in fit(past, **NO_LIMIT).warnings[0]
    outcome = fit(past, learning={"start_from": "last_cost"}, **NO_LIMIT)
    assert (learning(outcome).initial_cost_per_kw, outcome.warnings) == (approx(0.7 * costs()[-1]), [])
    # With no cost for the last two years, capacity has doubled since the last one.
    past["cost_per_kw"][-2:] = np.nan
    later = learning(fit(past, learning={"start_from": "last_cost"}, **NO_LIMIT))
    assert later.initial_cost_per_kw == approx(0.8 * costs()[-3])


@pytest.mark.parametrize(("rate", "warnings"), [(0.25, 0), (0.35, 1), (0.65, 1)])
def test_a_rate_too_fast_for_one_country_points_to_world_capacity(fit, rate, warnings):
    outcome = fit(history(cost_per_kw=costs(rate)), **NO_LIMIT)
    assert sum("implausibly" in text and "world_mw" in text for text in outcome.warnings) == warnings


def test_what_is_typed_is_kept(fit):
    curve = learning(fit(history(), initial_mw=20, learning={"rate": 0.2}, **NO_LIMIT))
    assert (curve.learning_rate, curve.initial_cost_per_kw) == (0.2, approx(4000))
    assert np.isnan(curve.learning_rate_low)


def test_learning_on_world_capacity(fit):
    world_mw = dict(zip(YEARS.tolist(), (DOUBLING_MW**2).tolist(), strict=True))
    curve = learning(fit(history(), learning={"world_mw": world_mw}, **NO_LIMIT))
    assert (curve.learning_rate, curve.initial_cost_per_kw) == approx((1 - 0.8**0.5, costs()[-1]))


def test_rising_costs_give_a_negative_rate(fit):
    outcome = fit(history(cost_per_kw=costs(-0.1)), **NO_LIMIT)
    assert learning(outcome).learning_rate == approx(-0.1)
    assert any("risen by 10.0%" in warning for warning in outcome.warnings)


def test_retirements_take_no_experience_away(fit):
    installed_mw, cost_per_kw = DOUBLING_MW.copy(), costs()
    installed_mw[-1], cost_per_kw[-1] = 4000, cost_per_kw[-2]
    outcome = fit(history(installed_mw, cost_per_kw), **NO_LIMIT)
    curve = learning(outcome)
    assert (curve.learning_rate, curve.initial_mw, curve.initial_cost_per_kw) == approx(
        (0.2, 4000, cost_per_kw[-1])
    )
    assert any("capacity falls in 2020" in warning for warning in outcome.warnings)


def test_years_before_the_first_plant_are_left_out(fit):
    outcome = fit(history(np.where(YEARS < 2003, 0, DOUBLING_MW)))
    assert (learning(outcome).learning_rate, learning(outcome).years_fitted) == (approx(0.2), 18)
    assert "leaves out 2001, 2002" in outcome.warnings[0]


def test_a_history_that_stops_short_of_the_plan(fit):
    outcome = fit(history() | {"year": YEARS - 2}, **NO_LIMIT)
    assert learning(outcome).initial_mw == DOUBLING_MW[-1]
    assert "history ends in 2018, but the plan begins in 2021" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("past", "wind", "message"),
    [
        (history(years=slice(-2, None)), NO_LIMIT, "2 years with both a cost and a capacity.*needs 3"),
        (history(years=slice(-3, None)), TYPED, "3 years of capacity above 0.*needs 5"),
        (history(np.full(20, 7.0)), NO_LIMIT, "no growth in capacity to learn from"),
        (history(np.full(20, 7.0)), TYPED, "no growth in capacity to fit"),
        (history(), {"learning": {"floor_cost_per_kw": 700}}, "must be below every past cost.*in 2020"),
        (history(), {"initial_mw": 0}, "wind starts from 0 MW"),
        (history() | {"technology": "Wind"}, {}, "has no wind; its nearest names are Wind"),
    ],
)
def test_a_history_that_cannot_serve(fit, past, wind, message):
    with pytest.raises((DataError, SettingsError), match=message):
        fit(past, **wind)


KNOWN = {
    "logistic": {"ceiling_mw": 9000, "rate": 0.4, "midpoint_year": 2012},
    "gompertz": {"ceiling_mw": 9000, "rate": 0.2, "midpoint_year": 2009},
    "bass": {"ceiling_mw": 9000, "innovation": 0.03, "imitation": 0.2, "start_year": 2000},
    "pearl": {"ceiling_mw": 9000, "rate": 0.4, "shape": 99, "start_year": 2000},
}


def test_the_curves_by_hand():
    assert CURVES["logistic"](2012 + np.log(3) / 0.4, **KNOWN["logistic"]) == approx(6750)
    assert CURVES["gompertz"](2009, **KNOWN["gompertz"]) == approx(9000 / np.e)
    assert CURVES["pearl"](2000, **KNOWN["pearl"]) == approx(90)
    before, now, after = CURVES["bass"](np.array([2004.999, 2005, 2005.001]), **KNOWN["bass"]) / 9000
    assert (after - before) / 0.002 == approx((0.03 + 0.2 * now) * (1 - now))


@pytest.mark.parametrize("curve", KNOWN)
def test_each_curve_is_recovered_and_chosen(fit, curve):
    asked = "pearl" if curve == "pearl" else "best"
    found = chosen(fit(history(CURVES[curve](YEARS, **KNOWN[curve])), potential={"curve": asked}, **TYPED))
    assert (found.curve, found.ceiling_identified) == (curve, False)
    assert {name: getattr(found, name) for name in KNOWN[curve]} == approx(KNOWN[curve], rel=1e-5)


def test_diffusion_is_least_squares_in_mw(fit):
    installed_mw = np.maximum.accumulate(CURVES["logistic"](YEARS, **KNOWN["logistic"]) * noise(0.03))
    found = chosen(fit(history(installed_mw), potential={"curve": "logistic", "ceiling_mw": 12000}, **TYPED))
    peer, _ = optimize.curve_fit(
        lambda t, r, t0: 12000 / (1 + np.exp(-r * (t - t0))), YEARS, installed_mw, (0.3, 2010)
    )
    assert [found.rate, found.midpoint_year] == approx(peer, rel=1e-4)


def test_growth_with_no_bend_cannot_identify_a_ceiling(fit):
    outcome = fit(history(DOUBLING_MW * noise(0.02)), **TYPED)
    assert not chosen(outcome).ceiling_identified
    assert "cannot identify a ceiling" in outcome.warnings[0]
