import cvxpy as cp
import numpy as np
import pytest

from models.common.errors import SolveError
from models.wind_portfolio.methods.frontier import Frontier

UNCORRELATED = np.array([[0, 0], [1, 0], [0, 2], [1, 2]], float)
"""Means 0.5 and 1; variances 1/3 and 4/3."""


def frontier_of(study):
    mean, covariance = study.moments.mean, study.moments.covariance
    return Frontier(mean_mw=mean, covariance_mw2=covariance, limits=study.limits, settings=study.settings)


@pytest.mark.parametrize(("solver", "name"), [("auto", "ipopt"), ("fast", "working set")])
def test_two_sites_by_hand(wind, solver, name):
    study = wind(UNCORRELATED, targets_mw=[1.2, 0.1, 0.75, 1.0], policies=[], solver=solver).solve()
    table = study.table("frontier")
    assert list(table.status) == ["optimal", "optimal", "optimal", "unreachable"]
    assert list(table.mean_mw[:3]) == pytest.approx([0.6, 0.75, 1])
    assert list(table.std_mw[:3] ** 2) == pytest.approx([4 / 15, 5 / 12, 4 / 3])
    assert list(table.share_moved) == pytest.approx([np.nan, 0.3, 0.5, np.nan], nan_ok=True)
    assert study.shares("frontier_01") == pytest.approx([0.8, 0.2])
    assert list(study.shares("frontier_03")) == [0, 1]
    assert {audit.solver for audit in study.outcome.audits} == {name}
    assert "No portfolio reaches a mean of 1.2 MW: the best possible is 1 MW." in study.outcome.warnings


def test_default_targets_run_from_the_steadiest_to_the_best_mean_within_the_caps(wind):
    targets = wind(UNCORRELATED, policies=[], max_share=0.9).solve().table("frontier").target_mw
    assert list(targets) == pytest.approx(np.linspace(0.6, 0.95, 16))


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_frontier_agrees_with_the_pyomo_model(awkward, seed):
    study = awkward(seed, solver="fast")
    fast, ipopt = frontier_of(study), frontier_of(awkward(seed, solver="pyomo"))
    for target_mw in fast.default_targets_mw()[::5]:
        ours, reference = fast.steadiest(target_mw), ipopt.steadiest(target_mw)
        assert ours.objective == pytest.approx(reference.objective, rel=1e-6, abs=1e-8)
        for found in (ours, reference):
            assert found.bound == pytest.approx(found.objective, abs=1e-7)
            assert found.shares.min() >= 0
            assert study.limits.violation(found.shares) < 1e-7
            assert study.moments.mean @ found.shares > target_mw - 1e-7


@pytest.mark.parametrize("shrinkage", [0, 0.3])
def test_many_sites_against_cvxpy(wind, weather, shrinkage):
    mw = weather(600, 150)
    study = wind(mw, targets_mw=[1.1], policies=[], max_share=0.04, shrinkage=shrinkage).solve()
    sample, shares = np.cov(mw.T), cp.Variable(150, nonneg=True)
    shrunk = (1 - shrinkage) * sample + shrinkage * np.diag(sample.diagonal())
    limits = [cp.sum(shares) == 1, shares <= 0.04, mw.mean(axis=0) @ shares >= 1.1]
    least = cp.Problem(cp.Minimize(cp.quad_form(shares, shrunk)), limits).solve(cp.CLARABEL)
    [audit] = study.outcome.audits
    assert (audit.solver, audit.objective) == ("working set", pytest.approx(least, rel=1e-6))
    assert study.table("frontier").std_mw[0] == pytest.approx(
        np.std(mw @ study.shares("frontier_01"), ddof=1)
    )
    assert study.table("summary").shrinkage[0] == shrinkage


@pytest.mark.parametrize("solver", ["pyomo", "fast"])
def test_a_time_limit_fails_clearly(wind, weather, solver):
    with pytest.raises(SolveError, match="time_limit_s"):
        wind(weather(50, 9), solver=solver, time_limit_s=1e-9).solve()
