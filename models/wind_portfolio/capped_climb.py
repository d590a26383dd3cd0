"""Projected gradient steps within the caps on sites and regions."""

import numpy as np

from models.common.jit import compiled, use_widest_vectors
from models.wind_portfolio.kernels import SMOOTHING, aligned, surprise

Caps = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""The sites' caps; the capped regions' sites, end to end; where each region starts among them; their caps."""


@compiled
def capped_climb(
    caps: Caps,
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
    wanted, room, scratch = aligned(shares), aligned(caps[0]), np.empty((2, len(shares)))
    cut = _project(wanted, caps, scratch, room, 0.0)
    for row in range(len(values)):
        output, step = values[row], steps[row]
        portfolio_mw, typical_mw = _settle(wanted, room, cut, output)
        gain = step * (output_weight + penalty * (portfolio_mw < firm_mw))
        if variability_weight:
            carried, loss = SMOOTHING ** hours[row], step * variability_weight
            for site in range(len(wanted)):
                wanted[site] -= loss * surprise(output, expected, site, carried) ** 2
        for site in range(len(wanted)):
            wanted[site] += gain * output[site]
        cut = _project(wanted, caps, scratch, room, gain * typical_mw)
    for site in range(len(shares)):
        shares[site] = _clip(wanted[site] - cut, room[site])


@compiled
def _settle(wanted: np.ndarray, caps: np.ndarray, cut: float, output: np.ndarray) -> tuple[float, float]:
    """Finish the last projection in place. The same sweep gives the portfolio's output, and the mean output
    of the sites that have a share, which is a close guess at the next cut."""
    use_widest_vectors()
    portfolio_mw, used_mw, used = 0.0, 0.0, 0.0
    for site in range(len(wanted)):
        wanted[site] = share = _clip(wanted[site] - cut, caps[site])
        portfolio_mw += share * output[site]
        used_mw += output[site] if share > 0 else 0.0
        used += 1.0 if share > 0 else 0.0
    return portfolio_mw, used_mw / max(used, 1)


@compiled
def _project(wanted: np.ndarray, caps: Caps, scratch: np.ndarray, room: np.ndarray, guess: float) -> float:
    """The cut at which `wanted - cut`, clipped to `room`, is the nearest point within all the caps.

    No site can get more than it would if its region were exactly full, so that is the room it is given.
    """
    site_caps, members, starts, region_caps = caps
    for region in range(len(region_caps)):
        sites = members[starts[region] : starts[region + 1]]
        theirs, their_caps = scratch[0, : len(sites)], scratch[1, : len(sites)]
        for index in range(len(sites)):
            theirs[index], their_caps[index] = wanted[sites[index]], site_caps[sites[index]]
        cut = _cut_to_total(theirs, their_caps, region_caps[region], guess)
        for index in range(len(sites)):
            room[sites[index]] = _clip(theirs[index] - cut, their_caps[index])
    return _cut_to_total(wanted, room, 1.0, guess)


@compiled
def _cut_to_total(wanted: np.ndarray, caps: np.ndarray, total: float, cut: float) -> float:
    """What to take from every share so that, clipped to the caps, they sum to `total`.

    The sum falls piecewise linearly with the cut. Newton's method lands on the root in a few rounds;
    where it would leave the bracket, the bracket is halved.
    """
    use_widest_vectors()
    low, high = -1e300, 1e300
    for _ in range(200):
        excess, free = -total, 0.0
        for site in range(len(wanted)):
            share = wanted[site] - cut
            excess += _clip(share, caps[site])
            free += 1.0 if (share > 0) & (share < caps[site]) else 0.0
        if abs(excess) < 1e-13:
            break
        low, high = (cut, high) if excess > 0 else (low, cut)
        if free and low < cut + excess / free < high:
            cut += excess / free
        else:
            if high - low > 1e200:
                low, high = max(low, wanted.min() - 1), min(high, wanted.max())
            cut = (low + high) / 2
    return cut


@compiled
def _clip(share: float, cap: float) -> float:
    share = share if share > 0 else 0.0
    return share if share < cap else cap
