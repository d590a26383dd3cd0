"""The price, generation and load chains of a study, and the states that they make together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from models.common.calendar.borrow import on_dates_of
from models.common.calendar.grid import NamedSeries
from models.common.calendar.track import Track
from models.common.timeseries import Series
from models.feed_in_tariff.derive.markov_chain import Chain, fitted_chain, typed_chain
from models.feed_in_tariff.derive.outlook import from_calendar, from_datasets
from models.feed_in_tariff.derive.price_chain import Prices, deflated, fitted_prices, typed_prices
from models.feed_in_tariff.settings import StateSettings


@dataclass(frozen=True)
class Inputs:
    """Margin states run over generation, then load. Joint states run over price, then margin."""

    prices: Prices
    generation: Chain
    load: Chain
    generation_track: Track | None = None
    load_track: Track | None = None
    borrowed: dict[str, Track] = field(default_factory=dict)
    """The generation or load, if it had to be moved to the dates of another dataset."""
    borrowing_warnings: tuple[str, ...] = ()
    later: dict[int, "Inputs"] = field(default_factory=dict)
    """Those of later project years, by the plant's age, if prices differ by year. They have the same dates."""

    @property
    def chains(self) -> tuple[Chain, Chain, Chain]:
        return self.prices.chain, self.generation, self.load

    @property
    def tracks(self) -> dict[str, Track]:
        """Each dataset on its own dates."""
        history = self.prices.history
        tracks = {
            "prices": history and history.track,
            "generation": self.generation_track,
            "load": self.load_track,
        }
        return {name: track for name, track in tracks.items() if track}

    @property
    def on_calendar(self) -> dict[str, Track]:
        """Each dataset on the dates of the first."""
        return self.tracks | self.borrowed

    @property
    def margin_generation_kw(self) -> NDArray:
        return np.repeat(self.generation.levels, len(self.load.levels))

    @property
    def margin_load_kw(self) -> NDArray:
        return np.tile(self.load.levels, len(self.generation.levels))

    @property
    def margin_probabilities(self) -> NDArray:
        return np.outer(self.generation.probabilities, self.load.probabilities).ravel()

    @property
    def joint_probabilities(self) -> NDArray:
        return np.outer(self.prices.chain.probabilities, self.margin_probabilities).ravel()


def build_inputs(
    settings: StateSettings,
    *,
    prices: NamedSeries | None = None,
    generation_kw: NamedSeries | None = None,
    load_kw: NamedSeries | None = None,
    price_index: Mapping[int, float] | None = None,
    later_prices: Mapping[int, NamedSeries] | None = None,
) -> Inputs:
    """Fit a chain to each series of one site that is given, and take the others from the settings."""
    if prices and generation_kw and settings.first_year:
        outlook = from_calendar(prices, generation_kw, settings.first_year)
    elif prices and generation_kw and later_prices:
        outlook = from_datasets(prices, generation_kw, later_prices)
    else:
        return _fitted(settings, prices, generation_kw, load_kw, price_index)
    years = {age: _fitted(settings, *pair, load_kw, None) for age, pair in outlook.years.items()}
    first = years.pop(0)
    return replace(first, later=years, borrowing_warnings=(*first.borrowing_warnings, *outlook.warnings))


def _fitted(
    settings: StateSettings,
    prices: NamedSeries | None,
    generation_kw: NamedSeries | None,
    load_kw: NamedSeries | None,
    price_index: Mapping[int, float] | None,
) -> Inputs:
    named = {"prices": prices, "generation": generation_kw, "load": load_kw}
    given = {name: each for name, each in named.items() if each}
    tracks = {name: _track(each.dataset, each.series) for name, each in given.items()}
    moved = {name: on_dates_of(next(iter(given.values())), given[name]) for name in list(given)[1:]}
    return Inputs(
        _prices(settings, tracks.get("prices"), price_index),
        _generation(settings, tracks.get("generation")),
        _load(settings, tracks.get("load")),
        tracks.get("generation"),
        tracks.get("load"),
        {name: _track(given[name].dataset, each.series) for name, each in moved.items() if each.warnings},
        tuple(warning for each in moved.values() for warning in each.warnings),
    )


def _track(dataset: str, series: Series) -> Track:
    return Track.of(dataset, series, series.sites[0])


def _prices(settings: StateSettings, track: Track | None, index: Mapping[int, float] | None) -> Prices:
    if typed := settings.price_states:
        return typed_prices(typed.levels_per_mwh, typed.peak_days, settings.exposure)
    assert track is not None
    real = deflated(track, rate=settings.inflation_rate or 0, index=index, base_year=settings.price_base_year)
    return fitted_prices(real, settings.exposure, settings.peak_states)


def _generation(settings: StateSettings, track: Track | None) -> Chain:
    if levels := settings.generation_states_kw:
        return typed_chain(levels, settings.generation_probabilities, settings.changes_per_day)
    assert track is not None
    return fitted_chain(track, settings.generation_states)


def _load(settings: StateSettings, track: Track | None) -> Chain:
    if track:
        return fitted_chain(track, settings.load_states)
    levels = settings.load_states_kw or [settings.load_kw or 0]
    return typed_chain(levels, settings.load_probabilities, settings.changes_per_day)
