"""A tariff's charges as linear constraints in a Pyomo model.

A maximum that adds to the bill is a variable that lies above its parts, which is exact. One that lowers the
bill, as in a falling tier, is not convex. It is held below its concave envelope, which gives a bound, or
replaced by the part that is largest in a given plan, which is a step of the convex-concave procedure.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from models.solvers.algebra import Expr
from models.solvers.highs import Indices, Vector
from models.solvers.tiling import TiledModel
from models.utility_tariff.charges import ZERO, Account, total
from models.utility_tariff.piecewise import Amount, Flow, Maximum, Peak, Term, WeightedFlow
from models.utility_tariff.schedule import Schedule


def add_charges(
    model: TiledModel,
    schedule: Schedule,
    net_kw: Expr,
    flow: Flow,
    *,
    steps: Indices,
    is_relaxed: bool,
    month_weights: Vector,
) -> tuple[Expr, bool]:
    """Add the variables and rows of a meter's bill. Return the bill, to be minimised, and whether it is convex.

    `net_kw` is import less export in each of `steps`, which the caller's model must keep within the finite range
    of `flow`. A convex bill is exact. Any other is a lower bound if `is_relaxed`, and otherwise an approximation
    that is exact for the series in `flow`.
    """
    account = Account(schedule, flow, is_relaxed=is_relaxed)
    bills = zip(account.bills(), month_weights, strict=True)
    cost = sum((total(lines) * weight for lines, weight in bills), ZERO)
    writer = _Writer(model, net_kw, flow, steps, is_relaxed)
    return writer.expression(cost, is_cost=True), writer.is_convex and not account.has_mixed_tiers


@dataclass
class _Writer:
    """Turns amounts into expressions. `is_cost` is true where the solver gains by making one smaller."""

    model: TiledModel
    net_kw: Expr
    flow: Flow
    steps: Indices
    is_relaxed: bool
    is_convex: bool = True
    _written: dict[tuple[Term | None, bool], Expr] = field(default_factory=dict)
    _variables: dict[Term, Expr] = field(default_factory=dict)

    def expression(self, amount: Amount, is_cost: bool) -> Expr:
        terms = [w * self._term(term, is_cost == (w > 0)) for term, w in amount.terms.items()]
        return pyo.quicksum(terms, float(amount.constant))

    def _term(self, term: Term, is_cost: bool) -> Expr:
        if (term, is_cost) not in self._written:
            self._written[term, is_cost] = self._write(term, is_cost)
        return self._written[term, is_cost]

    def _write(self, term: Term, is_cost: bool) -> Expr:
        if isinstance(term, WeightedFlow):
            shape = 1, len(self.steps)
            weights = sparse.csr_array((term.weights, term.intervals, [0, len(term.weights)]), shape)
            if not term.imports_only:
                return self.model.sums(weights, self.net_kw)
            return self._imports(weights.maximum(0), is_cost) + self._imports(weights.minimum(0), not is_cost)
        assert isinstance(term, Peak | Maximum)
        if is_cost:
            for part in self._parts(term):
                self.model.add_row(part <= self._variable(term))
            return self._variable(term)
        self.is_convex = False
        if not self.is_relaxed:
            return self._largest_part(term)
        for ceiling in _ceilings(term):
            self.model.add_row(self._variable(term) <= self.expression(ceiling, is_cost=False))
        return self._variable(term)

    def _parts(self, term: Peak | Maximum) -> Iterable[Expr]:
        if isinstance(term, Maximum):
            return [self.expression(part, is_cost=True) for part in term.parts if part.terms]
        if term.windows.nnz == term.windows.shape[0]:
            # Each window is one interval, so its sign is no matter.
            return [self.model.at(np.unique(term.windows.indices), self.net_kw)]
        return [self._imports(term.windows, is_cost=True)]

    def _largest_part(self, term: Peak | Maximum) -> Expr:
        if isinstance(term, Maximum):
            return self.expression(max(term.parts, key=lambda part: part.value), is_cost=False)
        highest = (term.windows @ self.flow.value_kw.clip(min=0)).argmax()
        return self._imports(term.windows[[highest]], is_cost=False)

    def _imports(self, weights: sparse.csr_array, is_cost: bool) -> Expr:
        """Weighted sums of the flow where it is positive. One meter cannot import and export at once."""
        least_kw, most_kw, model = self.flow.least_kw, self.flow.most_kw, self.model
        sure = model.sums(weights * (least_kw >= 0), self.net_kw)
        if not (unsure := weights[:, self._either_way]).count_nonzero():
            return sure
        net_kw = model.at(self._either_way, self.net_kw)
        if not is_cost:
            self.is_convex = False
            if not self.is_relaxed:
                return sure + model.sums(unsure * (self.flow.value_kw[self._either_way] > 0), net_kw)
        if (None, is_cost) not in self._written:
            self._written[None, is_cost] = self._import_kw
            least_kw, most_kw = least_kw[self._either_way], most_kw[self._either_way]
            chord = (net_kw - model.series(least_kw)) * model.series(most_kw / (most_kw - least_kw))
            model.add_row(self._import_kw >= net_kw if is_cost else self._import_kw <= chord)
        return sure + model.sums(unsure, self._import_kw)

    @cached_property
    def _either_way(self) -> Indices:
        """The intervals in which the meter may import or export."""
        return np.flatnonzero((self.flow.least_kw < 0) & (self.flow.most_kw > 0))

    @cached_property
    def _import_kw(self) -> Expr:
        return self.model.variable(self.steps[self._either_way], most=2 * self.flow.most_kw[self._either_way])

    def _variable(self, term: Term) -> Expr:
        if term not in self._variables:
            # The upper bound is loose, so that it never takes a shadow price.
            self._variables[term] = self.model.variable(least=term.least, most=2 * term.most - term.least)
        return self._variables[term]


def _ceilings(term: Peak | Maximum) -> list[Amount]:
    """Amounts that are never below the term."""
    if isinstance(term, Peak) or len(term.parts) > 2:
        return [Amount(term.most)]
    return _envelope(*term.parts) if len(term.parts) == 2 else list(term.parts)


def _envelope(a: Amount, b: Amount) -> list[Amount]:
    """The two planes that make up the concave envelope of max(a, b) over the ranges of a and b."""
    (low, b_high), (a_high, high) = ([max(x, y) for y in (b.least, b.most)] for x in (a.least, a.most))
    u, v = ((x - Amount(x.least)) * (1 / (x.most - x.least)) if x.most > x.least else ZERO for x in (a, b))
    from_low = Amount(low) + u * (a_high - low) + v * (b_high - low)
    from_high = Amount(a_high + b_high - high) + u * (high - b_high) + v * (high - a_high)
    return [from_low, from_high] if a.terms and b.terms else [from_low]
