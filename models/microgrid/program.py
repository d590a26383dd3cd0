"""The model of `model.py` as matrices whose rows fall into blocks of time.

The battery is one pool here, and each source is credited its tariff as it charges. That changes nothing:
over a closed cycle all that a source stores is delivered. Powers are in units of the mean load.
"""

import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from models.common.finance import HOURS_PER_YEAR
from models.microgrid.benders import SHARED, BlockProgram, solve_by_benders
from models.microgrid.plan import Plan
from models.microgrid.problem import ENERGY, GRID, POWER, Indices, Problem, Source, Vector
from models.solvers.highs import LinearProgram

STEPS_PER_BLOCK = 730

Term = tuple[ArrayLike, ArrayLike]
"""Columns and their coefficients: one of each for every row, or one for all rows."""


def solve_in_blocks(problem: Problem, *, time_limit_s: float, steps_per_block: int = STEPS_PER_BLOCK) -> Plan:
    builder = _Builder(problem, steps_per_block)
    values, objective, bound = solve_by_benders(builder.program(), time_limit_s=time_limit_s)
    values, money = values * builder.unit_kw, builder.unit_kw / problem.objective_scale

    def by_source(flow: str) -> Vector:
        columns = [builder.flows.get((flow, name)) for name in problem.sources]
        return np.array([np.zeros(len(problem.steps)) if part is None else values[part] for part in columns])

    return Plan(
        solver="HiGHS, Benders decomposition",
        objective=objective * money,
        bound=bound * money,
        sizes={name: values[column] for name, column in builder.sizes.items()},
        to_load=by_source("to_load"),
        to_battery=by_source("to_battery"),
        to_grid=by_source("to_grid"),
        discharge=values[builder.flows["discharge"]],
        stored=values[builder.flows["stored"]],
        unserved=values[builder.flows["unserved"]],
    )


