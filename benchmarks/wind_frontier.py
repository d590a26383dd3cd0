"""The 16-point frontier of 2,148 synthetic sites, beside cvxpy with Clarabel, and skfolio."""

import numpy as np
from skfolio.moments import BaseCovariance, BaseMu
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

from benchmarks.harness import show, timed
from benchmarks.wind_field import SITES, synthetic_output
from benchmarks.wind_plain_script import frontier_by_cvxpy
from models.wind_portfolio.frontier import Frontier
from models.wind_portfolio.limits import Limits
from models.wind_portfolio.moments import Moments
from models.wind_portfolio.settings import StudySettings


def ours(moments: Moments) -> tuple[list[float], list[float]]:
    frontier = Frontier(
        mean_mw=moments.mean,
        covariance_mw2=moments.covariance,
        limits=Limits.of_sites(np.ones(SITES)),
        settings=StudySettings(wind="field"),
    )
    targets_mw = frontier.default_targets_mw()
    return targets_mw, [frontier.steadiest(target_mw).objective for target_mw in targets_mw]


def by_skfolio(moments: Moments, target_mw: float) -> float:
    """One target. skfolio is handed the moments, so that it too is timed on the optimisation alone."""

    class Mean(BaseMu):
        def __init__(self) -> None: ...

        def fit(self, *_: object) -> "Mean":
            self.mu_ = moments.mean
            return self

    class Covariance(BaseCovariance):
        def fit(self, *_: object) -> "Covariance":
            self.covariance_ = moments.covariance
            return self

    prior = EmpiricalPrior(mu_estimator=Mean(), covariance_estimator=Covariance())
    shares = MeanRisk(prior_estimator=prior, min_return=target_mw).fit(np.zeros((2, SITES))).weights_
    return float(shares @ moments.covariance @ shares)


def main() -> None:
    moments = Moments.of(synthetic_output())
    fast = timed(lambda: ours(moments), repeats=3)
    targets_mw, variances = fast.result
    peer = timed(lambda: frontier_by_cvxpy(moments.mean, moments.covariance, targets_mw))
    ratio, apart = peer.seconds / fast.seconds, np.abs(np.divide(variances, peer.result) - 1).max()
    times = f"{fast.seconds:.2f} s against {peer.seconds:.0f} s: {ratio:.0f}× faster"
    show("Wind frontier, 16 targets, beside cvxpy with Clarabel", times, "100×", ratio >= 100)
    show("Wind frontier, largest relative difference in variance", f"{apart:.1e}", "1e-6", apart <= 1e-6)
    one = timed(lambda: by_skfolio(moments, targets_mw[8]))
    times = f"{fast.seconds / 16:.3f} s against {one.seconds:.1f} s: {16 * one.seconds / fast.seconds:.0f}× faster"
    show("Wind frontier, one target, beside skfolio", f"{times}; {one.result / variances[8] - 1:+.0e} apart")


if __name__ == "__main__":
    main()
