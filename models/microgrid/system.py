"""A microgrid as a system: its components, its rules and its steps."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from models.common.units import HOURS_PER_YEAR, MINUTES_PER_HOUR
from models.finance.cash_flows import Asset, Finance
from models.microgrid.billing import billed_years, connection_limit_kw
from models.microgrid.carbon import emissions_cap, renewable_share
from models.microgrid.components import Outage
from models.microgrid.derive.ageing import over_project_life
from models.microgrid.derive.steps import CRITICAL
from models.microgrid.flexible import flexible_load_of
from models.microgrid.money import finance_of, streams_of
from models.microgrid.outage import OutageRule
from models.microgrid.parts import (
    EXPORT_BUS,
    EXPORTS,
    GRID,
    INVERTER,
    LOAD,
    LOAD_BUS,
    METER,
    Source,
    Store,
    column_of,
    size_of,
    source_of,
    store_of,
)
from models.microgrid.reserve import ReserveRule
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector
from models.system.component import Component, Equipment, Size
from models.system.components.exchange import Exchange
from models.system.components.flexible_load import FlexibleLoad
from models.system.components.load import Load
from models.system.components.meter import BilledYear, Meter
from models.system.limits import Limit
from models.system.system import System
from models.system.timeline import Timeline
from models.utility_tariff.rates import Tariff

RESERVE = "the reserve"
NEARLY_WHOLE = 0.04
"""A record that is this share of a year short of whole years counts as whole years."""


@dataclass(frozen=True, kw_only=True)
class Microgrid(System):
    steps: pd.DataFrame
    """A row for each step. The rows of each `period` follow one another, and form a closed cycle."""
    settings: StudySettings

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {source.name: source for source in self.of_kind(Source)}

    @cached_property
    def stores(self) -> dict[str, Store]:
        return {store.name: store for store in self.of_kind(Store)}

    @property
    def meter(self) -> Meter | None:
        return next(iter(self.of_kind(Meter)), None)

    @cached_property
    def load_kw(self) -> Vector:
        return self.steps["load_kw"].to_numpy(float)

    @cached_property
    def critical_kw(self) -> Vector:
        if CRITICAL in self.steps:
            return self.steps[CRITICAL].to_numpy(float)
        return self.outage.critical_load_share * self.load_kw

    @cached_property
    def early_kw(self) -> dict[str, Vector]:
        """Each flexible load's power if nobody plans it: as early as it can, within the connection's limit."""
        headroom, powers = (self.sizes[GRID].most if GRID in self.sizes else math.inf) - self.load_kw, {}
        for load in self.of_kind(FlexibleLoad):
            powers[load.name] = load.earliest(headroom)
            headroom = headroom - powers[load.name]
        return powers

    @cached_property
    def unplanned_kw(self) -> Vector:
        """The whole load, with the flexible loads running early."""
        return sum(self.early_kw.values(), self.load_kw)

    @property
    def most_load_kw(self) -> Vector:
        return sum((load.most for load in self.of_kind(FlexibleLoad)), self.load_kw)

    @property
    def most_export_kw(self) -> float:
        return sum(exchange.most for exchange in self.of_kind(Exchange))

    @property
    def outage(self) -> Outage:
        return self.settings.outage or Outage()

    @property
    def is_chronological(self) -> bool:
        return pd.notna(self.steps["time"].iloc[0])

    def inverter_kw(self, sizes: Mapping[str, float]) -> float:
        return sizes[INVERTER] if self.settings.inverter else math.inf

    def grid_kw(self, sizes: Mapping[str, float]) -> float:
        """A connection that costs nothing is published at the optimum's peak, but a real site can draw more."""
        return 0 if GRID not in sizes else sizes[GRID] if self.unit_cost(GRID) else self.sizes[GRID].most

    def merit_per_kwh(self, source: Source) -> Vector:
        """What a controller takes a kWh from a source to cost, net of its tariff: the present cost of one a year."""
        prices = {
            "fuel": source.fuel_cost,
            "carbon": source.carbon_price_per_t * source.emissions_t_per_kwh,
            "income": -source.outlets[LOAD_BUS].income,
            "production_credit": -source.credited_mwh_per_kwh,
            source.variable_item: column_of(self.steps, "import_price_per_kwh", 0)
            if source.name == GRID
            else source.variable_cost,
        }
        costs = (price * self.step_weight(source.name, item) for item, price in prices.items())
        return sum(costs, np.zeros(len(self.steps)))

    def with_only(self, components: list[Component]) -> Self:
        """A site of these parts, with its meter and its physical limits, and without any further rule."""
        site = replace(self, components=components, rules=(), limits={})
        return replace(site, rules=[*_limits(site), *self.of_kind(Meter)])

    def least_shortfall(self, max_unserved_share: float | None = None) -> Self:
        """The problem of serving as much as the sizes' limits allow. Its cost is the unserved kWh a year.

        Sets count as continuous plant, which can only lower the shortfall.
        """
        parts: list[Component] = []
        for part in self.components:
            if isinstance(part, Equipment):
                part = replace(part, size=_free(part.size))
            if isinstance(part, Source):
                outlets = {bus: replace(outlet, income=0) for bus, outlet in part.outlets.items()}
                part = replace(part, outlets=outlets, min_load_share=0, no_load_share=0, variable_cost=0)
                part = replace(part, fuel_cost=0, carbon_price_per_t=0, credited_mwh_per_kwh=0)
            if isinstance(part, Store):
                part = replace(part, energy_size=_free(part.energy_size), wear_cost=0)
            if isinstance(part, Exchange):
                part = replace(part, most=0, price=0)
            if isinstance(part, Load):
                part = replace(
                    part,
                    most_unserved=self.most_load_kw,
                    unserved_price=1,
                    max_unserved_share=max_unserved_share,
                )
            parts.append(part)
        site = replace(self, components=parts, rules=(), limits={}, finance=Finance(), streams={})
        return replace(site, rules=list(_limits(site)))


