"""Local optima: Ipopt run on one compiled model from many starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.capacity_expansion.audit import drift, violation
from models.capacity_expansion.model import build_model, load_plan, read_plan
from models.capacity_expansion.problem import Array, Problem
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
SAME_COST = 1e-6
FEASIBLE = 2e-7


@dataclass
class Optimum:
    plan: Array
    cost: float
    solved: IpoptResult
    starts: int = 1


class Search:
    """The distinct local optima found so far, cheapest first. Plans that cost the same count as one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.model = build_model(problem)
        self.ipopt = IpoptProblem(self.model)
        self.optima: list[Optimum] = []

    def descend_from(self, start: Array) -> None:
        """A start that leads to no feasible plan is dropped."""
        load_plan(self.model, self.problem, start)
        try:
            solved = self.ipopt.solve(NEAR_START)
        except IpoptError:
            return
        solver_cost = solved.objective * self.problem.money_scale
        # The tidiest reading that changes nothing that matters.
        for crumb in (1e-6, 1e-8, 0):
            plan = read_plan(self.model, self.problem, crumb=crumb)
            if max(violation(self.problem, plan), drift(self.problem, plan, solver_cost)) <= FEASIBLE:
                self._record(Optimum(plan, self.problem.cost(plan), solved))
                return

    def _record(self, found: Optimum) -> None:
        for known in self.optima:
            if abs(known.cost - found.cost) <= SAME_COST * known.cost:
                known.starts += 1
                return
        self.optima = sorted([*self.optima, found], key=lambda optimum: optimum.cost)


def spread_starts(problem: Problem, *, count: int, seed: int) -> Iterator[Array]:
    """A Latin hypercube over which technologies fill the share, and how early each one builds."""
    random = np.random.default_rng(seed)
    strata = np.tile(np.arange(count), (2, len(problem.technologies), 1))
    priorities, haste = (random.permuted(strata, axis=2) + random.random(strata.shape)) / count
    elapsed = np.linspace(0, 1, len(problem.years) + 1)[1:]
    for start in range(count):
        order = np.argsort(priorities[:, start])
        room_mw = (problem.most_mw - problem.least_mw)[order, -1]
        extra_mw = np.empty(len(order))
        extra_mw[order] = np.clip(problem.shortfall_mw - (room_mw.cumsum() - room_mw), 0, room_mw)
        first_mw = np.array([[technology.initial_mw] for technology in problem.technologies])
        growth_mw = problem.least_mw[:, -1:] + extra_mw[:, None] - first_mw
        built = elapsed ** (8 ** (1 - 1.5 * haste[:, start, None]))
        yield np.clip(first_mw + growth_mw * built, problem.least_mw, problem.most_mw)
