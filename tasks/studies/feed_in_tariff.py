"""Read a feed-in tariff study's datasets and appraise its tariff."""

from collections.abc import Mapping, Sequence

from models.errors import SettingsError
from models.feed_in_tariff.inputs import build_inputs
from models.feed_in_tariff.settings import StudySettings
from models.feed_in_tariff.state_tables import describe_states
from models.feed_in_tariff.study import run_study
from models.feed_in_tariff.track import Track
from models.outcome import Outcome
from tasks.context import Context
from tasks.studies.wind_output import read_capacity_factor

NAMES_SHOWN = 8


def solve(settings: StudySettings, context: Context) -> Outcome:
    inputs = build_inputs(
        settings,
        prices=_read(context, settings.prices, settings.price_site, "price_site"),
        generation_kw=_read_generation(context, settings),
        load_kw=_read(context, settings.load, settings.load_site, "load_site", settings.load_scale),
        price_index=_read_index(context, settings),
    )
    context.derive(describe_states, inputs, settings.peak_states)
    currency = context.dataset(settings.prices).currency if settings.prices else None
    return run_study(inputs, settings, currency)


def _read(context: Context, name: str | None, site: str | None, key: str, scale: float = 1) -> Track | None:
    if name is None:
        return None
    dataset = context.dataset(name)
    site = _choose(list(dataset.sites.index), site, key, name)
    return Track.of(name, dataset.read(sites=[site]), site, scale)


def _read_generation(context: Context, settings: StudySettings) -> Track | None:
    if (name := settings.generation) is None:
        return None
    site = _choose(list(context.dataset(name).sites.index), settings.generation_site, "generation_site", name)
    return Track.of(name, read_capacity_factor(context, name, settings, [site]), site, settings.capacity_kw)


def _read_index(context: Context, settings: StudySettings) -> Mapping[int, float] | None:
    if not isinstance(name := settings.price_index, str):
        return name
    rows = context.dataset(name).history().dropna(subset="value")
    if rows.empty:
        raise SettingsError(
            f"price_index: dataset {name!r} has no `value` column. Name one that holds an index."
        )
    series = _choose(
        list(rows["technology"].unique()), settings.price_index_series, "price_index_series", name
    )
    return rows[rows["technology"] == series].set_index("year")["value"].to_dict()


def _choose(names: Sequence[str], chosen: str | None, key: str, dataset: str) -> str:
    """The name that the setting `key` picks, which it need not do if the dataset has only one."""
    if chosen in names or (chosen is None and len(names) == 1):
        return names[0] if chosen is None else chosen
    found = f"has {len(names):,} to choose from" if chosen is None else f"has no {chosen!r}"
    shown = ", ".join(f'"{name}"' for name in names[:NAMES_SHOWN]) + ", ..." * (len(names) > NAMES_SHOWN)
    raise SettingsError(f"{key}: dataset {dataset!r} {found}. Set {key} to one of {shown}.")
