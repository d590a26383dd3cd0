"""The answer in words, and what should temper it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.capacity_expansion import tables
from models.capacity_expansion.methods.branch_and_bound import BranchAndBound
from models.capacity_expansion.methods.multistart import Multistart
from models.common.text import money, rounded

POOR_HINDCAST = 0.25
LOOSE_BOUND = (
    "The bound is looser with long lags, long plans or very steep growth. Raise max_gap to accept it."
)


def headline(search: Multistart, summary: Mapping[str, Any]) -> str:
    inputs, cost = search.inputs, summary["total_cost"]
    if cost == 0:
        return "Nothing needs to be built: existing capacity meets every limit."
    sizes = zip(inputs.technologies, search.optima[0].plan[:, -1], strict=True)
    reached = ", ".join(f"{technology.name} {mw:,.0f} MW" for technology, mw in sizes)
    plan = "least-cost plan" if summary["status"] == "optimal" else "best plan found"
    amount = money(cost, summary["currency"])
    text = f"The {plan} reaches {reached} by {inputs.years[-1]} for {amount}"
    if summary["total_cost_low"] is not None:
        low, high = rounded(summary["total_cost_low"]), rounded(summary["total_cost_high"])
        text += f" ({low} to {high} over the learning rates' intervals)"
    if (extra := (summary["cost_if_learning_ignored"] or 0) / cost - 1) >= 0.0005:
        return f"{text}. Planning as if costs never changed would cost {extra:.1%} more."
    return f"{text}."


def plan_warnings(summary: Mapping[str, Any], proof: BranchAndBound) -> Iterator[str]:
    if not proof.is_complete:
        remedy = "Raise time_limit_s to narrow that." if proof.cut_short else LOOSE_BOUND
        yield f"The plan is not proved optimal: another could cost up to {summary['gap']:.3%} less. {remedy}"
    if proof.timed_out:
        yield "The proof ran out of time, so a rerun may give another bound or a better plan."
    if summary["total_cost"] == 0:
        yield 'Only targets_mw, or a renewable_share with share_rule = "final_floor", make a plan build.'


def potential_warnings(search: Multistart, curves: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if tables.DIFFUSION_CURVES.name not in curves:
        return
    errors = (
        curves[tables.DIFFUSION_CURVES.name]
        .loc[lambda rows: rows["chosen"]]
        .set_index("technology")["hindcast_error"]
    )
    for technology, path in zip(search.inputs.technologies, search.optima[0].plan, strict=True):
        if errors.get(technology.name, 0) > POOR_HINDCAST and np.isclose(path, technology.potential_mw).any():
            yield (
                f"{technology.name}'s fitted potential limits the plan, but that curve missed the latest years "
                f"by {errors[technology.name]:.0%} in a hindcast."
            )
