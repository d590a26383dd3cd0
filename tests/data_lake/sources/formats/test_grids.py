import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from data_lake.sources.grid import layout
from data_lake.sources.grid import netcdf as netcdf_files
from data_lake.sources.reading import Source
from tests.data_lake.sources.formats.samples import era5, grid, netcdf

MERRA_AXES = ("time", "lat", "lon")


def varied(**axes):
    """Every reading differs, so that one in the wrong place or hour shows."""
    dataset = era5(**axes)
    dataset["u100"].values = np.random.default_rng(1).normal(0, 8, dataset.u100.shape).astype("f4")
    return dataset


def assert_agrees_with_xarray(got, dataset, tolerance=1e-5):
    rows = got.rows.merge(got.reading.sites, on="site")
    at = {"time": rows.time, "latitude": rows.lat, "longitude": rows.lon}
    expected = np.hypot(dataset.u100, dataset.v100).sel(
        {name: xr.Variable("row", each) for name, each in at.items()}
    )
    assert rows.value.to_numpy() == pytest.approx(expected.to_numpy(), abs=tolerance)


LAYOUTS = {
    "new": lambda data: netcdf(data.rename(time="valid_time").assign_coords(number=0)),
    "packed": lambda data: netcdf(
        data,
        format="NETCDF3_64BIT",
        encoding={"u100": {"dtype": "i2", "scale_factor": 0.001, "add_offset": 1.5, "_FillValue": -32767}},
    ),
    "transposed": lambda data: netcdf(data.transpose("longitude", "time", "latitude")),
    "0 to 360, float32": lambda data: netcdf(
        data.assign_coords(longitude=(data.longitude % 360).astype("f4"))
    ),
    "ascending, one member": lambda data: netcdf(data.sortby("latitude").expand_dims(number=[0])),
    "list of places": lambda data: netcdf(data.stack(values=("latitude", "longitude")).reset_index("values")),
    "forecast steps": lambda data: netcdf(
        data.coarsen(time=2).construct(time=("run", "step")).rename(time="valid_time")
    ),
    "chunked by place": lambda data: netcdf(data, encoding={"u100": {"zlib": True, "chunksizes": (6, 1, 2)}}),
}


@pytest.mark.parametrize("write", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_cells_in_small_blocks(read, write, monkeypatch):
    monkeypatch.setattr(layout, "BLOCK_VALUES", 12)
    monkeypatch.setattr(layout, "_CACHED_VALUES", 20)
    dataset = varied(lon=(-0.1, 0.0, 13.35), times=pd.date_range("2020-01-01", periods=6, freq="h"))
    got = read(write(dataset), "wind")
    assert got.sites == [f"{lat}N_{lon}" for lat in (50.75, 51) for lon in ("0.1W", "0E", "13.35E")]
    assert len(got.rows) == 36
    assert all(block.values.size <= 12 and block.values.dtype == np.float32 for block in got.blocks)
    assert_agrees_with_xarray(got, dataset, 1e-3)


def test_a_single_point_and_a_single_hour(read):
    got = read(netcdf(era5().isel(time=1, latitude=0, longitude=0)), "wind")
    assert got.rows[["site", "minutes", "value"]].values.tolist() == [["51N_0E", 60, 5]]
    assert got.times == ["2020-01-01 01:00"]


def test_a_fill_value_is_no_reading(read):
    dataset = era5()
    dataset.u100[0] = np.nan
    assert read(LAYOUTS["packed"](dataset), "wind").values == pytest.approx([5] * 12)


def test_expver_as_a_dimension_gives_one_value_an_hour_and_prefers_final(read):
    final, early = era5(), era5(6.0, 8.0)
    final = final.where(final.time != final.time[1])
    early = early.where(early.time != early.time[0])
    mixed = xr.concat([early, final], pd.Index([5, 1], name="expver")).transpose("time", "expver", ...)
    rows = read(netcdf(mixed), "wind").rows.query("site == '51N_0E'")
    assert rows[["value", "preliminary"]].values.tolist() == [[5, False], [10, True], [5, False]]


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_64BIT"])
def test_expver_along_time_marks_preliminary_hours(read, format):
    dataset = era5().assign_coords(expver=("time", ["0001", "0001", "0005"]))
    assert read(netcdf(dataset, format=format), "wind").rows.preliminary.tolist()[:3] == [False, False, True]


def test_snapshots_never_overlap_and_a_long_wait_is_a_gap(read):
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 6, 12, 18, 23, 48], "h")
    rows = read(netcdf(era5(lat=[0.0], lon=[0.0], times=times)), "wind").rows
    assert rows.minutes.tolist() == [360, 360, 360, 300, 360, 360]


