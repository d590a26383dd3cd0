"""Natural breaks (Fisher-Jenks): the classes of values that have the least variance."""

import numpy as np
from numpy.typing import NDArray

CANDIDATE_CUTS = 256


def class_edges(values: NDArray, weights: NDArray, count: int) -> NDArray:
    """The lowest value of each class but the first, so that the weighted variance within classes is least.

    This is Fisher's (1958) dynamic programme. There are fewer classes if there are fewer distinct values.
    """
    distinct, index = np.unique(values, return_inverse=True)
    cuts = _candidate_cuts(distinct)
    weight = np.bincount(index, weights)
    weight_to = np.append(0, np.cumsum(weight))[cuts]
    sum_to = np.append(0, np.cumsum(weight * (distinct - distinct.mean())))[cuts]
    # The variance within classes is least where the sum of weight × squared class mean is greatest.
    span = weight_to - weight_to[:, None]
    gain = np.divide((sum_to - sum_to[:, None]) ** 2, span, out=np.full(span.shape, -np.inf), where=span > 0)
    return distinct[cuts[_best_path(gain, min(count, len(cuts) - 1))]]


def price_class_edges(prices: NDArray, weights: NDArray, count: int) -> NDArray:
    """Class edges on a scale that is linear near the median and logarithmic in both tails.

    On the plain scale a few spikes would take nearly every class; by quantile they would share one with
    ordinary days.
    """
    centre = np.median(prices)
    distance = np.abs(prices - centre)
    scaled = np.arcsinh((prices - centre) / (np.median(distance) or distance.mean() or 1))
    return np.array([prices[scaled == edge].min() for edge in class_edges(scaled, weights, count)])


def classify(values: NDArray, edges: NDArray) -> NDArray:
    return np.searchsorted(edges, values, side="right")


def _candidate_cuts(distinct: NDArray) -> NDArray:
    """Positions among sorted values at which a class may begin: evenly spread both by rank and by value."""
    by_rank = np.linspace(0, len(distinct), CANDIDATE_CUTS + 1).round().astype(int)
    by_value = np.searchsorted(distinct, np.linspace(distinct[0], distinct[-1], CANDIDATE_CUTS + 1))
    return np.union1d(by_rank, by_value)


def _best_path(gain: NDArray, steps: int) -> list[int]:
    """The stops between the first and the last node on the path of `steps` steps that gains most."""
    best, origins = gain[0], []
    for _ in range(steps - 1):
        totals = best[:, None] + gain
        origins.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    stops = [len(gain) - 1]
    for origin in reversed(origins):
        stops.append(origin[stops[-1]])
    return stops[:0:-1]
