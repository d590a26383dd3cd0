"""GRIB files, a message at a time.

ecCodes is used directly: cfgrib builds an index of every key first, which takes several times as long.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from data_lake.sources import limits
from data_lake.sources.arrays import Floats
from data_lake.sources.places import GRAVITY_MS2
from data_lake.sources.reading import Source

# Not every build of the C library is thread-safe.
_LOCK = threading.RLock()
_KEPT_VALUES = 2**24
_SURFACES = ("surface", "heightAboveGround")


@dataclass(frozen=True, slots=True)
class Message:
    """One variable at one time."""

    variable: str
    """As NetCDF files name it, and with its level unless that is at or near the ground."""
    time: datetime
    preliminary: bool
    step_type: str
    grid: str
    offset: int
    size: int
    values: NDArray[np.float32] | None
    """Kept for small grids, where parsing the message again would cost more than its values do."""


def list_messages(source: Source) -> list[Message]:
    messages: list[Message] = []
    with _library(source) as codes, source.path.open("rb") as file:
        while (handle := codes.codes_grib_new_from_file(file)) is not None:
            try:
                messages.append(_describe(codes, handle, source, _KEPT_VALUES // (len(messages) + 1)))
            finally:
                codes.codes_release(handle)
    return messages


def read_arrays(source: Source, messages: Sequence[Message], key: str = "values") -> NDArray[np.float32]:
    """Messages × cells of the values, the "latitudes" or the "longitudes"."""
    rows = []
    with _library(source) as codes, source.path.open("rb") as file:
        for message in messages:
            if key == "values" and message.values is not None:
                rows.append(message.values)
                continue
            file.seek(message.offset)
            handle = codes.codes_new_from_message(file.read(message.size))
            try:
                rows.append(_array(codes, handle, key))
            finally:
                codes.codes_release(handle)
    return np.stack(rows)


def read_coordinates(source: Source, message: Message) -> list[NDArray[np.float32]]:
    return [read_arrays(source, [message], key)[0] for key in ("latitudes", "longitudes")]


def read_geopotential(source: Source) -> Iterator[Floats]:
    """Rows of latitude, longitude and altitude, for each grid that has them."""
    for message in {each.grid: each for each in list_messages(source) if each.variable == "z"}.values():
        altitude_m = read_arrays(source, [message])[0] / GRAVITY_MS2
        yield np.column_stack([*read_coordinates(source, message), altitude_m])


def _array(codes: ModuleType, handle: int, key: str) -> NDArray[np.float32]:
    # The default mark, 9999, is a real amount of sunshine in J/m².
    codes.codes_set(handle, "missingValue", np.nan)
    return codes.codes_get_double_array(handle, key).astype(np.float32)


def _describe(codes: ModuleType, handle: int, source: Source, most_kept: int) -> Message:
    text, number = partial(codes.codes_get_string, handle), partial(codes.codes_get_long, handle)
    cells = number("numberOfDataPoints")
    limits.check_count(source, cells, limits.GRID_CELLS, "cells")
    date, (hour, minute) = number("validityDate"), divmod(number("validityTime"), 100)
    level = text("typeOfLevel")
    return Message(
        variable=text("cfVarName") + ("" if level in _SURFACES else f" ({level})"),
        time=datetime(date // 10000, date // 100 % 100, date % 100) + timedelta(hours=hour, minutes=minute),
        preliminary=bool(codes.codes_is_defined(handle, "expver")) and text("expver") != "0001",
        step_type=text("stepType"),
        grid=text("md5GridSection"),
        offset=number("offset"),
        size=number("totalLength"),
        values=_array(codes, handle, "values") if cells <= most_kept else None,
    )


@contextmanager
def _library(source: Source) -> Iterator[ModuleType]:
    with _LOCK:
        try:
            import eccodes
        except (ImportError, RuntimeError) as error:
            raise source.error(
                "reading GRIB needs an extra. Install wattlake[grib], or download NetCDF."
            ) from error
        try:
            yield eccodes
        except (eccodes.CodesInternalError, ValueError) as error:
            raise source.damaged(f"the GRIB file is damaged or cut short ({error})") from error
