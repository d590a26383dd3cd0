"""The loops over every hour and site, compiled. They work in float64 whatever the data's precision."""

import numpy as np
from numba import njit

Caps = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""The sites' caps; the capped regions' sites, end to end; where each region starts among them; their caps."""

SMOOTHING = 0.9
"""The share of the expected output that is carried from one hour to the next."""

# Sums may be regrouped, so that they can use vector instructions. Gaps were left out before: there is no NaN.
compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract", "nsz", "nnan"}, error_model="numpy")


@compiled
def add_rows(values: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    """`total += weights @ values`, skipping the rows that have no weight."""
    for row in range(len(values)):
        weight = weights[row]
        if weight != 0:
            for site in range(len(total)):
                total[site] += weight * values[row, site]


@compiled
def mark_shortfalls(values: np.ndarray, shares: np.ndarray, firm_mw: float, short: np.ndarray) -> None:
    for row in range(len(values)):
        short[row] = _dot(shares, values[row]) < firm_mw


@compiled
def add_variability(values: np.ndarray, hours: np.ndarray, expected: np.ndarray, total: np.ndarray) -> None:
    """Add each site's hours × (output - expected output)², moving the expectation along."""
    for row in range(len(values)):
        span, carried = hours[row], SMOOTHING ** hours[row]
        for site in range(len(total)):
            surprise = carried * (values[row, site] - expected[site])
            expected[site] = values[row, site] - surprise
            total[site] += span * surprise**2


def climb(
    values: np.ndarray,
    hours: np.ndarray,
    steps: np.ndarray,
    terms: tuple[float, ...],
    caps: Caps,
    expected: np.ndarray,
    shares: np.ndarray,
) -> None:
    """One projected gradient step for each row, in place. `terms` are an `Objective`'s."""
    # Given None, Numba compiles the loops without the caps, and they take a third less time.
    room = _aligned(caps[0]) if len(caps[3]) or caps[0].min() < 1 else None
    _climb(values, hours, steps, terms, caps, room, expected, shares)


@compiled
def _climb(
    values: np.ndarray,
    hours: np.ndarray,
    steps: np.ndarray,
    terms: tuple[float, ...],
    caps: Caps,
    room: np.ndarray | None,
    expected: np.ndarray,
    shares: np.ndarray,
) -> None:
    output_weight, variability_weight, penalty, firm_mw = terms
    wanted, scratch = _aligned(shares), np.empty((2, len(shares)))
    cut = _project(wanted, caps, scratch, room, 0.0)
    for row in range(len(values)):
        output, step = values[row], steps[row]
        portfolio_mw, typical_mw = _settle(wanted, room, cut, output)
        gain = step * (output_weight + penalty * (portfolio_mw < firm_mw))
        if variability_weight:
            carried, loss = SMOOTHING ** hours[row], step * variability_weight
            for site in range(len(wanted)):
                surprise = carried * (output[site] - expected[site])
                expected[site] = output[site] - surprise
                wanted[site] -= loss * surprise**2
        for site in range(len(wanted)):
            wanted[site] += gain * output[site]
        cut = _project(wanted, caps, scratch, room, gain * typical_mw)
    for site in range(len(shares)):
        shares[site] = _clip(wanted[site] - cut, room, site)


@compiled
def _settle(
    wanted: np.ndarray, caps: np.ndarray | None, cut: float, output: np.ndarray
) -> tuple[float, float]:
    """Finish the last projection in place. The same sweep gives the portfolio's output, and the mean output
    of the sites that have a share, which is a close guess at the next cut."""
    portfolio_mw, used_mw, used = 0.0, 0.0, 0.0
    for site in range(len(wanted)):
        wanted[site] = share = _clip(wanted[site] - cut, caps, site)
        portfolio_mw += share * output[site]
        used_mw += output[site] if share > 0 else 0.0
        used += 1.0 if share > 0 else 0.0
    return portfolio_mw, used_mw / max(used, 1)


@compiled
def _aligned(values: np.ndarray) -> np.ndarray:
    """A copy that starts on a cache line, which vector instructions read faster."""
    padded = np.empty(len(values) + 8)
    start = (64 - np.int64(padded.ctypes.data) % 64) // 8
    copy = padded[start : start + len(values)]
    for index in range(len(values)):
        copy[index] = values[index]
    return copy


@compiled
def _project(
    wanted: np.ndarray, caps: Caps, scratch: np.ndarray, room: np.ndarray | None, guess: float
) -> float:
    """The cut at which `wanted - cut`, clipped to `room`, is the nearest point within all the caps.

    No site can get more than it would if its region were exactly full, so that is the room it is given.
    """
    if room is None:
        return _cut_to_total(wanted, None, 1.0, guess)
    site_caps, members, starts, region_caps = caps
    for region in range(len(region_caps)):
        sites = members[starts[region] : starts[region + 1]]
        theirs, their_caps = scratch[0, : len(sites)], scratch[1, : len(sites)]
        for index in range(len(sites)):
            theirs[index], their_caps[index] = wanted[sites[index]], site_caps[sites[index]]
        cut = _cut_to_total(theirs, their_caps, region_caps[region], guess)
        for index in range(len(sites)):
            room[sites[index]] = _clip(theirs[index] - cut, their_caps, index)
    return _cut_to_total(wanted, room, 1.0, guess)


@compiled
def _cut_to_total(wanted: np.ndarray, caps: np.ndarray | None, total: float, cut: float) -> float:
    """What to take from every share so that, clipped to the caps, they sum to `total`.

    The sum falls piecewise linearly with the cut. Newton's method, which without caps is Michelot's, lands
    on the root in a few rounds; where it would leave the bracket, the bracket is halved.
    """
    low, high = -1e300, 1e300
    for _ in range(200):
        excess, free = -total, 0.0
        for site in range(len(wanted)):
            share = wanted[site] - cut
            excess += _clip(share, caps, site)
            free += 1.0 if (share > 0) & _below_cap(share, caps, site) else 0.0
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
def _dot(shares: np.ndarray, output: np.ndarray) -> float:
    total = 0.0
    for site in range(len(shares)):
        total += shares[site] * output[site]
    return total


@compiled
def _clip(share: float, caps: np.ndarray | None, site: int) -> float:
    share = share if share > 0 else 0.0
    if caps is None:
        return share
    return share if share < caps[site] else caps[site]


@compiled
def _below_cap(share: float, caps: np.ndarray | None, site: int) -> bool:
    if caps is None:
        return True
    return share < caps[site]
