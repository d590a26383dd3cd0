"""Choose the portfolios: the frontier, each policy's optimum, the recommendation and the yardsticks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.wind_portfolio.derive.moments import Moments
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.sites import productive
from models.wind_portfolio.methods.frontier import Frontier
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.methods.objective import Objective
from models.wind_portfolio.methods.optimum import Optimum
from models.wind_portfolio.methods.policies import Policies
from models.wind_portfolio.settings import Policy, StudySettings


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    name: str
    kind: str
    shares: np.ndarray
    optimum: Optimum | None = None
    """What a solver claims for the shares: the best for `policy`, or else the steadiest at `target_mw`."""
    policy: Policy | None = None
    target_mw: float | None = None


@dataclass(frozen=True)
class Planner:
    output: Output
    moments: Moments
    limits: Limits
    settings: StudySettings

    @cached_property
    def frontier(self) -> Frontier:
        mean, covariance = self.moments.mean, self.moments.covariance
        return Frontier(mean_mw=mean, covariance_mw2=covariance, limits=self.limits, settings=self.settings)

    @cached_property
    def policies(self) -> Policies:
        return Policies(self.output, self.moments.mean, self.limits, self.settings)

    @cached_property
    def targets_mw(self) -> list[float]:
        return list(self.settings.targets_mw or self.frontier.default_targets_mw())

    def choose(self) -> list[Portfolio]:
        """The recommendation, the frontier, each policy's optimum and the yardsticks."""
        frontier = [
            self.steadiest(f"frontier_{number:02}", "frontier", target_mw)
            for number, target_mw in enumerate(self.targets_mw, 1)
            if self.frontier.reaches(target_mw)
        ]
        exact = {policy: self.best_for(policy) for policy in self.settings.policies}
        recommended = [self.recommend(exact["firm_profit"])] if "firm_profit" in exact else []
        return [*recommended, *frontier, *exact.values(), *self.yardsticks()]

    def steadiest(self, name: str, kind: str, target_mw: float) -> Portfolio:
        optimum = self.frontier.steadiest(target_mw)
        return Portfolio(name=name, kind=kind, shares=optimum.shares, optimum=optimum, target_mw=target_mw)

    def best_for(self, policy: Policy) -> Portfolio:
        return _of_policy(policy, "exact", self.policies.exact(Objective.of(policy, self.settings)))

    def recommend(self, most_profitable: Portfolio) -> Portfolio:
        """The thesis's method: the steadiest portfolio that matches the mean of the most profitable one."""
        return self.steadiest("recommended", "recommended", float(self.moments.mean @ most_profitable.shares))

    def by_gradient(self, exact: Portfolio) -> tuple[Portfolio, dict[int, float]]:
        """The gradient method's answer to the same policy, and its objective by the number of steps."""
        assert exact.policy and exact.optimum
        shares, trace = self.policies.by_gradient(Objective.of(exact.policy, self.settings), self._start)
        found = replace(
            exact.optimum,
            shares=shares,
            objective=trace[max(trace)],
            solver="stochastic gradient",
            status="feasible",
        )
        return _of_policy(exact.policy, "gradient", found), trace

    def yardsticks(self) -> list[Portfolio]:
        best = np.zeros(len(self.output.sites))
        best[self.moments.mean.argmax()] = 1
        shares = {"equal": self._equal_shares, "best_site": best}
        return [Portfolio(name=name, kind="yardstick", shares=shares[name]) for name in shares]

    @cached_property
    def _equal_shares(self) -> np.ndarray:
        kept = productive(self.moments.mean, self.settings)
        return kept / kept.sum()

    @cached_property
    def _start(self) -> np.ndarray:
        if self.settings.gradient_start == "equal":
            return self._equal_shares
        return self.frontier.steadiest(self.moments.mean @ self._equal_shares).shares


def _of_policy(policy: Policy, method: str, found: Optimum) -> Portfolio:
    name = f"{policy}_{method}"
    return Portfolio(name=name, kind="policy", shares=found.shares, optimum=found, policy=policy)
