"""The microgrid study's datasets, read from the lake."""

from collections.abc import Iterator
from difflib import get_close_matches

from data_lake.dataset import Dataset
from models.errors import DataError, SettingsError
from models.microgrid.components import Pv
from models.microgrid.patterns import cluster_days
from models.microgrid.settings import StudySettings
from models.microgrid.solar import on_tilted_panels
from models.microgrid.steps import conditions_of, per_kwh
from models.microgrid.study import size_microgrid
from models.microgrid.timeline import Input
from models.outcome import Outcome
from models.series import Series
from tasks.context import Context
from tasks.studies.wind_output import read_capacity_factor


def solve(settings: StudySettings, context: Context) -> Outcome:
    currency = _currency(settings, context)
    conditions = conditions_of(settings, dict(_inputs(settings, context)))
    clustered = None
    if settings.uses_patterns and not settings.patterns and conditions.series is not None:
        clustered = context.derive(
            cluster_days,
            conditions.series,
            timezone=str(conditions.series.index.tz),
            step_minutes=conditions.step_minutes,
            count=settings.pattern_count,
        ).tables["derived.microgrid_patterns"]
    return size_microgrid(settings, conditions, clustered=clustered, currency=currency)


def _inputs(settings: StudySettings, context: Context) -> Iterator[tuple[str, Input]]:
    def site(name: str) -> list[str]:
        return [_site(context.dataset(name), settings.sites.get(name))]

    def read(name: str) -> Series:
        return context.dataset(name).read(sites=site(name))

    if name := settings.load:
        yield "load_kw", Input(dataset=name, series=read(name))
    if settings.pv and (name := settings.irradiance):
        light = _on_panels(read(name), settings.pv, context.dataset(name))
        yield "irradiance_wm2", Input(dataset=name, series=light, is_weather=True)
    if settings.pv and isinstance(air := settings.pv.air_temperature_c, str):
        yield "air_c", Input(dataset=air, series=read(air), is_weather=True, may_lead=False)
    if wind := settings.wind:
        output = read_capacity_factor(context, wind.dataset, wind, site(wind.dataset))
        yield "wind_capacity_factor", Input(dataset=wind.dataset, series=output, is_weather=True)
    for column, name in _price_datasets(settings).items():
        yield column, Input(dataset=name, series=per_kwh(read(name)))


def _site(dataset: Dataset, chosen: str | None) -> str:
    sites = list(dataset.sites.index)
    if chosen in sites or (chosen is None and len(sites) == 1):
        return chosen or sites[0]
    nearest = get_close_matches(chosen, sites, n=5, cutoff=0) if chosen else sites[:5]
    fault = f'has no site "{chosen}"' if chosen else f"has {len(sites):,} sites"
    raise SettingsError(
        f"The dataset {dataset.name} {fault}. Choose one of {', '.join(nearest)}{', ...' * (len(sites) > 5)} "
        f'with sites = {{ {dataset.name} = "{nearest[0]}" }} in the study.'
    )


def _on_panels(ghi: Series, pv: Pv, dataset: Dataset) -> Series:
    if pv.tilt_deg is None:
        return ghi
    place = dataset.sites.loc[ghi.sites[0], ["lat", "lon"]]
    if place.isna().any():
        raise DataError(
            f'pv.tilt_deg needs to know where the site "{ghi.sites[0]}" is. Under [datasets.{dataset.name}], '
            "set sites to a table with the columns site, lat and lon."
        )
    return on_tilted_panels(ghi, pv, lat=place["lat"], lon=place["lon"])


def _price_datasets(settings: StudySettings) -> dict[str, str]:
    prices = {
        key: getattr(settings.grid, key, None) for key in ("import_price_per_kwh", "export_price_per_kwh")
    }
    return {column: name for column, name in prices.items() if isinstance(name, str)}


def _currency(settings: StudySettings, context: Context) -> str | None:
    labels = {
        f"the dataset {name}": context.dataset(name).currency for name in _price_datasets(settings).values()
    }
    known = {owner: label for owner, label in ({"the study": settings.currency} | labels).items() if label}
    if len({label.upper() for label in known.values()}) > 1:
        listed = ", ".join(f"{owner} is in {label}" for owner, label in known.items())
        raise SettingsError(f"Nothing converts between currencies, yet {listed}. Give all money in one.")
    return next(iter(known.values()), None)
