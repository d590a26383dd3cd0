"""Find the global optimum: Ipopt searches from many starts, and a branch and bound proves how good that is."""

from models.capacity_expansion.inputs import Inputs
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.infeasibility import budget_conflict, refuse_conflicts
from models.capacity_expansion.methods.multistart import Multistart, spread_starts
from models.capacity_expansion.settings import StudySettings
from models.common.errors import SolveError

BUDGET_STARTS = 8
"""How many starts the search for the least sufficient budget gets."""


def solve(inputs: Inputs, settings: StudySettings) -> tuple[Multistart, BranchAndBound]:
    """The local optima, cheapest first, and the lower bound. Raises `SolveError` if there is no plan."""
    refuse_conflicts(inputs)
    search = Multistart(inputs)
    starts = list(spread_starts(inputs, count=settings.starts, seed=settings.seed))
    for start in starts:
        search.solve_from(start)
    proof = BranchAndBound(search, max_gap=settings.max_gap, time_limit_s=settings.time_limit_s).run()
    if search.optima:
        return search, proof
    if (share := settings.investment_share_of_gdp) is None:
        raise SolveError("Ipopt found no plan from any start. Check the settings' units, or raise starts.")
    raise SolveError(
        budget_conflict(inputs, starts[:BUDGET_STARTS], share_of_gdp=share, proved=proof.is_complete)
    )