def build_microgrid(
    settings: StudySettings,
    steps: pd.DataFrame,
    *,
    tariff: Tariff | None = None,
    ac_arrays: Collection[str] = (),
) -> Microgrid:
    steps, grid = over_project_life(steps, settings), settings.grid
    billed = billed_years(tariff, steps, grid.power_factor) if tariff and grid else []
    if billed:
        steps["import_price_per_kwh"] = np.concatenate([year.schedule.energy_per_kwh for year in billed])
    most_export_kw = math.inf if grid is None or grid.max_export_kw is None else grid.max_export_kw
    is_credited = "export_price_per_kwh" in steps or bool(
        tariff and (tariff.export_credit != "none" or "exports" in tariff.market_prices)
    )
    may_export = is_credited and most_export_kw > 0
    stores = {name: store_of(name, steps, settings, may_export=may_export) for name in settings.stores}
    dc_arrays = [name for name in settings.arrays if name not in ac_arrays]
    sources = [
        source_of(name, settings, steps, stores, is_dc=name in dc_arrays, exports=may_export and name != GRID)
        for name in settings.sources
    ]
    parts: list[Component] = [*sources]
    if settings.inverter:
        parts.append(
            Equipment(name=INVERTER, kind=INVERTER, size=size_of(settings.inverter), has_output=False)
        )
    parts += [*stores.values(), _load(settings, steps["load_kw"].to_numpy(float))]
    parts += [flexible_load_of(name, load, steps) for name, load in sorted(settings.flexible_loads.items())]
    if any(EXPORT_BUS in source.outlets for source in sources) or any(s.exports for s in stores.values()):
        price = 0 if billed else column_of(steps, "export_price_per_kwh", 0)
        parts.append(
            Exchange(name=EXPORTS, bus=EXPORT_BUS, direction="exports", most=most_export_kw, price=price)
        )
    site = Microgrid(
        timeline=_timeline(steps, settings, billed),
        components=parts,
        limits=settings.limits,
        finance=finance_of(settings),
        streams=streams_of(settings),
        steps=steps,
        settings=settings,
    )
    rules = [*_limits(site), *further_rules(site).values()]
    if billed:
        most_kw = connection_limit_kw(site, site.most_load_kw.max())
        site = replace(site, ranges={GRID: (site.sizes[GRID].least, most_kw)})
        rules.append(_meter(site, billed))
    metered = {source.name: 1 for source in sources if source.is_weather_bound}
    if metered and tariff and (limit_kw := tariff.net_metering_limit_kw):
        rules.append(Limit(name="net metering limit", size_weights=metered, at_most=limit_kw))
    return replace(site, rules=rules)


