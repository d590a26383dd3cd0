"""The limits on shares as matrices, compiled from the Pyomo model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from models.solvers.highs import LinearProgram, load_program, run
from models.solvers.matrices import compile_model
from models.wind_portfolio import model as models
from models.wind_portfolio.derive.sites import ROUNDING, Caps

NEGLIGIBLE_SHARE = 1e-8
PRECISE = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "presolve": "off",
}


@dataclass(frozen=True)
class Limits:
    """`lower <= shares <= upper` and `row_lower <= matrix @ shares <= row_upper`."""

    caps: Caps
    """What the model was built from."""
    names: list[str]
    """The Pyomo constraint of each row."""
    matrix: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, caps: Caps, model: models.AllocationModel | None = None) -> Self:
        """Compile `model`, by default the allocation model."""
        compiled = compile_model(models.allocation_model(caps) if model is None else model)
        program, names = compiled.program, [constraint.name for constraint in compiled.constraints]
        if len(program.lower) != len(caps.site_caps) or program.integer is not None:
            raise ValueError(
                "The limits on shares must be linear in continuous shares, with no other variable"
            )
        matrix = program.matrix.toarray()
        return cls(caps, names, matrix, program.row_lower, program.row_upper, program.lower, program.upper)

    @property
    def usable(self) -> np.ndarray:
        return self.upper > 0

    @cached_property
    def groups(self) -> list[tuple[np.ndarray, float]]:
        """The rows that cap disjoint sets of sites: each one's sites, and what they can add to `lower`."""
        groups, taken = [], np.zeros(len(self.upper), bool)
        for row, least, most in zip(self.matrix, self.row_lower, self.row_upper, strict=True):
            if least == -np.inf and np.isin(row, (0, 1)).all() and not row[taken].any():
                groups.append((np.flatnonzero(row), most - row @ self.lower))
                taken |= row > 0
        return groups

    def at(self, sites: np.ndarray) -> "Limits":
        """The limits on some sites, with the others' shares at 0."""
        return replace(self, matrix=self.matrix[:, sites], lower=self.lower[sites], upper=self.upper[sites])

    def arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("matrix", "row_lower", "row_upper", "lower", "upper")}

    def best(self, value: np.ndarray) -> np.ndarray:
        """The shares with the highest `value @ shares`.

        Filling the best sites first is exact for caps on sites and groups. Any other limit needs HiGHS.
        """
        spare = self.upper - self.lower
        for sites, cap in self.groups:
            spare[sites] = fill_best(value[sites], spare[sites], cap)
        shares = self.lower + fill_best(value, spare, 1 - self.lower.sum())
        if self.violation(shares) <= ROUNDING:
            return shares
        arrays = self.arrays() | {"matrix": sparse.csr_array(self.matrix)}
        run(solver := load_program(LinearProgram(cost=-value, **arrays), PRECISE))
        return np.array(solver.getSolution().col_value)

    def tidy(self, shares: np.ndarray) -> np.ndarray:
        """Remove the rounding errors that a solver leaves on either side of a bound."""
        shares = np.where(shares < NEGLIGIBLE_SHARE, 0, shares)
        return (shares / shares.sum()).clip(self.lower, self.upper)

    def violation(self, shares: np.ndarray) -> float:
        rows = self.matrix @ shares
        breaches = (self.row_lower - rows, rows - self.row_upper, self.lower - shares, shares - self.upper)
        return float(np.concatenate(breaches).max(initial=0))


def fill_best(value: np.ndarray, caps: np.ndarray, total: float) -> np.ndarray:
    """Share out `total` within `caps`, the highest value first."""
    order, filled = np.argsort(-value, kind="stable"), np.empty(len(value))
    left = total - (np.cumsum(caps[order]) - caps[order])
    filled[order] = np.where(left > 1e-12, np.minimum(left, caps[order]), 0)
    return filled
