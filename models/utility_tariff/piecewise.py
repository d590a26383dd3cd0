"""Piecewise-linear functions of a meter's flow: sums of its energies, its peaks, and maxima of such sums.

Each function knows its range, and its value for one series. A known series has no range, so everything
reduces to numbers, which is how a bill is worked out. Otherwise `model.py` turns it into constraints.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Term:
    least: float
    most: float
    value: float


@dataclass(frozen=True, eq=False)
class Amount:
    """A constant plus a weighted sum of terms."""

    constant: float = 0
    terms: Mapping[Term, float] = field(default_factory=dict)

    @classmethod
    def of(cls, term: Term) -> "Amount":
        return cls(term.value) if term.least == term.most else cls(0, {term: 1})

    @property
    def least(self) -> float:
        return self.constant + sum(w * (term.least if w > 0 else term.most) for term, w in self.terms.items())

    @property
    def most(self) -> float:
        return -(-self).least

    @property
    def value(self) -> float:
        return self.constant + sum(weight * term.value for term, weight in self.terms.items())

    def __add__(self, other: "Amount") -> "Amount":
        terms = dict(self.terms)
        for term, weight in other.terms.items():
            terms[term] = terms.get(term, 0) + weight
            if abs(terms[term]) <= ROUNDING * abs(weight):
                del terms[term]
        return Amount(self.constant + other.constant, terms)

    def __mul__(self, factor: float) -> "Amount":
        factor = float(factor)
        return Amount(self.constant * factor, {term: w * factor for term, w in self.terms.items() if factor})

    def __neg__(self) -> "Amount":
        return self * -1

    def __sub__(self, other: "Amount") -> "Amount":
        return self + -other


@dataclass(frozen=True, eq=False)
class WeightedFlow(Term):
    intervals: np.ndarray
    weights: np.ndarray
    imports_only: bool


@dataclass(frozen=True, eq=False)
class Peak(Term):
    windows: sparse.csr_array
    """Those that may be the highest."""


@dataclass(frozen=True, eq=False)
class Maximum(Term):
    parts: tuple[Amount, ...]


def maximum(*amounts: Amount) -> Amount:
    """The largest of the amounts. Those that can never be the largest are dropped."""
    surest = max(amounts, key=lambda amount: (amount.least, amount.most))
    rivals = [amount for amount in amounts if (surest - amount).least < 0]
    if not rivals:
        return surest
    parts = (surest, *rivals)
    if len(rivals) == 1 and (rivals[0] - surest).least >= 0:
        return rivals[0]
    return Amount.of(Maximum(surest.least, max(a.most for a in parts), max(a.value for a in parts), parts))


def subtotal(amount: Amount) -> Amount:
    """The same amount as one term, for use in a rule that spans months.

    In a model it becomes one variable with a finite range. The decomposition into blocks of time then shares
    that alone, in place of a copy of the month's sum for each row that uses it.
    """
    return Amount.of(Maximum(amount.least, amount.most, amount.value, (amount,)))


def minimum(*amounts: Amount) -> Amount:
    return -maximum(*(-amount for amount in amounts))


@dataclass(frozen=True)
class Flow:
    """Import less export in each interval: its range, and one series."""

    least_kw: np.ndarray
    most_kw: np.ndarray
    value_kw: np.ndarray

    def net_and_imports(self, weights: np.ndarray) -> tuple[Amount, Amount]:
        """The weighted sum of the flow, and that of its imports alone."""
        intervals = np.flatnonzero(weights)
        weights = weights[intervals]
        flows = np.array([self.least_kw[intervals], self.most_kw[intervals], self.value_kw[intervals]])

        def total(imports_only: bool) -> Amount:
            low, high, value = (flows.clip(min=0) if imports_only else flows) * weights
            least, most = float(np.minimum(low, high).sum()), float(np.maximum(low, high).sum())
            return Amount.of(WeightedFlow(least, most, float(value.sum()), intervals, weights, imports_only))

        net = total(False)
        return net, total(True) if (flows[0] < 0).any() else net

    def peak(self, windows: sparse.csr_array) -> Amount:
        """The highest mean import over these windows, and 0 if there are none."""
        low, high, value = (windows @ kw.clip(min=0) for kw in (self.least_kw, self.most_kw, self.value_kw))
        least, most, highest = (float(means.max(initial=0)) for means in (low, high, value))
        return Amount.of(Peak(least, most, highest, windows[np.flatnonzero(high > least)]))
