"""NetCDF files, read safely from several threads.

netCDF4 is used directly: xarray takes ten times as long to open a file, and MERRA-2 comes as a file a day.
"""

import math
import mmap
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cftime
import netCDF4
import numpy as np
from numpy.typing import NDArray

from data_lake.sources.arrays import Floats, Times
from data_lake.sources.reading import Source

# The C library is not thread-safe even across different files. The lock is never held across a yield.
_LOCK = threading.RLock()
ASCII_PATHS_ONLY = os.name == "nt"
_DAMAGED = "the NetCDF file is damaged or cut short"
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


@dataclass(frozen=True)
class Variable:
    name: str
    sizes: dict[str, int]
    chunks: dict[str, int]
    """The extent of what is compressed together, along each dimension."""
    itemsize: int
    attrs: dict[str, Any]


class NetcdfFile:
    def __init__(self, source: Source, dataset: netCDF4.Dataset) -> None:
        self.source = source
        self._dataset = dataset
        dataset.set_auto_maskandscale(False)
        self.attrs: dict[str, Any] = dataset.__dict__
        self.variables = {name: _describe(variable) for name, variable in dataset.variables.items()}

    def find(self, *names: str) -> Variable | None:
        """The first of these variables that the file has, in any letter case."""
        known = {name.lower(): variable for name, variable in self.variables.items()}
        return next((known[name.lower()] for name in names if name.lower() in known), None)

    def raw(self, variable: Variable, window: Mapping[str, slice] | None = None) -> NDArray[Any]:
        index = tuple((window or {}).get(dimension, slice(None)) for dimension in variable.sizes)
        with _library(self.source):
            values = np.asarray(self._dataset[variable.name][index or ...])
        return netCDF4.chartostring(values) if values.dtype == "S1" else values

    def numbers(
        self, variable: Variable, window: Mapping[str, slice] | None = None, dtype: type = np.float64
    ) -> Floats:
        """Unpacked values, with NaN for those that are missing or were never written."""
        raw, attrs = self.raw(variable, window), variable.attrs
        if attrs.get("_Unsigned") == "true":
            raw = raw.view(raw.dtype.str.replace("i", "u"))
        marks = {*np.ravel(attrs.get("missing_value", []))}
        marks.add(attrs.get("_FillValue", netCDF4.default_fillvals.get(raw.dtype.str[1:], np.nan)))
        gaps = [raw == np.asarray(mark).astype(raw.dtype) for mark in marks if not np.isnan(mark)]
        scale, offset = attrs.get("scale_factor", 1), attrs.get("add_offset", 0)
        values: Floats = np.asarray(
            raw if (scale, offset) == (1, 0) else raw * float(scale) + float(offset), dtype
        )
        for gap in gaps:
            values[gap] = np.nan
        return values

    def times(self, variable: Variable) -> Times:
        """To the minute, since fractions of a day do not fall on whole seconds."""
        counts = self.numbers(variable).ravel()
        units, calendar = variable.attrs.get("units", ""), variable.attrs.get("calendar", "standard")
        try:
            if calendar.lower() not in _REAL_CALENDARS:
                raise ValueError(f"the calendar is {calendar}")
            if not counts.size or not np.isfinite(counts).all():
                raise ValueError("stamps are missing")
            first, step = _first_and_step(counts[0], units, calendar.lower())
        except (ValueError, OverflowError) as error:
            raise self.source.damaged(f'"{variable.name}" does not hold real dates ({error})') from error
        seconds = first.astype(np.int64) + (counts - counts[0]) * step
        return np.rint(seconds / 60).astype("datetime64[m]").astype("datetime64[us]")

    def keep_in_memory(self, variable: Variable, size: int) -> None:
        """Size the cache so that each compressed chunk is unpacked only once."""
        if math.prod(variable.chunks.values()) > 1:
            with _library(self.source):
                self._dataset[variable.name].set_var_chunk_cache(size=size, nelems=100_003, preemption=0.0)


@contextmanager
def open_netcdf(source: Source) -> Iterator[NetcdfFile]:
    with _dataset(source) as dataset:
        with _library(source):
            file = NetcdfFile(source, dataset)
            if dataset.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
                _check_whole(source)
        yield file


def variable_names(source: Source) -> frozenset[str]:
    with _dataset(source) as dataset:
        return frozenset(dataset.variables)


@contextmanager
def _dataset(source: Source) -> Iterator[netCDF4.Dataset]:
    """Open the file; through a memory map if the C library cannot take its path."""
    with _library(source):
        if ASCII_PATHS_ONLY and not str(source.path).isascii():
            with source.path.open("rb") as file:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            dataset = netCDF4.Dataset("mapped", memory=mapped)
        else:
            dataset = netCDF4.Dataset(source.path)
    try:
        yield dataset
    finally:
        with _LOCK:
            dataset.close()


@contextmanager
def _library(source: Source) -> Iterator[None]:
    try:
        with _LOCK:
            yield
    except (OSError, RuntimeError, UnicodeError) as error:
        raise source.damaged(_DAMAGED) from error


def _check_whole(source: Source) -> None:
    """The C library reads the lost end of a classic file as zeros; SciPy's reader notices."""
    from scipy.io import netcdf_file

    try:
        with warnings.catch_warnings(action="ignore"), source.path.open("rb") as file:
            netcdf_file(file, mmap=True).close()
    except (ValueError, TypeError, IndexError) as error:
        raise source.damaged(_DAMAGED) from error


def _describe(variable: netCDF4.Variable) -> Variable:
    chunks = variable.chunking()
    extents = chunks if isinstance(chunks, list) else [1] * variable.ndim
    return Variable(
        variable.name,
        dict(zip(variable.dimensions, variable.shape, strict=True)),
        dict(zip(variable.dimensions, extents, strict=True)),
        np.dtype(variable.dtype).itemsize,
        variable.__dict__,
    )


def _first_and_step(count: float, units: str, calendar: str) -> tuple[np.datetime64, float]:
    """The date of a count, and the seconds in one unit."""
    if units.startswith("nanoseconds"):
        first, step = _first_and_step(count / 1000, units.replace("nano", "micro"), calendar)
        return first, step / 1000
    origin, later = cftime.num2date([0, 1], units, calendar)
    moment = cftime.num2date(count, units, calendar)
    return np.datetime64(str(moment.isoformat()), "s"), (later - origin).total_seconds()