def further_rules(site: Microgrid) -> dict[str, Component]:
    """What the site must allow for besides its load, by the words for it."""
    settings, rules = site.settings, dict[str, Component]()
    inverter = INVERTER if settings.inverter else None
    if hours := site.outage.min_hours:
        outage = OutageRule(
            name="grid outage",
            hours=hours,
            critical_kw=site.critical_kw,
            inverter=inverter,
            inverter_efficiency=settings.inverter_efficiency,
        )
        rules[f"outage.min_hours = {hours:g}"] = outage
    if settings.reserve:
        share = settings.reserve.load_share
        rules[RESERVE] = ReserveRule(name="operating reserve", load=LOAD, load_share=share, inverter=inverter)
    if settings.emissions_cap_t is not None:
        rules[f"emissions_cap_t = {settings.emissions_cap_t:.10g}"] = emissions_cap(
            site, settings.emissions_cap_t
        )
    if share := settings.min_renewable_share:
        rules[f"min_renewable_share = {share:g}"] = renewable_share(
            site, [*filter(settings.is_renewable, site.sources)], share
        )
    return rules


def _load(settings: StudySettings, load_kw: Vector) -> Load:
    share = settings.allowed_unserved_share
    return Load(
        name=LOAD,
        bus=LOAD_BUS,
        demand=load_kw,
        most_unserved=load_kw if share else 0,
        unserved_price=settings.unserved_price_per_kwh or 0,
        max_unserved_share=share if share < 1 else None,
    )


def _limits(site: Microgrid) -> Iterator[Limit]:
    by_year, converted = site.timeline.by_year, {(name, "output"): 1.0 for name in site.stores}
    for name, source in site.sources.items():
        if math.isfinite(source.max_kwh_per_year):
            on_hand = source.max_kwh_per_year * by_year.sum(axis=1) / HOURS_PER_YEAR
            yield Limit(
                name=f"fuel of {name}", flow_weights=source.fuel_weights, windows=by_year, at_most=on_hand
            )
        # The inverter is rated on its AC side, in both directions.
        for bus in source.outlets:
            if source.is_dc == (bus in (LOAD_BUS, EXPORT_BUS)):
                converted[name, f"to {bus}"] = source.to_ac
    if site.settings.inverter:
        yield Limit(name="inverter rating", flow_weights=converted, size_weights={INVERTER: -1}, at_most=0)
    if site.of_kind(Exchange):
        yield Limit(
            name="grid connection", flow_weights={(EXPORTS, "power"): 1}, size_weights={GRID: -1}, at_most=0
        )


def _meter(site: Microgrid, years: list[BilledYear]) -> Meter:
    charging_kw = sum(store.size.most for store in site.stores.values()) / site.settings.inverter_efficiency
    return Meter(
        name=METER,
        imports=(GRID, "output"),
        exports=(EXPORTS, "power") if site.most_export_kw else None,
        years=years,
        least=np.full(len(site.load_kw), -min(site.most_export_kw, site.sizes[GRID].most), float),
        most=np.minimum(site.most_load_kw + charging_kw, site.sizes[GRID].most),
        guesses=[site.unplanned_kw, 0 * site.load_kw],
    )


def _timeline(steps: pd.DataFrame, settings: StudySettings, billed: list[BilledYear]) -> Timeline:
    hours, year_starts = steps["minutes"].to_numpy(float) / MINUTES_PER_HOUR, []
    # Each modelled year's series falls into equal parts of a year or more.
    for year in steps.groupby("year", sort=False).indices.values():
        count = int(hours[year].sum() / HOURS_PER_YEAR + NEARLY_WHOLE) if steps["time"].notna().all() else 1
        year_starts += [part[0] for part in np.array_split(year, max(1, count))]
    months = [year.steps[np.unique(year.schedule.month, return_index=True)[1]] for year in billed]
    return Timeline(
        hours=hours,
        hours_per_year=steps["hours_per_year"].to_numpy(float),
        cycle_starts=steps.drop_duplicates("period").index.tolist(),
        year_starts=sorted(year_starts),
        month_starts=np.concatenate(months).tolist() if billed else [0],
        unbroken_steps=max(1, int((settings.outage or Outage()).min_hours / hours[0] + 1e-9)),
        stage_of_step=pd.factorize(steps["year"])[0],
    )


def _free(size: Size) -> Size:
    return replace(size, asset=Asset(), unit=0)
