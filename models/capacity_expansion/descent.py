"""Where a start leads, found quickly: the plan laid out for the compiled method of `newton`."""

import numpy as np

from models.capacity_expansion.newton import Indices, Purchases, Rows, descend
from models.capacity_expansion.problem import KW_PER_MW, Array, Problem

LEEWAY = 1e-9
"""Every limit gives by this share, so that limits which meet still leave room between them."""
INSET = 0.01
"""How far inside its bounds a start is moved, as a share of their distance."""


class Descent:
    """Variables are years × technologies, each a multiple of the technology's unit."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._units_mw = problem, problem.units_mw
        self._lower = problem.least_mw.T / self._units_mw * (1 - LEEWAY)
        self._upper = np.maximum(problem.most_mw, problem.least_mw).T / self._units_mw + LEEWAY
        self._index = np.arange(self._lower.size).reshape(self._lower.shape)
        linear = self._linear_rows(problem)
        linear_count = sum(len(constants) for *_, constants in linear)
        self._purchases = purchases = self._lay_out_purchases(problem, linear_count)
        touched = np.column_stack([self._index.ravel(), purchases.before, purchases.priced_at])
        budgets = touched.reshape(len(problem.years), -1)
        self._rows = _stack([*linear, (budgets, 0.0, np.full(len(budgets), 1 + LEEWAY))], linear_count)
        self._bandwidth = int(np.ptp(budgets, axis=1).max())

    def optimum_near(self, start: Array) -> Array | None:
        inset = INSET * (self._upper - self._lower)
        x = np.clip(start.T / self._units_mw, self._lower + inset, self._upper - inset).ravel()
        if not descend(x, self._purchases, self._rows, self._bandwidth):
            return None
        return self._problem.tidied((x.reshape(self._lower.shape) * self._units_mw).T)

    def _linear_rows(self, problem: Problem) -> list[tuple[Indices, Array | float, Array]]:
        index, each = self._index, self._index.reshape(-1, 1)
        may_fall = self._upper[:-1] > self._lower[1:] + 3 * LEEWAY
        steps = np.column_stack([index[1:][may_fall], index[:-1][may_fall]])
        limited, sign = ~np.isnan(problem.share_mw), 1 if problem.share_is_floor else -1
        shares = sign * self._units_mw / problem.share_mw[limited, None]
        return [
            (each, 1.0, -self._lower.ravel()),
            (each, -1.0, self._upper.ravel()),
            (steps, np.array([1.0, -1.0]), np.full(len(steps), LEEWAY)),
            (index[limited], shares, np.full(len(shares), LEEWAY - sign)),
        ]

    def _lay_out_purchases(self, problem: Problem, first_budget_row: int) -> Purchases:
        index, years, count = self._index, len(problem.years), len(problem.technologies)
        year = np.arange(years)[:, None]
        initial, floor, learnable, exponent = np.zeros((4, years, count))
        priced_at = index.copy()
        for i, (technology, unit_mw) in enumerate(zip(problem.technologies, self._units_mw, strict=True)):
            initial[0, i] = technology.initial_mw / unit_mw
            floor[:, i] = technology.cost_per_kw(technology.known_experience)
            learns = np.isnan(technology.known_experience)
            if learns.any():
                above_floor = technology.initial_cost_per_kw - technology.floor_cost_per_kw
                floor[learns, i] = (
                    technology.floor_cost_per_kw if technology.exponent else technology.initial_cost_per_kw
                )
                learnable[learns, i] = above_floor * initial[0, i] ** -technology.exponent
                exponent[learns, i] = technology.exponent
                priced_at[learns, i] -= technology.lag_years * count
        per_unit = KW_PER_MW * self._units_mw / problem.money_scale
        return Purchases(
            before=np.where(year, index - count, index).ravel(),
            has_before=np.repeat(year > 0, count).astype(float),
            initial=initial.ravel(),
            priced_at=priced_at.ravel(),
            floor=(floor * per_unit).ravel(),
            learnable=(learnable * per_unit).ravel(),
            exponent=exponent.ravel(),
            discount=np.repeat(problem.discounts, count),
            budget_row=np.repeat(first_budget_row + year, count),
            per_budget=np.repeat(np.nan_to_num(problem.money_scale / problem.budget), count),
        )


def _stack(blocks: list[tuple[Indices, Array | float, Array]], linear_count: int) -> Rows:
    """Each block has rows of one length: their columns, slopes and constants."""
    lengths = np.concatenate([[0], *(np.full(*columns.shape) for columns, _, _ in blocks)])
    return Rows(
        starts=lengths.cumsum(),
        columns=np.concatenate([columns.ravel() for columns, _, _ in blocks]),
        slopes=np.concatenate([np.full(columns.shape, slopes).ravel() for columns, slopes, _ in blocks]),
        constants=np.concatenate([constants for _, _, constants in blocks]),
        linear_count=linear_count,
    )