class _Builder:
    def __init__(self, problem: Problem, steps_per_block: int) -> None:
        self.problem = problem
        self.unit_kw = float(problem.load_kw.mean())
        self.sizes = {name: column for column, name in enumerate(problem.sizes)}
        self.flows: dict[Hashable, Indices] = {}
        self._blocks_per_year = max(1, round(len(problem.years[0]) / steps_per_block))
        blocks = [block for year in problem.years for block in np.array_split(year, self._blocks_per_year)]
        self._block = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        self._columns: list[Vector] = []
        self._rows: list[Vector] = []
        self._entries: list[tuple[np.ndarray, ...]] = []
        self._elastic: list[Indices] = []
        for size in problem.sizes.values():
            self._add_columns(
                1, cost=size.cost, least=size.least / self.unit_kw, most=size.most / self.unit_kw
            )
        for name, source in problem.sources.items():
            self._add_source(name, source)
        self._add_battery()
        self._add_load()
        self._add_exports()

    def program(self) -> BlockProgram:
        cost, lower, upper = np.concatenate(self._columns).T
        block_of_row, row_lower, row_upper = np.concatenate(self._rows).T
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), (len(row_lower), len(cost)))
        matrix.eliminate_zeros()
        cost = cost * self.problem.objective_scale
        return BlockProgram(
            whole=LinearProgram(
                cost=cost, matrix=matrix, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper
            ),
            block_of_row=block_of_row.astype(int),
            elastic=np.concatenate(self._elastic),
            first_sizes=self._first_sizes(),
        )

    def _first_sizes(self) -> Vector:
        """A guess that serves the load, because a shortage teaches the search little."""
        firm = [name for name, source in self.problem.sources.items() if source.capacity_factor.min() > 0]
        guess = {name: self.problem.load_kw.max() / self.unit_kw / len(firm) for name in firm}
        guess |= {ENERGY: 2 if firm else 24, POWER: 1 if firm else 4}
        return np.array([guess.get(name, 1 if firm else 8) for name in self.sizes], dtype=float)

    def _add_source(self, name: str, source: Source) -> None:
        problem = self.problem
        round_trip = problem.battery.charge_efficiency * problem.delivery_efficiency
        uses: dict[str, tuple[float, float | Vector]] = {
            "to_load": (source.to_ac, source.tariff_per_kwh),
            "to_battery": (source.to_dc, source.tariff_per_kwh * round_trip),
        }
        if source.exports:
            uses["to_grid"] = (source.to_ac, problem.export_price_per_kwh)
        most = np.where(source.capacity_factor > 0, np.inf, 0)
        generated: list[Term] = [
            (self._add_flow((use, name), source.cost_per_kwh / efficiency - income, most), 1 / efficiency)
            for use, (efficiency, income) in uses.items()
        ]
        self._add_steps([*generated, (self.sizes[name], -source.capacity_factor)])
        if math.isfinite(source.max_kwh_per_year):
            self._add_yearly_limit(generated, mean_kw=source.max_kwh_per_year / HOURS_PER_YEAR)

    def _add_battery(self) -> None:
        problem, battery = self.problem, self.problem.battery
        stored = self._add_flow("stored", 0, np.inf)
        discharge = self._add_flow("discharge", 0, np.where(problem.may_discharge, np.inf, 0))
        change = [
            *self._all("to_battery", battery.charge_efficiency * problem.hours),
            (discharge, -problem.hours),
        ]
        carried_over = self._add_steps([(stored, 1), *change, (stored[problem.following], -1)], 0, 0)
        handovers = carried_over[self._block != self._block[problem.following]]
        self._add_elastic(handovers, 1)
        self._add_elastic(handovers, -1)
        self._add_steps([(stored, 1), (self.sizes[ENERGY], -battery.depth_of_discharge)])
        # Charging and discharging at once never pays, so one row can bound them both.
        self._add_steps([*self._all("to_battery", 1), (discharge, 1), (self.sizes[POWER], -1)])

    def _add_load(self) -> None:
        problem, load = self.problem, self.problem.load_kw / self.unit_kw
        price = problem.unserved_price_per_kwh + problem.tie_break_per_kwh
        unserved = self._add_flow("unserved", price, load if problem.max_unserved_share else 0)
        delivered = [*self._all("to_load", 1), (self.flows["discharge"], problem.delivery_efficiency)]
        self._add_elastic(self._add_steps([*delivered, (unserved, 1)], load, load), 1)
        if 0 < problem.max_unserved_share < 1:
            self._add_yearly_limit([(unserved, 1)], mean_kw=problem.max_unserved_share * problem.load_kw)

    def _add_exports(self) -> None:
        if exports := self._all("to_grid", 1):
            self._add_steps([*exports, (self.sizes[GRID], -1)])
            if math.isfinite(self.problem.max_export_kw):
                self._add_steps(exports, upper=self.problem.max_export_kw / self.unit_kw)

    def _add_yearly_limit(self, terms: list[Term], *, mean_kw: float | Vector) -> None:
        """Give each block an allowance of energy, and hold each year's allowances to the limit."""
        weights = self.problem.hours_per_year / self.problem.hours_per_year.mean()
        lengths = np.bincount(self._block)
        blocks, allowances = np.arange(len(lengths)), self._add_columns(len(lengths))
        used = self._add_rows(blocks, -np.inf, 0)
        self._enter(used[self._block], [(columns, weights * np.asarray(factor)) for columns, factor in terms])
        self._enter(used, [(allowances, -lengths)])
        limits = np.bincount(self._block // self._blocks_per_year, weights * mean_kw) / self.unit_kw
        years = self._add_rows(np.full(len(limits), SHARED), -np.inf, limits)
        self._enter(years[blocks // self._blocks_per_year], [(allowances, lengths)])

    def _all(self, use: str, coefficient: ArrayLike) -> list[Term]:
        keys = [(use, name) for name in self.problem.sources]
        return [(self.flows[key], coefficient) for key in keys if key in self.flows]

    def _add_flow(self, key: Hashable, cost_per_kwh: float | Vector, most: ArrayLike) -> Indices:
        cost = self.problem.present_years * self.problem.hours_per_year * cost_per_kwh
        self.flows[key] = self._add_columns(len(cost), cost=cost, most=most)
        return self.flows[key]

    def _add_elastic(self, rows: Indices, sign: int) -> None:
        self._elastic.append(self._add_columns(len(rows)))
        self._enter(rows, [(self._elastic[-1], sign)])

    def _add_steps(self, terms: list[Term], lower: ArrayLike = -np.inf, upper: ArrayLike = 0) -> Indices:
        rows = self._add_rows(self._block, lower, upper)
        self._enter(rows, terms)
        return rows

    def _add_columns(
        self, count: int, *, cost: ArrayLike = 0, least: float = 0, most: ArrayLike = np.inf
    ) -> Indices:
        return _append(self._columns, cost, np.full(count, least), most)

    def _add_rows(self, blocks: Indices, lower: ArrayLike, upper: ArrayLike) -> Indices:
        return _append(self._rows, blocks, lower, upper)

    def _enter(self, rows: Indices, terms: list[Term]) -> None:
        self._entries += [np.broadcast_arrays(rows, *term) for term in terms]


def _append(parts: list[Vector], *fields: ArrayLike) -> Indices:
    first = sum(map(len, parts))
    parts.append(np.column_stack(np.broadcast_arrays(*fields)).astype(float))
    return first + np.arange(len(parts[-1]))
