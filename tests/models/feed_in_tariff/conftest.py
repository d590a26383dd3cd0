import numpy as np
import pandas as pd
import pytest

from models.common.calendar.grid import NamedSeries
from models.common.calendar.track import Track
from models.common.timeseries import Series
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.inputs import build_inputs
from models.feed_in_tariff.settings import StudySettings

PAPER = {
    "price_states": {
        "levels_per_mwh": [35, 37, 39, 41, 43, 45, 47, 49, 51, 53],
        "peak_days": [73, 63, 51, 44, 37, 32, 32, 25, 8],
    },
    "generation_states_kw": [72, 64, 56, 48, 40, 32, 24, 16, 8, 0],
    "capacity_kw": 100,
    "load_kw": 10,
    "premium_low": 0.53,
    "premium_high": 0.1,
    "capital_cost_per_kw": 2000,
    "om_cost_per_kw_year": 15,
    "life_years": 30,
    "discount_rate": 0.02,
}


@pytest.fixture
def paper():
    """The paper's settings with changes."""
    return lambda **changes: StudySettings(**PAPER | changes)


@pytest.fixture
def plant(paper):
    """The paper's plant with changes. A series takes the place of the states that were typed in."""

    def build(prices=None, generation=None, load=None, **changes):
        if prices:
            changes |= {"prices": prices.dataset, "price_states": None}
        if generation:
            changes |= {"generation": generation.dataset, "generation_states_kw": None}
        if load:
            changes |= {"load": load.dataset, "load_kw": None}
        settings = paper(**changes)
        return Appraisal(
            build_inputs(settings, prices=prices, generation_kw=generation, load_kw=load), settings
        )

    return build


@pytest.fixture
def invest(plant):
    """The investor's view of such a plant."""

    def build(*series, **changes):
        case = plant(*series, **changes)
        return Investment.of(case, Replay.of(case.inputs))

    return build


@pytest.fixture
def series():
    def build(values, minutes=60, start="2021-01-01", timezone="UTC", is_weather=True):
        lengths = np.broadcast_to(minutes, len(values))
        times = pd.Timestamp(start, tz=timezone) + pd.to_timedelta(np.cumsum(lengths) - lengths, unit="min")
        readings = Series(times, lengths, ("site",), np.array(values, float)[:, None])
        return NamedSeries(dataset="series", series=readings, is_weather=is_weather)

    return build


@pytest.fixture
def track(series):
    return lambda *arguments, **options: Track.of("series", series(*arguments, **options).series, "site")


@pytest.fixture
def spiky():
    """Two synthetic years of hourly prices that drift from day to day, turn negative and spike to 14,000."""
    random = np.random.default_rng(1)
    level = 50 + 20 * np.sin(np.arange(730) / 20) + random.normal(0, 3, 730)
    prices = np.repeat(level, 24) + np.tile(25 * np.sin(np.arange(24) * np.pi / 12), 730)
    prices += random.normal(0, 10, len(prices))
    prices[random.choice(len(prices), 12, replace=False)] = [14_000] * 4 + [3000] * 4 + [-1000] * 4
    return prices.round(2)
