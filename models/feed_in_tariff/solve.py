"""Solve the tariff design, or name the limits that cannot be met."""

from collections.abc import Iterator
from dataclasses import dataclass

from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.methods.search import Point, Search
from models.feed_in_tariff.model import build_model
from models.feed_in_tariff.settings import Design


@dataclass(frozen=True)
class TariffDesign:
    best: Appraisal
    obstacle: str | None
    """Why no tariff meets the limits, in which case `best` only comes nearest."""
    grid: dict[Point, bool]
    """Whether each point of the grid meets the limits."""


def solve(plant: Appraisal, limits: Design) -> TariffDesign:
    search = Search(build_model(plant, limits), limits.grid_points)
    best, obstacle = search.best(), None
    if not search.is_feasible(best):
        obstacle = " ".join(_unreachable(search, plant, limits)) or _conflict(search, best, plant, limits)
    grid = {point: search.is_feasible(point) for point in search.grid}
    return TariffDesign(plant.with_levers(*best), obstacle, grid)


def _unreachable(search: Search, plant: Appraisal, limits: Design) -> Iterator[str]:
    """The limits that cannot be met even on their own."""
    for constraint in search.constraints:
        violation, point = min((search.violation(point, [constraint]), point) for point in search.grid)
        if violation > 0:
            name, reach = constraint.local_name, f"design.max_premium_low = {limits.max_premium_low:g}"
            best = _describe(name, plant.with_levers(*point))
            yield f"{_setting(name, limits)} cannot be met: with {reach}, at best {best}."


def _conflict(search: Search, nearest: Point, plant: Appraisal, limits: Design) -> str:
    violations = {each.local_name: search.violation(nearest, [each]) for each in search.constraints}
    broken = max(violations, key=violations.__getitem__)
    other = max((name for name in violations if name != broken), key=violations.__getitem__)
    best = _describe(broken, plant.with_levers(*nearest))
    return f"{_setting(broken, limits)} conflicts with {_setting(other, limits)}, with which at best {best}."


def _setting(name: str, limits: Design) -> str:
    return f"{name} = {getattr(limits, name):g}" if hasattr(limits, name) else name


def _describe(name: str, tariff: Appraisal) -> str:
    years = tariff.discounted_payback_years
    return {
        "max_payback_years": f"the payback is {years:.2f} years" if years else "it never pays back",
        "max_risk": f"the risk is {tariff.highest_risk():.3f}",
        "max_windfall": f"the windfall is {tariff.windfall:.3f}",
    }.get(name, "it is still broken")
