import json

import pandas as pd

from data_lake.sources.grid import layout
from tests.data_lake.sources.formats.samples import era5, grid, netcdf, zipped


def test_a_cut_grid_with_regions_altitude_and_final_values_over_preliminary(project, monkeypatch):
    monkeypatch.setattr(layout, "_CACHED_VALUES", 1)
    early = era5(6.0, 8.0, times=pd.date_range("2020-01-01 02:00", periods=2, freq="h"))
    project.write("era5/final.nc", netcdf(era5().assign_coords(expver="0001")))
    project.write("era5/early.zip", zipped({"data.nc": netcdf(early.assign_coords(expver="0005"))}))
    project.write("z.nc", netcdf(grid({"z": ("m**2 s**-2", [[0], [980.665]])})))
    north = {"type": "Polygon", "coordinates": [[[-1, 50.9], [1, 50.9], [1, 52], [-1, 52], [-1, 50.9]]]}
    project.write(
        "regions.json", json.dumps({"type": "Feature", "properties": {"name": "North"}, "geometry": north})
    )
    project.publish("""
        [datasets.wind]
        kind = "wind"
        files = "era5/*"
        bbox = [0.2, 50, 0.3, 52]
        regions = "regions.json"
        altitude = "z.nc"
    """)
    assert project.sql("select site, altitude_m, region from clean.sites order by site") == [
        ("50.75N_0.25E", 100, None),
        ("51N_0.25E", 0, "North"),
    ]
    hours = [(5, False)] * 3 + [(10, True)]
    assert project.sql("select speed_ms, preliminary from clean.wind order by site, time") == hours * 2
