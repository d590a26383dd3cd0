"""A microgrid as a system: its components, its rules and its steps."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from models.common.units import HOURS_PER_YEAR, MINUTES_PER_HOUR
from models.finance.cash_flows import Asset, Finance
from models.microgrid.billing import billed_years, connection_limit_kw
from models.microgrid.components import Outage
from models.microgrid.derive.ageing import over_project_life
from models.microgrid.outage import OutageRule
from models.microgrid.parts import (
    EXPORT_BUS,
    GRID,
    INVERTER,
    LOAD_BUS,
    WEATHER_BOUND,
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
from models.system.components.generator import Outlet
from models.system.components.load import Load
from models.system.components.meter import BilledYear, Meter
from models.system.limits import Limit
from models.system.system import System
from models.system.timeline import Timeline
from models.utility_tariff.rates import Tariff

LOAD, EXPORTS, METER = "site load", "grid exports", "grid meter"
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

    @property
    def outage(self) -> Outage:
        return self.settings.outage or Outage()

    @property
    def is_chronological(self) -> bool:
        return pd.notna(self.steps["time"].iloc[0])

    def inverter_kw(self, sizes: Mapping[str, float]) -> float:
        return sizes[INVERTER] if self.settings.inverter else math.inf

    def least_shortfall(self, max_unserved_share: float | None = None) -> Self:
        """The problem of serving as much as the sizes' limits allow. Its cost is the unserved kWh a year.

        Sets count as continuous plant, which can only lower the shortfall.
        """
        parts: list[Component] = []
        for part in self.components:
            if isinstance(part, Equipment):
                part = replace(part, size=_free(part.size))
            if isinstance(part, Source):
                outlets = {b: Outlet(efficiency=o.efficiency) for b, o in part.outlets.items()}
                part = replace(
                    part, outlets=outlets, variable_cost=0, fuel_cost=0, min_load_share=0, no_load_share=0
                )
            if isinstance(part, Store):
                part = replace(part, energy_size=_free(part.energy_size), wear_cost=0)
            if isinstance(part, Exchange):
                part = replace(part, most=0, price=0)
            if isinstance(part, Load):
                part = replace(
                    part, most_unserved=part.demand, unserved_price=1, max_unserved_share=max_unserved_share
                )
            parts.append(part)
        site = replace(self, components=parts, rules=(), limits={}, finance=Finance())
        return replace(site, rules=list(_limits(site)))


def build_microgrid(
    settings: StudySettings, steps: pd.DataFrame, *, tariff: Tariff | None = None, pv_is_ac: bool = False
) -> Microgrid:
    steps, grid = over_project_life(steps, settings), settings.grid
    billed = billed_years(tariff, steps, grid.power_factor) if tariff and grid else []
    if billed:
        steps["import_price_per_kwh"] = np.concatenate([year.schedule.energy_per_kwh for year in billed])
    most_export_kw = math.inf if grid is None or grid.max_export_kw is None else grid.max_export_kw
    is_credited = "export_price_per_kwh" in steps or bool(
        tariff and (tariff.export_credit != "none" or "exports" in tariff.market_prices)
    )
    exporters = [name for name in settings.sources if name != GRID and is_credited and most_export_kw > 0]
    stores = {name: store_of(name, battery, steps, settings) for name, battery in settings.stores.items()}
    parts: list[Component] = [
        source_of(
            name, settings, steps, stores, is_dc=name == "pv" and not pv_is_ac, exports=name in exporters
        )
        for name in settings.sources
    ]
    if settings.inverter:
        parts.append(
            Equipment(name=INVERTER, kind=INVERTER, size=size_of(settings.inverter), has_output=False)
        )
    parts += [*stores.values(), _load(settings, steps["load_kw"].to_numpy(float))]
    if exporters:
        price = 0 if billed else column_of(steps, "export_price_per_kwh", 0)
        parts.append(
            Exchange(name=EXPORTS, bus=EXPORT_BUS, direction="exports", most=most_export_kw, price=price)
        )
    site = Microgrid(
        timeline=_timeline(steps, settings, billed),
        components=parts,
        limits=settings.limits,
        finance=Finance(discount_rate=settings.discount_rate, life_years=settings.life_years),
        steps=steps,
        settings=settings,
    )
    rules: list[Component] = [*_limits(site), *further_rules(site).values()]
    if billed:
        site = replace(site, ranges={GRID: (site.sizes[GRID].least, connection_limit_kw(site))})
        rules.append(_meter(site, billed, most_export_kw if exporters else 0))
    metered = {name: 1 for name in WEATHER_BOUND if name in site.sources}
    if metered and tariff and (limit_kw := tariff.net_metering_limit_kw):
        rules.append(Limit(name="net metering limit", size_weights=metered, at_most=limit_kw))
    return replace(site, rules=rules)


def further_rules(site: Microgrid) -> dict[str, Component]:
    """What the site must allow for besides its load, by the words for it."""
    settings, rules = site.settings, dict[str, Component]()
    inverter = INVERTER if settings.inverter else None
    if site.outage.min_hours:
        rules[f"outage.min_hours = {site.outage.min_hours:g}"] = OutageRule(
            name="grid outage",
            critical_kw=site.outage.critical_load_share * site.load_kw,
            inverter=inverter,
            inverter_efficiency=settings.inverter_efficiency,
        )
    if settings.reserve:
        rules["the reserve"] = ReserveRule(
            name="operating reserve", load=LOAD, load_share=settings.reserve.load_share, inverter=inverter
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


def _meter(site: Microgrid, years: list[BilledYear], most_export_kw: float) -> Meter:
    charging_kw = sum(store.size.most for store in site.stores.values()) / site.settings.inverter_efficiency
    return Meter(
        name=METER,
        imports=(GRID, "output"),
        exports=(EXPORTS, "power") if most_export_kw else None,
        years=years,
        least=np.full(len(site.load_kw), -min(most_export_kw, site.sizes[GRID].most), float),
        most=np.minimum(site.load_kw + charging_kw, site.sizes[GRID].most),
        guesses=[site.load_kw, 0 * site.load_kw],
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
        unbroken_steps=max(1, math.ceil((settings.outage or Outage()).min_hours / hours[0] - 1e-9)),
    )


def _free(size: Size) -> Size:
    return replace(size, asset=Asset(), unit=0)
