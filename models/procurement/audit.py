"""Check a schedule against every limit, against its bills, and against a bound from its shadow prices."""

import numpy as np
import pandas as pd

from models.common.outcome import Audit
from models.procurement.problem import Problem, Solution


def audit(name: str, problem: Problem, solution: Solution, billed: float) -> Audit:
    """`billed` is the sum of the published bills."""
    scale = (
        max(abs(billed), problem.typical_per_kwh * float(problem.hours @ problem.load_kw.sum(axis=1))) or 1
    )
    fair_share = _fair_share_term(problem, solution.bought_kw)
    gap = _optimality_gap(problem, solution)
    drift = abs(billed + fair_share - solution.cost)
    return Audit(
        problem=name,
        solver=solution.solver,
        status=solution.status,
        objective=billed,
        bound=billed + fair_share - gap - _largest_fair_share_term(problem),
        max_violation=float(np.max([*_breaches(problem, solution.bought_kw), drift / scale, gap / scale])),
    )


def _slacks(problem: Problem, bought_kw: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each kind of limit, how much of it is unused, and its size."""
    renewable_kw, output_kw = bought_kw @ problem.delivered, bought_kw.sum(axis=1)
    sent_kwh = pd.DataFrame(output_kw).mul(problem.hours, axis=0).groupby(problem.month).sum().cumsum()
    fuel_kwh = np.where(np.isfinite(problem.fuel_limit_kwh), problem.fuel_limit_kwh, sent_kwh)
    least_kwh = np.array(problem.least_renewable_kwh)
    return {
        "sign": (bought_kw, problem.most_kw),
        "share": (problem.share_limit_kw - renewable_kw, problem.load_kw),
        "capacity": (problem.available_kw - output_kw, problem.available_kw),
        "fuel": (fuel_kwh - sent_kwh.to_numpy(), fuel_kwh),
        "renewable": (problem.hours @ renewable_kw.sum(axis=1) - least_kwh, least_kwh),
    }


def _breaches(problem: Problem, bought_kw: np.ndarray) -> list[float]:
    return [np.max(-slack / np.maximum(size, 1)) for slack, size in _slacks(problem, bought_kw).values()]


def _fair_share_term(problem: Problem, bought_kw: np.ndarray) -> float:
    return float(problem.hours @ (problem.fair_share_per_kw2_h * bought_kw**2).sum(axis=(1, 2)))


def _largest_fair_share_term(problem: Problem) -> float:
    """No schedule's term is larger: it peaks when a consumer takes its whole share from one plant."""
    alone_kw = problem.share_limit_kw[:, :, None] / problem.delivered
    return float(problem.hours @ (problem.fair_share_per_kw2_h * alone_kw**2).max(axis=2).sum(axis=1))


def _optimality_gap(problem: Problem, solution: Solution) -> float:
    """The most that any other schedule could save, by convexity and weak duality, whatever the prices."""
    bought_kw, hours = solution.bought_kw, problem.hours
    slack = {name: unused for name, (unused, _) in _slacks(problem, bought_kw).items()}
    reduced = _reduced_costs(problem, solution)
    by_moving = np.where(reduced > 0, reduced * bought_kw, reduced * (bought_kw - problem.most_kw))
    return float(
        hours @ by_moving.sum(axis=(1, 2))
        + hours @ (solution.share_price * slack["share"]).sum(axis=1)
        + hours @ (solution.capacity_price * slack["capacity"]).sum(axis=1)
        + np.sum(solution.fuel_price * slack["fuel"])
        + solution.renewable_price * slack["renewable"]
        + _peak_gap(problem, solution)
    )


def _reduced_costs(problem: Problem, solution: Solution) -> np.ndarray:
    bought_kw = solution.bought_kw
    # Fuel burnt in one month is gone at the end of that month and of every later one.
    fuel = np.cumsum(solution.fuel_price[::-1], axis=0)[::-1][problem.month]
    curve = 2 * problem.total_quadratic * bought_kw.sum(axis=1)
    of_plant = problem.plant_per_kwh + curve + solution.capacity_price + fuel
    of_pair = 2 * (problem.pair_quadratic + problem.fair_share_per_kw2_h) * bought_kw
    return of_plant[:, None] + of_pair - solution.worth_per_kwh(problem)


def _peak_gap(problem: Problem, solution: Solution) -> float:
    utility_kw = problem.utility_kw(solution.bought_kw)
    per_kw = solution.peak_price * problem.hours[:, None]
    rate = problem.peak_per_kw[:, None]
    excess = np.maximum(pd.DataFrame(per_kw).groupby(problem.period).sum().to_numpy() - rate, 0)
    charged = np.sum(rate * problem.peaks_kw(utility_kw))
    return float(charged - np.sum(per_kw * utility_kw) + np.sum(excess * problem.baseline_peak_kw))
