"""A plant with a battery, beside a linear program that is written from the meter's point of view."""

import cvxpy as cp
import numpy as np
import pytest

from models.common.errors import SolveError
from models.feed_in_tariff.battery import system
from models.feed_in_tariff.battery.life import on_schedule, with_battery
from models.feed_in_tariff.study import run_study

HOURS = np.arange(32 * 24)
PLANT = {
    "load_kw": 0,
    "premium_low": 0,
    "premium_high": 0,
    "capital_cost_per_kw": 600,
    "life_years": 6,
    "loan_years": 5,
    "discount_rate": 0.06,
    "max_export_kw": 60,
    "curtail_at_negative_prices": True,
}
CELLS = {
    "cost_per_kwh": 60,
    "cost_per_kw": 40,
    "charge_efficiency": 0.95,
    "discharge_efficiency": 0.9,
    "life_years": 6,
}
GIVEN = CELLS | {"size_kw": 30, "size_kwh": 100}


def weather(seed=0):
    """Synthetic prices that dip below 0 at noon, and a solar plant's output."""
    random = np.random.default_rng(seed)
    sun = np.sin((HOURS % 24 - 6) * np.pi / 12).clip(0) * np.repeat(random.uniform(0.3, 1, 32), 24)
    return 110 - 130 * sun + random.normal(0, 25, len(HOURS)), 100 * sun


@pytest.fixture
def hybrid(invest, series):
    def build(prices=None, output=None, **changes):
        prices, output = (
            each if each is not None else usual
            for each, usual in zip((prices, output), weather(), strict=True)
        )
        alone = invest(series(prices), series(output), **PLANT | changes)
        return with_battery(alone, alone.settings.battery)

    return build


def best_year(settings, age, size_kw, size_kwh):
    """A year's sales less purchases and wear, and the rules of its flows."""
    battery, (market, output) = settings.battery, weather()
    market, output = (
        market * (1 + settings.price_growth_rate) ** age,
        output * (1 + settings.generation_growth_rate) ** age,
    )
    sale = market * (1 + settings.premium_low)
    if settings.price_floor_per_mwh and age < (settings.support_years or 99):
        sale = np.maximum(sale, settings.price_floor_per_mwh * (1 + settings.indexation_rate) ** age)
    direct, own, imported, discharge, stored = (cp.Variable(len(HOURS), nonneg=True) for _ in range(5))
    delivered, charge = battery.discharge_efficiency * discharge, own + imported
    kept = (1 - battery.self_discharge_per_day) ** (1 / 24)
    rules = [
        direct + own <= output,
        direct + delivered <= settings.max_export_kw,
        imported <= settings.max_export_kw * battery.charges_from_grid,
        charge + discharge <= size_kw,
        cp.hstack([stored[1:], stored[:1]]) == kept * stored + battery.charge_efficiency * charge - discharge,
        stored <= 0.8 * (1 - battery.fade_share * (age + 1) / 6) * size_kwh,
    ]
    if battery.charges_from_grid:
        # It never curtails the plant so as to empty itself for the next negative price.
        rules.append(delivered <= (market >= 0) * (settings.max_export_kw - output).clip(0))
    per_year = 8760 / len(HOURS)
    income = per_year * (sale @ (direct + delivered) - market @ imported) / 1000
    if battery.cycle_life:
        lifetime = 0.8 * battery.cycle_life
        income -= (
            battery.cost_per_kwh / lifetime * cp.pos(per_year * cp.sum(discharge) - lifetime / 6 * size_kwh)
        )
    return income, rules


