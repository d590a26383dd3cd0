"""The numbers of one sizing problem, as the model, the replays and the audit take them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.common.units import HOURS_PER_YEAR, MINUTES_PER_HOUR
from models.microgrid import costs
from models.microgrid.billing import BilledYear, billed_years, connection_limit_kw
from models.microgrid.components import Battery, Generator, Grid, Outage, Plant, Reserve
from models.microgrid.costs import column_of
from models.microgrid.derive.ageing import over_project_life
from models.microgrid.settings import StudySettings
from models.solvers.highs import Indices, Vector
from models.utility_tariff.rates import Tariff

GRID, INVERTER = "grid", "inverter"
WEATHER_BOUND = ("pv", "wind")
NEARLY_WHOLE = 0.04
"""A record that is this share of a year short of whole years counts as whole years."""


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
    """On the energy generated, besides fuel. Under a tariff, that of imports is only a guide."""
    fuel_cost_per_kwh: Vector
    tariff_per_kwh: float
    """On the energy delivered, as far as the objective counts it."""
    is_dc: bool
    to_ac: float
    to_dc: float
    max_kwh_per_year: float
    """The fuel on hand, as the energy that it gives at full load."""
    exports: bool
    firm_share: float
    """The share of its possible output that counts toward the operating reserve."""
    unit_kw: float = 0
    """The size of a set, or 0 for a plant of any size."""
    min_load_share: float = 0
    no_load_share: float = 0


@dataclass(frozen=True, kw_only=True)
class Store:
    """A kind of storage, with the names of its two sizes."""

    energy: str
    power: str
    charge_efficiency: float
    discharge_efficiency: float
    delivery_efficiency: float
    """The share of what it gives up that reaches the load."""
    usable_share: Vector
    """Of the nameplate energy, in each step."""
    free_kwh_per_kwh: float
    """The energy that a kWh of nameplate may give up in a year without paying for wear."""
    wear_per_kwh: float


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Minimise the present cost, net of exports and of the tariffs that count."""

    steps: pd.DataFrame
    """A row for each step. The rows of each `period` follow one another, and form a closed cycle."""
    sources: Mapping[str, Source]
    stores: Mapping[str, Store]
    sizes: Mapping[str, Size]
    inverter_efficiency: float
    present_years: float
    """The present value of 1 a year for the project's life."""
    export_price_per_kwh: Vector
    max_export_kw: float
    billed_years: Sequence[BilledYear]
    """Empty without a tariff."""
    unserved_price_per_kwh: float
    max_unserved_share: float
    may_discharge: NDArray[np.bool_]
    reserve: Reserve | None
    outage: Outage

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
        return sorted(self.steps.groupby("period").indices.values(), key=min)

    @cached_property
    def following(self) -> Indices:
        """The step after each one. A cycle's first follows its last."""
        return np.concatenate([np.roll(cycle, -1) for cycle in self.cycles])

    @property
    def is_chronological(self) -> bool:
        return pd.notna(self.steps["time"].iloc[0])

    @cached_property
    def years(self) -> list[Indices]:
        """The steps over which each yearly limit holds: each series in equal parts of a year or more."""
        parts = []
        for steps in self.steps.groupby("year").indices.values():
            count = (
                int(self.hours[steps].sum() / HOURS_PER_YEAR + NEARLY_WHOLE) if self.is_chronological else 1
            )
            parts += np.array_split(steps, max(1, count))
        return parts

    @property
    def has_inverter(self) -> bool:
        return INVERTER in self.sizes and INVERTER not in self.sources

    def inverter_kw(self, sizes: Mapping[str, float]) -> float:
        return sizes[INVERTER] if self.has_inverter else math.inf

    @property
    def outage_steps(self) -> int:
        """The steps of the outage that the design must survive."""
        return math.ceil(self.outage.min_hours / self.hours[0] - 1e-9)

    @cached_property
    def sets(self) -> dict[str, Source]:
        """The generators that come in whole sets."""
        return {name: source for name, source in self.sources.items() if source.unit_kw}

    @cached_property
    def typical_cost_per_kwh(self) -> float:
        """The scale of the problem's money, whatever its currency."""
        building = max(size.cost for size in self.sizes.values()) / self.present_years / HOURS_PER_YEAR
        running = max(np.abs(s.cost_per_kwh + s.fuel_cost_per_kwh).mean() for s in self.sources.values())
        return float(max(building, running)) or 1.0

    @property
    def typical_cost(self) -> float:
        """The scale of the objective, against which one near 0 is judged."""
        return self.typical_cost_per_kwh * self.present_years * float(self.hours_per_year @ self.load_kw)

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

    def with_range(self, name: str, least: float, most: float) -> "Inputs":
        return replace(self, sizes={**self.sizes, name: replace(self.sizes[name], least=least, most=most)})

    def least_shortfall(self, ranges: Mapping[str, tuple[float, float]]) -> "Inputs":
        """The problem of serving as much as sizes in these ranges can. It minimises the unserved kWh a year.

        Sets count as continuous plant, which can only lower the shortfall.
        """
        free = np.zeros(len(self.steps))
        idle: dict[str, Any] = {
            "cost_per_kwh": free,
            "fuel_cost_per_kwh": free,
            "tariff_per_kwh": 0,
            "exports": False,
        }
        idle |= {"unit_kw": 0, "min_load_share": 0, "no_load_share": 0}
        return replace(
            self,
            sources={name: replace(source, **idle) for name, source in self.sources.items()},
            stores={name: replace(store, wear_per_kwh=0) for name, store in self.stores.items()},
            sizes={name: Size(cost=0, least=low, most=high) for name, (low, high) in ranges.items()},
            present_years=1,
            billed_years=(),
            unserved_price_per_kwh=1,
            max_unserved_share=1,
            reserve=None,
            outage=Outage(),
        )


