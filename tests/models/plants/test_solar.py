import numpy as np
import pandas as pd
import pytest
from pvlib.location import Location

from models.common.timeseries import Series
from models.plants.solar import dc_capacity_factor, on_tilted_panels

# On this day the sun crosses longitude 0 within a minute of 12:00 UTC.
WINTER_DAY = "2019-12-25"


@pytest.fixture
def clear_day():
    def make(lat):
        minutes = pd.date_range(f"{WINTER_DAY} 00:00:30", periods=1440, freq="min", tz="UTC")
        ghi = Location(lat, 0).get_clearsky(minutes, model="haurwitz")["ghi"]
        hourly = ghi.resample("h").mean()
        return Series(hourly.index, np.full(24, 60), ("site",), hourly.to_numpy(copy=True)[:, None])

    return make


def tilted(ghi, lat, **angles):
    return on_tilted_panels(ghi, **angles, lat=lat, lon=0).values[:, 0]


def test_hourly_means_stay_symmetric_about_noon(clear_day):
    light = tilted(clear_day(45), 45, tilt_deg=45)
    assert light == pytest.approx(light[::-1], abs=5)


def test_panels_face_the_equator_and_gain_from_a_low_sun(clear_day):
    ghi = clear_day(45)
    assert tilted(ghi, 45, tilt_deg=0) == pytest.approx(ghi.values[:, 0], abs=0.5)
    # At noon the beam alone would gain cos(23.4°) / cos(68.4°) = 2.49.
    assert 2.1 < tilted(ghi, 45, tilt_deg=45)[12] / ghi.values[12, 0] < 2.49
    southern = clear_day(-45)
    assert tilted(southern, -45, tilt_deg=45) == pytest.approx(
        tilted(southern, -45, tilt_deg=45, azimuth_deg=0)
    )


def test_a_gap_stays_a_gap(clear_day):
    ghi = clear_day(45)
    ghi.values[12] = np.nan
    assert list(np.flatnonzero(np.isnan(tilted(ghi, 45, tilt_deg=30)))) == [12]


def test_heat_costs_output():
    light = np.array([-3.0, 800])
    assert dc_capacity_factor(light) == pytest.approx([0, 0.8])
    cell_c = 30 + 800 / (25 + 6.84)
    assert dc_capacity_factor(light, 30) == pytest.approx([0, 0.8 * (1 - 0.004 * (cell_c - 25))])


def test_snapshots_take_the_sun_at_their_own_moment():
    hours = pd.date_range(WINTER_DAY, periods=24, freq="h", tz="UTC")
    ghi = Location(45, 0).get_clearsky(hours, model="haurwitz")["ghi"]
    snapshots = Series(hours, np.full(24, 60), ("site",), ghi.to_numpy(copy=True)[:, None])
    light = tilted(snapshots, 45, tilt_deg=45, snapshot_minutes=0)[1:]
    assert light == pytest.approx(light[::-1], abs=5)
