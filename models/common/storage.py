"""A store of energy as a Pyomo block, whose capacity and power are decisions."""

from collections.abc import Callable, Sequence
from typing import Any

import pyomo.environ as pyo


def add_storage(
    block: Any,
    steps: Any,
    *,
    hours: Sequence[float],
    following: Sequence[int],
    charge_efficiency: float,
    usable_share: float | Sequence[float] = 1,
    charge: Callable[[int], Any] | None = None,
) -> None:
    """Give `block` the sizes `energy` and `power`, and `charge`, `discharge` and `stored` for each step.

    `steps` is a Pyomo set of 0, 1, 2, ..., and `following` names the step after each, so that every cycle
    closes. `charge` is the power drawn, before the charging loss: a new variable, unless the caller gives an
    expression for it. `discharge` is the power given up, before any loss that the caller applies, and `stored`
    is the usable content as the step starts. Units are the caller's: kW and kWh, or MW and MWh.
    """
    block.energy = pyo.Var(within=pyo.NonNegativeReals)
    block.power = pyo.Var(within=pyo.NonNegativeReals)
    block.discharge = pyo.Var(steps, within=pyo.NonNegativeReals)
    block.stored = pyo.Var(steps, within=pyo.NonNegativeReals)
    if charge is None:
        block.charge = pyo.Var(steps, within=pyo.NonNegativeReals)
    usable = usable_share if isinstance(usable_share, Sequence) else [usable_share] * len(steps)
    drawn = charge or block.charge.__getitem__

    @block.Constraint(steps)
    def carried_over(block: Any, step: int) -> Any:
        gain = hours[step] * charge_efficiency * drawn(step) - hours[step] * block.discharge[step]
        return block.stored[step] + gain - block.stored[following[step]] == 0

    @block.Constraint(steps)
    def within_usable_energy(block: Any, step: int) -> Any:
        return block.stored[step] - usable[step] * block.energy <= 0

    @block.Constraint(steps)
    def within_power(block: Any, step: int) -> Any:
        # Charging and discharging at once never pays, so one row can bound both.
        return drawn(step) + block.discharge[step] - block.power <= 0
