"""Solve the tariff design, or name the limits that cannot be met."""

from collections.abc import Iterator
from dataclasses import dataclass

from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.tariff import levers
from models.feed_in_tariff.methods.bound import branch_and_bound, is_monotone
from models.feed_in_tariff.methods.cross_validation import held_out
from models.feed_in_tariff.methods.search import Point, Search
from models.feed_in_tariff.model import build_model, on_basis
from models.feed_in_tariff.settings import Design


@dataclass(frozen=True)
class TariffDesign:
    limits: Design
    """With the basis that the data allowed."""
    best: Investment
    status: str
    """`optimal`; `feasible` if no bound proves that; or `unreachable`, in which case `best` only comes nearest."""
    obstacle: str | None
    bound: float | None
    """No tariff within the limits costs the public less."""
    grid: dict[Point, bool]
    """Whether each point of the grid meets the limits."""
    holdout: list[tuple[list[int], Investment | None]]

    @property
    def public_cost(self) -> float:
        return on_basis(self.best, self.limits).public_cost


def solve(plant: Investment, limits: Design) -> TariffDesign:
    if not plant.replay.is_history:
        limits = limits.model_copy(update={"basis": "markov"})
    monotone = is_monotone(plant, limits)
    search = Search(build_model(plant, limits), limits.grid_points, is_monotone=monotone)
    point, bound, is_proven = search.best(), None, False
    if monotone:
        point, share, is_proven = branch_and_bound(search, point)
        bound = share * plant.markov.present_cost
    best, grid = plant.with_levers(*point), search.feasible_grid()
    if not search.is_feasible(point):
        obstacle = " ".join(_unreachable(search, plant, limits)) or _conflict(search, point, plant, limits)
        return TariffDesign(limits, best, "unreachable", obstacle, None, grid, [])
    holdout = list(held_out(plant, limits, is_monotone=monotone)) if limits.basis == "history" else []
    return TariffDesign(limits, best, "optimal" if is_proven else "feasible", None, bound, grid, holdout)


def breaches_in_history(tariff: Investment, limits: Design) -> list[str]:
    """Each limit that this tariff breaks in its replay, with the figure that breaks it."""
    limits = limits.model_copy(update={"basis": "history"})
    search = Search(build_model(tariff, limits), (2, 2), is_monotone=False)
    point = levers(tariff.settings)
    broken = [each.local_name for each in search.constraints if search.violation(point, [each]) > 1e-9]
    return [f"{_setting(name, limits)} ({_describe(name, tariff, limits)})" for name in broken]


def _unreachable(search: Search, plant: Investment, limits: Design) -> Iterator[str]:
    """The limits that cannot be met even on their own."""
    for constraint in search.constraints:
        violation, point = min((search.violation(point, [constraint]), point) for point in search.grid)
        if violation > 0:
            name, reach = constraint.local_name, f"design.max_premium_low = {limits.max_premium_low:g}"
            best = _describe(name, plant.with_levers(*point), limits)
            yield f"{_setting(name, limits)} cannot be met: with {reach}, at best {best}."


def _conflict(search: Search, nearest: Point, plant: Investment, limits: Design) -> str:
    violations = {each.local_name: search.violation(nearest, [each]) for each in search.constraints}
    broken = max(violations, key=violations.__getitem__)
    other = max((name for name in violations if name != broken), key=violations.__getitem__)
    best = _describe(broken, plant.with_levers(*nearest), limits)
    return f"{_setting(broken, limits)} conflicts with {_setting(other, limits)}, with which at best {best}."


def _setting(name: str, limits: Design) -> str:
    return f"{name} = {getattr(limits, name):g}" if hasattr(limits, name) else name


def _describe(name: str, tariff: Investment, limits: Design) -> str:
    """The figure to which a limit applies, in words."""
    judged = on_basis(tariff, limits)
    years, irr = judged.discounted_payback_years, tariff.irr
    return {
        "min_dscr": f"the cover ratio is {tariff.min_dscr or 0:.2f}",
        "min_irr": "the equity has no rate of return" if irr is None else f"the return is {irr:.1%}",
        "max_payback_years": "it never pays back" if years is None else f"the payback is {years:.2f} years",
        "max_risk": f"the risk is {judged.highest_risk():.3f}",
        "max_windfall": f"the windfall is {judged.windfall:.3f}",
    }.get(name, "it is still broken")
