"""Each claim of a solver, checked against the shares and the output that they give in every interval."""

import numpy as np

from models.common.outcome import Audit
from models.wind_portfolio.frontier import variance_scale
from models.wind_portfolio.objective import Objective
from models.wind_portfolio.performance import sample_variance
from models.wind_portfolio.planner import Planner, Portfolio


def audit(portfolio: Portfolio, output_mw: np.ndarray, planner: Planner, *, prefix: str = "") -> Audit:
    """An optimum fails if it breaks a limit, misstates its objective, or is not at its bound."""
    claim = portfolio.optimum
    assert claim is not None
    recompute = _policy_objective if portfolio.policy else _variance
    objective, scale = recompute(portfolio, output_mw.astype(float), planner)
    beyond_bound = objective - claim.bound
    if claim.status == "optimal":
        beyond_bound = abs(beyond_bound)
    mean_mw = float(planner.output.weights @ output_mw)
    short_mw = 0.0 if portfolio.target_mw is None else portfolio.target_mw - mean_mw
    violations = (
        claim.limits.violation(portfolio.shares),
        short_mw / (np.abs(planner.moments.mean).max() or 1),
        abs(objective - claim.objective) / scale,
        beyond_bound / scale,
    )
    return Audit(
        problem=prefix + portfolio.name,
        solver=claim.solver,
        status=claim.status,
        objective=objective,
        bound=claim.bound,
        max_violation=float(max(violations)),
    )


def _variance(portfolio: Portfolio, output_mw: np.ndarray, planner: Planner) -> tuple[float, float]:
    shrinkage, variances = planner.settings.shrinkage, planner.moments.covariance.diagonal()
    together, apart = sample_variance(output_mw, planner.output.weights), portfolio.shares**2 @ variances
    variance = float((1 - shrinkage) * together + shrinkage * apart)
    return variance, max(variance, variance_scale(variances, planner.limits))


def _policy_objective(portfolio: Portfolio, output_mw: np.ndarray, planner: Planner) -> tuple[float, float]:
    assert portfolio.policy is not None
    objective = Objective.of(portfolio.policy, planner.settings)
    variability = planner.policies.variability_mw2(objective)
    value = objective.value(output_mw, planner.output.weights, variability @ portfolio.shares)
    return value, objective.scale(planner.moments.mean, variability.max())
