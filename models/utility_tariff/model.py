"""A tariff's charges as linear constraints in a Pyomo model.

A maximum that adds to the bill is a variable that lies above its parts, which is exact. One that lowers the
bill, as in a falling tier, is not convex. It is held below its concave envelope, which gives a bound, or
replaced by the part that is largest in a given plan, which is a step of the convex-concave procedure.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.environ as pyo

from models.utility_tariff.charges import ZERO, Account, total
from models.utility_tariff.piecewise import Amount, Flow, Maximum, Peak, Term, WeightedFlow
from models.utility_tariff.schedule import Schedule


def add_charges(
    block: Any,
    schedule: Schedule,
    net_kw: Sequence[Any],
    *,
    least_kw: np.ndarray | float,
    most_kw: np.ndarray | float,
    around_kw: np.ndarray | None = None,
    month_weights: Sequence[float] | np.ndarray | None = None,
) -> Any:
    """Add the variables and constraints of a meter's bill to `block`, and return the bill, to be minimised.

    `net_kw` holds a linear expression of import less export for each interval. The caller's model must keep it
    between `least_kw` and `most_kw`, which are finite. `block.is_convex` tells whether the bill is exact. If
    it is not, it is a lower bound, or with `around_kw` an approximation that is exact for that series.
    """
    least, most = (np.broadcast_to(np.asarray(kw, dtype=float), len(net_kw)) for kw in (least_kw, most_kw))
    if not (np.isfinite(least).all() and np.isfinite(most).all()):
        raise ValueError("a meter's flow needs finite limits")
    flow = Flow(least, most, least if around_kw is None else np.clip(around_kw, least, most))
    account = Account(schedule, flow, is_relaxed=around_kw is None)
    weights = np.ones(len(schedule.months)) if month_weights is None else month_weights
    cost = sum((total(lines) * weight for lines, weight in zip(account.bills(), weights, strict=True)), ZERO)
    block.charge, block.charge_limits = pyo.VarList(), pyo.ConstraintList()
    block.is_convex = not account.has_mixed_tiers
    return _Writer(block, net_kw, flow, is_relaxed=around_kw is None).expression(cost, is_cost=True)


@dataclass
class _Writer:
    """Turns amounts into expressions. `is_cost` is true where the solver gains by making one smaller."""

    block: Any
    net_kw: Sequence[Any]
    flow: Flow
    is_relaxed: bool
    _written: dict[tuple[Term | int, bool], Any] = field(default_factory=dict)
    _variables: dict[Term | int, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._least_kw, self._most_kw = self.flow.least_kw.tolist(), self.flow.most_kw.tolist()

    def expression(self, amount: Amount, is_cost: bool) -> Any:
        terms = [w * self._term(term, is_cost == (w > 0)) for term, w in amount.terms.items()]
        return sum(terms, float(amount.constant))

    def _term(self, term: Term, is_cost: bool) -> Any:
        if (term, is_cost) not in self._written:
            self._written[term, is_cost] = self._write(term, is_cost)
        return self._written[term, is_cost]

    def _write(self, term: Term, is_cost: bool) -> Any:
        if isinstance(term, WeightedFlow):
            pairs = zip(term.intervals.tolist(), term.weights.tolist(), strict=True)
            if term.imports_only:
                return pyo.quicksum(w * self._import_kw(t, is_cost == (w > 0)) for t, w in pairs)
            return pyo.quicksum(w * self.net_kw[t] for t, w in pairs)
        assert isinstance(term, Peak | Maximum)
        if is_cost:
            return self._above(self._variable(term, term.least, term.most), self._parts(term))
        self.block.is_convex = False
        if not self.is_relaxed:
            return self._largest_part(term)
        ceilings = _envelope(*term.parts) if isinstance(term, Maximum) and len(term.parts) == 2 else []
        variable = self._variable(term, term.least, term.most)
        for ceiling in ceilings or [Amount(term.most)]:
            self.block.charge_limits.add(variable - self.expression(ceiling, is_cost=False) <= 0)
        return variable

    def _parts(self, term: Peak | Maximum) -> Iterable[Any]:
        if isinstance(term, Maximum):
            return [self.expression(part, is_cost=True) for part in term.parts if part.terms]
        if (
            term.windows.nnz == term.windows.shape[0]
        ):  # Each window is one interval, so its sign is no matter.
            return [self.net_kw[t] for t in np.unique(term.windows.indices).tolist()]
        return [self._window_kw(term, row, is_cost=True) for row in range(term.windows.shape[0])]

    def _largest_part(self, term: Peak | Maximum) -> Any:
        if isinstance(term, Maximum):
            return self.expression(max(term.parts, key=lambda part: part.value), is_cost=False)
        return self._window_kw(term, int((term.windows @ self.flow.value_kw.clip(min=0)).argmax()), False)

    def _window_kw(self, term: Peak, row: int, is_cost: bool) -> Any:
        at = slice(*term.windows.indptr[row : row + 2])
        pairs = zip(term.windows.indices[at].tolist(), term.windows.data[at].tolist(), strict=True)
        return sum(weight * self._import_kw(t, is_cost) for t, weight in pairs)

    def _import_kw(self, t: int, is_cost: bool) -> Any:
        """The flow where it is positive. One meter cannot import and export at once."""
        net_kw, least_kw, most_kw = self.net_kw[t], self._least_kw[t], self._most_kw[t]
        if least_kw >= 0 or most_kw <= 0:
            return net_kw if least_kw >= 0 else 0
        if not is_cost:
            self.block.is_convex = False
            if not self.is_relaxed:
                return net_kw if self.flow.value_kw[t] > 0 else 0
        variable = self._variable(t, 0, most_kw)
        if (t, is_cost) not in self._written:
            self._written[t, is_cost] = variable
            slack = (
                variable - net_kw
                if is_cost
                else (net_kw - least_kw) * (most_kw / (most_kw - least_kw)) - variable
            )
            self.block.charge_limits.add(slack >= 0)
        return variable

    def _above(self, variable: Any, parts: Iterable[Any]) -> Any:
        for part in parts:
            self.block.charge_limits.add(part - variable <= 0)
        return variable

    def _variable(self, key: Term | int, least: float, most: float) -> Any:
        if key not in self._variables:
            self._variables[key] = self.block.charge.add()
            # The upper bound is loose, so that it never takes a shadow price.
            self._variables[key].bounds = least, 2 * most - least
        return self._variables[key]


def _envelope(a: Amount, b: Amount) -> list[Amount]:
    """The two planes that make up the concave envelope of max(a, b) over the ranges of a and b."""
    (low, b_high), (a_high, high) = ([max(x, y) for y in (b.least, b.most)] for x in (a.least, a.most))
    u, v = ((x - Amount(x.least)) * (1 / (x.most - x.least)) if x.most > x.least else ZERO for x in (a, b))
    from_low = Amount(low) + u * (a_high - low) + v * (b_high - low)
    from_high = Amount(a_high + b_high - high) + u * (high - b_high) + v * (high - a_high)
    return [from_low, from_high] if a.terms and b.terms else [from_low]
