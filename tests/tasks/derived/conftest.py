"""One lake of synthetic wind and pvlib's typical year, with a derived dataset of each sort."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from data_lake.datasets.settings import DatasetSettings
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest
from tasks.derived.pv import pv_plant
from tasks.derived.sql import query_result
from tasks.derived.wind import wind_plant
from tasks.studies.context import Context

PROJECT = """
    datasets.sun = { kind = "irradiance", files = "tmy.csv" }
    datasets.air = { kind = "temperature", files = "air.csv", timezone = "UTC", unit = "°C" }
    datasets.meter = { kind = "generation", files = "meter.csv", timezone = "UTC" }
    datasets.pv = { kind = "generation", from = "sun", tilt_deg = 33 }
    datasets.farm = { kind = "generation", from = "wind", calibrate = { meter = "meter", years = [2014] } }
    datasets.fleet = { kind = "generation", from_study = "where" }
    studies.where = { model = "wind_portfolio", wind = "farm", policies = ["firm_profit"], max_share = 0.5 }

    [datasets.wind]
    kind = "wind"
    files = "wind.csv"
    timezone = "UTC"
    unit = "m/s"
    height_m = 100
    max_gap_hours = 3
    sites = "sites.csv"
    synthetic = true

    [datasets.recent]
    kind = "generation"
    from = ["fleet"]
    sql = "select * from fleet where year(time) = 2015"

    [studies.support]
    model = "feed_in_tariff"
    price_states = { levels_per_mwh = [40, 60], peak_days = [1] }
    generation = "recent"
    capacity_kw = 1000
    capital_cost_per_kw = 1000
    life_years = 20
    discount_rate = 0.05
    fixed_price_per_mwh = 70
"""


@pytest.fixture(scope="session")
def chain(make_project):
    """The meters at north and south give 0.5 and 0.9 of the linear turbine. `near` is in north's region."""
    project = make_project("chain [a]")
    times = pd.date_range("2014", "2016", freq="3h", inclusive="left")
    speeds = 9 * np.random.default_rng(0).weibull(2, (len(times), 4))
    wind = pd.DataFrame(speeds.clip(max=24), columns=["far", "near", "north", "south"]).round(1)
    meter = ((wind[["north", "south"]] - 4) / 8).clip(0, 1) * [0.5, 0.9]
    wind.loc[10, "near"] = np.nan
    project.write("wind.csv", wind.assign(time=times))
    project.write("meter.csv", meter.assign(time=times))
    project.write(
        "air.csv", pd.DataFrame({"time": times[times.year == 2014], "air": 35 + times.hour[:2920] / 1e6})
    )
    rows = [
        "site,lat,lon,altitude_m,region",
        "far,40,0,0,c",
        "near,55.1,0,900,a",
        "north,55,0,0,a",
        "south,50,0,0,b",
    ]
    project.write("sites.csv", "\n".join(rows))
    project.write("tmy.csv", (Path(pvlib.__file__).parent / "data" / "723170TYA.CSV").read_bytes())
    project.run(PROJECT)
    return project


@pytest.fixture(scope="session")
def derive(chain):
    """Derive one more dataset from that lake's, outside a run. It gives the recipe and its rows."""
    lake = Lake.at(chain.lake)
    context = Context(lake, "", latest_manifest(lake).datasets, {})

    def make(sources, kind="generation", **keys):
        settings = DatasetSettings.model_validate({"kind": kind, "from": sources, **keys})
        method = settings.method({name: record.kind for name, record in context.datasets.items()})
        recipe = {"wind": wind_plant, "pv": pv_plant, "sql": query_result}[method](settings, context)
        blocks = [block for reading in recipe.readings for block in reading.blocks]
        frames = [pd.DataFrame(block.values, block.times, block.sites) for block in blocks]
        return recipe, pd.concat(frames).groupby(level=0).first()

    return make
