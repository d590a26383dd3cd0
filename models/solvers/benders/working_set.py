"""The few candidates, out of thousands, that a master problem holds in its cuts (column generation)."""

from collections.abc import Iterable

import numpy as np

from models.solvers.benders.subproblems import Cut
from models.solvers.highs import Indices, LinearProgram, Vector

ADMITTED_IN_A_ROUND = 40


class WorkingSet:
    """Vectors here have a value for every column of the program. Candidates outside the set stay at 0."""

    def __init__(self, program: LinearProgram) -> None:
        self._program, self._definitions = program, program.definitions
        self.candidates = np.concatenate([np.zeros(0, int), *(each.candidates for each in self._definitions)])
        self._members = [np.zeros(0, int) for _ in self._definitions]
        self._factors = [np.zeros((0, len(each.defined))) for each in self._definitions]
        """For each definition, members × steps."""
        self.is_closed = False

    @property
    def outside(self) -> Indices:
        may_enter = self.candidates[(self._program.upper[self.candidates] > 0) & (not self.is_closed)]
        return np.setdiff1d(may_enter, np.concatenate([np.zeros(0, int), *self._members]))

    def admit(self, columns: Indices) -> None:
        entering = np.intersect1d(columns, self.outside)
        for number, definition in enumerate(self._definitions):
            if len(new := np.flatnonzero(np.isin(definition.candidates, entering))):
                self._members[number] = np.append(self._members[number], definition.candidates[new])
                self._factors[number] = np.vstack([self._factors[number], definition.factors.of(new).T])

    def admit_best(self, gains: Vector) -> None:
        """Admit those of each definition's candidates that gain the most for their cost."""
        paying = self.outside[gains[self.outside] > 0]
        paying = paying[np.argsort(-gains[paying] / self._program.cost[paying].clip(1e-9), kind="stable")]
        for definition, members in zip(self._definitions, list(self._members), strict=True):
            count = ADMITTED_IN_A_ROUND // np.sqrt(len(self._definitions)) + len(members) // 4
            self.admit(paying[np.isin(paying, definition.candidates)][: int(count)])

    def define(self, point: Vector) -> None:
        """Fill in the defined columns of a point."""
        for definition, members, factors in zip(self._definitions, self._members, self._factors, strict=True):
            point[definition.defined] = point[members] @ factors

    def slopes(self, cut: Cut) -> Iterable[tuple[Indices, Vector]]:
        """Turn a cut's slopes along the defined columns into slopes along the members."""
        for definition, members, factors in zip(self._definitions, self._members, self._factors, strict=True):
            steps = cut.columns - definition.defined[0]
            if (within := (steps >= 0) & (steps < len(definition.defined))).any():
                first, last = steps[within].min(), steps[within].max()
                yield (
                    members,
                    factors[:, first : last + 1] @ np.bincount(steps[within] - first, cut.slopes[within]),
                )

    def worth(self, prices: Vector) -> Vector:
        """What a unit of every candidate earns at these prices of the defined columns."""
        worth = np.zeros(len(prices))
        for definition in self._definitions:
            worth[definition.candidates] = definition.factors.weighted(prices[definition.defined])
        return worth
