"""The loops over every hour and site, compiled. They work in float64 whatever the data's precision."""

import numpy as np

from models.common.jit import compiled

SMOOTHING = 0.9
"""The share of the expected output that is carried from one hour to the next."""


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
        short[row] = dot(shares, values[row]) < firm_mw


@compiled
def add_variability(values: np.ndarray, hours: np.ndarray, expected: np.ndarray, total: np.ndarray) -> None:
    """Add each site's hours × (output - expected output)², moving the expectation along."""
    for row in range(len(values)):
        span, carried = hours[row], SMOOTHING ** hours[row]
        for site in range(len(total)):
            total[site] += span * surprise(values[row], expected, site, carried) ** 2


@compiled
def surprise(output: np.ndarray, expected: np.ndarray, site: int, carried: float) -> float:
    """Move a site's expected output along, and give how far its output then is from it."""
    departure = carried * (output[site] - expected[site])
    expected[site] = output[site] - departure
    return departure


@compiled
def dot(shares: np.ndarray, output: np.ndarray) -> float:
    total = 0.0
    for site in range(len(shares)):
        total += shares[site] * output[site]
    return total


@compiled
def aligned(values: np.ndarray) -> np.ndarray:
    """A copy that starts on a cache line, which vector instructions read faster."""
    padded = np.empty(len(values) + 8)
    start = (64 - np.int64(padded.ctypes.data) % 64) // 8
    copy = padded[start : start + len(values)]
    for index in range(len(values)):
        copy[index] = values[index]
    return copy