def clear_day(total=False):
    """Hourly J/m² symmetric about noon UTC, stamped at each hour's end."""
    joules = 3600 * 800 * np.cos((np.arange(24) + 0.5 - 12) / 12 * np.pi).clip(0)
    times = pd.date_range("2020-03-20 01:00", periods=24, freq="h")
    values = joules.cumsum() if total else joules - 0.01
    return netcdf(grid({"ssrd": ("J m**-2", values[:, None, None])}, lat=[0.0], lon=[0.0], times=times))


def test_a_clear_day_stays_symmetric_about_noon(read):
    got = read(clear_day(), "irradiance")
    assert (got.times[0], got.times[12]) == ("2020-03-20 00:00", "2020-03-20 12:00")
    assert got.values == pytest.approx(got.values[::-1])
    assert (min(got.values), max(got.values)) == (0, pytest.approx(800 * np.cos(np.pi / 24)))


def test_era5_lands_running_totals_are_not_taken_for_hours(refusal):
    assert "ERA5-Land" in refusal(clear_day(total=True), "irradiance")


def test_temperature_and_altitude(read):
    got = read(netcdf(grid({"t2m": ("K", 283.15), "z": ("m**2 s**-2", 9806.65)})), "temperature")
    assert got.values == pytest.approx([10] * 18, abs=1e-4)
    assert set(got.reading.sites.altitude_m) == {1000}


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_merra2_means_are_stamped_at_their_middle(read, case):
    variables = {case("U50M"): ("m s-1", 6), case("V50M"): ("m/s", 8), case("T2M"): ("K", 274.15)}
    times = pd.date_range("2020-01-01 00:30", periods=2, freq="h")
    content = netcdf(grid(variables, lat=[35.5], lon=[-5.9e-13], times=times, names=MERRA_AXES))
    got = read(content, "wind")
    assert (got.sites, got.times, got.values) == (
        ["35.5N_0E"],
        ["2020-01-01 00:00", "2020-01-01 01:00"],
        [10, 10],
    )
    assert read(content, "temperature").times == got.times


@pytest.mark.parametrize(
    ("collection", "first", "minutes"), [("tavg3", "01:30", 180), ("inst3", "00:00", 180)]
)
def test_geos5_three_hourly_collections(read, collection, first, minutes):
    times = pd.date_range(f"2020-01-01 {first}", periods=2, freq="3h")
    dataset = grid({"SWGDN": ("W m-2", 100)}, times=times, names=MERRA_AXES)
    got = read(netcdf(dataset.assign_attrs(Filename=f"GEOS.fp.asm.{collection}_2d_rad_Nx")), "irradiance")
    assert (got.times[0], set(got.rows.minutes)) == ("2020-01-01 00:00", {minutes})


def test_days_counted_from_the_year_one_as_grads_servers_do(read):
    dataset = grid({"swgdn": ("W m-2", 1)}, times=737426 + np.array([1, 3]) / 48, names=MERRA_AXES)
    dataset.time.attrs["units"] = "days since 1-1-1 00:00:0.0"
    assert read(netcdf(dataset), "irradiance").times[:2] == ["2020-01-01 00:00", "2020-01-01 01:00"]


