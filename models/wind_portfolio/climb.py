"""Projected gradient steps where no share is capped, in two sweeps over the sites for each step.

The nearest shares to `wanted` are `max(wanted - cut, 0)`, at the cut that makes them sum to 1. Any set of
sites gives a cut that is not too high, (their sum - 1) / their number, and the sites above that cut give a
better one (Michelot's method). The sweep that takes a step also makes the first round of the next cut.
It saves a subtraction by leaving the last cut in `wanted`, so cuts add up.
"""

import numpy as np

from models.common.jit import compiled, smaller, use_widest_vectors
from models.wind_portfolio.kernels import SMOOTHING, aligned, surprise


@compiled
def climb(
    values: np.ndarray,
    hours: np.ndarray,
    steps: np.ndarray,
    terms: tuple[float, ...],
    expected: np.ndarray,
    shares: np.ndarray,
) -> None:
    """One step for each row, in place. `terms` are an `Objective`'s."""
    use_widest_vectors()
    output_weight, variability_weight, penalty, firm_mw = terms
    wanted, change = aligned(shares), aligned(shares)
    cut = (shares.sum() - 1) / len(shares)
    for row in range(len(values)):
        output, step = values[row], steps[row]
        cut, used, portfolio_mw, used_mw = _project(wanted, cut, output)
        if abs(cut) > 1:  # beyond this, the shares would lose digits
            for site in range(len(wanted)):
                wanted[site] -= cut
            cut = 0.0
        gain = step * (output_weight + penalty * (portfolio_mw < firm_mw))
        if not variability_weight:
            cut = _move(wanted, cut, gain, output, cut + gain * used_mw / used)
            continue
        carried, loss, used_change = SMOOTHING ** hours[row], step * variability_weight, 0.0
        for site in range(len(wanted)):
            change[site] = amount = (
                gain * output[site] - loss * surprise(output, expected, site, carried) ** 2
            )
            used_change += amount if wanted[site] > cut else 0.0
        cut = _move(wanted, cut, 1.0, change, cut + used_change / used)
    cut = _project(wanted, cut, values[-1])[0]
    for site in range(len(shares)):
        shares[site] = max(wanted[site] - cut, 0.0)


@compiled
def _project(wanted: np.ndarray, cut: float, output: np.ndarray) -> tuple[float, float, float, float]:
    """From a cut that is not too high: the true cut, how many sites it leaves a share, the portfolio's
    output, and the summed output of those sites."""
    use_widest_vectors()
    while True:
        total, used, weighted_mw, used_mw, least = 0.0, 0.0, 0.0, 0.0, np.inf
        for site in range(len(wanted)):
            above, output_mw = wanted[site] > cut, np.float64(output[site])
            kept = wanted[site] if above else 0.0
            total += kept
            weighted_mw += kept * output_mw
            used += 1.0 if above else 0.0
            used_mw += output_mw if above else 0.0
            least = smaller(least, wanted[site] if above else np.inf)
        cut = max(cut, (total - 1) / used)
        if least > cut:
            return cut, used, weighted_mw - cut * used_mw, used_mw


@compiled
def _move(wanted: np.ndarray, cut: float, gain: float, direction: np.ndarray, low_cut: float) -> float:
    """Raise `wanted` to the cut and add `gain × direction`, in place. Gives a next cut that improves on `low_cut`."""
    use_widest_vectors()
    total, used = 0.0, 0.0
    for site in range(len(wanted)):
        wanted[site] = moved = (wanted[site] if wanted[site] > cut else cut) + gain * direction[site]
        total += moved if moved > low_cut else 0.0
        used += 1.0 if moved > low_cut else 0.0
    return (total - 1) / used
