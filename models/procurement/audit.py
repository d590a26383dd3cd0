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
    cost = billed + float(hours @ (parameters.tie_break_per_kw2_h * bought_kw**2).sum(axis=(1, 2)))
    drift, gap = abs(cost - solution.cost) / scale, (cost - solution.bound) / scale
    return Audit(
        problem=name,
        solver=solution.solver,
        status=solution.status,
        objective=billed,
        bound=solution.bound - _largest_tie_break(parameters),
        max_violation=float(np.max([*_breaches(parameters, bought_kw), solution.max_violation, drift, gap])),
    )


def _breaches(parameters: Parameters, bought_kw: np.ndarray) -> Iterator[float]:
    """For each kind of limit, the largest excess over it, relative to its size."""
    hours, least_kwh = parameters.hours, np.array(parameters.least_renewable_kwh)
    renewable_kw, output_kw = bought_kw @ parameters.delivered, bought_kw.sum(axis=1)
    sent_kwh = pd.DataFrame(output_kw * hours[:, None]).groupby(parameters.month).sum().cumsum().to_numpy()
    for excess, size in (
        (-bought_kw, parameters.most_kw),
        (renewable_kw - parameters.share_limit_kw, parameters.load_kw),
        (output_kw - parameters.available_kw, parameters.available_kw),
        (sent_kwh - parameters.fuel_limit_kwh, sent_kwh),
        (least_kwh - hours @ renewable_kw.sum(axis=1), least_kwh),
    ):
        yield np.max(excess / np.maximum(size, 1))


def _largest_tie_break(parameters: Parameters) -> float:
    """No schedule's term is larger: it peaks when a consumer takes its whole share from one plant."""
    alone_kw = parameters.share_limit_kw[:, :, None] / parameters.delivered
    return float(parameters.hours @ (parameters.tie_break_per_kw2_h * alone_kw**2).max(axis=2).sum(axis=1))
