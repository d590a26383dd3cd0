import numpy as np
import numpy_financial as npf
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
    assert outcome.figures["annual_income"] == pytest.approx(13_291.96)
    # The 10 kW load would cost 3,402 anyway.
    assert outcome.figures["annual_benefit"] == pytest.approx(16_694, abs=0.5)
    assert not outcome.warnings


def test_the_cash_flows_by_item_come_to_the_investors_npv(plant):
    """100 kW at 2,000 a kW and 15 a year, half of it borrowed for ten years at 5%."""
    terms = {"finance": {"debt_share": 0.5, "tax_rate": 0.3}, "loan_years": 10, "loan_rate": 0.05}
    outcome = outcome_of(plant(**terms))
    flows = outcome.tables["results.cash_flows"].pivot(index="year", columns="item", values="amount")
    assert flows.loc[0].dropna().to_dict() == {"capital": -200_000, "loan": 100_000}
    assert flows["debt_service"].dropna().tolist() == pytest.approx([npf.pmt(0.05, 10, 100_000)] * 10)
    assert flows["fixed"].dropna().tolist() == [-1500] * 30
    assert flows.loc[1, ["market_value", "support"]].sum() == pytest.approx(16_694, abs=1)
    assert npf.npv(0.02, flows.sum(axis=1)) == pytest.approx(outcome.figures["npv"])
    assert outcome.tables["results.capacities"]["new_capacity_mw"].tolist() == [0.1]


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
    outcome = outcome_of(plant(life_years=14))
    assert "does not pay back" in outcome.headline
    assert "falls after the plant's life of 14 years" in " ".join(outcome.notes)
    assert outcome.tables["results.tariff_risk"]["risk"][14:].tolist() == [1] * 6


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"price_floor_per_mwh": 70, "price_cap_per_mwh": 70},
            "With a contract for difference at a strike price of 70 per",
        ),
        ({"premium_low": 0, "premium_high": 0}, "With no support, the plant"),
        (
            {"price_floor_per_mwh": 40, "support_years": 15},
            "(high) and a floor of 40 per MWh for 15 years",
        ),
        ({"finance": {"debt_share": 0.5, "tax_rate": 0.2}}, "after tax"),
    ],
)
def test_the_headline_names_the_tariff(plant, changes, words):
    assert words in outcome_of(plant(**changes)).headline


def test_finance_leaves_the_papers_figures_alone(plant):
    plain, financed = (
        outcome_of(plant(finance=terms)).tables for terms in ({}, {"debt_share": 0.5, "tax_rate": 0.2})
    )
    for name in ("results.tariff_summary", "results.tariff_cash_flows", "derived.cost_benefit_states"):
        assert plain[name].equals(financed[name])


def test_the_investors_tables_describe_the_design_and_the_papers_the_given_tariff(plant, series, spiky):
    design = {"max_risk": 0.05, "grid_points": (6, 2)}
    case = plant(series(spiky), series(np.clip(110 - spiky, 0, 100)), premium_low=0, design=design)
    outcome = outcome_of(case)
    designed, investment, summary, replay = (
        outcome.tables[f"results.tariff_{name}"].iloc[0]
        for name in ("design", "investment", "summary", "replay")
    )
    assert investment["premium_low"] == designed["premium_low"] > summary["premium_low"] == 0
    assert investment["highest_risk"] == designed["highest_replay_risk"] <= 0.05
    assert f" of {100 * designed['premium_low']:.3g}%" in outcome.headline
    assert outcome.figures["equity_npv"] == investment["npv"]
    flows = outcome.tables["results.tariff_equity_flows"]
    assert flows["cumulative_present_value"].iloc[-1] == pytest.approx(investment["npv"])
    assert replay["captured_price_per_mwh"] < 0.9 * replay["mean_price_per_mwh"]
    assert replay["annual_income"] < replay["joint_annual_income"] < summary["annual_income"]
    assert "far from history" in " ".join(outcome.notes)
    assert outcome.audits[0].max_violation < 1e-6


def test_a_design_on_the_markov_model_is_warned_of_history(plant, series, spiky):
    design = {"max_risk": 0.05, "grid_points": (6, 2), "basis": "markov"}
    outcome = outcome_of(
        plant(series(spiky), series(np.clip(110 - spiky, 0, 100)), capital_cost_per_kw=3500, design=design)
    )
    assert outcome.tables["results.tariff_design"]["highest_risk"][0] == pytest.approx(0.05, abs=1e-3)
    assert "When history is replayed, the design breaks max_risk = 0.05" in " ".join(outcome.warnings)


def test_output_of_another_year_is_borrowed(plant, series):
    prices, output = np.tile([20, 100], 365), np.tile([80, 10], 365)
    outcome = outcome_of(plant(series(prices, 720), series(output, 720, start="2013-01-01"), peak_states=1))
    row = outcome.tables["results.tariff_investment"].iloc[0]
    assert (row["basis"], row["captured_price_per_mwh"]) == ("history", pytest.approx(2600 / 90))
    warnings = " ".join(outcome.warnings)
    assert "of different years" in warnings and "One year of history" in warnings
    assert row["benefit_p90"] is None and row["benefit_p50"] == pytest.approx(row["annual_benefit"])


@pytest.mark.parametrize(
    ("output", "start", "basis", "words"),
    [
        ([40] * 100, "2021-01-01", "history", "covers only 100 of a year's 365 days"),
        ([40] * 365, "2021-10-01", "history", "The time that the datasets share covers only 92"),
        (([40] * 9 + [np.nan]) * 37, "2021-01-01", "history", "no 30 whole days in a row"),
        ([40] * 5, "2021-01-01", "states", "History is not replayed"),
    ],
)
def test_too_little_history_is_warned_of(plant, series, output, start, basis, words):
    design = {"max_risk": 0.2, "grid_points": (3, 2), "max_premium_high": 0}
    outcome = outcome_of(plant(series([50] * 365, 1440), series(output, 1440, start), design=design))
    assert outcome.tables["results.tariff_investment"]["basis"][0] == basis
    assert words in " ".join(outcome.warnings)
    assert outcome.audits[0].max_violation < 1e-6


@pytest.mark.parametrize("price", [50, 0, -20])
def test_flat_prices_and_steady_generation(plant, series, price):
    case = plant(
        series([price] * 40, 1440), series([40] * 40, 1440), degression={"final_premium_low": 0, "years": 9}
    )
    outcome = outcome_of(case)
    assert outcome.figures["annual_income"] == pytest.approx(8.76 * 30 * 1.53 * price)
    risks = outcome.tables["results.tariff_risk"].set_index("year")
    assert risks.loc[1].tolist() == [price <= 0] * 4
    assert risks.loc[20].tolist() == [1] * 4


def test_an_unreachable_design_still_publishes_the_trade_off(plant):
    outcome = outcome_of(plant(design={"max_payback_years": 3, "grid_points": (3, 2)}))
    assert outcome.tables["results.tariff_design"]["status"].tolist() == ["unreachable"]
    assert outcome.tables["results.tariff_design_grid"]["meets_limits"].tolist() == [False] * 6
    assert "cannot be met" in outcome.warnings[0]
