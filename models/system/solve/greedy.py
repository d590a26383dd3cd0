"""Dispatch one store by a rule: take every surplus and cover every deficit as early as possible.

This is optimal where the weather gives all the supply and every unserved hour costs the same. It takes a
millisecond for a year, and gives the duals that Benders decomposition needs.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from models.solvers.benders.subproblems import Cut, Subproblem
from models.solvers.highs import Indices, LinearProgram, Vector
from models.system.components.exchange import Exchange
from models.system.components.load import Load
from models.system.components.sites import Sites
from models.system.components.storage import Storage
from models.system.solve.compiled import Program

FLOWS = {
    Sites: ["output"],
    Storage: ["charge", "stored", "discharge"],
    Load: ["unserved"],
    Exchange: ["power"],
}
PENALTY_FACTOR = 30
"""One cap for the whole record needs a higher penalty than each block's share of it does."""


def greedy_dispatch(program: Program) -> Callable[[LinearProgram, float], Subproblem] | None:
    """The rule as a subproblem, if the system has just the components and flows that the rule knows."""
    system, timeline = program.system, program.system.timeline
    names = [(part.name, flow) for part in system.components for flow in FLOWS.get(type(part), ())]
    known = {name[1]: program.columns[name] for name in names if name in program.columns}
    weights = timeline.paid_hours / timeline.hours
    applies = (
        [type(part) for part in system.components] == list(FLOWS)
        and len(known) == len(names)
        and len(program.stated.cost)
        == len(known) * len(timeline) + sum(map(len, program.size_columns.values()))
        and np.ptp(weights) <= 1e-12 * weights[0]
        and len(timeline.cycles) == len(timeline.years) == 1
        and all(each.direction == "exports" and not np.any(each.price) for each in system.of_kind(Exchange))
    )
    return partial(_Greedy, program, known) if applies else None


class _Greedy:
    """In the program's scaled units."""

    def __init__(
        self, program: Program, flows: Mapping[str, Indices], priced: LinearProgram, penalty: float
    ) -> None:
        system = program.system
        [store], [load] = system.of_kind(Storage), system.of_kind(Load)
        self._flows, self._priced = flows, program.priced_rows
        self._sizes = np.r_[program.size_columns[store.energy], program.size_columns[store.power]]
        self._shared = np.r_[self._flows["output"], self._sizes]
        self._hours, self._demand = system.timeline.hours, load.demand / system.mean_demand
        self._efficiency = store.charge_efficiency
        self._price = priced.cost[self._flows["unserved"][0]] / self._hours[0]
        share = load.max_unserved_share
        self._cap = np.inf if share is None else share * float(self._hours @ self._demand)
        self._penalty = PENALTY_FACTOR * penalty / self._hours.sum()

    def cuts_at(self, point: Vector) -> list[Cut]:
        """A cut for the price of the unserved energy, and one with the penalty on what passes its cap."""
        surplus, (energy, power) = point[self._flows["output"]] - self._demand, point[self._sizes]
        wanted, stored = self._simulate(surplus, energy, power)
        # Stored energy saves a shortfall if the store next runs empty, and is worthless if it next overflows.
        [limited] = np.nonzero((stored + wanted < 0) | (stored + wanted > energy))
        value = np.zeros(len(surplus))
        if len(limited):
            runs_empty = wanted[np.append(limited, limited[0])] < 0
            value[:] = np.repeat(runs_empty, np.diff(limited, prepend=-1, append=len(surplus) - 1))
        of_surplus = self._efficiency * value * (surplus <= power)
        prices = np.where(surplus < 0, np.maximum(value, -surplus > power), of_surplus)
        of_energy = np.count_nonzero(np.roll(value, -1) > value)
        of_power = self._hours @ np.maximum(prices - value, self._efficiency * value - prices).clip(0)
        slopes = -np.r_[self._hours * prices, of_energy, of_power]
        unserved = float(slopes @ np.r_[surplus, energy, power])
        excess = unserved - self._cap

        def cut(cost: float, price: float, slack: float) -> Cut:
            duals = (-price * slopes[: len(self._priced)]).astype(np.float32)
            return Cut(cost, self._shared, price * slopes, slack, self._priced, duals)

        cuts = [cut(self._price * unserved, self._price, max(excess, 0) / self._hours.sum())]
        if np.isfinite(excess):
            cuts.append(cut(cuts[0].cost + self._penalty * excess, self._price + self._penalty, 0))
        return cuts

    def fill(self, point: Vector) -> None:
        surplus, (energy, power) = point[self._flows["output"]] - self._demand, point[self._sizes]
        wanted, stored = self._simulate(surplus, energy, power)
        gained = ((stored + wanted).clip(0, energy) - stored) / self._hours
        charge, discharge = gained.clip(0) / self._efficiency, (-gained).clip(0)
        left = surplus - charge + discharge
        flows = {"charge": charge, "discharge": discharge, "stored": stored}
        for name, flow in (flows | {"unserved": (-left).clip(0), "power": left.clip(0)}).items():
            point[self._flows[name]] = flow

    def _simulate(self, surplus: Vector, energy: float, power: float) -> tuple[Vector, Vector]:
        """What each step would add to a store without limits, and the real store's content at its start."""
        wanted = surplus.clip(-power, power) * np.where(surplus > 0, self._efficiency, 1) * self._hours
        # A run of steps maps the content x to clip(x + shift, low, high). Such maps compose, so doubling
        # the runs' length gives the map from the start to every step (Hillis and Steele's prefix scan).
        shift, low, high = wanted.copy(), np.zeros(len(wanted)), np.full(len(wanted), float(energy))
        length = 1
        while length < len(wanted):
            later, floor, ceiling = shift[length:], low[length:], high[length:]
            ends = [np.minimum(np.maximum(end[:-length] + later, floor), ceiling) for end in (low, high)]
            shift[length:], low[length:], high[length:] = shift[:-length] + later, *ends
            length *= 2
        first = high[-1] if shift[-1] >= 0 else low[-1]  # the content to which the cycle returns
        return wanted, np.append(first, (first + shift).clip(low, high)[:-1])
