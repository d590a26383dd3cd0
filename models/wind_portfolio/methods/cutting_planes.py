"""The exact optimum of firm profit, by cutting planes on a growing set of sites.

Take any set of intervals. The mean shortfall is at least the mean of (firm - output) over that set, which is
linear in the shares: a cut. Cuts make a small linear program that overstates the profit, and so bounds it.
The set that is in fact short at some shares gives the cut that is exact there.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from models.common.spool import Spool
from models.solvers.clock import is_time_to_stop
from models.solvers.highs import LinearProgram, load_program, run
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.methods.limits import PRECISE, Limits
from models.wind_portfolio.methods.objective import Objective
from models.wind_portfolio.methods.optimum import Deadline, Optimum

TOLERANCE = 1e-8
"""The gap at which to stop, relative to the objective's scale."""
CUTS_IN_A_ROUND = 200
SITES_IN_A_ROUND = 25
STEP = 0.2
"""Cuts are made this far from the best shares toward the master problem's (in-out stabilisation)."""


def best_firm_profit(
    output: Output, objective: Objective, limits: Limits, *, mean_mw: np.ndarray, time_limit_s: float
) -> Optimum:
    deadline, scale = Deadline("firm_profit", time_limit_s), objective.scale(mean_mw)
    scaled = objective._replace(
        output_weight=objective.output_weight / scale, penalty=objective.penalty / scale
    )
    shares = limits.best(mean_mw)
    working, bound, gap = shares > 0, np.inf, 1.0
    cuts: list[np.ndarray] = []
    while gap > TOLERANCE:
        [sites] = np.nonzero(working)
        master = _MasterProblem(output, sites, scaled, limits.at(sites), mean_mw[sites], cuts)
        shares[sites], profit = master.improve(shares[sites], max(gap / 20, TOLERANCE / 2), deadline)
        duals = master.duals()
        value, constant = _linear_bound(output, scaled, mean_mw, duals.short)
        bound = min(bound, float(value @ limits.best(value)) + constant)
        gap, cuts = bound - profit, duals.cuts
        gain = value - duals.of_limits @ limits.matrix
        [entering] = np.nonzero(~working & limits.usable & (gain > 0))
        best_first = entering[np.argsort(-gain[entering], kind="stable")]
        working[best_first[: SITES_IN_A_ROUND + len(sites) // 4]] = True
        if is_time_to_stop():
            break
    return Optimum(
        shares=limits.tidy(shares),
        limits=limits,
        objective=profit * scale,
        bound=max(bound, profit) * scale,
        solver="cutting planes, highs",
        status="time_limit" if gap > TOLERANCE else "optimal",
    )


def _linear_bound(
    output: Output, objective: Objective, mean_mw: np.ndarray, short: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each site's value and a constant, whose sum over any shares is at least their profit."""
    weights, while_short_mw = output.weights * short, np.zeros(len(mean_mw))
    for rows, values in output:
        while_short_mw += _weighted_sum(values, weights[rows])
    value = objective.output_weight * mean_mw + objective.penalty * while_short_mw
    return value, -objective.penalty * objective.firm_mw * float(weights.sum())


@dataclass(frozen=True)
class _Duals:
    """The program's dual solution."""

    short: np.ndarray
    """How far, from 0 to 1, each interval counts as short."""
    of_limits: np.ndarray
    cuts: list[np.ndarray]
    """The cuts that bind, and the newest, each as a bit for every interval."""


class _MasterProblem:
    """The linear program over a set of sites. Its columns are their shares, then the penalty."""

    def __init__(
        self,
        output: Output,
        sites: np.ndarray,
        objective: Objective,
        limits: Limits,
        mean_mw: np.ndarray,
        cuts: list[np.ndarray],
    ) -> None:
        spool = Spool()
        self._batches = [(rows, spool.keep(values)) for rows, values in output.batches(sites)]
        self._weights, self._objective = output.weights, objective
        self._sales = objective.output_weight * mean_mw
        self._solver = load_program(_without_cuts(self._sales, limits), PRECISE)
        self._cuts: list[np.ndarray] = []
        for cut in cuts:
            self._add_cut(self._unpacked(cut))

    def improve(self, best: np.ndarray, gap: float, deadline: Deadline) -> tuple[np.ndarray, float]:
        """Add cuts until the best shares are within `gap` of the program's. Gives them and their profit."""
        profit, step = self._cut_at(best), STEP
        proposed, ceiling = self._solve()
        for _ in range(CUTS_IN_A_ROUND + 4 * len(best)):
            deadline.check()
            if ceiling - profit <= gap or is_time_to_stop():
                break
            trial = best + step * (proposed - best)
            if (trial_profit := self._cut_at(trial)) > profit:
                best, profit = trial, trial_profit
            last_ceiling, (proposed, ceiling) = ceiling, self._solve()
            step = STEP if ceiling < last_ceiling else min(2 * step, 1)
        return best, profit

    def duals(self) -> _Duals:
        duals = -np.array(self._solver.getSolution().row_dual)
        of_cuts = -duals[-len(self._cuts) :]
        [binding] = np.nonzero(of_cuts > 0)
        short = np.zeros(len(self._weights))
        for cut in binding:
            short += of_cuts[cut] * self._unpacked(self._cuts[cut])
        kept = np.union1d(binding, np.arange(len(self._cuts))[-len(self._sales) :])
        return _Duals(short.clip(0, 1), duals[: -len(self._cuts)], [self._cuts[cut] for cut in kept])

    def _solve(self) -> tuple[np.ndarray, float]:
        run(self._solver)
        return np.array(self._solver.getSolution().col_value[:-1]), -self._solver.getObjectiveValue()

    def _cut_at(self, shares: np.ndarray) -> float:
        """Add the cut that is exact at these shares, and give their profit."""
        short = np.empty(len(self._weights), bool)
        for rows, load in self._batches:
            values = load()
            short[rows] = values @ shares.astype(values.dtype) < self._objective.firm_mw
        relief, at_no_output = self._add_cut(short)
        return float((self._sales + relief) @ shares) - at_no_output

    def _add_cut(self, short: np.ndarray) -> tuple[np.ndarray, float]:
        weights, relief = self._objective.penalty * self._weights * short, np.zeros(len(self._sales))
        for rows, load in self._batches:
            relief += _weighted_sum(load(), weights[rows])
        at_no_output, columns = self._objective.firm_mw * float(weights.sum()), len(relief) + 1
        self._solver.addRow(at_no_output, np.inf, columns, np.arange(columns), np.append(relief, 1))
        self._cuts.append(np.packbits(short))
        return relief, at_no_output

    def _unpacked(self, cut: np.ndarray) -> np.ndarray:
        return np.unpackbits(cut, count=len(self._weights))


def _weighted_sum(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`weights @ values` in float64, skipping the many rows that have no weight."""
    [rows] = np.nonzero(weights)
    return weights[rows] @ values.take(rows, axis=0).astype(float, copy=False)


def _without_cuts(sales: np.ndarray, limits: Limits) -> LinearProgram:
    return LinearProgram(
        cost=np.append(-sales, 1),
        matrix=sparse.csr_array(np.pad(limits.matrix, ((0, 0), (0, 1)))),
        row_lower=limits.row_lower,
        row_upper=limits.row_upper,
        lower=np.append(limits.lower, 0),
        upper=np.append(limits.upper, np.inf),
    )
