"""The microgrid study's datasets, read from the lake."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from data_lake.datasets.dataset import Dataset
from models.common.calendar.grid import NamedSeries
from models.common.currency import common_currency
from models.common.errors import DataError
from models.common.outcome import Outcome
from models.common.timeseries import Series
from models.microgrid.components import Pv
from models.microgrid.derive.steps import CRITICAL, INTENSITY, Conditions, column_for, conditions_of, per_kwh
from models.microgrid.derive.typical_days import cluster_days, patterns_in
from models.microgrid.settings import StudySettings
from models.microgrid.study import run_study
from models.plants.solar import on_tilted_panels, pole_facing_warnings
from tasks.studies.choosing import choose_site, read_site
from tasks.studies.context import Context
from tasks.studies.tariffs import read_tariff
from tasks.studies.wind_output import idle_turbine_warnings, read_capacity_factor


def derive(settings: StudySettings, context: Context) -> None:
    if settings.uses_patterns and not settings.patterns:
        _clustered(settings, _conditions(settings, context), context)


def solve(settings: StudySettings, context: Context) -> Outcome:
    tariff = read_tariff(context, settings.grid.tariff) if settings.grid and settings.grid.tariff else None
    currencies = {name: context.dataset(name).currency for name in _price_datasets(settings).values()}
    currency = common_currency(
        settings.currency, currencies, {tariff.name: tariff.currency} if tariff else {}
    )
    conditions = _conditions(settings, context)
    clustered = _clustered(settings, conditions, context)
    outcome = run_study(conditions, settings, clustered=clustered, tariff=tariff, currency=currency)
    return replace(outcome, warnings=[*_plant_warnings(settings, conditions, context), *outcome.warnings])


def _conditions(settings: StudySettings, context: Context) -> Conditions:
    datasets = {name: context.dataset(pv.dataset) for name, pv in settings.arrays.items() if pv.dataset}
    ac_arrays = [name for name, dataset in datasets.items() if dataset.includes_losses]
    return conditions_of(settings, dict(_inputs(settings, context)), ac_arrays=ac_arrays)


def _plant_warnings(settings: StudySettings, conditions: Conditions, context: Context) -> Iterator[str]:
    for wind in settings.turbines.values():
        yield from idle_turbine_warnings(context.dataset(wind.dataset), wind)
    for name, pv in settings.arrays.items():
        if pv.loss_factor and name in conditions.sized_as_ac(settings):
            yield (
                f"{settings.table_of(name)}.loss_factor is not applied, as {pv.dataset} already holds its losses. "
                "Set it on that dataset."
            )
        if pv.tilt_deg is not None and settings.irradiance:
            sun = context.dataset(settings.irradiance)
            lat = sun.sites.loc[choose_site(sun, settings.irradiance_site, "irradiance_site"), "lat"]
            yield from pole_facing_warnings(tilt_deg=pv.tilt_deg, azimuth_deg=pv.azimuth_deg, lat=lat)


def _clustered(settings: StudySettings, conditions: Conditions, context: Context) -> pd.DataFrame | None:
    if not settings.uses_patterns or settings.patterns or conditions.series is None:
        return None
    derived = context.derive(
        cluster_days,
        conditions.series,
        timezone=str(conditions.series.index.tz),
        step_minutes=conditions.step_minutes,
        count=settings.pattern_count,
    )
    return patterns_in(derived.tables)


def _inputs(settings: StudySettings, context: Context) -> Iterator[tuple[str, NamedSeries]]:
    if name := settings.load:
        load = read_site(context.dataset(name), settings.load_site, "load_site")
        yield "load_kw", NamedSeries(dataset=name, series=load)
    for name, pv in settings.arrays.items():
        for quantity, series in _solar_inputs(settings, settings.table_of(name), pv, context):
            yield quantity if quantity == "horizontal_wm2" else column_for(quantity, name), series
    for name, wind in settings.turbines.items():
        site = choose_site(context.dataset(wind.dataset), wind.site, f"{settings.table_of(name)}.site")
        output = read_capacity_factor(context, wind.dataset, wind, site)
        named = NamedSeries(dataset=wind.dataset, series=output, is_weather=True)
        yield column_for("wind_capacity_factor", name), named
    if (outage := settings.outage) and (name := outage.critical_load):
        critical = read_site(context.dataset(name), outage.critical_load_site, "outage.critical_load_site")
        yield CRITICAL, NamedSeries(dataset=name, series=critical)
    if (grid := settings.grid) and isinstance(carbon := grid.emissions_kg_per_kwh, str):
        intensity = read_site(context.dataset(carbon), grid.emissions_site, "grid.emissions_site")
        yield INTENSITY, NamedSeries(dataset=carbon, series=intensity, may_lead=not settings.load)
    for column, name in _price_datasets(settings).items():
        key = column.replace("per_kwh", "site")
        prices = read_site(context.dataset(name), getattr(settings.grid, key), f"grid.{key}")
        yield column, NamedSeries(dataset=name, series=per_kwh(prices))


def _solar_inputs(
    settings: StudySettings, table: str, pv: Pv, context: Context
) -> Iterator[tuple[str, NamedSeries]]:
    if name := pv.dataset:
        output = read_site(context.dataset(name), pv.site, f"{table}.site")
        yield "pv_capacity_factor", NamedSeries(dataset=name, series=output, is_weather=True)
    elif name := settings.irradiance:
        ghi = read_site(context.dataset(name), settings.irradiance_site, "irradiance_site")
        light = _on_panels(ghi, table, pv, context.dataset(name))
        yield "irradiance_wm2", NamedSeries(dataset=name, series=light, is_weather=True)
        if pv.tilt_deg is not None:
            yield "horizontal_wm2", NamedSeries(dataset=name, series=ghi, is_weather=True, may_lead=False)
    if isinstance(air := pv.air_temperature_c, str):
        air_c = read_site(context.dataset(air), pv.air_temperature_site, f"{table}.air_temperature_site")
        yield "air_c", NamedSeries(dataset=air, series=air_c, is_weather=True, may_lead=False)


def _on_panels(ghi: Series, table: str, pv: Pv, dataset: Dataset) -> Series:
    if pv.tilt_deg is None:
        return ghi
    place = dataset.sites.loc[ghi.sites[0], ["lat", "lon"]]
    if place.isna().any():
        raise DataError(
            f'{table}.tilt_deg needs to know where the site "{ghi.sites[0]}" is. Under [datasets.{dataset.name}], '
            "set sites to a table with the columns site, lat and lon."
        )
    return on_tilted_panels(
        ghi,
        tilt_deg=pv.tilt_deg,
        azimuth_deg=pv.azimuth_deg,
        lat=place["lat"],
        lon=place["lon"],
        snapshot_minutes=dataset.snapshot_minutes,
    )


def _price_datasets(settings: StudySettings) -> dict[str, str]:
    prices = {
        key: getattr(settings.grid, key, None) for key in ("import_price_per_kwh", "export_price_per_kwh")
    }
    return {column: name for column, name in prices.items() if isinstance(name, str)}
