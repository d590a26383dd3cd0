"""Least-cost supply by Benders decomposition on a working set of sites.

The backup that a build needs is convex in the build, so each dispatch gives a cut below it. The master problem
is the Pyomo sizing model with those cuts. Its duals price every hour, and so every site outside the set: those
that would pay enter it, and what they could still save gives the bound. Cuts are made between the best build
and the master's (the in-out method of Ben-Ameur and Neto, 2007).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from models.solvers.highs import InfeasibleError, LinearProgram, load_program, run
from models.solvers.matrices import compile_model
from models.wind_portfolio.methods.limits import fill_best
from models.wind_portfolio.methods.optimum import Deadline
from models.wind_portfolio.supply import model as models
from models.wind_portfolio.supply.dispatch import Cut, Dispatcher
from models.wind_portfolio.supply.inputs import SupplyInputs

STEP = 0.2
SITES_IN_A_ROUND = 40
CUTS_IN_A_ROUND = 150
FEASIBLE = 2e-7
"""The share of demand by which backup may pass its cap."""
LARGEST_PENALTY = 1e8
"""Backup beyond the cap is allowed at a price, which rises until there is none, or until it is this."""
OPTIONS = {"presolve": "off", "primal_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}
ENERGY, POWER, BACKUP = -3, -2, -1
"""The last columns of the sizing model, after the sites."""


@dataclass(frozen=True, kw_only=True)
class Build:
    """Sizes and costs, in the model's units."""

    capacity: np.ndarray
    storage_energy: float
    storage_power: float
    cost: float
    bound: float
    solver: str


class UnreachableShareError(InfeasibleError):
    def __init__(self, least_share: float) -> None:
        super().__init__(
            f"No build within the limits meets supply.max_backup_share: backup must give about {least_share:.3g} "
            "of the demand. Raise the cap or the sites' limits, or add storage."
        )


