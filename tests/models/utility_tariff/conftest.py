import json

import numpy as np
import pandas as pd
import pytest

from models.utility_tariff.schedule import Schedule
from models.utility_tariff.settings import TariffSettings
from models.utility_tariff.tariff import build_tariff


def make_schedule(count, *, start="2018-01-01", minutes=60, zone="UTC", urdb=None, on=None, **typed):
    """A schedule of `count` intervals. `on` holds further arguments of `Schedule`."""
    settings = TariffSettings(**typed, file=urdb and "rate.json")
    tariff = build_tariff(settings, urdb and json.dumps(urdb).encode())
    times = pd.date_range(start, periods=count, freq=f"{minutes}min", tz=zone)
    return Schedule(tariff, times, minutes, **(on or {}))


def make_rate(seed, convex=False):
    """A synthetic URDB rate, with time-of-use periods, tiers, demand charges and a minimum."""
    random = np.random.default_rng(seed)

    def structure(periods, low, high, limits, **more):
        prices = random.uniform(low, high, (periods, len(limits) + 1))
        if convex:
            prices = prices[:, :1] + np.arange(len(limits) + 1) * low / 3
        ends = [{"max": limit} for limit in limits] + [{}]
        return [
            [{"rate": price, "adj": low / 10, **end, **more} for price, end in zip(row, ends, strict=True)]
            for row in prices.tolist()
        ]

    def periods():
        return np.repeat(np.repeat(random.integers(3, size=(4, 6)), 3, axis=0), 4, axis=1).tolist()

    tiers = [("kWh", []), ("kWh", [20_000, 45_000]), ("kWh daily", [1500]), ("kWh/kW", [150, 300])]
    unit, limits = tiers[seed % (3 if convex else 4)]
    return {
        "energyratestructure": structure(3, 0.04, 0.2, limits, unit=unit),
        "energyweekdayschedule": periods(),
        "energyweekendschedule": periods(),
        "demandratestructure": structure(3, 1, 12, [120] * (seed % 2)),
        "demandweekdayschedule": periods(),
        "demandweekendschedule": periods(),
        "flatdemandstructure": structure(2, 3, 15, [60, 150][: seed % 3]),
        "flatdemandmonths": random.integers(2, size=12).tolist(),
        "fixedchargefirstmeter": 250,
        "fixedchargeunits": "$/month",
        "mincharge": float(random.uniform(5_000, 14_000)),
        "minchargeunits": "$/month",
    }


@pytest.fixture(scope="session")
def schedule_of():
    return make_schedule


@pytest.fixture(scope="session")
def random_rate():
    return make_rate
