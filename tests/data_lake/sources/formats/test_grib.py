import numpy as np
import pandas as pd
import pytest

from data_lake.sources.grid import grib
from data_lake.sources.sites.geography import locate

eccodes = pytest.importorskip("eccodes")


def message(name, values, hour=0, **keys):
    """Two cells on 50°N, at 0° and 359.75°. NaN is left out through a bitmap."""
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
    place = {"Ni": 2, "Nj": 1, "iDirectionIncrementInDegrees": 0.25, "jDirectionIncrementInDegrees": 0.25}
    place |= {f"latitudeOf{end}GridPointInDegrees": 50 for end in ("First", "Last")}
    place |= {"longitudeOfFirstGridPointInDegrees": -0.25, "longitudeOfLastGridPointInDegrees": 0}
    basics = {
        "shortName": name,
        "dataDate": 20200101,
        "dataTime": hour * 100,
        "expver": "0001",
        "bitsPerValue": 24,
    }
    for key, value in (place | basics | {"bitmapPresent": 1, "missingValue": 1e20} | keys).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.nan_to_num(np.array(values, float), nan=1e20))
    content = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return content


def wind(u, v, hour=0, **keys):
    return message("100u", u, hour, **keys) + message("100v", v, hour, **keys)


@pytest.mark.parametrize("kept_values", [0, 100])
def test_wind_with_a_masked_cell_and_a_preliminary_hour(read, monkeypatch, kept_values):
    monkeypatch.setattr(grib, "_KEPT_VALUES", kept_values)
    content = (
        wind([6, 0], [8, 2], 1, expver="0005")
        + wind([9, 9], [9, 9], expver="0005")
        + wind([3, np.nan], [4, 1])
    )
    got = read(content, "wind")
    assert got.rows[["site", "height_m", "value", "preliminary"]].values.tolist() == [
        ["50N_0.25W", 100, 5, False],
        ["50N_0.25W", 100, 10, True],
        ["50N_0E", 100, 2, True],
    ]


def test_sun_is_for_the_hour_that_ends_at_the_forecasts_step(read):
    got = read(message("ssrd", [9999, 360_000], 6, stepType="accum", stepRange="4-5"), "irradiance")
    assert (got.times[0], got.values) == ("2020-01-01 10:00", pytest.approx([9999 / 3600, 100]))


def test_geopotential_gives_altitude(source):
    sites = pd.DataFrame({"site": ["a"], "lat": [50.0], "lon": [-0.2]})
    altitude = source(message("z", [4903.325, 0]))
    assert locate(sites, regions=None, altitude=altitude).altitude_m.tolist() == [500]


def test_unsound_files_are_refused(refusal):
    hour = wind([1, 2], [3, 4])
    assert "cut short" in refusal(hour[:-10], "wind")
    assert "comes twice" in refusal(hour + hour, "wind")
    assert "v100 is missing" in refusal(hour + message("100u", [1, 2], 1), "wind")
    elsewhere = {f"latitudeOf{end}GridPointInDegrees": 10 for end in ("First", "Last")}
    assert "different grids" in refusal(hour + wind([1, 2], [3, 4], 1, **elsewhere), "wind")
