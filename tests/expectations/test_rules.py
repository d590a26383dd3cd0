"""A study's rules on its results."""

import tomllib

import pytest

import wattlake
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest
from expectations.suites.rules import validate_rules
from tasks.studies import tables_of
from tests.samples import FITTED, PRICES, TYPED, income, income_by_hand, write_prices

MOVE = 'rules = [{ result = "tariff_summary.annual_income", max_change_share = 0.2, severity = "%s" }]\n'


def test_a_large_move_blocks_until_the_rule_only_warns(project):
    write_prices(project, 1)
    project.publish(PRICES + FITTED + MOVE % "error")
    write_prices(project, 1, level=80)
    ran = project.cli("run")
    assert (ran.status, "breaks its rule max_change_share = 0.2" in ran.err) == (1, True)
    assert income(project) == pytest.approx(income_by_hand(1))
    observed = project.value("select observed from meta.validations where not success")
    assert float(observed.split()[-1]) == pytest.approx(income_by_hand(1, level=80) / income_by_hand(1) - 1)

    project.configure(PRICES + FITTED + MOVE % "warning")
    said = project.cli("run")
    assert (said.status, "warning: tariff_summary.annual_income moved from" in said.out) == (0, True)
    assert income(project) == pytest.approx(income_by_hand(1, level=80))
    assert not project.publish(force=True).published


def test_a_rule_on_npv_fails_a_plant_that_pays_only_by_the_papers_method():
    """Level income repays the capital before tax, which the paper ignores, and not after a tax of 60%."""
    study = tomllib.loads(TYPED)["studies"]["typed"] | {
        "finance": {"tax_rate": 0.6, "depreciation_years": 100}
    }
    assert wattlake.solve(study | {"rules": [{"result": "paper_npv", "min": 0}]}).figures["npv"] < 0
    with pytest.raises(wattlake.WattlakeError, match="breaks its rule min = 0"):
        wattlake.solve(study | {"rules": [{"result": "npv", "min": 0}]})


@pytest.fixture(scope="module")
def solved(make_project):
    project = make_project()
    write_prices(project, 1)
    project.publish(PRICES + FITTED + "scenarios.dear = { capital_cost_per_kw = 2100 }")
    return project


def failures(project, rule, scenario="base", last=None):
    lake = Lake.at(project.lake)
    records = latest_manifest(lake).studies["fitted"]
    ruled = {"it": records[scenario].model_copy(update={"rules": [rule]})}
    verdicts = validate_rules(lake, ruled, {"it": records[last]} if last else {}, tables_of("feed_in_tariff"))
    return " ".join(one.failure for one in verdicts["it"] if one.blocks)


def test_least_and_largest_values(solved):
    npv = solved.value("select value from meta.figures where figure = 'npv' and scenario = 'base'")
    assert failures(solved, {"result": "npv", "min": npv, "max": npv}) == ""
    assert "breaks its rule min" in failures(solved, {"result": "npv", "min": npv + 1})
    assert "breaks its rule max" in failures(solved, {"result": "npv", "max": npv - 1})


def test_a_move_is_measured_either_way_and_only_from_an_earlier_result(solved):
    """100 kW at 100 more for each lowers the net present value by 10,000."""
    rule = {"result": "tariff_summary.npv", "max_change": 9_999}
    assert "moved from" in failures(solved, rule, "dear", last="base")
    assert "moved from" in failures(solved, rule, "base", last="dear")
    assert failures(solved, rule | {"max_change": 10_001}, "dear", last="base") == ""
    assert failures(solved, rule, "dear") == ""


def test_a_column_is_checked_in_every_row_and_the_worst_is_named(solved):
    assert "is 30 (year 30)" in failures(solved, {"result": "tariff_cash_flows.year", "max": 29})


def test_a_row_whose_key_has_nulls_is_matched_with_its_earlier_self(project):
    rule = 'rules = [{ result = "capacities.capacity_mw", max_change = 0.05 }]'
    project.publish(TYPED + rule)
    refusal = project.refusal(TYPED.replace("capacity_kw = 100", "capacity_kw = 200") + rule)
    assert "moved from 0.1 in version 1 to 0.2 (component plant), which" in refusal


def test_a_missing_result_breaks_its_rule(solved):
    assert 'Did you mean "npv"?' in failures(solved, {"result": "npw", "min": 0})
    assert "has no value" in failures(solved, {"result": "tariff_investment.min_dscr", "min": 1})


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ('{ result = "npv" }', "give min, max"),
        ('{ result = "npv", least = 1 }', "unknown setting"),
        ('{ result = "tariff_summary.nvp", min = 1 }', 'Did you mean "tariff_summary.npv"?'),
    ],
)
def test_a_mistyped_rule_is_refused_before_anything_runs(project, rule, words):
    message = project.refusal(f"{PRICES}{FITTED}rules = [{rule}]")
    assert "studies.fitted.rules, item 1" in message and words in message
