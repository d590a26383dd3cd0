import numpy as np
import pandas as pd
import pytest

from models.common.calendar.grid import NamedSeries
from models.common.timeseries import Series


@pytest.fixture(scope="session")
def reading():
    def make(values, start="2019-01-01", zone="UTC", minutes=60, dataset="data", **options):
        times = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz=zone)
        series = Series(times, np.full(len(times), minutes), ("site",), np.array(values, float)[:, None])
        return NamedSeries(dataset=dataset, series=series, **options)

    return make
