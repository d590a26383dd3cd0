"""The numbers of one sizing problem, as every method and the audit take them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.units import HOURS_PER_YEAR, KWH_PER_MWH, MINUTES_PER_HOUR
from models.microgrid.components import Battery, Generator, Grid, Plant
from models.microgrid.costs import energy_costs, present_years, size_costs
from models.microgrid.settings import StudySettings
from models.solvers.highs import Indices, Vector

GRID, ENERGY, POWER = "grid", "battery_energy", "battery_power"
NO_BATTERY = Battery(cost_per_kwh=0, size_kw=0, size_kwh=0)


@dataclass(frozen=True, kw_only=True)
class Size:
    cost: float
    """The present cost of a unit."""
    least: float
    most: float


@dataclass(frozen=True, kw_only=True)
class Source:
    """A plant, or imports from the grid."""

    capacity_factor: Vector
    cost_per_kwh: Vector
    """On the energy generated."""
    tariff_per_kwh: float
    """On the energy delivered, as far as the objective counts it."""
    to_ac: float
    to_dc: float
    max_kwh_per_year: float
    exports: bool


@dataclass(frozen=True, kw_only=True)
class SizingInputs:
    """Minimise the present cost, net of exports and of the tariffs that count."""

    steps: pd.DataFrame
    """A row for each step. The rows of each `period` follow one another, and form a closed cycle."""
    sources: Mapping[str, Source]
    sizes: Mapping[str, Size]
    battery: Battery
    inverter_efficiency: float
    present_years: float
    """The present value of 1 a year for the project's life."""
    export_price_per_kwh: Vector
    max_export_kw: float
    unserved_price_per_kwh: float
    max_unserved_share: float
    may_discharge: NDArray[np.bool_]

    @cached_property
    def load_kw(self) -> Vector:
        return self.steps["load_kw"].to_numpy(float)

    @cached_property
    def hours(self) -> Vector:
        return self.steps["minutes"].to_numpy(float) / MINUTES_PER_HOUR

    @cached_property
    def hours_per_year(self) -> Vector:
        return self.steps["hours_per_year"].to_numpy(float)

    @cached_property
    def cycles(self) -> list[Indices]:
        return list(self.steps.groupby("period", sort=False).indices.values())

    @cached_property
    def following(self) -> Indices:
        """The step after each one. A cycle's first follows its last."""
        return np.concatenate([np.roll(cycle, -1) for cycle in self.cycles])

    @cached_property
    def years(self) -> list[Indices]:
        """The steps over which each yearly limit holds: the series cut into equal parts of about a year."""
        count = max(1, round(self.hours.sum() / HOURS_PER_YEAR)) if len(self.cycles) == 1 else 1
        return np.array_split(np.arange(len(self.steps)), count)

    @property
    def delivery_efficiency(self) -> float:
        """The share of what the battery gives up that reaches the load."""
        return self.battery.discharge_efficiency * self.inverter_efficiency

    @cached_property
    def typical_cost_per_kwh(self) -> float:
        """The scale of the problem's money, whatever its currency."""
        building = max(size.cost for size in self.sizes.values()) / self.present_years / HOURS_PER_YEAR
        running = max(np.abs(source.cost_per_kwh).mean() for source in self.sources.values())
        return float(max(building, running)) or 1.0

    @property
    def objective_scale(self) -> float:
        """A factor that makes a step's costs about 10, which suits the solver's absolute tolerances."""
        return 10 / (self.typical_cost_per_kwh * self.present_years * float(self.hours_per_year.mean()))

    @property
    def tie_break_per_kwh(self) -> float:
        """A token price on unserved load that has none, so that no load is shed while energy goes to waste."""
        return 0.0 if self.unserved_price_per_kwh else 5e-7 * self.typical_cost_per_kwh

    def share_of_time(self, steps: Indices) -> float:
        return float(self.hours_per_year[steps].sum()) / HOURS_PER_YEAR

    def least_shortfall(self, ranges: Mapping[str, tuple[float, float]]) -> "SizingInputs":
        """The problem of serving as much as sizes in these ranges can. It minimises the unserved kWh a year."""
        free = np.zeros(len(self.steps))
        return replace(
            self,
            sources={
                name: replace(source, cost_per_kwh=free, tariff_per_kwh=0, exports=False)
                for name, source in self.sources.items()
            },
            sizes={name: Size(cost=0, least=low, most=high) for name, (low, high) in ranges.items()},
            present_years=1,
            unserved_price_per_kwh=1,
            max_unserved_share=1,
        )


def parts_of(settings: StudySettings) -> dict[str, Plant | Grid]:
    """Everything that can supply energy, in the order in which it is published."""
    parts = {"pv": settings.pv, "wind": settings.wind, **settings.fuelled, GRID: settings.grid}
    return {name: part for name, part in parts.items() if part is not None}


def build_inputs(settings: StudySettings, steps: pd.DataFrame) -> SizingInputs:
    battery, parts = settings.battery or NO_BATTERY, parts_of(settings)
    ranges = {name: part.range_kw for name, part in parts.items()}
    ranges |= {ENERGY: battery.range_kwh, POWER: battery.range_kw}
    costs = {name: sum(items.values()) for name, items in size_costs(settings, parts, battery).items()}
    max_export_kw = settings.grid.max_export_kw if settings.grid else None
    unlimited_share = 1.0 if settings.unserved_price_per_kwh else 0.0
    return SizingInputs(
        steps=steps,
        sources={name: _source(name, part, settings, steps) for name, part in parts.items()},
        sizes={name: Size(cost=costs[name], least=low, most=high) for name, (low, high) in ranges.items()},
        battery=battery,
        inverter_efficiency=settings.inverter_efficiency,
        present_years=present_years(settings),
        export_price_per_kwh=_column(steps, "export_price_per_kwh", 0),
        max_export_kw=math.inf if max_export_kw is None else max_export_kw,
        unserved_price_per_kwh=settings.unserved_price_per_kwh or 0,
        max_unserved_share=(
            unlimited_share if settings.max_unserved_share is None else settings.max_unserved_share
        ),
        # While imports are paid for, charging and discharging at once would burn them for profit.
        may_discharge=_column(steps, "import_price_per_kwh", 0) >= 0,
    )


def _source(name: str, part: Plant | Grid, settings: StudySettings, steps: pd.DataFrame) -> Source:
    inverter = settings.inverter_efficiency
    counts_tariff = settings.objective == "max_profit"
    return Source(
        capacity_factor=_column(steps, f"{name}_capacity_factor", 1),
        cost_per_kwh=np.zeros(len(steps)) + sum(energy_costs(part, steps).values()),
        tariff_per_kwh=part.tariff_per_kwh if isinstance(part, Plant) and counts_tariff else 0,
        to_ac=inverter if name == "pv" else 1,
        to_dc=1 if name == "pv" else inverter,
        max_kwh_per_year=_fuel_limit_kwh(part),
        exports=name != GRID and "export_price_per_kwh" in steps,
    )


def _fuel_limit_kwh(part: Plant | Grid) -> float:
    if not isinstance(part, Generator) or part.max_fuel_gj_per_year is None:
        return math.inf
    return part.max_fuel_gj_per_year / part.heat_rate_gj_per_mwh * KWH_PER_MWH


def _column(steps: pd.DataFrame, name: str, default: float) -> Vector:
    return steps[name].to_numpy(float) if name in steps else np.full(len(steps), float(default))