class SupplySearch:
    """Keeps its cuts and its working set, which hold for every cap on the backup."""

    def __init__(self, inputs: SupplyInputs, dispatcher: Dispatcher, time_limit_s: float) -> None:
        self._inputs, self._dispatcher, self._time_limit_s = inputs, dispatcher, time_limit_s
        model = models.sizing_model(inputs)
        compiled = compile_model(model)
        sizes = [*model.capacity.values(), model.storage_energy, model.storage_power, model.backup_share]
        if len(sizes) != len(compiled.variables) or compiled.program.integer is not None:
            raise ValueError(
                "The sizing model must be linear in its continuous sizes, with no other variable"
            )
        self._sizing = compiled.program.part(np.arange(len(compiled.constraints)), compiled.columns(sizes))
        self._sizing = replace(self._sizing, offset=compiled.program.offset)
        run(solver := load_program(self._sizing))
        self._best = np.array(solver.getSolution().col_value)
        self._cuts: list[Cut] = []
        self._sites, self._factors = np.zeros(0, int), np.zeros((0, len(inputs.demand)))
        cost_of_energy = self._sizing.cost[:ENERGY] / self._site_values(np.ones(len(inputs.demand))).clip(
            1e-9
        )
        cheapest = np.argsort(cost_of_energy, kind="stable")
        cheapest = cheapest[self._sizing.upper[cheapest] > 0][:SITES_IN_A_ROUND]
        self._admit(np.union1d(cheapest, np.flatnonzero(self._best[:ENERGY])))

    def start_from(self, build: Build) -> None:
        self._best = np.append(build.capacity, [build.storage_energy, build.storage_power, 0])
        self._admit(np.setdiff1d(np.flatnonzero(build.capacity), self._sites))

    def least_cost(self, gap: float, backup_share: float | None = None) -> Build:
        """Solve to a relative gap, under the model's cap on backup or else paying for exactly `backup_share`."""
        deadline, program = Deadline("supply", self._time_limit_s), self._sizing
        if backup_share is not None:
            lower, upper = (
                np.append(bounds[:BACKUP], backup_share) for bounds in (program.lower, program.upper)
            )
            program = replace(program, lower=lower, upper=upper)
        penalty, bound, round_gap = 2 * max(program.cost[BACKUP], 5), -np.inf, 0.01
        while True:
            cost, floor = self._improve(program, penalty, max(round_gap, gap / 2), deadline)
            bound = max(bound, floor)
            reached = (cost - bound) / max(cost, 1e-6)
            round_gap = min(reached / 10, 0.01)
            if reached > gap:
                continue
            if self._best[BACKUP] <= program.upper[BACKUP] + FEASIBLE:
                break
            if (penalty := 10 * penalty) > LARGEST_PENALTY:
                raise UnreachableShareError(self._best[BACKUP])
        best = self._best
        cost = _cost(program, best, program.cost[BACKUP])
        return Build(
            capacity=best[:ENERGY].copy(),
            storage_energy=best[ENERGY],
            storage_power=best[POWER],
            cost=cost,
            bound=min(bound, cost),
            solver="benders, highs",
        )

    def _improve(
        self, program: LinearProgram, penalty: float, gap: float, deadline: Deadline
    ) -> tuple[float, float]:
        """One round on the working set, which then grows. Return the best cost, and a bound over all sites."""
        columns = np.append(self._sites, len(self._best) + np.array([ENERGY, POWER, BACKUP]))
        master = _Master(program, columns, penalty)
        for cut in self._cuts:
            master.add(cut, self._slopes(cut))

        def evaluate(point: np.ndarray) -> float:
            point[BACKUP], cut = self._dispatcher.least_backup(
                point[self._sites] @ self._factors, *point[ENERGY:BACKUP]
            )
            master.add(cut, self._slopes(cut))
            return _cost(program, point, penalty)

        cost, step = evaluate(self._best), STEP
        proposed, floor = master.solve()
        for _ in range(CUTS_IN_A_ROUND + len(columns)):
            deadline.check()
            if cost - floor <= gap * max(cost, 1e-6):
                break
            trial = self._best + step * (proposed - self._best)
            # Otherwise a site that was once tried would keep an ever smaller part for good.
            trial = master.without_traces(trial, proposed)
            if (trial_cost := evaluate(trial)) < cost:
                self._best, cost = trial, trial_cost
            last_floor, (proposed, floor) = floor, master.solve()
            step = STEP if floor > last_floor + 1e-12 else min(2 * step, 1)
        prices, row_duals, self._cuts = master.duals()
        return cost, floor - self._price_sites(program, prices, row_duals, cost)

    def _price_sites(
        self, program: LinearProgram, prices: np.ndarray, row_duals: np.ndarray, cost: float
    ) -> float:
        """Admit the sites that would pay best. Return the most that all those outside the set could save."""
        outside = np.setdiff1d(np.flatnonzero(program.upper[:ENERGY] > 0), self._sites)
        if not len(outside):
            return 0.0
        values = self._site_values(prices) + (program.matrix.T @ row_duals)[:ENERGY]
        returns = values[outside] / program.cost[outside] - 1
        order = np.argsort(-returns, kind="stable")[: SITES_IN_A_ROUND + len(self._sites) // 4]
        self._admit(outside[order[returns[order] > 0]])
        # No better build spends more on new sites than the best one costs in all.
        spent = fill_best(returns, np.minimum(program.upper[outside] * program.cost[outside], cost), cost)
        return float(returns.clip(0) @ spent)

    def _admit(self, sites: np.ndarray) -> None:
        if len(sites):
            factors = np.concatenate([values[:, sites] for _, values in self._inputs.output], dtype=float)
            self._sites = np.append(self._sites, sites)
            self._factors = np.vstack([self._factors, factors.T * self._inputs.delivered_per_mw])

    def _slopes(self, cut: Cut) -> np.ndarray:
        return np.append(self._factors @ (self._inputs.weights * cut.prices), cut.storage_values)

    def _site_values(self, prices: np.ndarray) -> np.ndarray:
        """What a unit of capacity at each site earns at these prices."""
        weighted = self._inputs.weights * prices * self._inputs.delivered_per_mw
        return np.sum([weighted[rows] @ values.astype(float) for rows, values in self._inputs.output], axis=0)


def _cost(program: LinearProgram, point: np.ndarray, penalty: float) -> float:
    paid = float(np.clip(point[BACKUP], program.lower[BACKUP], program.upper[BACKUP]))
    excess = max(point[BACKUP] - paid, 0)
    return float(program.cost @ np.append(point[:BACKUP], paid) + program.offset + penalty * excess)


class _Master:
    """Some columns of the sizing model, then the backup beyond its cap, and a row for each cut."""

    TRACE = 1e-3
    """A size below this share of the sites' total is a trace."""

    def __init__(self, program: LinearProgram, columns: np.ndarray, penalty: float) -> None:
        self._program, self._columns, self._rows = program, columns, len(program.row_lower)
        self._cuts: list[Cut] = []
        part = replace(program.part(np.arange(self._rows), columns), offset=program.offset)
        self._solver = load_program(replace(part, matrix=sparse.csr_array(part.matrix)), OPTIONS)
        self._solver.addCol(penalty, 0, np.inf, 0, [], [])

    def add(self, cut: Cut, slopes: np.ndarray) -> None:
        row = np.append(slopes, [1, 1])
        self._solver.addRow(cut.constant, np.inf, len(row), np.arange(len(row)), row)
        self._cuts.append(replace(cut, prices=cut.prices.astype(np.float32)))

    def solve(self) -> tuple[np.ndarray, float]:
        run(self._solver)
        point = np.zeros(len(self._program.cost))
        point[self._columns] = self._solver.getSolution().col_value[:-1]
        return point.clip(self._program.lower, self._program.upper), self._solver.getObjectiveValue()

    def without_traces(self, point: np.ndarray, proposed: np.ndarray) -> np.ndarray:
        """Move each size that is within a trace of a bound onto it, if the master has it there."""
        program = self._program
        at_bound = (proposed == program.lower) | (proposed == program.upper)
        moved = np.where(
            at_bound & (np.abs(point - proposed) < self.TRACE * point[:ENERGY].sum()), proposed, point
        )
        rows = program.matrix @ moved
        return (
            moved
            if ((program.row_lower - 1e-9 <= rows) & (rows <= program.row_upper + 1e-9)).all()
            else point
        )

    def duals(self) -> tuple[np.ndarray, np.ndarray, list[Cut]]:
        """Each interval's price, the duals of the sizing model's rows, and the cuts that are worth keeping."""
        of_rows, of_cuts = np.split(self._solver.getSolution().row_dual, [self._rows])
        prices, [binding] = np.zeros(len(self._cuts[0].prices)), np.nonzero(of_cuts > 0)
        for cut in binding:
            prices += of_cuts[cut] * self._cuts[cut].prices
        kept = np.union1d(binding, np.arange(len(self._cuts))[-CUTS_IN_A_ROUND:])
        return prices, of_rows, [self._cuts[cut] for cut in kept]
