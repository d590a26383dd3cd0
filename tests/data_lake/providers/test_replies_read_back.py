"""What is stored reads back as the values on the server, at the right times and under the right names."""

from datetime import datetime, timedelta

import pandas as pd
import pytest

from data_lake.sources import read_source
from data_lake.sources.reading import Request, Source
from tests.data_lake.providers.services import HOUR, price, sun_wm2, wind_ms

HOURS = pd.date_range("2019-12-30", "2020-01-02 23:00", freq="h")
# Two share an ERA5 cell, one lies on the edge of the next, and one is given in degrees east of 180.
POINTS = {"a": (40.1, 110.6), "b": (39.95, 110.45), "edge": (40.125, 110.5), "west": (50, 359.1)}
CELLS = {"a": (40, 110.5), "b": (40, 110.5), "edge": (40.25, 110.5), "west": (50, -1)}


def read_back(downloads, provider, **changes):
    request = Request("d", downloads.settings(provider, **changes))
    columns = [
        pd.DataFrame(block.values, pd.DatetimeIndex(block.times), list(block.sites)).stack()
        for path in downloads.fetch(provider, **changes)
        for reading in read_source(Source(path, path.name), request)
        for block in reading.blocks
    ]
    return pd.concat(columns).dropna().unstack()


@pytest.mark.parametrize(
    ("provider", "height_m", "places"),
    [("open-meteo", 100, CELLS), ("nasa-power", 50, POINTS | {"west": (50, -0.9)})],
)
def test_wind_at_points(downloads, provider, height_m, places):
    table = read_back(downloads, provider, points=POINTS, height_m=height_m)
    assert list(table.index) == list(HOURS)
    assert set(table) == set(POINTS)
    for site, place in places.items():
        assert list(table[site]) == pytest.approx([wind_ms(time, *place, height_m) for time in HOURS])


def test_wind_from_a_grid(downloads):
    table = read_back(downloads, "cds", height_m=100)
    assert list(table["farm"]) == pytest.approx([wind_ms(time, 40, 110.5) for time in HOURS], abs=1e-5)


@pytest.mark.parametrize(("provider", "lon"), [("open-meteo", 110.5), ("nasa-power", 110.6)])
def test_sun_is_stamped_at_the_start_of_its_hour(downloads, provider, lon):
    sun = read_back(downloads, provider, kind="irradiance")["farm"]
    assert len(sun) == len(HOURS)
    assert list(sun) == pytest.approx([sun_wm2(start + HOUR / 2, lon) for start in sun.index])


def test_aemo_across_the_change_to_five_minutes(downloads):
    prices = read_back(downloads, "aemo", start="2021-09-30", end="2021-10-01")["NSW1"]
    assert len(prices) == 30 * 48 + 31 * 288
    assert prices.index[0] == datetime(2021, 8, 31, 14)
    assert list(prices) == pytest.approx([price(start + timedelta(hours=10)) for start in prices.index])


@pytest.mark.parametrize(("kind", "offset", "scale"), [("price", 0, 1), ("load", 3000, 1000)])
def test_entsoe_months_meet_without_overlap_across_a_clock_change(downloads, kind, offset, scale):
    values = read_back(downloads, "entsoe", kind=kind, start="2021-10-31", end="2021-11-01")["DK1"]
    assert list(values.index) == list(pd.date_range("2021-10-30 22:00", periods=25 + 24, freq="h"))
    assert list(values) == pytest.approx([(price(start) + offset) * scale for start in values.index])


def test_only_zones_with_two_auctions_ask_for_the_first(downloads):
    asked = downloads.requests_of("entsoe", markets=["DE-LU", "10Y1001A1001A82H", "FR"], end="2019-12-30")
    position = "classificationSequence_AttributeInstanceComponent.position"
    assert [(request.query["in_Domain"], request.query.get(position)) for request in asked] == [
        ("10Y1001A1001A82H", "1"),
        ("10YFR-RTE------C", None),
    ]


def test_entsoe_load_is_asked_by_utc_month(downloads):
    values = read_back(downloads, "entsoe", kind="load", start="2021-03-01", end="2021-03-31")["DK1"]
    assert list(values.index) == list(pd.date_range("2021-02-28 23:00", "2021-03-31 21:00", freq="h"))
