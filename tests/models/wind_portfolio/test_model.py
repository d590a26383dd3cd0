import numpy as np
import pyomo.environ as pyo
import pytest

from models.wind_portfolio import audit, model
from models.wind_portfolio.study import run_study


@pytest.mark.parametrize("sites", [6, 120])
def test_a_constraint_added_to_the_model_binds_every_method(wind, weather, monkeypatch, sites):
    mw, plain = weather(200, sites), model.allocation_model
    first, second = mw.mean(axis=0).argsort()[[0, -1]]

    def with_a_rule(caps):
        built = plain(caps)
        built.rule = pyo.Constraint(expr=2 * built.share[first] - built.share[second] >= 0.3)
        return built

    monkeypatch.setattr(model, "allocation_model", with_a_rule)
    study = wind(mw, targets_mw=[mw.mean()]).solve()
    names = study.table("allocations").portfolio.unique()
    margins = {name: 2 * study.shares(name)[first] - study.shares(name)[second] for name in names}
    assert len(margins) == 10
    assert min(margins.values()) > 0.3 - 1e-7
    assert [margins["max_output_exact"], margins["recommended"]] == pytest.approx([0.3, 0.3], abs=1e-6)


@pytest.mark.parametrize("sites", [6, 120])
def test_a_constraint_that_the_cutting_planes_do_not_know_fails_the_audit(wind, weather, monkeypatch, sites):
    def with_no_shortfall(*arguments, **keywords):
        built = model.firm_profit_model(*arguments, **keywords)
        built.rule = pyo.Constraint(
            built.intervals, rule=lambda _, interval: built.shortfall_mw[interval] <= 0
        )
        return built

    monkeypatch.setattr(audit, "firm_profit_model", with_no_shortfall)
    study = wind(weather(200, sites), policies=["firm_profit"], firm_mw=1.5, targets_mw=[0])
    violations = {one.problem: one.max_violation for one in run_study(study.record, study.settings).audits}
    assert violations["firm_profit_exact"] > 0.01
    assert np.isclose(violations["recommended"], 0, atol=1e-6)
