"""Local optima: a quick descent from each of many starts, then Ipopt on the Pyomo model from where they led."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from models.capacity_expansion.audit import drift, violation
from models.capacity_expansion.descent import Descent
from models.capacity_expansion.model import build_model, load_plan, read_plan
from models.capacity_expansion.problem import Array, Problem
from models.solvers.ipopt import IpoptError, IpoptProblem, IpoptResult, Options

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
class Lead:
    """A plan within every limit, and how many starts led to it."""

    plan: Array
    cost: float
    starts: int


@dataclass
class Optimum(Lead):
    solved: IpoptResult


class Search:
    """The distinct local optima found so far, cheapest first. Plans that cost the same count as one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.optima: list[Optimum] = []
        self.ipopt_solves = 0
        self._descent = Descent(problem)

    @cached_property
    def model(self) -> Any:
        return build_model(self.problem)

    @cached_property
    def ipopt(self) -> IpoptProblem:
        return IpoptProblem(self.model)

    def descend_from(self, *starts: Array) -> None:
        """Ipopt solves once from each new lead, and from each start that gave none."""
        leads: list[Lead] = []
        lost = []
        for start in starts:
            if (lead := self.follow(start)) is None:
                lost.append(start)
            elif not _counted_in([*self.optima, *leads], lead):
                leads.append(lead)
        for lead in sorted(leads, key=lambda lead: lead.cost):
            if not self.solve_from(lead.plan, AT_OPTIMUM, starts=lead.starts):
                self.solve_from(lead.plan, NEAR_START, starts=lead.starts)
        for start in lost:
            self.solve_from(start, NEAR_START, starts=1)

    def follow(self, start: Array) -> Lead | None:
        plan = self._descent.optimum_near(start)
        if plan is None or violation(self.problem, plan) > FEASIBLE:
            return None
        return Lead(plan, self.problem.cost(plan), starts=1)

    def solve_from(self, start: Array, options: Options, *, starts: int) -> bool:
        """False if Ipopt finds no feasible plan."""
        load_plan(self.model, self.problem, start)
        self.ipopt_solves += 1
        try:
            solved = self.ipopt.solve(options)
        except IpoptError:
            return False
        solver_cost = solved.objective * self.problem.money_scale
        # The tidiest reading that changes nothing that matters.
        for crumb in (1e-6, 1e-8, 0):
            plan = read_plan(self.model, self.problem, crumb=crumb)
            if max(violation(self.problem, plan), drift(self.problem, plan, solver_cost)) <= FEASIBLE:
                found = Optimum(plan, self.problem.cost(plan), starts, solved)
                if not _counted_in(self.optima, found):
                    self.optima = sorted([*self.optima, found], key=lambda optimum: optimum.cost)
                return True
        return False


def _counted_in(known: Sequence[Lead], found: Lead) -> bool:
    """Add its starts to those of a known plan that costs the same, if there is one."""
    for lead in known:
        if abs(lead.cost - found.cost) <= SAME_COST * lead.cost:
            lead.starts += found.starts
            return True
    return False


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
