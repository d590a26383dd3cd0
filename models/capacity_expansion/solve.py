"""Find the global optimum: Ipopt searches from many starts, and a branch and bound proves how good that is."""

from models.capacity_expansion.inputs import Decisions, Inputs
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.effort import Effort
from models.capacity_expansion.methods.infeasibility import budget_conflict, refuse_conflicts
from models.capacity_expansion.methods.level_costs import LevelCostPlan, plan_at_level_costs
from models.capacity_expansion.methods.multistart import Multistart, Optimum, spread_starts
from models.capacity_expansion.settings import StudySettings
from models.common.errors import SolveError


def solve(inputs: Inputs, settings: StudySettings) -> tuple[Multistart, BranchAndBound, LevelCostPlan | None]:
    """The local optima, the lower bound, and the plan that ignores learning. Raises if there is no plan."""
    effort = Effort(settings.time_limit_s)
    refuse_conflicts(inputs)
    level = plan_at_level_costs(inputs, effort)
    search = Multistart(inputs, effort)
    if inputs.operator and level:  # The cuts so far are densest near that plan.
        search.solve_from(level.plan.built_mw, is_close=True)
    for start in spread_starts(inputs, count=settings.starts, seed=settings.seed):
        search.solve_from(start)
        # The proof keeps at least half of the effort.
        if effort.is_spent(share=0.5 if search.optima else 1):
            break
    if not search.optima and level and level.real_cost is not None:
        search.optima.append(Optimum(level.plan, level.real_cost, solved=None))
    proof = BranchAndBound(search, max_gap=settings.max_gap).run()
    if search.optima:
        return search, proof, level
    if effort.timed_out or settings.investment_share_of_gdp is None:
        raise SolveError(
            f"Ipopt found no plan within time_limit_s = {settings.time_limit_s:g}. Raise it, plan fewer "
            "technologies or years, or check the settings' units."
        )
    raise SolveError(
        budget_conflict(
            inputs, effort, share_of_gdp=settings.investment_share_of_gdp, proved=proof.is_complete
        )
    )


def cheapest_found(inputs: Inputs, settings: StudySettings) -> Decisions | None:
    """The best plan to be found without much of a proof, for a comparison. None if there is none."""
    try:
        search, _, _ = solve(inputs, settings.model_copy(update={"max_gap": max(settings.max_gap, 0.01)}))
    except SolveError:
        return None
    return search.optima[0].plan
