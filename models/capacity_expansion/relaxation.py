"""A linear relaxation in HiGHS: each technology follows a blend of paths on its ladder.

Only the budget and the share tie the technologies together. Put a price on each, and every technology can
find its cheapest path alone. Whatever the prices, those paths' priced costs add up to a lower bound
(Lagrangian duality). The linear program serves only to propose good prices (Dantzig and Wolfe's method), so
the bound does not rest on its tolerances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from models.capacity_expansion.ladder import Ladder, Path, Rungs
from models.capacity_expansion.problem import Array, Problem
from models.solvers.highs import LinearProgram, load_program, run

BREACH_PRICE = 1e3
"""What the program pays to exceed a limit by its own size, in `Problem.money_scale`. It is never infeasible."""
STEADYING = 0.6
"""The weight of the best prices so far in the next ones tried. Unsteadied prices swing for many rounds."""
WORK_PER_PROGRAM = 500_000


@dataclass(frozen=True)
class Region:
    """The plans between two rungs for each technology and year, and the best bound on their cost so far."""

    lowest: Rungs
    highest: Rungs
    prices: Array
    bound: float = 0.0


@dataclass(frozen=True)
class Blend:
    """One technology's paths in the relaxed answer, with weights that add up to 1."""

    paths: list[Path]
    weights: Array

    @property
    def installed_mw(self) -> Array:
        return self.weights @ [path.installed_mw for path in self.paths]


class Relaxation:
    """The rows are each year's budget, each year's share, then one for each technology's weights."""

    def __init__(self, problem: Problem, *, spacing: float) -> None:
        self.problem = problem
        self.ladders = [Ladder(problem, i, spacing=spacing) for i in range(len(problem.technologies))]
        # A limit reads `use * scale <= cap`, and one that does not apply reads `0 <= 0`.
        sign = -1 if problem.share_is_floor else 1
        self._scales = np.nan_to_num(np.append(1 / problem.budget, sign / problem.share_mw))
        self._caps = np.sign(self._scales)
        self._paths: list[list[tuple[int, Path]]] = [[] for _ in self.ladders]
        self._seen: set[tuple[int, bytes]] = set()
        self._highs = load_program(self._empty_program(), {"presolve": "off", "simplex_strategy": 4})
        self._programs = 0

    def _empty_program(self) -> LinearProgram:
        limits, ones = len(self._caps), np.ones(len(self.ladders))
        return LinearProgram(
            cost=np.full(limits, BREACH_PRICE),
            matrix=-sparse.eye_array(limits + len(ones), limits),
            row_lower=np.append(np.full(limits, -np.inf), ones),
            row_upper=np.append(self._caps, ones),
            lower=np.zeros(limits),
            upper=np.full(limits, np.inf),
        )

    @property
    def work(self) -> int:
        return sum(ladder.work for ladder in self.ladders) + self._programs * WORK_PER_PROGRAM

    def whole(self) -> Region:
        lowest, highest = zip(*((ladder.lowest, ladder.highest) for ladder in self.ladders), strict=True)
        return Region(np.array(lowest), np.array(highest), np.zeros(len(self._caps)))

    def per_spending(self, prices: Array) -> Array:
        """What each year's spending costs once the budget is priced."""
        budget_prices = np.split(prices * self._scales, 2)[0]
        return self.problem.discounts + budget_prices * self.problem.money_scale

    def include(self, plan: Array) -> None:
        """Add the paths that blend to a plan, so that the first prices are sensible ones."""
        for i, (ladder, path_mw) in enumerate(zip(self.ladders, plan, strict=True)):
            position = np.interp(path_mw, ladder.rungs_mw, np.arange(len(ladder.rungs_mw)))
            below, fraction = np.divmod(position, 1)
            for draw in np.unique(np.append(fraction, 0)):
                self._add(i, ladder.path(below.astype(int) + (fraction > draw)))

    def solve(self, region: Region, *, enough: float, tolerance: float, most_work: float) -> Region:
        """Raise a region's bound until it is `enough`, or can rise by no more than `tolerance` of itself."""
        self._close_paths_outside(region)
        best_prices = region.prices
        bound = self._price(region, best_prices)
        while bound < enough:
            ceiling, proposed = self._solve_program()
            if ceiling - bound <= tolerance * ceiling or self.work > most_work:
                break
            known = len(self._seen)
            for prices in (STEADYING * best_prices + (1 - STEADYING) * proposed, proposed):
                if (found := self._price(region, prices)) > bound:
                    bound, best_prices = found, prices
                if len(self._seen) > known:
                    break
            else:
                break
        return Region(region.lowest, region.highest, best_prices, max(bound, region.bound))

    def _price(self, region: Region, prices: Array) -> float:
        """Add each technology's cheapest path at these prices, and return the bound that they prove."""
        per_spending = self.per_spending(prices)
        per_mw = np.split(prices * self._scales, 2)[1] * self.problem.money_scale
        bound = -prices @ self._caps * self.problem.money_scale
        for i, ladder in enumerate(self.ladders):
            path = ladder.cheapest(per_spending, per_mw, region.lowest[i], region.highest[i])
            if path is None:
                return np.inf
            bound += per_spending @ path.spending + per_mw @ path.installed_mw
            self._add(i, path)
        return float(bound)

    def _add(self, technology: int, path: Path) -> None:
        key = (technology, path.rungs.tobytes())
        if key in self._seen:
            return
        self._seen.add(key)
        self._paths[technology].append((self._highs.getNumCol(), path))
        uses = np.append(path.spending, path.installed_mw) * self._scales
        rows = np.append(np.flatnonzero(uses), len(uses) + technology).astype(np.int32)
        cost = float(self.problem.discounts @ path.spending) / self.problem.money_scale
        self._highs.addCol(cost, 0, np.inf, len(rows), rows, np.append(uses[rows[:-1]], 1))

    def _close_paths_outside(self, region: Region) -> None:
        for paths, lowest, highest in zip(self._paths, region.lowest, region.highest, strict=True):
            if paths:
                columns = np.array([column for column, _ in paths], dtype=np.int32)
                rungs = np.array([path.rungs for _, path in paths])
                upper = np.where(((lowest <= rungs) & (rungs <= highest)).all(axis=1), np.inf, 0)
                self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)

    def _solve_program(self) -> tuple[float, Array]:
        self._programs += 1
        run(self._highs)
        prices = -np.array(self._highs.getSolution().row_dual[: len(self._caps)])
        return self._highs.getObjectiveValue() * self.problem.money_scale, np.maximum(prices, 0)

    def blends(self) -> list[Blend]:
        """The answer in the region last solved, provided that its bound fell short of `enough`."""
        weights = self._highs.getSolution().col_value
        blends = []
        for paths in self._paths:
            used = [(path, weights[column]) for column, path in paths if weights[column] > 1e-9]
            blends.append(Blend([path for path, _ in used], np.array([weight for _, weight in used])))
        return blends
