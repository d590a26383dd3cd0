import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from models.common.errors import SolveError
from models.wind_portfolio.methods.objective import Objective
from models.wind_portfolio.methods.policies import Policies
from models.wind_portfolio.methods.projected_gradient import follow_gradient
from models.wind_portfolio.settings import POLICIES


def surprises(mw):
    return (mw - pd.DataFrame(mw).ewm(alpha=0.1, adjust=False).mean().to_numpy()) ** 2


def within(limits, shares):
    limits = limits.caps
    regions = [
        inside @ shares <= cap for inside, cap in zip(1.0 * limits.members, limits.region_caps, strict=True)
    ]
    return [cp.sum(shares) == 1, shares >= 0, shares <= limits.site_caps, *regions]


def exact(study, policy):
    policies = Policies(study.output, study.moments.mean, study.limits, study.settings)
    return policies.exact(Objective.of(policy, study.settings))


def test_firm_profit_by_hand(wind):
    """The second site yields less, but a quarter of the capacity there just keeps the promise."""
    study = wind([[2.0, 0], [2, 0], [0, 2]], policies=["firm_profit"]).solve()
    assert study.shares("firm_profit_exact") == pytest.approx([0.75, 0.25])
    answer = study.table("policies", "method").loc["exact"]
    assert [answer.objective, answer.bound] == pytest.approx([7 / 6, 7 / 6])


@pytest.mark.parametrize("seed", range(12))
def test_cutting_planes_agree_with_the_pyomo_model(awkward, seed):
    terms = {"firm_mw": [0.5, 0.9, 1.4][seed % 3], "price": 80, "shortfall_penalty": 80 * (2 + 5 * seed)}
    ours = exact(awkward(seed, **terms), "firm_profit")
    reference = exact(awkward(seed, solver="pyomo", **terms), "firm_profit")
    assert (ours.solver, reference.solver) == ("cutting planes, highs", "highs")
    assert ours.objective - 1e-9 <= reference.objective + 1e-7 <= ours.bound + 2e-7
    assert ours.bound - ours.objective < 1e-4


@pytest.mark.parametrize("seed", range(4))
def test_each_optimum_against_cvxpy(awkward, seed):
    study = awkward(seed).solve()
    mw = study.mw.astype(float)
    shares, mean, variability = cp.Variable(mw.shape[1]), mw.mean(axis=0), surprises(mw).mean(axis=0)
    objectives = {
        "max_output": mean @ shares,
        "min_variability": -variability @ shares,
        "mean_variance": (0.5 * mean - variability) @ shares,
        "firm_profit": mean @ shares - 5 * cp.mean(cp.pos(0.5 - mw @ shares)),
    }
    table = study.table("policies", "policy", "method")
    for policy, objective in objectives.items():
        best = cp.Problem(cp.Maximize(objective), within(study.limits, shares)).solve(cp.CLARABEL)
        assert list(table.loc[(policy, "exact"), ["objective", "bound"]]) == pytest.approx(
            [best] * 2, abs=1e-6
        )
        shares.value = study.shares(f"{policy}_gradient")
        assert table.objective[policy, "gradient"] == pytest.approx(objective.value, abs=1e-6)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("cap", [1, 0.15])
def test_the_gradient_method_against_a_plain_loop(wind, weather, policy, cap):
    mw = weather(760, 9)
    study = wind(mw, policies=[policy], max_share=cap, gradient_scale=0.05, gradient_passes=2).solve()
    shares, step = np.full(9, 1 / 9), 1.0
    for output, surprise in 2 * list(zip(mw, surprises(mw), strict=True)):
        gradient = {
            "max_output": output,
            "min_variability": -surprise,
            "mean_variance": 0.5 * output - surprise,
            "firm_profit": output * (6 if shares @ output < 0.5 else 1),
        }[policy]
        wanted, step = shares + 0.05 * step * gradient, step / (1 + step - 0.02)
        cut = brentq(lambda cut, wanted=wanted: (wanted - cut).clip(0, cap).sum() - 1, -2, 2, xtol=1e-15)
        shares = (wanted - cut).clip(0, cap)
    assert study.shares(f"{policy}_gradient") == pytest.approx(shares, abs=1e-9)
    trace = study.table("convergence", "step").objective
    assert (trace.index[0], trace.index[-1]) == (0, 1520)
    assert trace[1520] == study.table("policies", "method").objective["gradient"] > trace[0]


@pytest.mark.parametrize("terms", [(1, 0, 5, 0.93), (0.5, 1, 0, 0)])
@pytest.mark.parametrize(("sites", "scale"), [(1, 1e-3), (203, 1e-6), (203, 1e-3), (203, 1), (203, 1e4)])
def test_the_gradient_method_at_many_tied_sites_and_any_scale(wind, weather, terms, sites, scale):
    mw = weather(400, sites).round(1).astype("f4")
    study, objective = wind(mw), Objective(*map(float, terms))
    shares, step, mw = np.full(sites, 1 / sites), 1.0, mw.astype(float)
    path = follow_gradient(study.output, objective, study.limits, start=shares, scale=scale, passes=1)
    for output, surprise in zip(mw, surprises(mw), strict=True):
        gradient = (terms[0] + terms[2] * (shares @ output < terms[3])) * output - terms[1] * surprise
        wanted, step = shares + scale * step * gradient, step / (1 + step - 0.02)
        cut = ((np.sort(wanted)[::-1].cumsum() - 1) / np.arange(1, sites + 1)).max()
        shares = (wanted - cut).clip(0)
    assert path[400] == pytest.approx(shares, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_projection_is_the_nearest_point_within_the_caps(awkward, seed):
    study = awkward(seed)
    wanted = np.random.default_rng(seed).normal(0, 10.0 ** (seed % 3 - 2), len(study.places))
    ours = follow_gradient(study.output, Objective(), study.limits, start=wanted, scale=1, passes=1)[0]
    shares = cp.Variable(len(wanted))
    least = cp.Problem(cp.Minimize(cp.sum_squares(shares - wanted)), within(study.limits, shares)).solve(
        cp.CLARABEL
    )
    assert study.limits.violation(ours) < 1e-11
    assert ((ours - wanted) ** 2).sum() == pytest.approx(least, abs=1e-6)


def test_the_markowitz_start_is_the_frontier_at_the_mean_of_equal_shares(wind, weather):
    mw = weather(200, 6)
    study = wind(mw, policies=["firm_profit"], gradient_start="markowitz", targets_mw=[mw.mean()]).solve()
    start = study.table("portfolios", "portfolio").firm_profit["frontier_01"]
    assert study.table("convergence").objective[0] == pytest.approx(start)


def test_the_variant_for_high_output_sites(wind):
    mw = np.array([[0.1, 1, 0], [0.1, 1.2, 2], [0.1, 1, 2]])
    for least_mw, shares in {0: [1, 0, 0], 0.5: [0, 1, 0]}.items():
        study = wind(mw, policies=["min_variability"], min_mean_mw=least_mw).solve()
        assert list(study.shares("min_variability_exact")) == shares
        assert any("is a single site" in warning for warning in study.outcome.warnings)
    assert study.shares("min_variability_gradient")[0] == 0


def test_a_time_limit_fails_clearly(wind, weather):
    with pytest.raises(SolveError, match=r"firm_profit was not proven.*time_limit_s"):
        exact(wind(weather(50, 9), time_limit_s=1e-9), "firm_profit")
