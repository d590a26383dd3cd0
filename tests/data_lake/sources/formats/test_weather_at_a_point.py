import io
import json
from pathlib import Path

import numpy as np
import pvlib
import pytest

from tests.data_lake.sources.formats import samples


def open_meteo(lat=40.25, lon=110.0, **hourly):
    hourly = hourly or {"wind_speed_100m": [36.0, None]}
    return {
        "latitude": lat,
        "longitude": lon,
        "elevation": 1200.0,
        "utc_offset_seconds": 0,
        "timezone": "GMT",
        "hourly_units": {"time": "iso8601"} | dict.fromkeys(hourly, "km/h"),
        "hourly": {"time": ["2020-01-01T00:00", "2020-01-01T01:00"], **hourly},
    }


def test_open_meteo_converts_units_and_keeps_one_offset_all_year(read):
    got = read(samples.OPEN_METEO, "wind")
    assert got.values == pytest.approx([5, 2.5, 10, 15])
    assert got.rows.height_m.tolist() == [10, 10, 100, 100]
    assert (got.times[0], got.reading.timezone) == ("2023-01-15 10:00", "Europe/Berlin")
    assert read(samples.OPEN_METEO, "temperature").values == pytest.approx([0, 10])


def test_open_meteo_sun_is_for_the_hour_before_its_stamp(read):
    assert read(samples.OPEN_METEO, "irradiance").times == ["2023-01-15 09:00", "2023-01-15 10:00"]


def test_open_meteo_csv_of_several_places_with_a_daily_table(read):
    text = (
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "0,1.5,2.5,3.0,3600,Europe/Paris,CET\n1,4.5,5.5,6.0,0,GMT,GMT\n\n"
        "location_id,time,wind_speed_10m (kn)\n0,1577836800,0\n0,1577840400,3600\n1,1577836800,36\n1,1577840400,\n\n"
        "location_id,time,wind_speed_10m_max (kn)\n"
        + "".join(f"0,{1577836800 + 86400 * n},99\n" for n in range(9))
    )
    got = read(text, "wind")
    assert (got.sites, got.times[0]) == (["1.5N_2.5E", "4.5N_5.5E"], "2020-01-01 00:00")
    assert got.values == pytest.approx([0, 1852, 18.52])


def test_open_meteo_json_is_one_place_or_a_list(read):
    got = read(json.dumps(open_meteo()), "wind")
    assert got.values == pytest.approx([10])
    assert got.reading.sites.values.tolist() == [["40.25N_110E", 40.25, 110, 1200]]
    assert read(json.dumps([open_meteo(), open_meteo(-5, -60)]), "wind").sites == ["40.25N_110E", "5S_60W"]


def test_a_reply_serves_each_point_in_its_cell_or_else_the_nearest(read, refusal):
    reply = json.dumps(open_meteo())
    points = {"a": (40.3, 110.1), "b": (40.2, 109.9), "next door": (40.5, 110.0)}
    assert read(reply, "wind", points=points).sites == ["a", "b"]
    assert read(reply, "wind", points={"next door": (40.5, 110.0), "far": (0, 0)}).sites == ["next door"]
    assert "km from the nearest" in refusal(reply, "wind", points={"far": (0, 0)})


def test_several_models_need_a_choice(read, refusal):
    reply = json.dumps(open_meteo(wind_speed_10m_era5=[3.6, 3.6], wind_speed_10m_ecmwf_ifs=[7.2, 7.2]))
    assert 'columns = ["wind_speed_10m_era5"]' in refusal(reply, "wind")
    assert read(reply, "wind", columns=("wind_speed_10m_ecmwf_ifs",)).values == pytest.approx([2, 2])


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ('{"error": true, "reason": "Daily limit exceeded"}', "Daily limit exceeded"),
        (json.dumps(open_meteo())[:-9], "not whole"),
        (json.dumps(open_meteo(wind_speed_10m=[1.0])), "not Open-Meteo as expected"),
        (json.dumps(open_meteo()).replace("hourly", "daily"), "daily or monthly"),
    ],
)
def test_a_reply_that_is_not_data_is_refused(refusal, reply, reason):
    assert reason in refusal(reply, "wind")


