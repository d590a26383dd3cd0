"""Check the published schedule against every limit, against its bills, and against the solver's bound."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.outcome import Audit
from models.procurement.derive.parameters import Parameters
from models.procurement.solve import Solution


def audit(name: str, parameters: Parameters, solution: Solution, billed: float) -> Audit:
    """`billed` is the sum of the published bills."""
    hours, bought_kw = parameters.hours, solution.bought_kw
    scale = max(abs(billed), parameters.typical_per_kwh * float(hours @ parameters.load_kw.sum(axis=1))) or 1
    cost = billed + parameters.tie_break_cost(bought_kw)
    drift, gap = abs(cost - solution.cost) / scale, (cost - solution.bound) / scale
    if not solution.is_convex:  # A gap is then published, and only a cost below the bound is a fault.
        gap = -gap
    return Audit(
        problem=name,
        solver=solution.solver,
        status=solution.status,
        objective=billed,
        bound=cost_bound(parameters, solution),
        max_violation=float(np.max([*_breaches(parameters, bought_kw), solution.max_violation, drift, gap])),
    )


def _breaches(parameters: Parameters, bought_kw: np.ndarray) -> Iterator[float]:
    """For each kind of limit, the largest excess over it, relative to its size."""
    hours, least_kwh = parameters.hours, np.array(parameters.least_renewable_kwh)
    renewable_kw, output_kw = bought_kw @ parameters.delivered, bought_kw.sum(axis=1)
    on_demand_kw = bought_kw @ (parameters.delivered * ~parameters.as_produced)
    sent_kwh = pd.DataFrame(output_kw * hours[:, None]).groupby(parameters.month).sum().cumsum().to_numpy()
    for excess, size in (
        (-bought_kw, parameters.most_kw),
        (renewable_kw - parameters.most_delivered_kw, parameters.most_delivered_kw),
        (on_demand_kw - parameters.share_limit_kw, parameters.load_kw),
        (output_kw - parameters.available_kw, parameters.available_kw),
        (sent_kwh - parameters.fuel_limit_kwh, sent_kwh),
        (least_kwh - hours @ np.minimum(renewable_kw, parameters.load_kw).sum(axis=1), least_kwh),
    ):
        yield np.max(excess / np.maximum(size, 1))


def cost_bound(parameters: Parameters, solution: Solution) -> float:
    """The solver's bound, less the largest tie-break: that of taking each whole share from one plant."""
    alone_kw = parameters.most_delivered_kw[:, :, None] / parameters.delivered
    largest = parameters.hours @ (parameters.tie_break_per_kw2_h * alone_kw**2).max(axis=2).sum(axis=1)
    return solution.bound - float(largest)
