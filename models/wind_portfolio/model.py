"""The two optimisation models. The fast methods are tested against these."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.wind_portfolio.limits import Limits
from models.wind_portfolio.settings import StudySettings


def frontier_model(*, mean: np.ndarray, covariance: np.ndarray, limits: Limits) -> pyo.ConcreteModel:
    """The least variance with a mean of at least `model.target` (Markowitz)."""
    model = _shares_within(limits)
    model.target = pyo.Param(initialize=0.0, mutable=True)

    @model.Constraint()
    def reaches_target(model: pyo.ConcreteModel) -> Any:
        return _weighted(model, mean) >= model.target

    @model.Objective(sense=pyo.minimize)
    def variance(model: pyo.ConcreteModel) -> Any:
        return sum(model.share[site] * _weighted(model, covariance[site]) for site in model.sites)

    return model


def firm_profit_model(
    *, output_mw: np.ndarray, weights: np.ndarray, limits: Limits, settings: StudySettings
) -> pyo.ConcreteModel:
    """The highest mean of sales less the penalty on any shortfall from the firm output."""
    model = _shares_within(limits)
    model.intervals = pyo.Set(initialize=range(len(weights)))
    model.shortfall_mw = pyo.Var(model.intervals, within=pyo.NonNegativeReals)

    @model.Constraint(model.intervals)
    def keeps_promise(model: pyo.ConcreteModel, interval: int) -> Any:
        return _weighted(model, output_mw[interval]) + model.shortfall_mw[interval] >= settings.firm_mw

    @model.Objective(sense=pyo.maximize)
    def profit(model: pyo.ConcreteModel) -> Any:
        shortfall_mw = sum(weights[interval] * model.shortfall_mw[interval] for interval in model.intervals)
        sold_mw = _weighted(model, weights @ output_mw)
        return settings.price * sold_mw - settings.shortfall_penalty * shortfall_mw

    return model


def shares_in(model: pyo.ConcreteModel) -> np.ndarray:
    return np.array([model.share[site].value for site in model.sites])


def _shares_within(limits: Limits) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.sites = pyo.Set(initialize=range(len(limits.site_caps)))
    model.regions = pyo.Set(initialize=range(len(limits.region_caps)))
    model.share = pyo.Var(model.sites, bounds=lambda _, site: (0, limits.site_caps[site]))

    @model.Constraint()
    def one_unit(model: pyo.ConcreteModel) -> Any:
        return sum(model.share.values()) == 1

    @model.Constraint(model.regions)
    def within_region_cap(model: pyo.ConcreteModel, region: int) -> Any:
        return _weighted(model, limits.members[region]) <= limits.region_caps[region]

    return model


def _weighted(model: pyo.ConcreteModel, by_site: np.ndarray) -> Any:
    return sum(float(by_site[site]) * model.share[site] for site in model.sites)
