"""The least cost on any tariff: one solve if it is convex, and otherwise a bound and a local search."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from models.common.text import money

Plan = TypeVar("Plan")

TOLERANCE = 1e-6
MOST_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class Attempt(Generic[Plan]):
    plan: Plan
    model_cost: float
    """The solver's objective, or its bound."""
    true_cost: float
    """The same with the plan's exact bill in place of the model's charges."""


def least_cost(
    solve: Callable[[Plan | None], Attempt[Plan]], starts: Iterable[Plan] = ()
) -> tuple[Attempt[Plan], float]:
    """Return the best plan found, and a cost that no plan can beat.

    `solve(None)` solves the relaxation, and `solve(plan)` the model whose charges are exact around that plan.
    `starts` are further plans to try, such as the two extremes. They need not be feasible.
    """
    best = solve(None)
    bound = best.model_cost
    for start in (best.plan, *starts):
        if not is_proven(best.true_cost, bound):
            best = min(solve(start), best, key=lambda each: each.true_cost)
    for _ in range(MOST_ROUNDS):
        # Where the model's charges are exact at its own optimum, another round would find the same plan.
        if is_proven(best.true_cost, bound) or is_proven(
            abs(best.model_cost - best.true_cost) + bound, bound
        ):
            break
        attempt = solve(best.plan)
        if attempt.true_cost >= best.true_cost:
            break
        best = attempt
    return best, bound


def is_proven(cost: float, bound: float) -> bool:
    return cost - bound <= TOLERANCE * max(abs(cost), 1)


def gap_warnings(cost: float, bound: float, currency: str | None) -> list[str]:
    if cost - bound <= 100 * TOLERANCE * max(abs(cost), 1):
        return []
    share = f" ({(cost - bound) / abs(cost):.2%})" if cost else ""
    return [
        "The tariff is not convex, as with falling tiers or exports that earn more than imports cost, so a "
        f"better plan may exist. This plan's bill is exact, and none can save more than a further "
        f"{money(cost - bound, currency)}{share}."
    ]