def test_nasa_power_solar_time_goes_by_bands_and_its_fill_value_is_no_reading(read):
    got = read(samples.NASA_POWER, "irradiance")
    assert (got.times, got.values) == (["2022-03-01 01:00", "2022-03-01 02:00"], [700.5, 720.25])
    assert got.reading.sites.values.tolist() == [["33.5S_151.25E", -33.5, 151.25, 120.5]]
    assert read(samples.NASA_POWER, "wind").values == [6.25]
    assert read(samples.NASA_POWER.replace("in LST", "in UTC"), "wind").times == ["2022-03-01 11:00"]


def test_nasa_power_without_a_time_standard_or_hours_is_refused(refusal):
    assert "UTC or solar time" in refusal(samples.NASA_POWER.replace(" in LST", ""), "wind")
    assert "daily or monthly" in refusal(samples.NASA_POWER.replace("DY,HR", "DY,T2M"), "wind")


def test_nasa_power_json(read):
    reply = {
        "geometry": {"type": "Point", "coordinates": [-74.0, 40.5, 10.0]},
        "properties": {"parameter": {"ALLSKY_SFC_SW_DWN": {"2021060112": 1.8, "2021060113": -999.0}}},
        "header": {"fill_value": -999.0, "time_standard": "LST"},
        "parameters": {"ALLSKY_SFC_SW_DWN": {"units": "MJ/hr"}},
    }
    got = read(json.dumps(reply), "irradiance", points={"roof": (40.5, -74.0)})
    assert (got.sites, got.times, got.values) == (["roof"], ["2021-06-01 17:00"], [pytest.approx(500)])


def test_ninja_output_is_divided_by_the_capacity_that_was_asked_for(read):
    got = read(samples.NINJA, "generation", capacity_kw=1)
    assert (got.times[0], got.values) == ("2019-07-20 00:00", [0.25025, 0.75])
    assert (got.sites, got.reading.timezone) == (["56N_3.5W"], "Europe/London")
    assert read(samples.NINJA, "wind").rows[["height_m", "value"]].values.tolist() == [[80, 6.5], [80, 10.25]]


def test_ninjas_older_layout_needs_the_capacity(read, refusal):
    text = (
        "Renewables.ninja PV (Point API) - 52.500, 5.750 - Version: 1.0\nUTC,Europe/Amsterdam,kW\n"
        "time,local_time,output\n2014-06-20 11:00,2014-06-20 13:00,2\n2014-06-20 12:00,2014-06-20 14:00,3\n"
    )
    assert "capacity_kw" in refusal(text, "generation")
    assert read(text, "generation", capacity_kw=4).values == [0.5, 0.75]


def test_ninja_country_columns_are_sites(read):
    got = read(samples.NINJA_COUNTRY, "generation")
    assert (got.sites, got.values) == (["offshore", "onshore"], [0.5125, 0.7525, 0.2525, 0.1125])


def test_wind_toolkit_keeps_every_height_unless_one_is_picked(read, refusal):
    assert read(samples.WIND_TOOLKIT, "wind").values == [7.5, 9.5, 8.5, 10.5]
    got = read(samples.WIND_TOOLKIT, "wind", height_m=100)
    assert (got.times, got.values) == (["2012-01-02 06:30", "2012-01-02 07:30"], [8.5, 10.5])
    assert "only at 80 m, 100 m" in refusal(samples.WIND_TOOLKIT, "wind", height_m=90)
    assert read(samples.WIND_TOOLKIT, "temperature").values == [5.5, 4.5]


def test_nsrdb_half_past_stands_for_its_hour_in_the_files_zone(read):
    got = read(samples.NSRDB, "irradiance")
    assert (got.times, got.values) == (["2014-06-01 05:30", "2014-06-01 06:30"], [900, 850])
    assert got.reading.timezone == "Asia/Kolkata"


def test_the_same_instants_in_utc_and_local_time_read_alike(read):
    local = samples.NSRDB.replace("5.5,210,5.5", "-7,210,-7")
    utc = (
        samples.NSRDB.replace("5.5,210,5.5", "0,210,-7")
        .replace(",1,11,", ",1,18,")
        .replace(",1,12,", ",1,19,")
    )
    assert read(local, "irradiance").rows.equals(read(utc, "irradiance").rows)


def test_a_typical_year_is_put_in_one_year_without_29_february(read):
    got = read(samples.PVGIS_TMY, "temperature")
    assert (got.times, got.values) == (["1990-01-31 23:00", "1990-02-01 00:00"], [2.5, 1.5])
    assert "1990" in got.reading.repairs[0]


