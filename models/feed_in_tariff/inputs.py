"""The price, generation and load chains of a study, and the states that they make together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.common.calendar.track import Track
from models.feed_in_tariff.derive.markov_chain import Chain, fitted_chain, typed_chain
from models.feed_in_tariff.derive.price_chain import Prices, deflated, fitted_prices, typed_prices
from models.feed_in_tariff.settings import StudySettings


@dataclass(frozen=True)
class Inputs:
    """Margin states run over generation, then load. Joint states run over price, then margin."""

    prices: Prices
    generation: Chain
    load: Chain
    generation_track: Track | None = None
    load_track: Track | None = None

    @property
    def chains(self) -> tuple[Chain, Chain, Chain]:
        return self.prices.chain, self.generation, self.load

    @property
    def tracks(self) -> list[Track]:
        history = self.prices.history
        return [
            track for track in (history and history.track, self.generation_track, self.load_track) if track
        ]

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
    settings: StudySettings,
    *,
    prices: Track | None = None,
    generation_kw: Track | None = None,
    load_kw: Track | None = None,
    price_index: Mapping[int, float] | None = None,
) -> Inputs:
    """Fit a chain to each series that is given, and take the others from the settings."""
    return Inputs(
        _prices(settings, prices, price_index),
        _generation(settings, generation_kw),
        _load(settings, load_kw),
        generation_kw,
        load_kw,
    )


def _prices(settings: StudySettings, track: Track | None, index: Mapping[int, float] | None) -> Prices:
    if typed := settings.price_states:
        return typed_prices(typed.levels_per_mwh, typed.peak_days, settings.exposure)
    assert track is not None
    real = deflated(track, rate=settings.inflation_rate or 0, index=index, base_year=settings.price_base_year)
    return fitted_prices(real, settings.exposure, settings.peak_states)


def _generation(settings: StudySettings, track: Track | None) -> Chain:
    if levels := settings.generation_states_kw:
        return typed_chain(levels, settings.generation_probabilities, settings.changes_per_day)
    assert track is not None
    return fitted_chain(track, settings.generation_states)


def _load(settings: StudySettings, track: Track | None) -> Chain:
    if track:
        return fitted_chain(track, settings.load_states)
    levels = settings.load_states_kw or [settings.load_kw or 0]
    return typed_chain(levels, settings.load_probabilities, settings.changes_per_day)
