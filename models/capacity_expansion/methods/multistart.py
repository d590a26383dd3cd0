"""Local optima of the Pyomo model, found by Ipopt from many starting plans."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from models.capacity_expansion.audit import FEASIBLE, drift, violation
from models.capacity_expansion.hourly.refinement import CLOSE_ENOUGH, ROUGHLY, refine
from models.capacity_expansion.inputs import Array, Decisions, Inputs
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.model import build_model, load_plan, read_plan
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
FROM_AFAR = NEAR_START | {"mu_init": 1e-2}
"""From a poor start in a large model, a weak barrier takes many times as long."""
LARGE = 400
"""In technology-years."""
AT_OPTIMUM = NEAR_START | {"mu_init": 1e-8, "bound_push": 1e-7, "bound_frac": 1e-7, "tol": 1e-11}
AMONG_CUTS: dict[str, str | float] = {"mu_strategy": "adaptive", "tol": 1e-8}
"""With thousands of cuts the model is almost a linear program, on which a steady barrier takes many times as long."""
SAME_COST = 1e-6
IPOPT_WORK = 200_000
"""What a solve by Ipopt counts for, for each technology and year."""


@dataclass
class Optimum:
    plan: Decisions
    cost: float
    solved: IpoptResult | None
    """None for a plan that stands in until Ipopt finds one."""
    starts: int = 1
    """How many starts led here."""


class Multistart:
    """The distinct local optima found so far, cheapest first. Plans that cost the same count as one."""

    def __init__(self, inputs: Inputs, effort: Effort) -> None:
        self.inputs, self.effort = inputs, effort
        self.model = build_model(inputs)
        self._ipopt, self._compiled_cuts = IpoptProblem(self.model), len(self.model.above_cuts)
        self._same_cost = 2 * CLOSE_ENOUGH if inputs.operator else SAME_COST
        self.optima: list[Optimum] = []

    def solve_from(self, start_mw: Array, *, is_close: bool = False) -> None:
        """Record the local optimum that Ipopt reaches from a starting `built_mw`, if it reaches one."""
        self.effort.work += start_mw.size * IPOPT_WORK
        if (solved := self._descend(start_mw, is_close=is_close, grace=not self.optima)) is None:
            return
        solver_cost = solved.objective * self.inputs.money_scale
        for plan in self._feasible_roundings():
            if drift(self.inputs, plan, solver_cost) <= FEASIBLE:
                self._record(Optimum(plan, self.inputs.cost(plan), solved))
                return

    def solve_with_cost_factor(self, start_mw: Array, technology: int, factor: float) -> Decisions | None:
        """A plan within every limit that is locally best if one technology costs `factor` times as much."""
        self.model.cost_factor[technology] = factor
        solved = self._descend(start_mw, is_close=False, grace=True)
        self.model.cost_factor[technology] = 1
        return None if solved is None else next(self._feasible_roundings(), None)

    def _descend(self, start_mw: Array, *, is_close: bool, grace: bool) -> IpoptResult | None:
        """Leave the local optimum in the model."""
        if not self.inputs.operator:
            return self._run_from(start_mw, is_close=is_close, grace=grace)
        results: list[IpoptResult] = []

        def solve_again() -> Decisions | None:
            nonlocal start_mw
            solved = self._run_from(start_mw, is_close=is_close or bool(results), grace=grace)
            if solved and (plan := next(self._feasible_roundings(), None)):
                results.append(solved)
                start_mw = plan.built_mw
                return plan
            return None

        has_own_costs = all(factor.value == 1 for factor in self.model.cost_factor.values())
        known = [optimum.plan for optimum in self.optima if optimum.solved and has_own_costs]
        within = CLOSE_ENOUGH if has_own_costs else ROUGHLY
        if refine(self.inputs, self.model, solve_again, self.effort, known, within) is None:
            return None
        # Now that the plan has been operated, the cuts give its true cost.
        return replace(results[-1], objective=pyo.value(self.model.cost.expr))

    def _run_from(self, start_mw: Array, *, is_close: bool, grace: bool) -> IpoptResult | None:
        load_plan(self.model, self.inputs, Decisions(start_mw, 0 * start_mw))
        near = self.run_ipopt(NEAR_START, grace=grace) if is_close or start_mw.size <= LARGE else None
        return near or self.run_ipopt(FROM_AFAR, grace=grace)

    def run_ipopt(self, options: Options, *, grace: bool) -> IpoptResult | None:
        """Solve from the model's present values in the time that is left. None if that fails."""
        if (seconds := self.effort.seconds_left(grace=grace)) <= 0:
            self.effort.timed_out = True
            return None
        if self._compiled_cuts < len(self.model.above_cuts):
            self._ipopt.compile()
            self._compiled_cuts = len(self.model.above_cuts)
        try:
            options = {**options, **AMONG_CUTS} if self.inputs.operator else options
            return self._ipopt.solve({**options, "max_wall_time": seconds})
        except IpoptError as error:
            self.effort.timed_out |= error.status == "time_limit"
            return None

    def _feasible_roundings(self) -> Iterator[Decisions]:
        """The model's values as a plan, from the most coarsely rounded to the least."""
        plans = (read_plan(self.model, self.inputs, snap=snap) for snap in (1e-6, 1e-8, 0))
        return (plan for plan in plans if violation(self.inputs, plan) <= FEASIBLE)

    def _record(self, found: Optimum) -> None:
        # A stand-in gives way to any optimum that is as cheap.
        self.optima = [
            known for known in self.optima if known.solved or known.cost < found.cost * (1 - SAME_COST)
        ]
        for known in self.optima:
            if abs(known.cost - found.cost) <= self._same_cost * known.cost:
                known.starts += 1
                return
        self.optima = sorted([*self.optima, found], key=lambda optimum: optimum.cost)


def spread_starts(inputs: Inputs, *, count: int, seed: int) -> Iterator[Array]:
    """A Latin hypercube over which technologies meet the joint targets, and how early each one builds."""
    random = np.random.default_rng(seed)
    strata = np.tile(np.arange(count), (2, len(inputs.technologies), 1))
    priorities, earliness = (random.permuted(strata, axis=2) + random.random(strata.shape)) / count
    elapsed = np.linspace(0, 1, len(inputs.years) + 1)[1:]
    first_mw, spare_mw = inputs.each("initial_mw"), (inputs.most_mw - inputs.least_mw)[:, -1]
    for start in range(count):
        order = np.argsort(priorities[:, start])
        # The share of the joint targets that each technology could meet, and that it is given.
        could, given = (spare_mw / np.maximum(inputs.extra_mw, 1e-9))[order], np.empty(len(order))
        given[order] = np.clip(1 - (could.cumsum() - could), 0, could)
        growth_mw = (inputs.least_mw[:, -1] + given * inputs.extra_mw)[:, None] - first_mw
        built = elapsed ** (8 ** (1 - 1.5 * earliness[:, start, None]))
        yield np.clip(first_mw + growth_mw * built, inputs.least_mw, inputs.most_mw)
