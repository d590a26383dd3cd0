"""What each year of a plan costs to operate, and the Benders cuts that bound that cost from below.

A year's running cost is convex, and it doubles when the capacities, the demand and the cap all double. So
every year is operated at the data's own demand, and one cut serves all the years.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from models.capacity_expansion.hourly.year import ALLOWANCE, DEMAND, WeatherYear
from models.common.threads import map_in_threads
from models.common.units import HOURS_PER_YEAR
from models.solvers.benders.subproblems import Block
from models.solvers.highs import Solution, Vector
from models.system.components.storage import Storage
from models.system.operation import Operation
from models.system.solve.compiled import Program

Result = TypeVar("Result")
SOLVERS = 2
"""Each takes a run of years. Their number is fixed, so that the cuts do not depend on the machine."""
CUTS_AT_ONCE = 4
AMPLE_ENERGY, AMPLE_HOURS = 4, 48
"""A technology may be built until it could give so many times the demand, or store so many hours of the peak."""


@dataclass(frozen=True)
class YearCut:
    slopes: Vector
    """The cost is at least these times the capacities in MW, the cap in tonnes, and the demand in MWh."""
    prices_per_mwh: np.ndarray
    """In each step of the operation that gave the cut."""


class Operator:
    """Arrays of capacity are technologies × years."""

    def __init__(self, year: WeatherYear, demand_mwh: Vector, caps_t: Vector) -> None:
        self.year, self.demand_mwh, self.caps_t = year, demand_mwh, caps_t
        self.scales = demand_mwh / year.demand_mwh
        dirtiest = max(each.emissions_t_per_mwh for each in year.technologies.values())
        self.no_caps_t = 10 * dirtiest * demand_mwh
        """More than any operation emits."""
        dearest = max(each.fuel_cost_per_mwh for each in year.technologies.values())
        self.most_costs = 2 * max(dearest, year.settings.unserved_price_per_mwh) * demand_mwh
        self.cuts: list[YearCut] = []
        self.held: list[tuple[int, int]] = []
        """The years and the cuts that the plan's model has rows for. Most cuts never matter in most years."""
        self._program = program = Program(year.system(), len(year.timeline))
        self._sizes = np.flatnonzero(program.step_of_column < 0)
        self._to_point = self._sizes_of_state()
        # With the sizes fixed, no elastic slack is added. None is needed, as demand may always go unserved.
        fixed = replace(program.stated, upper=np.where(program.step_of_column < 0, 0, program.stated.upper))
        rows, own = np.arange(len(fixed.row_lower)), np.flatnonzero(program.step_of_column >= 0)
        self._blocks = [
            Block(fixed, rows=rows, own=own, priced=program.priced_rows, penalty=0, stays_loaded=True)
            for _ in range(SOLVERS)
        ]
        self._bases: dict[int, Any] = {}
        self._known: dict[bytes, float] = {}

    @property
    def ample_mw(self) -> Vector:
        """A limit on each technology's new plants, which the bound needs."""
        peak_mw, mean_mw = (
            self.year.steps[DEMAND].max() * self.scales.max(),
            self.demand_mwh.max() / HOURS_PER_YEAR,
        )
        return np.array(
            [
                peak_mw * max(AMPLE_ENERGY, AMPLE_HOURS / each.storage.hours)
                if each.storage
                else max(AMPLE_ENERGY * mean_mw, peak_mw) / max(self.year.capacity_factor(name), 0.05)
                for name, each in self.year.technologies.items()
            ]
        )

    def states(self, installed_mw: np.ndarray, *, capped: bool = True) -> np.ndarray:
        """What a cut's slopes multiply, for each year."""
        caps_t = np.fmin(self.caps_t, self.no_caps_t) if capped else self.no_caps_t
        return np.vstack([installed_mw, caps_t, self.demand_mwh])

    def least_costs(self, installed_mw: np.ndarray) -> Vector:
        """What the cuts say that each year costs at least."""
        return self.costs_by_cut(installed_mw).max(axis=0, initial=0)

    def hold_cuts(self, installed_mw: np.ndarray) -> bool:
        """Hold the known cuts that raise the cost of these capacities the most. Return whether any does."""
        least, before = self.costs_by_cut(installed_mw), len(self.held)
        for year, costs in enumerate(least.T):
            held = costs[[number for each, number in self.held if each == year]].max(initial=0)
            highest = np.argsort(-costs, kind="stable")[:CUTS_AT_ONCE].tolist()
            self.held += [(year, number) for number in highest if costs[number] > held * (1 + 1e-7) + 1e-6]
        return len(self.held) > before

    def costs(self, installed_mw: np.ndarray) -> Vector:
        """Each year's fuel and unserved demand, undiscounted. Each operation that is new adds a cut."""
        states = self.states(installed_mw) / self.scales
        keys = [state[:-1].round(5).tobytes() for state in states.T]
        new = [year for year, key in enumerate(keys) if key not in self._known]
        program = self._program
        for year, [cut] in zip(new, self._in_each(new, states, Block.cuts_at), strict=True):
            self._known[keys[year]] = cost = cut.cost * program.money
            slopes = np.bincount(np.searchsorted(self._sizes, cut.columns), cut.slopes, len(self._sizes))
            slopes = slopes @ self._to_point * program.money
            per_mwh = (cost - slopes @ states[:-1, year]) / self.year.demand_mwh
            prices = program.prices(cut.rows, cut.duals)
            self.cuts.append(YearCut(np.append(slopes, per_mwh), prices.astype(np.float32)))
        return np.array([self._known[key] for key in keys]) * self.scales

    def operations(self, installed_mw: np.ndarray, *, capped: bool = True) -> list[Operation]:
        """Each year's operation at the data's own demand, which is `scales` times smaller."""
        program = self._program

        def operate(block: Block, point: Vector) -> Operation:
            [cut] = block.cuts_at(point)
            block.fill(point)
            duals = np.zeros(len(program.stated.row_lower))
            solution = Solution(values=point, objective=cut.cost, bound=cut.cost, duals=duals, solver="highs")
            # A size that costs nothing would be read as the least that was used.
            sizes = {
                name: (point * program.units)[column].item() for name, column in program.size_columns.items()
            }
            return replace(program.operation(solution, 1e-6), sizes=sizes)

        return self._in_each(
            range(len(self.scales)), self.states(installed_mw, capped=capped) / self.scales, operate
        )

    def costs_by_cut(self, installed_mw: np.ndarray) -> np.ndarray:
        states = self.states(installed_mw)
        return np.reshape([cut.slopes for cut in self.cuts], (-1, len(states))) @ states

    def _in_each(
        self, years: Sequence[int], states: np.ndarray, work: Callable[[Block, Vector], Result]
    ) -> list[Result]:
        """Each year starts from its own last basis, or at first from that of the year before."""

        def run_of_years(number: int) -> list[Result]:
            block, results = self._blocks[number], []
            for year in np.array_split(np.array(years, int), SOLVERS)[number].tolist():
                point = np.zeros(len(self._program.stated.cost))
                point[self._sizes] = self._to_point @ states[:-1, year]
                block.restart_from(self._bases.get(year))
                results.append(work(block, point))
                self._bases[year] = block.basis()
            return results

        return [result for run in map_in_threads(run_of_years, range(SOLVERS)) for result in run]

    def _sizes_of_state(self) -> np.ndarray:
        """The program's sizes for each MW of each technology, and then for each tonne of the cap."""
        program, technologies = self._program, self.year.technologies.values()
        amounts = [
            {part.power: 1, part.energy: each.storage.hours}
            if isinstance(part, Storage) and each.storage
            else {part.name: 1}
            for part, each in zip(self.year.parts, technologies, strict=True)
        ]
        matrix = np.zeros((len(self._sizes), len(amounts) + 1))
        for place, sizes in enumerate([*amounts, {ALLOWANCE: 1 / HOURS_PER_YEAR}]):
            for name, amount in sizes.items():
                column = program.size_columns[name]
                matrix[np.searchsorted(self._sizes, column), place] = amount / program.units[column]
        return matrix
