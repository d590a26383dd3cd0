"""The audit of an operation: every rule and the cost, worked out again from its flows."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from models.common.outcome import Audit
from models.system.component import Amount
from models.system.components.load import Load
from models.system.limits import own_limits
from models.system.operation import Operation


def audit(
    problem: str, operation: Operation, *, cost: float, tables: Mapping[str, Amount] | None = None
) -> Audit:
    """`cost` is the objective as the study's tables give it, and `tables` are any powers by which they fail to add up.

    That cost must be the solver's, no better than the bound, and within the gap that the method promised.
    """
    proof, scale = operation.proof, max(abs(cost), operation.system.typical_cost)
    gap = (cost - proof.bound) / scale
    faults = [
        proof.row_breach,
        abs(cost - proof.objective) / scale,
        abs(cost - operation.cost) / scale,
        -gap,
        0 if proof.gap is None else gap - proof.gap,
        *violations(operation, tables).values(),
    ]
    return Audit(
        problem=problem,
        solver=proof.solver,
        status=proof.status if gap <= (proof.gap or 0) + 1e-6 or proof.status == "time_limit" else "feasible",
        objective=cost,
        bound=proof.bound,
        max_violation=float(np.max(faults)),
    )


def violations(operation: Operation, tables: Mapping[str, Amount] | None = None) -> dict[str, float]:
    """The largest breach of each rule, relative to the peak demand. A bus with a load is judged by its own."""
    system = operation.system
    peak = np.abs(system.demand).max() or 1
    breaches = {f"tables: {rule}": np.abs(residual) for rule, residual in (tables or {}).items()}
    for name, size in system.sizes.items():
        built = operation.sizes[name]
        breaches[f"{name}: size limits"] = np.maximum(size.least - built, built - size.most)
        if size.unit:
            breaches[f"{name}: whole units"] = abs(built - size.unit * round(built / size.unit))
    balances: dict[str, Amount] = defaultdict(float)
    accounts = operation.accounts | {limit.name: limit.account(operation) for limit in own_limits(system)}
    for name, account in accounts.items():
        breaches |= {f"{name}: {rule}": breach for rule, breach in account.breaches.items()}
        for bus, injection in account.injections.items():
            balances[bus] = balances[bus] + injection
    own_peaks = {load.bus: np.abs(load.demand).max() for load in system.of_kind(Load)}
    for bus, balance in balances.items():
        breaches[f"{bus}: energy balance"] = np.abs(balance) * peak / (own_peaks.get(bus) or peak)
    return {rule: float(np.max(breach, initial=0) / peak) for rule, breach in breaches.items()}
