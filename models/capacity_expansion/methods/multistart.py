"""Local optima of the Pyomo model, found by Ipopt from many starting plans."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.capacity_expansion.audit import drift, violation
from models.capacity_expansion.inputs import Array, Inputs
from models.capacity_expansion.model import build_model, load_plan, read_plan
from models.solvers.ipopt import IpoptError, IpoptProblem, IpoptResult

# A weak barrier keeps Ipopt near its start. With the default, most starts slide to one optimum.
NEAR_START: dict[str, str | float] = {
    "mu_init": 1e-4,
    "bound_mult_init_method": "mu-based",
    "tol": 1e-10,
    "max_iter": 300,
    # The model is small and scaled already, so these safeguards only cost time.
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}
AT_OPTIMUM = NEAR_START | {"mu_init": 1e-8, "bound_push": 1e-7, "bound_frac": 1e-7, "tol": 1e-11}
SAME_COST = 1e-6
FEASIBLE = 2e-7


@dataclass
class Optimum:
    plan: Array
    cost: float
    solved: IpoptResult
    starts: int = 1
    """How many starts led here."""


class Multistart:
    """The distinct local optima found so far, cheapest first. Plans that cost the same count as one."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.model = build_model(inputs)
        self.ipopt = IpoptProblem(self.model)
        self.optima: list[Optimum] = []

    def solve_from(self, start: Array) -> None:
        """Record the local optimum that Ipopt reaches from a starting plan, if it reaches one."""
        load_plan(self.model, self.inputs, start)
        try:
            solved = self.ipopt.solve(NEAR_START)
        except IpoptError:
            return
        solver_cost = solved.objective * self.inputs.money_scale
        # Round as coarsely as leaves the plan feasible and its cost unchanged.
        for snap in (1e-6, 1e-8, 0):
            plan = read_plan(self.model, self.inputs, snap=snap)
            if max(violation(self.inputs, plan), drift(self.inputs, plan, solver_cost)) <= FEASIBLE:
                self._record(Optimum(plan, self.inputs.cost(plan), solved))
                return

    def _record(self, found: Optimum) -> None:
        for known in self.optima:
            if abs(known.cost - found.cost) <= SAME_COST * known.cost:
                known.starts += 1
                return
        self.optima = sorted([*self.optima, found], key=lambda optimum: optimum.cost)


def spread_starts(inputs: Inputs, *, count: int, seed: int) -> Iterator[Array]:
    """A Latin hypercube over which technologies fill the share, and how early each one builds."""
    random = np.random.default_rng(seed)
    strata = np.tile(np.arange(count), (2, len(inputs.technologies), 1))
    priorities, earliness = (random.permuted(strata, axis=2) + random.random(strata.shape)) / count
    elapsed = np.linspace(0, 1, len(inputs.years) + 1)[1:]
    for start in range(count):
        order = np.argsort(priorities[:, start])
        room_mw = (inputs.most_mw - inputs.least_mw)[order, -1]
        extra_mw = np.empty(len(order))
        extra_mw[order] = np.clip(inputs.shortfall_mw - (room_mw.cumsum() - room_mw), 0, room_mw)
        first_mw = np.array([[technology.initial_mw] for technology in inputs.technologies])
        growth_mw = inputs.least_mw[:, -1:] + extra_mw[:, None] - first_mw
        built = elapsed ** (8 ** (1 - 1.5 * earliness[:, start, None]))
        yield np.clip(first_mw + growth_mw * built, inputs.least_mw, inputs.most_mw)
