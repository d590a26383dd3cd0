"""A linear relaxation in HiGHS: each technology follows a blend of paths on its grid.

Only the budget and the model's linear constraints tie the technologies together. Price each, and every one can
find its cheapest path alone. Whatever the prices, those paths' priced costs add up to a lower bound
(Lagrangian duality). The linear program serves only to propose good prices (Dantzig and Wolfe's method), so
the bound does not rest on its tolerances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.methods.capacity_grid import CapacityGrid, GridPath, Levels
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.methods.linear_part import LinearPart
from models.solvers.highs import LinearProgram, load_program, run

PENALTY = 1e3
"""What the program pays to exceed a limit by its own size, in `Inputs.money_scale`. It is never infeasible."""
SMOOTHING = 0.6
"""The weight of the best prices so far in the next ones tried. Unsmoothed prices swing for many rounds."""
WORK_PER_PROGRAM, WORK_PER_ENTRY = 500_000, 20


@dataclass(frozen=True)
class Node:
    """The plans between two levels for each technology and year, and the best bound on their cost so far."""

    lowest: Levels
    highest: Levels
    prices: Array
    bound: float = 0.0


@dataclass(frozen=True)
class Blend:
    """One technology's paths in the relaxed answer, with weights that add up to 1."""

    paths: list[GridPath]
    weights: Array

    @property
    def built_mw(self) -> Array:
        return self.weights @ [path.built_mw for path in self.paths]