@pytest.mark.parametrize(("module", "first"), [("era5", "2019-12-31 23:00"), ("sarah", "2020-01-01 00:00")])
def test_a_cutouts_sun_follows_its_origin(read, module, first):
    variables = {
        "influx_direct": ("W m**-2", 300),
        "influx_diffuse": ("W m**-2", 50),
        "wnd100m": ("m s**-1", 7),
    }
    content = netcdf(grid(variables, names=("time", "y", "x")).assign_attrs(module=module))
    got = read(content, "irradiance")
    assert (got.times[0], set(got.values)) == (first, {350})
    assert read(content, "wind").times[0] == "2020-01-01 00:00"


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: netcdf(era5(), format="NETCDF3_64BIT")[:-16], "cut short"),
        (lambda: netcdf(era5())[:-200], "cut short"),
        (lambda: netcdf(era5().expand_dims(number=[0, 1])), "runs over number"),
        (lambda: netcdf(era5(times=pd.date_range("2020", periods=3, freq="MS"))), "daily or monthly"),
        (lambda: netcdf(era5().drop_vars("v100")), "no wind data"),
        (lambda: netcdf(grid({"u100": ("km/h", 1), "v100": ("km/h", 1)})), "is in km/h"),
        (lambda: netcdf(grid({"sst": ("K", 1)})), "holds latitude, longitude, sst, time"),
        (lambda: netcdf(era5(lat=[5e6, 6e6])), "not degrees"),
        (lambda: netcdf(era5().convert_calendar("360_day", align_on="date")), "calendar is 360_day"),
    ],
)
def test_grids_that_would_mislead_are_refused(refusal, make, reason):
    assert reason in refusal(make(), "wind")


@pytest.mark.parametrize(
    ("lon", "bbox", "kept"),
    [
        ((0.1, 0.2, 0.3, 0.4), (0.1, 50, 0.3, 50.75), ["0.1E", "0.2E", "0.3E"]),
        ((0.0, 10.0, 350.0), (-15, 50, 5, 50.8), ["0E", "10W"]),
        ((-175.0, 0.0, 175.0), (170, 50, -170, 50.8), ["175E", "175W"]),
        ((0.0, 180.0, 360.0), (-180, 50, 180, 50.8), ["0E", "180W"]),
    ],
)
def test_a_box_keeps_its_edges_and_may_cross_a_meridian(read, lon, bbox, kept):
    assert read(netcdf(era5(lon=lon)), "wind", bbox=bbox).sites == [f"50.75N_{name}" for name in kept]


def test_a_shape_keeps_the_cells_inside_it_and_not_those_in_its_holes(read):
    outline = [[-0.1, 50.5], [0.6, 50.5], [0.6, 51.1], [-0.1, 51.1], [-0.1, 50.5]]
    hole = [[0.2, 50.7], [0.3, 50.7], [0.3, 50.8], [0.2, 50.8], [0.2, 50.7]]
    shape = json.dumps({"type": "Polygon", "coordinates": [outline, hole]})
    dataset = varied(lon=(-0.25, 0.0, 0.25, 0.5))
    got = read(netcdf(dataset), "wind", shape="area", files={"area": shape})
    assert got.sites == ["50.75N_0.5E", "50.75N_0E", "51N_0.25E", "51N_0.5E", "51N_0E"]
    assert_agrees_with_xarray(got, dataset)


def test_points_name_their_nearest_cells(read):
    dataset = varied()
    got = read(netcdf(dataset), "wind", points={"b": (50.99, 0.49), "a": (50.8, 359.95), "c": (51.05, 0.45)})
    assert got.reading.sites.values.tolist() == [["a", 50.75, 0], ["b", 51, 0.5], ["c", 51, 0.5]]
    assert_agrees_with_xarray(got, dataset)


@pytest.mark.parametrize("cut", [{"points": {"swapped": (0.25, 51)}}, {"bbox": (50, 0, 52, 1)}])
def test_a_cut_beside_the_grid_says_where_the_grid_is(refusal, cut):
    assert "latitudes 50.75 to 51 and longitudes 0 to 0.5" in refusal(netcdf(era5()), "wind", **cut)


def test_files_can_be_read_in_many_threads_at_once(read):
    contents = [netcdf(era5(float(n), 0.0), encoding={"u100": {"zlib": True}}) for n in range(4)] * 10
    with ThreadPoolExecutor(8) as pool:
        speeds = list(pool.map(lambda content: set(read(content, "wind").values), contents))
    assert speeds == [{0}, {1}, {2}, {3}] * 10


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_64BIT"])
def test_a_path_that_the_library_cannot_take_on_windows(tmp_path, monkeypatch, format):
    (path := tmp_path / "Größe 风.nc").write_bytes(netcdf(era5(), format=format))
    monkeypatch.setattr(netcdf_files, "ASCII_PATHS_ONLY", True)
    with netcdf_files.open_netcdf(Source(path, "file")) as file:
        assert file._dataset.filepath().isascii()
        assert (file.numbers(file.find("v100")) == 4).all()
