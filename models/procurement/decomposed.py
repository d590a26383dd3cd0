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
        status="optimal",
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
        self.builder = ProgrammeBuilder()
        self.hours = problem.hours[intervals, None]
        self.stake = self.hours * problem.typical_per_kwh
        self.most_kw = problem.most_kw[intervals]
        self.most_output_kw = np.minimum(problem.available_kw[intervals], self.most_kw.sum(axis=1))
        margin = problem.plant_per_kwh - problem.utility_per_kwh[intervals, None] * problem.delivered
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
        cost, values, prices = self.builder.solve(deadline)
        return Solution(
            solver="decomposed",
            status="optimal",
            cost=cost + self._constant_cost(),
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

    def _within_share(self) -> np.ndarray:
        limit_kw = self.problem.share_limit_kw[self.intervals]
        rows = self.builder.rows(size=limit_kw, stake=self.stake, at_most=limit_kw)
        self.builder.add(rows[:, :, None], self.bought, self.problem.delivered)
        return rows

    def _within_capacity(self) -> np.ndarray:
        limit_kw = self.problem.available_kw[self.intervals]
        can_bind = limit_kw < self.most_kw.sum(axis=1)
        rows = self.builder.rows(size=limit_kw * can_bind, stake=self.stake, at_most=limit_kw)
        self.builder.add(rows[:, None], self.bought, 1)
        return rows

    def _under_peak(self) -> np.ndarray:
        problem, load_kw = self.problem, self.problem.load_kw[self.intervals]
        periods, period = np.unique(problem.period[self.intervals], return_inverse=True)
        rate = problem.peak_per_kw[periods, None]
        highest_kw = np.array([load_kw[period == k].max(axis=0) for k in range(len(periods))]) * (rate > 0)
        peaks = self.builder.variables(size=highest_kw, stake=rate, cost=rate)
        rows = self.builder.rows(size=highest_kw[period] * (load_kw > 0), stake=self.stake, at_most=-load_kw)
        self.builder.add(rows[:, :, None], self.bought, -problem.delivered)
        self.builder.add(rows, peaks[period], -1)
        return rows

    def _output(self) -> np.ndarray:
        """A variable for a plant's total, where a curve or fuel needs one. It keeps the system sparse."""
        problem = self.problem
        needed = (problem.total_quadratic > 0) | np.isfinite(problem.fuel_limit_kwh[0])
        size = self.most_output_kw * needed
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