def test_pvgis_hourly_power_and_horizontal_sun(read):
    got = read(samples.PVGIS_HOURLY, "generation")
    assert (got.times, got.values) == (["2016-06-01 10:00", "2016-06-01 11:00"], [0.5, 0.75])
    assert read(samples.PVGIS_HOURLY, "irradiance").values == [600.5, 850.5]


def test_sun_on_a_tilted_plane_is_not_taken_for_horizontal(refusal):
    assert "tilted" in refusal(samples.PVGIS_HOURLY.replace("Slope: 0", "Slope: 35"), "irradiance")


def test_pvgis_json(read, refusal):
    inputs = {
        "location": {"latitude": 45.0, "longitude": 8.0, "elevation": 250.0},
        "meteo_data": {},
        "mounting_system": {"two_axis": {}},
        "pv_module": {"peak_power": 10.0},
    }
    hours = [{"time": f"20130601:{hour}10", "P": 100.0 * hour, "G(i)": 900.0} for hour in (10, 11)]
    text = json.dumps({"inputs": inputs, "outputs": {"hourly": hours}})
    assert read(text, "generation").values == pytest.approx([0.1, 0.11])
    assert "tracking" in refusal(text, "irradiance")


@pytest.mark.parametrize("midnight", ["01/31/1988,24:00", "01/31/1988,00:00", "02/01/1988,00:00"])
def test_tmy3_hours_end_at_their_stamp_however_midnight_is_written(read, midnight):
    got = read(samples.TMY3.replace("01/31/1988,24:00", midnight), "temperature")
    assert (got.times, got.values) == (
        ["1990-02-01 03:00", "1990-02-01 04:00", "1990-02-01 05:00"],
        [1.5, 2.5, 3.5],
    )


def test_a_whole_tmy3_year_agrees_with_pvlib(read):
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    expected, _ = pvlib.iotools.read_tmy3(path, coerce_year=1990)
    got = read(path.read_bytes(), "irradiance")
    assert got.values == expected.ghi.tolist()
    ends = expected.index.tz_convert(None).to_numpy()
    assert (got.rows.time + np.timedelta64(1, "h") == ends).all()


def test_epw_agrees_with_pvlib_and_drops_its_marks_for_no_reading(read):
    padded = samples.EPW.replace(",0,0\n2", ",0" * 13 + "\n2").rstrip() + ",0" * 11
    expected, _ = pvlib.iotools.read_epw(io.StringIO(padded))
    got = read(padded, "temperature")
    assert got.rows.time.tolist() == expected.index.tz_convert(None)[[0, 2]].tolist()
    assert (got.times[0], got.values) == ("2005-01-20 02:30", [30.5, 20.5])
    assert (read(padded, "irradiance").values, read(padded, "wind").values) == ([1000, 0], [4.5, 5.5])


def test_an_epw_file_from_pvgis_is_in_utc_whatever_zone_it_states(read):
    text = samples.EPW.replace("Town,-,AUS,TMYx", "unknown,-,unknown,ECMWF/ERA")
    assert read(text, "wind").times[0] == "2005-01-20 12:00"


def test_era5_time_series_as_csv(read):
    assert read(samples.ERA5_CSV, "wind").values == [5, 10]
    got = read(samples.ERA5_CSV, "irradiance")
    assert (got.sites, got.times[0], got.values) == (["55.75N_7.75E"], "2020-06-20 10:00", [500, 400])


def test_an_impossible_date_is_named_with_its_line(refusal):
    assert "line 5" in refusal(samples.NSRDB.replace("2014,6,1,12", "2014,6,31,12"), "irradiance")


def test_a_towns_name_in_a_legacy_code_page_does_no_harm(read):
    assert read(samples.EPW.replace("Town", "São João").encode("latin-1"), "wind").values == [4.5, 5.5]


def test_the_same_hours_of_two_real_years_are_no_typical_year(read):
    got = read(samples.NSRDB.replace("2014,6,1,12", "2016,6,1,11"), "temperature")
    assert got.times == ["2014-06-01 05:30", "2016-06-01 05:30"]


@pytest.mark.parametrize(
    ("old", "new"), [("9.5,48.0", "9.5,48.0,Csb"), ("9.5,48.0", "9.5,"), ("Town", "Town, The")]
)
def test_an_epw_location_has_its_fields_by_position(read, old, new):
    got = read(samples.EPW.replace(old, new), "irradiance")
    assert (got.sites, got.times[0]) == (["34.5S_138.5E"], "2005-01-20 02:30")
