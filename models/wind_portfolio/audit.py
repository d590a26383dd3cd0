"""Check each optimum against its shares, the output that they give, and the Pyomo constraints."""

import numpy as np

from models.common.outcome import Audit
from models.solvers.audit import max_violation
from models.wind_portfolio.derive.performance import sample_variance
from models.wind_portfolio.methods.frontier import variance_scale
from models.wind_portfolio.methods.objective import Objective
from models.wind_portfolio.model import firm_profit_model
from models.wind_portfolio.solve import Planner, Portfolio

SAMPLED_INTERVALS = 9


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
        _firm_profit_violation(portfolio, output_mw, planner) if portfolio.policy == "firm_profit" else 0,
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


def _firm_profit_violation(portfolio: Portfolio, output_mw: np.ndarray, planner: Planner) -> float:
    """The fast methods do not build a row for each interval, so check the model on a sample of them."""
    objective = Objective.of("firm_profit", planner.settings)
    sample = np.argsort(output_mw)[np.linspace(0, len(output_mw) - 1, SAMPLED_INTERVALS).astype(int)]
    sampled = planner.output.where(np.isin(np.arange(len(output_mw)), sample))
    values = np.concatenate([block.load() for block in sampled.blocks], dtype=float)
    weights = np.full(len(values), 1 / len(values))
    model = firm_profit_model(planner.limits.caps, objective, output_mw=values, weights=weights)
    shortfall_mw = np.maximum(objective.firm_mw - values @ portfolio.shares, 0)
    model.share.set_values(dict(enumerate(portfolio.shares.tolist())), skip_validation=True)
    model.shortfall_mw.set_values(dict(enumerate(shortfall_mw.tolist())))
    return max_violation(model)
