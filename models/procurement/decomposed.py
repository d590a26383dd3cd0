"""The model of `model.py`, cut into blocks of intervals that no limit joins, each solved on its own."""

import time
from dataclasses import dataclass

import numpy as np

from models.procurement.problem import Problem, Solution
from models.procurement.programme_builder import ProgrammeBuilder

BLOCK_VARIABLES = 10_000
"""Where nothing joins the intervals, blocks are cut to about this size, which stays in a processor's cache."""


def solve_decomposed(problem: Problem) -> Solution:
    deadline = time.monotonic() + problem.settings.time_limit_s
    blocks = independent_blocks(problem)
    parts = [_Block(problem, intervals).solve(deadline) for intervals in blocks]
    order = np.argsort(np.concatenate(blocks))
    by_interval = {
        name: np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("bought_kw", "share_price", "peak_price", "capacity_price")
    }
    return Solution(
        solver="decomposed",
        status="optimal" if all(part.status == "optimal" for part in parts) else "acceptable",
        cost=sum(part.cost for part in parts),
        fuel_price=parts[0].fuel_price,
        renewable_price=parts[0].renewable_price,
        **by_interval,
    )


def independent_blocks(problem: Problem) -> list[np.ndarray]:
    """Fuel stocks and a least renewable share join all intervals; a metered peak joins those of its period."""
    intervals = np.arange(problem.shape[0])
    if problem.least_renewable_kwh or np.isfinite(problem.fuel_limit_kwh).any():
        return [intervals]
    if problem.peak_per_kw.any():
        return [intervals[problem.period == period] for period in range(len(problem.peak_per_kw))]
    return np.array_split(intervals, min(len(intervals), 1 + problem.most_kw.size // BLOCK_VARIABLES))


@dataclass
class _Block:
    problem: Problem
    intervals: np.ndarray

    def __post_init__(self) -> None:
        problem, intervals = self.problem, self.intervals
        self.builder = ProgrammeBuilder(constant=self._constant_cost())
        self.hours = problem.hours[intervals, None]
        self.stake = self.hours * problem.typical_per_kwh
        margin = problem.plant_per_kwh - problem.utility_per_kwh[intervals, None] * problem.delivered
        # Power that is dearer than the utility's is bought only to cut a peak or to reach a share.
        useful = (margin < 0)[:, None] | self._may_be_peak()[:, :, None] | (problem.least_renewable_kwh > 0)
        self.most_kw = problem.most_kw[intervals] * useful
        self.bought = self.builder.variables(
            size=self.most_kw,
            stake=self.stake[:, None],
            cost=(self.hours * margin)[:, None],
            quadratic=self.hours[:, None]
            * (problem.pair_quadratic + problem.fair_share_per_kw2_h[intervals]),
        )

    def solve(self, deadline: float) -> Solution:
        share, capacity, peak = self._within_share(), self._within_capacity(), self._under_peak()
        fuel, renewable = self._within_fuel(self._output()), self._enough_renewable()
        cost, values, prices, converged = self.builder.solve(deadline)
        return Solution(
            solver="decomposed",
            status="optimal" if converged else "acceptable",
            cost=cost,
            bought_kw=values[self.bought],
            share_price=prices[share] / self.hours,
            peak_price=prices[peak] / self.hours,
            capacity_price=prices[capacity] / self.hours,
            fuel_price=prices[fuel],
            renewable_price=prices[renewable].item(),
        )

    def _constant_cost(self) -> float:
        problem, intervals = self.problem, self.intervals
        all_utility = problem.utility_per_kwh[intervals] * problem.load_kw[intervals].sum(axis=1)
        return float(problem.hours[intervals] @ (all_utility + problem.fixed_per_h[intervals].sum(axis=1)))

    def _may_be_peak(self) -> np.ndarray:
        problem, period = self.problem, self.problem.period[self.intervals]
        is_charged = problem.peak_per_kw[period, None] > 0
        return is_charged & (problem.load_kw[self.intervals] > problem.peak_floor_kw[period])

    def _within_share(self) -> np.ndarray:
        limit_kw = self.problem.share_limit_kw[self.intervals]
        rows = self.builder.rows(size=limit_kw * self.most_kw.any(axis=2), stake=self.stake, at_most=limit_kw)
        self.builder.add(rows[:, :, None], self.bought, self.problem.delivered)
        return rows

    def _within_capacity(self) -> np.ndarray:
        limit_kw = self.problem.available_kw[self.intervals]
        size = limit_kw * self.problem.capacity_can_bind[self.intervals] * self.most_kw.any(axis=1)
        rows = self.builder.rows(size=size, stake=self.stake, at_most=limit_kw)
        self.builder.add(rows[:, None], self.bought, 1)
        return rows

    def _under_peak(self) -> np.ndarray:
        """Peaks are measured from their floor, and an interval whose load is below it needs no row."""
        problem, load_kw = self.problem, self.problem.load_kw[self.intervals]
        periods, period = np.unique(problem.period[self.intervals], return_inverse=True)
        rate, floor_kw = problem.peak_per_kw[periods, None], problem.peak_floor_kw[periods]
        span_kw = (problem.baseline_peak_kw[periods] - floor_kw) * (rate > 0)
        peaks = self.builder.variables(size=span_kw, stake=rate, cost=rate)
        self.builder.constant += np.sum(rate * floor_kw)
        above_kw = load_kw - floor_kw[period]
        rows = self.builder.rows(
            size=span_kw[period] * self._may_be_peak(), stake=self.stake, at_most=-above_kw
        )
        self.builder.add(rows[:, :, None], self.bought, -problem.delivered)
        self.builder.add(rows, peaks[period], -1)
        return rows

    def _output(self) -> np.ndarray:
        """A variable for a plant's total, where a curve or fuel needs one. It keeps the system sparse."""
        problem = self.problem
        needed = (problem.total_quadratic > 0) | np.isfinite(problem.fuel_limit_kwh[0])
        size = np.minimum(problem.available_kw[self.intervals], self.most_kw.sum(axis=1)) * needed
        quadratic = self.hours * problem.total_quadratic
        output = self.builder.variables(size=size, stake=self.stake, quadratic=quadratic)
        rows = self.builder.rows(size=size, stake=self.stake, at_most=0)
        self.builder.add(rows[:, None], self.bought, 1)
        self.builder.add(rows, output, -1)
        return output

    def _within_fuel(self, output: np.ndarray) -> np.ndarray:
        limit_kwh, month = self.problem.fuel_limit_kwh, self.problem.month[self.intervals]
        size = np.where(np.isfinite(limit_kwh), limit_kwh, 0)
        rows = self.builder.rows(size=size, stake=self.problem.typical_per_kwh, at_most=limit_kwh)
        for end in np.flatnonzero(size.any(axis=1)):
            self.builder.add(rows[end], output[month <= end], self.hours[month <= end])
        return rows

    def _enough_renewable(self) -> np.ndarray:
        least_kwh = np.array([self.problem.least_renewable_kwh])
        row = self.builder.rows(size=least_kwh, stake=self.problem.typical_per_kwh, at_most=-least_kwh)
        self.builder.add(row, self.bought, -self.hours[:, None] * self.problem.delivered)
        return row
