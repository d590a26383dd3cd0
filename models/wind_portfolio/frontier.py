"""The steadiest portfolio for a target mean: by Ipopt for a few sites, by a working set of them for many."""

import numpy as np
from scipy.linalg import block_diag

from models.common.errors import SolveError
from models.wind_portfolio.active_set import solve_from_guess
from models.wind_portfolio.limits import NEGLIGIBLE_SHARE, Limits
from models.wind_portfolio.optimum import Deadline, Optimum
from models.wind_portfolio.quadratic import solve_quadratic
from models.wind_portfolio.settings import StudySettings

DEFAULT_TARGETS = 16
MOST_SITES_FOR_IPOPT = 50
SAME_MEAN = 1e-7
"""Means that differ by less than this share of the best mean are equal, as far as float32 data can tell."""


class Frontier:
    """The solvers see only the usable sites, with means and variances scaled to about 1."""

    def __init__(
        self, *, mean_mw: np.ndarray, covariance_mw2: np.ndarray, limits: Limits, settings: StudySettings
    ) -> None:
        self._mean_mw, self._limits = mean_mw, limits
        self.best_mean_mw = float(mean_mw @ limits.best(mean_mw))
        [self._sites] = np.nonzero(limits.usable)
        self._mean_unit = float(np.abs(mean_mw[self._sites]).max()) or 1.0
        self._variance_unit = variance_scale(covariance_mw2.diagonal(), limits)
        self._mean = mean_mw[self._sites] / self._mean_unit
        self._covariance = _shrunk(covariance_mw2, self._sites, self._variance_unit, settings.shrinkage)
        few = settings.solver == "auto" and len(self._sites) <= MOST_SITES_FOR_IPOPT
        method = ByIpopt if few or settings.solver == "pyomo" else ByWorkingSet
        self._method = method(self._mean, self._covariance, limits.at(self._sites), settings.time_limit_s)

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
        found, cost_of_mean = self._method.solve(target)
        shares = np.zeros(len(self._mean_mw))
        shares[self._sites] = found
        shares = self._limits.tidy(shares)
        variance, _ = self._tangent(shares[self._sites])
        return Optimum(
            shares=shares,
            limits=self._limits,
            objective=variance * self._variance_unit,
            bound=min(self._bound(found, cost_of_mean, target), variance) * self._variance_unit,
            solver=self._method.name,
        )

    def _bound(self, shares: np.ndarray, cost_of_mean: float, target: float) -> float:
        """Variance lies above its tangent, whose least value within the caps is found by ranking."""
        variance, slope = self._tangent(shares)
        priced = slope - cost_of_mean * (self._mean - target)
        return max(float(priced @ self._limits.at(self._sites).best(-priced)) - variance, 0.0)

    def _tangent(self, shares: np.ndarray) -> tuple[float, np.ndarray]:
        slope = 2 * shares[shares > 0] @ self._covariance[shares > 0]
        return max(float(slope @ shares) / 2, 0.0), slope


class ByIpopt:
    name = "ipopt"

    def __init__(self, mean: np.ndarray, covariance: np.ndarray, limits: Limits, time_limit_s: float) -> None:
        # Imported late: Pyomo takes longer to load than a national frontier takes to solve without it.
        from models.solvers.ipopt import IpoptProblem
        from models.wind_portfolio.model import frontier_model

        self._model = frontier_model(mean=mean, covariance=covariance, limits=limits)
        self._problem = IpoptProblem(self._model)
        self._options: dict[str, str | float] = {
            "tol": 1e-11,
            "bound_relax_factor": 1e-12,
            "mu_strategy": "adaptive",
            "max_wall_time": float(time_limit_s),
        }

    def solve(self, target: float) -> tuple[np.ndarray, float]:
        """The shares, and what a unit more of mean would cost in variance."""
        self._model.target = target
        self._model.share.set_values(dict.fromkeys(self._model.sites, 0.0))
        try:
            result = self._problem.solve(self._options)
        except SolveError as error:
            raise SolveError(f'{error} Raise time_limit_s, or set solver = "fast".') from error
        shares = np.array([share.value for share in self._model.share.values()])
        return shares, abs(result.duals[self._model.reaches_target])


class ByWorkingSet:
    """Few sites get a share. Solve for the likely ones, and add any other that would lower the variance."""

    name = "working set"

    def __init__(self, mean: np.ndarray, covariance: np.ndarray, limits: Limits, time_limit_s: float) -> None:
        self._mean, self._covariance, self._limits = mean, covariance, limits
        self._time_limit_s = time_limit_s
        # With the sites of the best mean always in the set, it can meet any target that can be met.
        self._always = limits.best(mean) > 0
        self._likely, self._last = np.zeros(len(mean), bool), np.zeros(len(mean))

    def solve(self, target: float) -> tuple[np.ndarray, float]:
        deadline, working = Deadline("the frontier", self._time_limit_s), self._always | self._likely
        while True:
            deadline.check()
            shares, cost_of_mean, reduced_cost = self._solve_among(np.flatnonzero(working), target)
            [gainful] = np.nonzero(~working & (reduced_cost < -1e-10))
            if not len(gainful):
                # Sites that only just miss a share are the likeliest to get one at the next target.
                self._likely = shares > NEGLIGIBLE_SHARE
                self._likely[np.argsort(reduced_cost, kind="stable")[: self._likely.sum() + 30]] = True
                return shares, cost_of_mean
            working[gainful[np.argsort(reduced_cost[gainful], kind="stable")[: 30 + working.sum() // 2]]] = (
                True
            )

    def _solve_among(self, sites: np.ndarray, target: float) -> tuple[np.ndarray, float, np.ndarray]:
        # The rows: shares sum to 1; then, each with a slack variable, the target and the regions' caps.
        rows = np.vstack([np.ones(len(self._mean)), target - self._mean, self._limits.members])
        slacks, caps = len(rows) - 1, self._limits.site_caps[sites]
        covariance = self._covariance[sites]
        program = {
            "hessian": block_diag(2 * covariance[:, sites], np.zeros((slacks, slacks))),
            "rows": np.hstack([rows[:, sites], np.eye(len(rows))[:, 1:]]),
            "totals": np.concatenate([[1, 0], self._limits.region_caps]),
            # A cap of 1 would only repeat the first row, and leave their multipliers undetermined.
            "upper": np.concatenate([np.where(caps < 1, caps, 3), np.full(slacks, 3)]),
        }
        guess = np.concatenate([self._last[sites], program["totals"][1:] - rows[1:] @ self._last])
        guess[guess < NEGLIGIBLE_SHARE] = 0
        found, multipliers = solve_from_guess(**program, guess=guess) or solve_quadratic(**program)
        self._last = shares = np.zeros(len(self._mean))
        shares[sites] = found[: len(sites)]
        return shares, abs(multipliers[1]), 2 * shares[sites] @ covariance - multipliers @ rows


def variance_scale(variances_mw2: np.ndarray, limits: Limits) -> float:
    """A typical site's variance, against which tolerances are set."""
    return max(float(variances_mw2[limits.usable].mean()), 1e-12)


def _shrunk(covariance: np.ndarray, sites: np.ndarray, unit: float, shrinkage: float) -> np.ndarray:
    among = covariance if len(sites) == len(covariance) else covariance[np.ix_(sites, sites)]
    shrunk = among * ((1 - shrinkage) / unit)
    np.fill_diagonal(shrunk, among.diagonal() / unit)
    return shrunk
