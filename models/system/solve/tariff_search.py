"""Improve an operation on a tariff that is not convex, by the convex-concave procedure from several starts."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from models.common.text import money
from models.solvers.clock import TimeLimitError, is_time_to_stop
from models.solvers.highs import Vector
from models.system.components.meter import Meter
from models.system.operation import Operation
from models.system.system import System

TOLERANCE = 1e-6
MOST_ROUNDS = 4


def search_tariffs(relaxed: Operation, solve: Callable[[System], Operation]) -> Operation:
    """Return the operation with the lowest true cost that is found, with the bound of the relaxation."""
    system, best, bound = relaxed.system, relaxed, relaxed.proof.bound
    meters = system.of_kind(Meter)

    def around(flows: Mapping[str, Vector]) -> Operation:
        """Solve the model whose charges are exact at these net flows."""
        if is_time_to_stop():
            raise TimeLimitError
        rules = [replace(r, around=flows[r.name]) if isinstance(r, Meter) else r for r in system.rules]
        return solve(replace(system, rules=rules))

    def flows_of(operation: Operation) -> dict[str, Vector]:
        return {meter.name: meter.net_flow(operation) for meter in meters}

    def is_near(cost: float, lower: float) -> bool:
        return abs(cost - lower) <= TOLERANCE * max(abs(cost), 1)

    # Falling tiers favour the extremes: buying everything, or next to nothing.
    extremes = [{meter.name: meter.guesses[n] for meter in meters} for n in range(len(meters[0].guesses))]
    with suppress(TimeLimitError):
        for start in (flows_of(relaxed), *extremes):
            if not is_near(best.cost, bound):
                best = min(around(start), best, key=lambda operation: operation.cost)
        for _ in range(MOST_ROUNDS):
            # Where the model's charges are exact at its own optimum, another round would find the same flows.
            if is_near(best.cost, bound) or is_near(best.cost, best.proof.objective):
                break
            if (found := around(flows_of(best))).cost >= best.cost:
                break
            best = found
    proof = replace(best.proof, objective=best.cost, bound=bound, gap=None, is_convex=False)
    return replace(best, optimum=proof)


def gap_warnings(cost: float, bound: float, currency: str | None) -> list[str]:
    if cost - bound <= 100 * TOLERANCE * max(abs(cost), 1):
        return []
    share = f" ({(cost - bound) / abs(cost):.2%})" if cost else ""
    return [
        "The tariff is not convex, as with falling tiers or exports that earn more than imports cost, so a "
        f"better plan may exist. This plan's bill is exact, and none can save more than a further "
        f"{money(cost - bound, currency)}{share}."
    ]
