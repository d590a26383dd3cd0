import numpy as np
import pytest

from models.feed_in_tariff.derive.state_tables import describe_states
from models.feed_in_tariff.study import run_study
from models.feed_in_tariff.tables import TABLES

DECLARED = {table.name: table for table in TABLES}


def outcome_of(case):
    """Run a scenario, and hold each of its tables to its declaration."""
    outcome = run_study(case.inputs, case.settings, "AUD")
    for name, frame in (outcome.tables | describe_states(case.inputs, 9).tables).items():
        table = DECLARED[name]
        assert set(frame) == {column.name for column in table.columns}
        assert not frame.duplicated(list(table.key)).any() if table.key else len(frame) == 1
        for column in table.columns:
            values = frame[column.name].dropna()
            assert column.nullable or len(values) == len(frame), (name, column.name)
            assert column.minimum is None or (values >= column.minimum).all(), (name, column.name)
            assert column.maximum is None or (values <= column.maximum).all(), (name, column.name)
    return outcome


def test_the_paper(plant):
    outcome = outcome_of(plant())
    summary = outcome.tables["results.tariff_summary"].iloc[0]
    assert summary["present_cost"] == pytest.approx(233_600, abs=10)
    assert outcome.tables["results.tariff_cash_flows"]["cumulative_present_value"].iloc[-1] == pytest.approx(
        64_098.18
    )
    assert outcome.tables["results.tariff_risk"]["risk"].tolist() == pytest.approx([0.699] * 20, abs=1e-3)
    low, high = outcome.tables["results.tariff_windfall"]["annual_income_per_point"]
    assert 30 * low == pytest.approx(plant(premium_low=0.6).incomes[0] - plant(premium_low=0.3).incomes[0])
    assert 90 * high == pytest.approx(plant(premium_high=1).incomes[0] - plant().incomes[0])
    assert "13,292 AUD in year 1 and pays back in 21.9 years" in outcome.headline
    assert not outcome.warnings


def test_the_distributions_have_the_models_mean_and_risk(plant):
    case = plant()
    rows = outcome_of(case).tables["results.tariff_income_distribution"]
    day, month = (rows[rows["period"] == period] for period in ("day", "month"))
    assert day["income_from"] @ day["probability"] == pytest.approx(case.incomes[0] / 365)
    assert month["probability"].sum() == pytest.approx(1)
    below = np.interp(case.loan_payment, month["income_to"][:-1], month["probability"].cumsum()[:-1])
    assert below == pytest.approx(0.699, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "nulls", "words"),
    [
        ({"capital_cost_per_kw": 9000}, ["discounted_payback_years"], "does not cover the interest"),
        ({"load_kw": 80}, ["payback_years", "discounted_payback_years", "irr"], "never adds up"),
        ({"generation_states_kw": [0], "load_kw": 0}, ["payback_years", "irr"], "never adds up"),
        ({"generation_growth_rate": -0.06, "capital_cost_per_kw": 100}, ["irr"], "No single internal rate"),
    ],
)
def test_a_null_comes_with_its_reason(plant, changes, nulls, words):
    summary = outcome_of(plant(loan_years="payback", **changes)).tables["results.tariff_summary"].iloc[0]
    assert summary[nulls].isna().all()
    assert words in summary["null_reason"]


def test_a_payback_or_loan_that_outlasts_the_plant_is_flagged(plant):
    outcome = outcome_of(plant(life_years=15))
    assert "does not pay back" in outcome.headline
    assert "falls after the plant's life of 15 years" in outcome.warnings[0]
    assert outcome.tables["results.tariff_risk"]["risk"][15:].tolist() == [1] * 5


def test_a_plant_that_runs_when_prices_are_low_is_warned(plant, track, spiky):
    generation = np.clip(110 - spiky, 0, 100)
    design = {"max_risk": 0.05, "grid_points": (6, 2)}
    outcome = outcome_of(plant(track(spiky), track(generation), premium_low=0, design=design))
    replay = outcome.tables["results.tariff_replay"].iloc[0]
    assert replay["captured_price_per_mwh"] < 0.9 * replay["mean_price_per_mwh"]
    warnings = " ".join(outcome.warnings)
    assert "far from history" in warnings
    assert "when history is replayed" in warnings
    assert outcome.audits[0].max_violation < 1e-6


def test_series_that_never_meet_give_no_replay(plant, track, spiky):
    outcome = outcome_of(
        plant(track(spiky), track([0, 50, 100] * 999, start="2012-01-01"), track([5, 9] * 99))
    )
    risks = outcome.tables["results.tariff_risk"]
    assert risks["replay_risk"].isna().all()
    assert risks["chain_risk"].notna().all()
    assert any("share no 30 whole days" in warning for warning in outcome.warnings)


@pytest.mark.parametrize("price", [50, 0, -20])
def test_flat_prices_and_steady_generation(plant, track, price):
    case = plant(
        track([price] * 40, 1440), track([40] * 40, 1440), degression={"final_premium_low": 0, "years": 9}
    )
    outcome = outcome_of(case)
    assert outcome.figures["annual_income"] == pytest.approx(8.76 * 30 * 1.53 * price)
    risks = outcome.tables["results.tariff_risk"].set_index("year")
    assert risks.loc[1].tolist() == [price <= 0] * 3
    assert risks.loc[20].tolist() == [1] * 3


def test_an_unreachable_design_still_publishes_the_trade_off(plant):
    outcome = outcome_of(plant(design={"max_payback_years": 3, "grid_points": (3, 2)}))
    assert outcome.tables["results.tariff_design"]["status"].tolist() == ["unreachable"]
    assert outcome.tables["results.tariff_design_grid"]["meets_limits"].tolist() == [False] * 6
    assert "cannot be met" in outcome.warnings[0]
