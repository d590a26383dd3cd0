"""Read a feed-in tariff study's datasets and appraise its tariff."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Self

from data_lake.storage.hashing import key_of
from models.common.calendar.grid import NamedSeries
from models.common.errors import SettingsError
from models.common.outcome import Outcome
from models.common.timeseries import Series
from models.feed_in_tariff.derive.state_tables import describe_states
from models.feed_in_tariff.inputs import Inputs, build_inputs
from models.feed_in_tariff.settings import StateSettings, StudySettings
from models.feed_in_tariff.study import run_study
from tasks.studies.choosing import choose, choose_site, read_site
from tasks.studies.context import Context
from tasks.studies.wind_output import idle_turbine_warnings, read_capacity_factor

KINDS = {"wind": "wind", "study": "wind", "pv": "solar"}
"""The kind of plant, by how its dataset was derived, or else by the dataset's kind."""


def derive(settings: StudySettings, context: Context) -> Inputs:
    inputs = _fit_states(_Source.of(settings, context))
    context.derive(describe_states, replace(inputs, later={}), settings.peak_states)
    return inputs


@dataclass(frozen=True)
class _Source:
    """What the states are fitted to. Scenarios that differ only in their tariff or costs have equal ones."""

    key: str
    settings: StateSettings = field(compare=False)
    context: Context = field(compare=False)

    @classmethod
    def of(cls, settings: StateSettings, context: Context) -> Self:
        used = {name: getattr(settings, name) for name in StateSettings.model_fields}
        datasets = {name: record.content_key for name, record in context.datasets.items()}
        return cls(key_of(used, datasets, context.files, context.lake), settings, context)


@lru_cache(maxsize=4)
def _fit_states(source: _Source) -> Inputs:
    settings, context = source.settings, source.context
    prices, load = settings.prices, settings.load
    return build_inputs(
        settings,
        prices=_read(context, prices, settings.price_site, "price_site") if prices else None,
        generation_kw=_read_generation(context, settings),
        load_kw=_read(context, load, settings.load_site, "load_site", settings.load_scale) if load else None,
        price_index=_read_index(context, settings),
        later_prices=_read_later_prices(context, settings),
    )


def solve(settings: StudySettings, context: Context) -> Outcome:
    inputs = derive(settings, context)
    currency = context.dataset(settings.prices).currency if settings.prices else None
    if not settings.generation:
        return run_study(inputs, settings, currency)
    generation = context.dataset(settings.generation)
    made = generation.record.derivation
    kind = KINDS.get(made.method if made else generation.kind, "generator")
    outcome = run_study(inputs, settings, currency, kind)
    return replace(outcome, warnings=[*idle_turbine_warnings(generation, settings), *outcome.warnings])


def _read(context: Context, name: str, site: str | None, key: str, scale: float = 1) -> NamedSeries:
    return NamedSeries(dataset=str(name), series=_scaled(read_site(context.dataset(name), site, key), scale))


def _read_later_prices(context: Context, settings: StateSettings) -> dict[int, NamedSeries]:
    names = [str(settings.prices), *settings.later_prices.values()] if settings.later_prices else []
    if len(currencies := {context.dataset(name).currency for name in names} - {None}) > 1:
        raise SettingsError(
            f"later_prices: the datasets are in {' and '.join(sorted(map(str, currencies)))}. Use one currency."
        )
    later = settings.later_prices.items()
    return {year: _read(context, name, settings.price_site, "price_site") for year, name in later}


def _read_generation(context: Context, settings: StateSettings) -> NamedSeries | None:
    if (name := settings.generation) is None:
        return None
    site = choose_site(context.dataset(name), settings.generation_site, "generation_site")
    output_kw = _scaled(read_capacity_factor(context, name, settings, site), settings.capacity_kw)
    return NamedSeries(dataset=str(name), series=output_kw, is_weather=True)


def _scaled(series: Series, factor: float) -> Series:
    return replace(series, values=series.values.astype(float) * factor)


def _read_index(context: Context, settings: StateSettings) -> Mapping[int, float] | None:
    if not isinstance(name := settings.price_index, str):
        return name
    rows = context.dataset(name).history().dropna(subset="value")
    if rows.empty:
        raise SettingsError(
            f"price_index: dataset {name!r} has no `value` column. Name one that holds an index."
        )
    names = list(rows["technology"].unique())
    series = choose(names, settings.price_index_series, "price_index_series", name)
    return rows[rows["technology"] == series].set_index("year")["value"].to_dict()
