"""The least backup that a given build needs, with the duals that say how it falls as more is built."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from models.solvers.highs import load_program, run
from models.solvers.matrices import compile_model
from models.wind_portfolio.supply import model as models
from models.wind_portfolio.supply.inputs import SupplyInputs

WATER_COST = 1e-3
"""Relative to backup. It only keeps the published dispatch from releasing water for nothing."""


@dataclass(frozen=True, kw_only=True)
class Cut:
    """Any build's backup share is at least `constant`, less its generation and storage at these values."""

    prices: np.ndarray
    """From 0 to 1: how much backup a unit more of generation saves in each interval."""
    storage_values: np.ndarray
    constant: float


@dataclass(frozen=True, kw_only=True)
class Dispatch:
    """Each interval's flows, in the model's units. `stored` is the content at its start."""

    generation: np.ndarray
    charge: np.ndarray
    discharge: np.ndarray
    stored: np.ndarray
    release: np.ndarray
    backup: np.ndarray
    curtailed: np.ndarray


class GreedyDispatch:
    """Store every surplus and cover every deficit as early as possible.

    This is optimal where backup costs the same in every hour and there is no reservoir.
    """

    def __init__(self, inputs: SupplyInputs) -> None:
        self._inputs, storage = inputs, inputs.settings.storage
        self._efficiency = storage.round_trip_efficiency if storage else 1.0

    def least_backup(self, generation: np.ndarray, energy: float, power: float) -> tuple[float, Cut]:
        inputs, surplus = self._inputs, generation - self._inputs.demand
        wanted, stored = self._simulate(surplus, energy, power)
        # Stored energy saves backup if the store next runs empty, and is worthless if it next overflows.
        [limited] = np.nonzero((stored + wanted < 0) | (stored + wanted > energy))
        value = np.zeros(len(surplus))
        if len(limited):
            runs_empty = wanted[np.append(limited, limited[0])] < 0
            value[:] = np.repeat(runs_empty, np.diff(limited, prepend=-1, append=len(surplus) - 1))
        prices = np.where(
            surplus < 0, np.maximum(value, -surplus > power), self._efficiency * value * (surplus <= power)
        )
        of_energy = np.count_nonzero(np.roll(value, -1) > value) / inputs.output.hours.sum()
        of_power = inputs.weights @ np.maximum(prices - value, self._efficiency * value - prices).clip(0)
        weighted = inputs.weights * prices
        cut = Cut(
            prices=prices, storage_values=np.array([of_energy, of_power]), constant=weighted @ inputs.demand
        )
        return float(cut.constant - weighted @ generation - of_energy * energy - of_power * power), cut

    def dispatch(self, generation: np.ndarray, energy: float, power: float) -> Dispatch:
        surplus = generation - self._inputs.demand
        wanted, stored = self._simulate(surplus, energy, power)
        gained = ((stored + wanted).clip(0, energy) - stored) / self._inputs.output.hours
        charge, discharge = gained.clip(0) / self._efficiency, (-gained).clip(0)
        left = (surplus - charge + discharge).round(12)
        return Dispatch(
            generation=generation,
            charge=charge,
            discharge=discharge,
            stored=stored,
            release=np.zeros(len(left)),
            backup=(-left).clip(0),
            curtailed=left.clip(0),
        )

    def _simulate(self, surplus: np.ndarray, energy: float, power: float) -> tuple[np.ndarray, np.ndarray]:
        """What each interval would add to a store without limits, and the real store's content at its start."""
        wanted = (
            surplus.clip(-power, power)
            * np.where(surplus > 0, self._efficiency, 1)
            * self._inputs.output.hours
        )
        # A run of steps maps the content x to clip(x + shift, low, high). Such maps compose, so doubling
        # the runs' length gives the map from the start to every step (Hillis and Steele's prefix scan).
        shift, low, high, length = (
            wanted.copy(),
            np.zeros(len(wanted)),
            np.full(len(wanted), float(energy)),
            1,
        )
        while length < len(wanted):
            later, floor, ceiling = shift[length:], low[length:], high[length:]
            ends = [np.minimum(np.maximum(end[:-length] + later, floor), ceiling) for end in (low, high)]
            shift[length:], low[length:], high[length:] = shift[:-length] + later, *ends
            length *= 2
        first = high[-1] if shift[-1] >= 0 else low[-1]  # the content to which the cycle returns
        return wanted, np.append(first, (first + shift).clip(low, high)[:-1])


class LinearDispatch:
    """The Pyomo dispatch model, compiled once and solved by HiGHS from the last basis."""

    def __init__(self, inputs: SupplyInputs) -> None:
        self._inputs, model = inputs, pyo.ConcreteModel()
        with PauseGC():
            models.add_dispatch(model, inputs, lambda _: 0)
            model.objective = pyo.Objective(expr=len(inputs.demand) * model.backup_used)
            compiled = compile_model(model)
        row_of = {id(constraint): row for row, constraint in enumerate(compiled.constraints)}
        self._balances = np.array([row_of[id(row)] for row in model.meets_demand.values()])
        self._sizes = compiled.columns([model.store.energy, model.store.power])
        self._release, self._backup = (
            compiled.columns(flow.values()) for flow in (model.release, model.backup)
        )
        self._solver = load_program(compiled.program, {"simplex_dual_edge_weight_strategy": 1})

    def least_backup(self, generation: np.ndarray, energy: float, power: float) -> tuple[float, Cut]:
        self._solve(generation, energy, power)
        solution, steps = self._solver.getSolution(), len(generation)
        weighted = np.array(solution.row_dual)[self._balances] / steps
        storage_values = -np.array(solution.col_dual)[self._sizes] / steps
        share = self._solver.getObjectiveValue() / steps
        constant = share + weighted @ generation + storage_values @ (energy, power)
        return share, Cut(
            prices=weighted / self._inputs.weights, storage_values=storage_values, constant=constant
        )

    def dispatch(self, generation: np.ndarray, energy: float, power: float) -> Dispatch:
        steps = len(generation)
        self._solver.changeColsCost(steps, self._release, WATER_COST * steps * self._inputs.weights)
        self._solve(generation, energy, power)
        values = np.array(self._solver.getSolution().col_value).clip(0)
        self._solver.changeColsCost(steps, self._release, np.zeros(steps))
        release, backup = values[self._release], values[self._backup]
        # The program may waste surplus by cycling the store. The greedy rule calls that curtailment.
        tidy = GreedyDispatch(self._inputs).dispatch(generation + release + backup, energy, power)
        return replace(tidy, generation=generation, release=release, backup=backup + tidy.backup)

    def _solve(self, generation: np.ndarray, energy: float, power: float) -> None:
        sizes, steps = np.array([energy, power]), len(generation)
        self._solver.changeColsBounds(2, self._sizes, sizes, sizes)
        self._solver.changeRowsBounds(  # type: ignore[attr-defined]
            steps, self._balances, self._inputs.demand - generation, np.full(steps, np.inf)
        )
        run(self._solver)


Dispatcher = GreedyDispatch | LinearDispatch


def dispatcher_for(inputs: SupplyInputs) -> Dispatcher:
    greedy_is_optimal = inputs.is_even and not inputs.settings.reservoir
    return GreedyDispatch(inputs) if greedy_is_optimal else LinearDispatch(inputs)
