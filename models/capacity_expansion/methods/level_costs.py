"""The plan that would be best if unit costs never changed: a linear programme, and so quick at any size."""

from dataclasses import dataclass, replace

import numpy as np

from models.capacity_expansion.audit import FEASIBLE, violation
from models.capacity_expansion.hourly.refinement import refine
from models.capacity_expansion.inputs import Decisions, Inputs
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.model import build_model, read_plan
from models.solvers.highs import InfeasibleError
from models.solvers.highs_pyomo import solve_with_highs

TIGHT = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-9}


@dataclass(frozen=True)
class LevelCostPlan:
    plan: Decisions
    promised_cost: float
    """At the starting unit costs."""
    real_cost: float | None
    """On the learning curves. None if those costs break the budget."""


def plan_at_level_costs(inputs: Inputs, effort: Effort) -> LevelCostPlan | None:
    """None if no plan is affordable at the starting costs."""
    level = np.ones(len(inputs.years))
    technologies = tuple(replace(each, known_experience=level) for each in inputs.technologies)
    frozen = replace(inputs, technologies=technologies)
    # Undiscounted level costs leave the timing open. A slight discount settles it: build late.
    patient = replace(frozen, discount_factor=min(inputs.discount_factor, 1 - 1e-5))
    model = build_model(patient)

    def solve() -> Decisions | None:
        try:
            solve_with_highs(model, options=TIGHT)
        except InfeasibleError:
            return None
        return read_plan(model, patient)

    if (plan := refine(patient, model, solve, effort) if inputs.operator else solve()) is None:
        return None
    real_cost = inputs.cost(plan) if violation(inputs, plan) <= FEASIBLE else None
    return LevelCostPlan(plan, frozen.cost(plan), real_cost)
