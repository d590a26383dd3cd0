"""The optimisation models. Put a new limit on shares in `allocation_model`, and every method obeys it."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ConstraintData, ParamData

from models.solvers.algebra import Expr, Relation
from models.wind_portfolio.derive.sites import Caps
from models.wind_portfolio.methods.objective import Objective


class AllocationModel(pyo.ConcreteModel):
    sites: pyo.Set
    regions: pyo.Set
    share: pyo.Var
    objective: pyo.Objective

    # Added by `frontier_model`.
    target: ParamData
    reaches_target: ConstraintData

    # Added by `firm_profit_model`.
    intervals: pyo.Set
    shortfall_mw: pyo.Var


def allocation_model(caps: Caps) -> AllocationModel:
    """The shares of capacity that are allowed. The other models add their objective to this one."""
    model = AllocationModel()
    model.sites = pyo.Set(initialize=range(len(caps.site_caps)))
    model.regions = pyo.Set(initialize=range(len(caps.region_caps)))
    floors, tops = caps.site_floors.tolist(), caps.site_caps.tolist()
    model.share = pyo.Var(model.sites, bounds=lambda _, site: (float(floors[site]), float(tops[site])))
    model.objective = pyo.Objective(expr=0)

    @model.Constraint()
    def shares_sum_to_one(model: AllocationModel) -> Relation:
        return sum(model.share.values()) == 1

    @model.Constraint(model.regions)
    def within_region_cap(model: AllocationModel, region: int) -> Relation:
        return _weighted(model, caps.members[region]) <= float(caps.region_caps[region])

    return model


def frontier_model(caps: Caps, mean: np.ndarray) -> AllocationModel:
    """The constraints of Markowitz's problem: the allowed shares with a mean of at least `model.target`."""
    model = allocation_model(caps)
    model.target = pyo.Param(initialize=0.0, mutable=True)

    @model.Constraint()
    def reaches_target(model: AllocationModel) -> Relation:
        return _weighted(model, mean) >= model.target

    return model


def variance(model: AllocationModel, sites: np.ndarray, covariance: np.ndarray) -> Expr:
    """The frontier's objective, given the covariance among the sites that may have a share."""
    shares = [model.share[site] for site in sites]
    return sum(
        first * sum(float(entry) * second for entry, second in zip(row, shares, strict=True))
        for first, row in zip(shares, covariance, strict=True)
    )


def firm_profit_model(
    caps: Caps, objective: Objective, *, output_mw: np.ndarray, weights: np.ndarray
) -> AllocationModel:
    """The highest mean of sales less the penalty on any shortfall from the firm output."""
    model = allocation_model(caps)
    model.intervals = pyo.Set(initialize=range(len(weights)))
    model.shortfall_mw = pyo.Var(model.intervals, within=pyo.NonNegativeReals)

    @model.Constraint(model.intervals)
    def meets_firm_output(model: AllocationModel, interval: int) -> Relation:
        return _weighted(model, output_mw[interval]) + model.shortfall_mw[interval] >= objective.firm_mw

    shortfall_mw = sum(weights[interval] * model.shortfall_mw[interval] for interval in model.intervals)
    sold_mw = _weighted(model, weights @ output_mw)
    model.objective.expr = objective.output_weight * sold_mw - objective.penalty * shortfall_mw
    model.objective.sense = pyo.maximize
    return model


def shares_in(model: AllocationModel) -> np.ndarray:
    return np.array([model.share[site].value for site in model.sites])


def _weighted(model: AllocationModel, by_site: np.ndarray) -> Expr:
    return sum(float(by_site[site]) * model.share[site] for site in model.sites)