CASES = {
    "at market prices": ({}, {}),
    "with a premium": ({"premium_low": 0.4, "premium_high": 0.4}, {}),
    "as years differ": (
        {"price_floor_per_mwh": 70, "indexation_rate": 0.05, "support_years": 4, "price_growth_rate": 0.02}
        | {"generation_growth_rate": -0.03},
        {"fade_share": 0.2},
    ),
    "from the grid": ({}, {"charges_from_grid": True}),
    "with self-discharge": ({}, {"self_discharge_per_day": 0.03}),
    "always wearing": ({}, {"cycle_life": 1200}),
    "at the edge of wear": ({}, {"cycle_life": 2300}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_given_battery_earns_the_most_that_it_can(hybrid, case):
    changes, battery = CASES[case]
    plant = hybrid(battery=GIVEN | battery, **changes)
    for age in (0, 3, 5):
        income, rules = best_year(plant.settings, age, 30, 100)
        best = cp.Problem(cp.Maximize(income), rules).solve(solver=cp.HIGHS)
        assert plant.benefits[age] - plant.earnings.battery.wear[age] == pytest.approx(best, rel=1e-6)
    assert plant.earnings.battery.audits[-1].max_violation < 1e-9


def highest_npv(settings):
    """With a tax of 30% whose losses wait, and all the capital written off in year 1."""
    size_kw, size_kwh = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    years = [best_year(settings, age, size_kw, size_kwh) for age in range(6)]
    capital, incomes, taxes = (
        60_000 + 60 * size_kwh + 40 * size_kw,
        cp.Variable(6),
        cp.Variable(6, nonneg=True),
    )
    rules = [rule for _, of_year in years for rule in of_year]
    rules += [incomes[age] <= income - 1500 for age, (income, _) in enumerate(years)]
    rules.append(cp.cumsum(taxes) >= settings.finance.tax_rate * (cp.cumsum(incomes) - capital))
    npv = 1.06 ** -np.arange(1.0, 7) @ (incomes - taxes) - capital
    return cp.Problem(cp.Maximize(npv), rules).solve(solver=cp.HIGHS)


def test_the_sizes_give_the_highest_npv_after_tax_even_from_a_sample_of_the_years(hybrid, monkeypatch):
    changes, battery = CASES["as years differ"]
    finance = {"tax_rate": 0.3, "tax_losses": "carried_forward", "depreciation": [1]}
    plant = hybrid(battery=CELLS | battery, finance=finance, **changes)
    best = highest_npv(plant.settings)
    assert plant.earnings.battery.size_kwh > 10
    assert plant.npv == pytest.approx(best, abs=1)
    monkeypatch.setattr(system, "MOST_STEPS", 2 * len(HOURS))
    assert hybrid(battery=CELLS | battery, finance=finance, **changes).npv == pytest.approx(best, abs=60)


def test_under_a_fixed_price_a_battery_only_saves_what_is_clipped_unless_it_has_its_own_meter(hybrid):
    prices, output = np.tile([20] * 12 + [120] * 12, 32), np.tile([70] * 4 + [50] * 8 + [0] * 12, 32)
    shared, apart = (
        hybrid(prices, output, fixed_price_per_mwh=80, battery=GIVEN | {"own_meter": own})
        for own in (False, True)
    )
    alone = 365 * 80 * 0.64
    assert shared.benefits[0] == pytest.approx(alone + 365 * 80 * 0.04 * 0.95 * 0.9)
    assert apart.benefits[0] == pytest.approx(alone + 365 * (120 * 0.08 * 0.9 - 20 * (0.08 / 0.95 - 0.04)))
    assert shared.output_mwh[0] == pytest.approx(365 * 0.68)


def test_behind_a_net_meter_it_serves_the_load_before_it_sells(hybrid):
    prices, output = np.full(len(HOURS), 300), np.tile([40] * 12 + [0] * 12, 32)
    plant = hybrid(prices, output, load_kw=5, fixed_price_per_mwh=50, battery=GIVEN)
    sold_kwh = 12 * 35 - 60 / 0.95 / 0.9
    assert plant.benefits[0] == pytest.approx(0.365 * (300 * 120 + 50 * sold_kwh))


def scheduled_levels(plant):
    return on_schedule(plant, plant.earnings.battery).earnings.battery.years[0][0][1].levels_kwh


@pytest.mark.parametrize("known", [True, False])
def test_a_schedule_does_not_see_the_future_and_keeps_the_rules(hybrid, known):
    # Output changes from 13:00 on day 20. So do prices, but for those that the auction of day 19 published.
    battery, cut = GIVEN | {"prices_known_ahead": known}, 20 * 24 + 13
    cuts = (cut + 11 * known, cut)
    changed = [
        np.append(old[:at], new[at:]) for old, new, at in zip(weather(), weather(1), cuts, strict=True)
    ]
    plant = hybrid(battery=battery)
    levels = scheduled_levels(plant)
    assert scheduled_levels(hybrid(*changed, battery=battery))[: cut + 1] == pytest.approx(levels[: cut + 1])
    run = on_schedule(plant, plant.earnings.battery).earnings.battery.years[0][0][1]
    charge, discharge = run.kw[:2].sum(axis=0), run.kw[2:].sum(axis=0) / 0.9
    assert np.diff(levels) == pytest.approx(0.95 * charge - discharge, abs=1e-6)
    assert (charge + discharge).max() <= 30 + 1e-9
    assert (charge - weather()[1]).max() <= 1e-9
    assert levels.max() == pytest.approx(80)


def test_if_every_day_is_alike_a_schedule_loses_only_the_two_without_a_forecast(hybrid):
    prices, output = np.tile([20] * 12 + [120] * 12, 32), np.tile([50] * 12 + [0] * 12, 32)
    plant = hybrid(prices, output, battery=GIVEN)
    daily_gain = 120 * 0.08 * 0.9 - 20 * 0.08 / 0.95
    lost = plant.benefits[0] - on_schedule(plant, plant.earnings.battery).benefits[0]
    assert lost == pytest.approx(2 * 365 / 32 * daily_gain)


def outcome_of(plant):
    return run_study(plant.paper.inputs, plant.settings, "EUR")


def test_the_headline_leads_with_the_schedule_where_that_loses_much(hybrid):
    blind = outcome_of(hybrid(battery=GIVEN | {"prices_known_ahead": False}))
    value = float(f"{blind.figures['day_ahead_npv']:.3g}")
    assert f"scheduled one day ahead, the plant has an NPV of {value:,.0f}" in blind.headline
    prices, output = np.tile([20] * 12 + [120] * 12, 32), np.tile([50] * 12 + [0] * 12, 32)
    assert "scheduled" not in outcome_of(hybrid(prices, output, battery=GIVEN)).headline


def test_a_design_breaks_even_with_the_battery_that_suits_it(hybrid):
    changes = {"battery": CELLS | {"life_years": 4}, "capital_cost_per_kw": 1500}
    outcome = outcome_of(hybrid(fixed_price_per_mwh=100, design={"min_irr": 0.06}, **changes))
    [design] = outcome.tables["results.tariff_design"].to_dict("records")
    flows = outcome.tables["results.cash_flows"]
    assert "foresight, which would give 0 EUR" in outcome.headline
    assert any("one day ahead, the design breaks min_irr" in text for text in outcome.warnings)
    assert design["investor_npv"] == pytest.approx(0, abs=0.01)
    assert flows["amount"] @ 1.06 ** -flows["year"] == pytest.approx(0, abs=0.01)
    assert hybrid(fixed_price_per_mwh=design["fixed_price_per_mwh"], **changes).npv == pytest.approx(0, abs=2)
    assert max(audit.max_violation for audit in outcome.audits) < 1e-6


def test_a_battery_without_a_best_size_is_refused(hybrid):
    with pytest.raises(SolveError, match="Set max_export_kw"):
        hybrid(max_export_kw=None, battery=CELLS | {"charges_from_grid": True})
