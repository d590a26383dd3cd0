import numpy as np
import pandas as pd
import pytest

from models.common.calendar.grid import NamedSeries
from models.common.timeseries import Series
from models.microgrid.derive.steps import conditions_of
from models.microgrid.derive.typical_days import cluster_days, patterns_in
from models.microgrid.settings import StudySettings
from models.microgrid.study import run_study
from models.microgrid.tables import TABLES
from models.utility_tariff.settings import TariffSettings
from models.utility_tariff.tariff import build_tariff


def make_input(values, start="2019-01-01", zone="UTC", minutes=60, dataset="data", **options):
    times = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz=zone)
    series = Series(times, np.full(len(times), minutes), ("site",), np.array(values, dtype=float)[:, None])
    return NamedSeries(dataset=dataset, series=series, **options)


class Answer:
    """A study's outcome, whose tables and audits have been checked."""

    def __init__(self, outcome):
        self.outcome, self.warnings = outcome, " ".join(outcome.warnings)
        declared = {table.name: [column.name for column in table.columns] for table in TABLES}
        for name, frame in outcome.tables.items():
            assert list(frame) == declared[name]
            setattr(self, name.removeprefix("results.microgrid_"), frame)
        assert all(audit.max_violation < audit.tolerance for audit in outcome.audits), outcome.audits
        self.summary = self.summary.iloc[0]
        self.size = self.sizes.set_index("component")["size"].to_dict()
        self.energy = self.energy.set_index("source")
        self.controllers = self.controllers.set_index("controller")
        self.alternatives = self.alternatives.set_index("alternative")


@pytest.fixture(scope="session")
def reading():
    return make_input


@pytest.fixture(scope="session")
def study():
    """Solve from settings, and hourly series named as `conditions_of` takes them."""

    def solve(series=None, tariff=None, ac_arrays=(), **given):
        inputs = {
            name: item if isinstance(item, NamedSeries) else make_input(item)
            for name, item in (series or {}).items()
        }
        if tariff:
            given["grid"] = given.get("grid", {}) | {"tariff": "utility"}
            tariff = build_tariff(TariffSettings(**tariff))
        named = {"load": "load_kw", "irradiance": "irradiance_wm2"}
        settings = StudySettings(**{key: "data" for key, column in named.items() if column in inputs} | given)
        conditions, clustered = conditions_of(settings, inputs, ac_arrays=ac_arrays), None
        if settings.uses_patterns and not settings.patterns:
            step = cluster_days(
                conditions.series, timezone="UTC", step_minutes=60, count=settings.pattern_count
            )
            clustered = patterns_in(step.tables)
        return Answer(run_study(conditions, settings, clustered=clustered, tariff=tariff))

    return solve