def build_inputs(
    settings: StudySettings, steps: pd.DataFrame, *, tariff: Tariff | None = None, pv_is_ac: bool = False
) -> Inputs:
    steps = over_project_life(steps, settings)
    ranges = {name: part.range_kw for name, part in settings.sources.items()}
    ranges |= {INVERTER: settings.inverter.range_kw} if settings.inverter else {}
    for name, store in settings.stores.items():
        ranges |= {f"{name}_energy": store.range_kwh, f"{name}_power": store.range_kw}
    billed = billed_years(tariff, steps, settings.grid.power_factor) if tariff and settings.grid else []
    if billed:
        steps["import_price_per_kwh"] = np.concatenate([year.schedule.energy_per_kwh for year in billed])
        ranges[GRID] = ranges[GRID][0], connection_limit_kw(steps["load_kw"].max(), ranges)
    max_export_kw = settings.grid.max_export_kw if settings.grid else None
    is_credited = "export_price_per_kwh" in steps or bool(
        tariff and (tariff.export_credit != "none" or "exports" in tariff.market_prices)
    )
    size_costs = {name: sum(items.values()) for name, items in costs.size_costs(settings).items()}
    unlimited_share = 1.0 if settings.unserved_price_per_kwh else 0.0
    return Inputs(
        steps=steps,
        sources={
            name: _source(
                name, part, settings, steps, name == "pv" and not pv_is_ac, is_credited and max_export_kw != 0
            )
            for name, part in settings.sources.items()
        },
        stores={name: store_of(name, part, steps, settings) for name, part in settings.stores.items()},
        sizes={
            name: Size(cost=size_costs[name], least=low, most=high) for name, (low, high) in ranges.items()
        },
        inverter_efficiency=settings.inverter_efficiency,
        present_years=costs.present_years(settings),
        export_price_per_kwh=column_of(steps, "export_price_per_kwh", 0),
        max_export_kw=math.inf if max_export_kw is None else max_export_kw,
        billed_years=billed,
        unserved_price_per_kwh=settings.unserved_price_per_kwh or 0,
        max_unserved_share=(
            unlimited_share if settings.max_unserved_share is None else settings.max_unserved_share
        ),
        # While imports are paid for, charging and discharging at once would burn them for profit.
        may_discharge=column_of(steps, "import_price_per_kwh", 0) >= 0,
        reserve=settings.reserve,
        outage=settings.outage or Outage(),
    )


def store_of(name: str, battery: Battery, steps: pd.DataFrame, settings: StudySettings) -> Store:
    free_kwh_per_kwh, wear_per_kwh = costs.wear_terms(battery)
    return Store(
        energy=f"{name}_energy",
        power=f"{name}_power",
        charge_efficiency=battery.charge_efficiency,
        discharge_efficiency=battery.discharge_efficiency,
        delivery_efficiency=battery.discharge_efficiency * settings.inverter_efficiency,
        usable_share=battery.depth_of_discharge * column_of(steps, f"{name}_health", 1),
        free_kwh_per_kwh=free_kwh_per_kwh,
        wear_per_kwh=wear_per_kwh,
    )


def _source(
    name: str, part: Plant | Grid, settings: StudySettings, steps: pd.DataFrame, is_dc: bool, exports: bool
) -> Source:
    inverter, reserve, nothing = (
        settings.inverter_efficiency,
        settings.reserve or Reserve(),
        np.zeros(len(steps)),
    )
    source = Source(
        capacity_factor=column_of(steps, f"{name}_capacity_factor", 1),
        cost_per_kwh=column_of(steps, "import_price_per_kwh", 0),
        fuel_cost_per_kwh=nothing,
        tariff_per_kwh=0,
        is_dc=is_dc,
        to_ac=inverter if is_dc else 1,
        to_dc=1 if is_dc else inverter,
        max_kwh_per_year=math.inf,
        exports=exports and name != GRID,
        firm_share=1 - {"pv": reserve.pv_share, "wind": reserve.wind_share}.get(name, 0),
    )
    if isinstance(part, Plant):
        source = replace(
            source,
            cost_per_kwh=nothing + costs.variable_cost_per_kwh(part),
            fuel_cost_per_kwh=costs.fuel_cost_per_kwh(name, part, steps),
            tariff_per_kwh=part.tariff_per_kwh if settings.objective == "max_profit" else 0,
        )
    if isinstance(part, Generator):
        source = replace(
            source,
            max_kwh_per_year=part.max_kwh_per_year,
            unit_kw=part.unit_kw or 0,
            min_load_share=part.min_load_share,
            no_load_share=part.no_load_fuel_share,
        )
    return source
