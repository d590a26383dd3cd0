"""The least variance for a target mean: by Ipopt for a few sites, by a working set of them for many."""

import time
from collections.abc import Callable

import numpy as np

from models.common.errors import SolveError
from models.solvers.clock import deadline_after, require_time
from models.solvers.qp import solve_qp
from models.wind_portfolio.methods.limits import NEGLIGIBLE_SHARE, Limits
from models.wind_portfolio.methods.optimum import Deadline, Optimum
from models.wind_portfolio.model import frontier_model, shares_in, variance
from models.wind_portfolio.settings import StudySettings

DEFAULT_TARGETS = 16
MOST_SITES_FOR_IPOPT = 50
SAME_MEAN = 1e-7
"""Means that differ by less than this share of the best mean are equal, as far as float32 data can tell."""

CovarianceRows = Callable[[np.ndarray], np.ndarray]


class Frontier:
    """The efficient frontier. The solvers see means and variances scaled to about 1."""

    def __init__(
        self, *, mean_mw: np.ndarray, covariance_mw2: np.ndarray, limits: Limits, settings: StudySettings
    ) -> None:
        self._mean_mw, self._covariance_mw2, self._limits = mean_mw, covariance_mw2, limits
        self.best_mean_mw = float(mean_mw @ limits.best(mean_mw))
        self._mean_unit = float(np.abs(mean_mw[limits.usable]).max()) or 1.0
        self._variance_unit = variance_scale(covariance_mw2.diagonal(), limits)
        self._mean, self._shrinkage = mean_mw / self._mean_unit, settings.shrinkage
        few = settings.solver == "auto" and limits.usable.sum() <= MOST_SITES_FOR_IPOPT
        method = ByIpopt if few or settings.solver == "pyomo" else ByWorkingSet
        self._method = method(self._mean, self._covariance_rows, limits, settings.time_limit_s)

    def default_targets_mw(self) -> list[float]:
        """Even steps from the steadiest portfolio's mean to the best mean; one target if those are equal."""
        lowest_mw = float(self._mean_mw @ self.steadiest(-np.inf).shares)
        if self.best_mean_mw - lowest_mw < SAME_MEAN * self._mean_unit:
            return [self.best_mean_mw]
        return np.linspace(lowest_mw, self.best_mean_mw, DEFAULT_TARGETS).tolist()

    def reaches(self, target_mw: float) -> bool:
        return target_mw <= self.best_mean_mw + SAME_MEAN * self._mean_unit

    def steadiest(self, target_mw: float) -> Optimum:
        """The least variance at a target that the frontier reaches."""
        target = max(min(target_mw, self.best_mean_mw) / self._mean_unit, self._mean.min() - 0.01)
        found, target_dual = self._method.solve(target)
        shares = self._limits.tidy(found)
        least, _ = self._tangent(shares)
        return Optimum(
            shares=shares,
            limits=self._limits,
            objective=least * self._variance_unit,
            bound=min(self._bound(found, target_dual, target), least) * self._variance_unit,
            solver=self._method.name,
        )

    def _bound(self, shares: np.ndarray, target_dual: float, target: float) -> float:
        """A lower bound: variance is convex, so it lies above its tangent."""
        at_shares, slope = self._tangent(shares)
        priced = slope - target_dual * (self._mean - target)
        return max(float(priced @ self._limits.best(-priced)) - at_shares, 0.0)

    def _tangent(self, shares: np.ndarray) -> tuple[float, np.ndarray]:
        slope = 2 * shares[shares > 0] @ self._covariance_rows(np.flatnonzero(shares > 0))
        return max(float(slope @ shares) / 2, 0.0), slope

    def _covariance_rows(self, sites: np.ndarray) -> np.ndarray:
        """Some rows of the covariance matrix, scaled and shrunk."""
        rows = self._covariance_mw2[sites] * (1 - self._shrinkage)
        rows[np.arange(len(sites)), sites] = self._covariance_mw2[sites, sites]
        return rows / self._variance_unit


class ByIpopt:
    name = "ipopt"

    def __init__(
        self, mean: np.ndarray, covariance: CovarianceRows, limits: Limits, time_limit_s: float
    ) -> None:
        from models.solvers.ipopt import IpoptProblem  # It is slow to load, and many sites do not need it.

        self._model, sites = frontier_model(limits.caps, mean), np.flatnonzero(limits.usable)
        self._model.objective.expr = variance(self._model, sites, covariance(sites)[:, sites])
        self._problem = IpoptProblem(self._model)
        self._options: dict[str, str | float] = {
            "tol": 1e-11,
            "bound_relax_factor": 1e-12,
            "mu_strategy": "adaptive",
            "max_wall_time": max(deadline_after(time_limit_s) - time.monotonic(), 1e-9),
        }

    def solve(self, target: float) -> tuple[np.ndarray, float]:
        """Return the shares and the dual of the target."""
        require_time()
        self._model.target.value = target
        self._model.share.set_values(dict.fromkeys(self._model.sites, 0.0), skip_validation=True)
        try:
            result = self._problem.solve(self._options)
        except SolveError as error:
            require_time()
            raise SolveError(f'{error} Raise time_limit_s, or set solver = "fast".') from error
        return shares_in(self._model), abs(result.duals[self._model.reaches_target])


class ByWorkingSet:
    """Column generation: solve for the likely sites by PIQP, and add those with a negative reduced cost."""

    name = "working set"

    def __init__(
        self, mean: np.ndarray, covariance: CovarianceRows, limits: Limits, time_limit_s: float
    ) -> None:
        self._mean, self._covariance, self._time_limit_s = mean, covariance, time_limit_s
        self._limits = Limits.of(limits.caps, frontier_model(limits.caps, mean))
        self._target_row = self._limits.names.index("reaches_target")
        # With the sites of the best mean always in the set, it can meet any target that can be met.
        self._always = limits.best(mean) > 0
        self._likely = np.zeros(len(mean), bool)

    def solve(self, target: float) -> tuple[np.ndarray, float]:
        deadline, working = Deadline("the frontier", self._time_limit_s), self._always | self._likely
        self._limits.row_lower[self._target_row] = target
        while True:
            deadline.check()
            shares, duals, reduced_cost = self._solve_among(np.flatnonzero(working))
            order = np.argsort(reduced_cost, kind="stable")
            order = order[self._limits.usable[order]]
            entering = order[~working[order] & (reduced_cost[order] < -1e-10)]
            if not len(entering):
                # Sites that only just miss a share are the likeliest to get one at the next target.
                self._likely = shares > NEGLIGIBLE_SHARE
                self._likely[order[: self._likely.sum() + 30]] = True
                return shares, abs(duals[self._target_row])
            working[entering[: 30 + working.sum() // 2]] = True

    def _solve_among(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows, limits = 2 * self._covariance(sites), self._limits.at(sites).arrays()
        found = solve_qp(hessian=rows[:, sites], cost=np.zeros(len(sites)), **limits, tolerance=1e-12)
        if found.status != "optimal":
            raise SolveError(
                'The fast frontier did not converge. Set solver = "pyomo", or a shrinkage of 0.001.'
            )
        shares = np.zeros(len(self._mean))
        shares[sites] = found.x
        return shares, found.duals, found.x @ rows - found.duals @ self._limits.matrix


def variance_scale(variances_mw2: np.ndarray, limits: Limits) -> float:
    """A typical site's variance, against which tolerances are set."""
    return max(float(variances_mw2[limits.usable].mean()), 1e-12)
