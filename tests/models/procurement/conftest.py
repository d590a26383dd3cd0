"""Small studies, written as briefly as a test can state them."""

import numpy as np
import pandas as pd
import pytest

from models.common.timeseries import Series
from models.procurement.inputs import Inputs
from models.procurement.settings import StudySettings
from models.procurement.study import run_study
from models.utility_tariff.tariff import build_tariff

USUAL = ("of a year's 365 days", "weighted by the zone's share")
"""Warnings that nearly every small study earns."""


def make_series(values, start="2021-06-01", minutes=60, zone="UTC", sites="abcdefghijklmnopqrstuv"):
    values = np.asarray(values, dtype=float).reshape(len(values), -1)
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz=zone)
    return Series(times, np.full(len(times), minutes), tuple(sites[: values.shape[1]]), values)


class Answer:
    """An outcome whose tables are attributes: `answer.bills` is results.procurement_bills."""

    def __init__(self, outcome):
        assert all(audit.max_violation < audit.tolerance for audit in outcome.audits)
        self.outcome = outcome
        self.warnings = " ".join(w for w in outcome.warnings if not any(words in w for words in USUAL))
        for name, frame in outcome.tables.items():
            setattr(self, name.removeprefix("results.procurement_"), frame)
        self.total = self.summary.iloc[0]

    def power(self, supplier):
        """Intervals × consumers."""
        rows = self.schedule[self.schedule.supplier == supplier]
        return rows.pivot(index="time", columns="consumer", values="power_kw").to_numpy()


@pytest.fixture(scope="session")
def series():
    return make_series


@pytest.fixture(scope="session")
def study():
    """By default the utility charges 3 a kWh, and a plant `p` that sells for 2 has no capacity."""

    def run(load, *, plant=None, inputs=None, **settings):
        if not isinstance(load, dict):
            load = {"load": load if isinstance(load, Series) else make_series(load)}
        plants = {"p": {"kind": "biomass", "capacity_kw": 0, "cost_per_kwh": 2, **(plant or {})}}
        defaults = {"load": list(load), "energy_per_kwh": 3, "plants": plants, "solver": "fast"}
        if settings.keys() & {"tariff", "consumer_tariffs"}:
            del defaults["energy_per_kwh"]
        parsed = StudySettings(**defaults | settings)
        tariffs = {
            "tariff": parsed.tariff and build_tariff(parsed.tariff),
            "consumer_tariffs": {name: build_tariff(each) for name, each in parsed.consumer_tariffs.items()},
        }
        return Answer(run_study(Inputs(loads=load, **tariffs, **(inputs or {})), parsed))

    return run


@pytest.fixture(scope="session")
def paper_tariff():
    def tariff(energy_per_kwh=2.9, peak_ratio=1.8):
        zones = {
            "normal": {"hours": [6, 18]},
            "peak": {"hours": [18, 22], "energy_ratio": peak_ratio, "demand_ratio": 1.8},
            "off_peak": {"hours": [22, 6], "energy_ratio": 0.75, "demand_ratio": 0.75},
        }
        return {"energy_per_kwh": energy_per_kwh, "demand_per_kva_month": 245, "zones": zones}

    return tariff
