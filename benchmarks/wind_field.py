"""A synthetic wind field of national size, in memory or as monthly files laid out like ERA5's.

Weather is Gaussian in each wind component, correlated over hundreds of kilometres and about a day, on top of
a mean that varies with place, season and hour. Nothing here is a measurement.
"""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

# 12 × 179 is 2,148 cells, the thesis's count. At these steps they cover about as much land as its cells do.
LATITUDES = 48 - 1.5 * np.arange(12)
LONGITUDES = 80 + 0.25 * np.arange(179)
SITES = len(LATITUDES) * len(LONGITUDES)
MONTHS = 60
"""2006 to 2010, the thesis's years: 43,824 hours, of which it leaves out the leap day."""

FRONTIER_ONLY = "policies = []\nholdout_years = []"
"""The plain script has no policies and no backtest."""

Month = tuple[pd.DatetimeIndex, np.ndarray, np.ndarray]


def synthetic_months(seed: int = 0) -> Iterator[Month]:
    """From January 2006 on: the hours, then the east and north wind at 100 m as hours × lat × lon."""
    random = np.random.default_rng(seed)
    terrain = 0.8 * _field(random, (), 900) + 0.6 * _field(random, (), 120)
    strength = (5.0 * np.exp(0.17 * terrain)).astype(np.float32)
    carried = np.exp(-1 / 20)
    memory = carried * _field(random, (2, 1), 400)
    for month in pd.period_range("2006-01", "2200-01", freq="M"):
        hours = pd.date_range(month.start_time, month.end_time, freq="h", tz="UTC")
        shocks = _field(random, (2, len(hours)), 400)
        weather, memory = lfilter([np.sqrt(1 - carried**2)], [1, -carried], shocks, axis=1, zi=memory)
        season = 1 + 0.15 * np.cos(2 * np.pi * (hours.day_of_year.to_numpy() - 45) / 365)
        day = 1 + 0.08 * np.cos(2 * np.pi * (hours.hour.to_numpy() - 7) / 24)
        east, north = weather.astype(np.float32) * strength * (season * day).astype(np.float32)[:, None, None]
        yield hours, east, north


def write_field(folder: Path, months: int = MONTHS) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    return [_write_month(folder, *month) for month in islice(synthetic_months(), months)]


def write_project(folder: Path, study: str = "") -> Path:
    """A project with one wind study of the files in `folder / "field"`. `study` is further lines for it."""
    dataset = '[datasets.field]\nkind = "wind"\nfiles = "field/*.nc"\nsynthetic = true\n'
    text = f'{dataset}\n[studies.national]\nmodel = "wind_portfolio"\nwind = "field"\n{study}\n'
    (folder / "wattlake.toml").write_text(text, encoding="utf-8")
    return folder


def write_smallest_project(folder: Path, month: Path, study: str = "") -> Path:
    """Two days at two of a month's sites. A run of it takes only the time that every run does."""
    (folder / "field").mkdir(parents=True)
    with xr.open_dataset(month) as wind:
        corner = wind.isel(valid_time=slice(48), latitude=[0], longitude=[0, -1])
        corner.to_netcdf(folder / "field" / month.name)
    return write_project(folder, study)


def _field(random: np.random.Generator, shape: tuple[int, ...], range_km: float) -> np.ndarray:
    """Fields of unit variance whose correlation falls as exp(-distance / range) along each axis."""
    roots = []
    for places_km in (LATITUDES * 111, LONGITUDES * 85):
        correlation = np.exp(-np.abs(places_km[:, None] - places_km) / range_km)
        roots.append(np.linalg.cholesky(correlation).astype(np.float32))
    noise = random.standard_normal((*shape, len(LATITUDES), len(LONGITUDES)), np.float32)
    return roots[0] @ (noise.reshape(-1, len(LONGITUDES)) @ roots[1].T).reshape(noise.shape)


def _write_month(folder: Path, hours: pd.DatetimeIndex, east: np.ndarray, north: np.ndarray) -> Path:
    path = folder / f"synthetic_{hours[0]:%Y-%m}.nc"
    axes = {
        "valid_time": (hours.as_unit("s").asi8, "seconds since 1970-01-01"),
        "latitude": (LATITUDES, "degrees_north"),
        "longitude": (LONGITUDES, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"Conventions": "CF-1.7", "comment": "Synthetic wind in the layout of ERA5"})
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, values.dtype, (name,))
            axis[:], axis.units = values, units
        for name, values in {"u100": east, "v100": north}.items():
            component = file.createVariable(name, "f4", tuple(axes))
            component[:], component.units = values, "m s**-1"
    return path