class Relaxation:
    """The rows are each year's budget, the linear constraints, then one for each technology's weights."""

    def __init__(self, inputs: Inputs, linear: LinearPart, effort: Effort, *, spacing: float) -> None:
        self.inputs, self._linear, self._effort = inputs, linear, effort
        self.grids = [CapacityGrid(inputs, i, spacing=spacing) for i in range(len(inputs.technologies))]
        # A budget reads `spending * scale <= 1`, and a year without one reads `0 <= 0`.
        self._scales = np.nan_to_num(1 / inputs.budget)
        self._caps = np.append(np.sign(self._scales), linear.limits)
        self._paths: list[list[tuple[int, GridPath]]] = [[] for _ in self.grids]
        self._seen: set[tuple[int, bytes]] = set()
        self._highs = load_program(self._empty_program(), {"presolve": "off", "simplex_strategy": 4})

    def _empty_program(self) -> LinearProgram:
        """With no paths yet: a penalised slack for each row, and the variables other than capacity."""
        linear, limits, ones = self._linear, len(self._caps), np.ones(len(self.grids))
        rows = limits + len(ones)
        others = sparse.eye_array(rows, len(linear.limits), k=-len(self._scales)) @ linear.other_uses
        return LinearProgram(
            cost=np.append(np.full(limits, PENALTY), linear.other_costs),
            offset=linear.offset,
            matrix=sparse.hstack([-sparse.eye_array(rows, limits), others]),
            row_lower=np.append(np.full(limits, -np.inf), ones),
            row_upper=np.append(self._caps, ones),
            lower=np.append(np.zeros(limits), linear.other_lower),
            upper=np.append(np.full(limits, np.inf), linear.other_upper),
        )

    def whole(self) -> Node:
        lowest, highest = zip(*((grid.lowest, grid.highest) for grid in self.grids), strict=True)
        return Node(np.array(lowest), np.array(highest), np.zeros(len(self._caps)))

    def per_spending(self, prices: Array) -> Array:
        """What each technology's spending costs in each year once the budget is priced."""
        budget_prices = prices[: len(self._scales)] * self._scales
        return self.inputs.spending_weights + budget_prices * self.inputs.money_scale

    def include(self, built_mw: Array) -> None:
        """Add the paths that blend to a plan, so that the first prices are sensible ones."""
        for i, (grid, path_mw) in enumerate(zip(self.grids, built_mw, strict=True)):
            position = np.interp(path_mw, grid.levels_mw, np.arange(len(grid.levels_mw)))
            below, fraction = np.divmod(position, 1)
            for draw in np.unique(np.append(fraction, 0)):
                self._add(i, grid.path(below.astype(int) + (fraction > draw)))

    def solve(self, node: Node, *, cutoff: float, tolerance: float) -> Node:
        """Raise a node's bound until it is `cutoff`, or can rise by no more than `tolerance` of itself."""
        self._close_paths_outside(node)
        best_prices = node.prices
        bound = self._price(node, best_prices)
        while bound < cutoff and not self._effort.is_spent():
            ceiling, proposed = self._solve_program()
            if ceiling - bound <= tolerance * ceiling:
                break
            known = len(self._seen)
            for prices in (SMOOTHING * best_prices + (1 - SMOOTHING) * proposed, proposed):
                if (found := self._price(node, prices)) > bound:
                    bound, best_prices = found, prices
                if len(self._seen) > known:
                    break
            else:
                break
        return Node(node.lowest, node.highest, best_prices, max(bound, node.bound))

    def _price(self, node: Node, prices: Array) -> float:
        """Add each technology's cheapest path at these prices, and return the bound that they prove."""
        linear, money_scale = self._linear, self.inputs.money_scale
        per_spending, row_prices = self.per_spending(prices), prices[len(self._scales) :]
        reduced = linear.other_costs + row_prices @ linear.other_uses
        others = reduced @ np.where(reduced < 0, linear.other_upper, linear.other_lower)
        bound = (linear.offset + others - prices @ self._caps) * money_scale
        for i, grid in enumerate(self.grids):
            if self._effort.grace_is_over():
                return -np.inf
            per_mw = (linear.costs_per_mw[i] + row_prices @ linear.uses_per_mw[i]) * money_scale
            path = grid.cheapest(per_spending[i], per_mw, node.lowest[i], node.highest[i])
            self._effort.work += grid.work
            if path is None:
                return np.inf
            bound += per_spending[i] @ path.spending + per_mw @ path.built_mw
            self._add(i, path)
        return float(bound)

    def _add(self, technology: int, path: GridPath) -> None:
        key = (technology, path.levels.tobytes())
        if key in self._seen:
            return
        self._seen.add(key)
        self._paths[technology].append((self._highs.getNumCol(), path))
        uses = np.append(path.spending * self._scales, self._linear.uses_per_mw[technology] @ path.built_mw)
        rows = np.append(np.flatnonzero(uses), len(uses) + technology).astype(np.int32)
        investment = self.inputs.spending_weights[technology] @ path.spending / self.inputs.money_scale
        cost = float(investment + self._linear.costs_per_mw[technology] @ path.built_mw)
        self._highs.addCol(cost, 0, np.inf, len(rows), rows, np.append(uses[rows[:-1]], 1))

    def _close_paths_outside(self, node: Node) -> None:
        for paths, lowest, highest in zip(self._paths, node.lowest, node.highest, strict=True):
            if paths:
                columns = np.array([column for column, _ in paths], dtype=np.int32)
                levels = np.array([path.levels for _, path in paths])
                upper = np.where(((lowest <= levels) & (levels <= highest)).all(axis=1), np.inf, 0)
                self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)

    def _solve_program(self) -> tuple[float, Array]:
        self._effort.work += WORK_PER_PROGRAM + WORK_PER_ENTRY * self._highs.getNumNz()
        run(self._highs)
        prices = -np.array(self._highs.getSolution().row_dual[: len(self._caps)])
        return self._highs.getObjectiveValue() * self.inputs.money_scale, np.maximum(prices, 0)

    def blends(self) -> list[Blend]:
        """The answer in the node last solved, provided that its bound fell short of `cutoff`."""
        weights = self._highs.getSolution().col_value
        blends = []
        for paths in self._paths:
            used = [(path, weights[column]) for column, path in paths if weights[column] > 1e-9]
            blends.append(Blend([path for path, _ in used], np.array([weight for _, weight in used])))
        return blends
