"""ERA5 at single levels as GRIB."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from data_lake.sources.errors import refuse_long_means
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats import era5
from data_lake.sources.grid import grib
from data_lake.sources.grid.cells import GridCells, cut
from data_lake.sources.grid.fields import Field, choose_fields, describe
from data_lake.sources.grid.layout import BLOCK_VALUES
from data_lake.sources.places import GRAVITY_MS2
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention

FORMAT = "ERA5 GRIB"

TimeStep = tuple[grib.Message, ...]
"""A field's variables at one time."""


def recognises(head: FileHead) -> bool:
    return head.is_grib


def read(source: Source, request: Request) -> Reading:
    messages = grib.list_messages(source)
    fields = choose_fields(era5.FIELDS, {each.variable for each in messages}, FORMAT, source, request)
    rows = {field: _rows(messages, field, source) for field in fields}
    first = rows[fields[0]][0][0]
    if any(each.grid != first.grid for own in rows.values() for row in own for each in row):
        raise source.error("the file joins different grids. Keep each area in a file of its own.")
    refuse_long_means(_stamps(rows[fields[0]]), source, request)
    clock = era5.clock(fields[0], first.step_type, source)
    lat, lon = grib.read_coordinates(source, first)
    cells = cut(lat, lon, source, request)
    run = max(1, BLOCK_VALUES // lat.size)
    blocks = (block for field in fields for block in _blocks(source, field, rows[field], clock, cells, run))
    ground = [each for each in messages if (each.variable, each.grid) == ("z", first.grid)][:1]
    return Reading(
        format=FORMAT,
        blocks=era5.checked(blocks, source, request),
        sites=cells.frame(grib.read_arrays(source, ground)[0] / GRAVITY_MS2 if ground else None),
        understood=describe(fields, clock, cells),
    )


def _rows(messages: Sequence[grib.Message], field: Field, source: Source) -> list[TimeStep]:
    """Group a field's messages by time, in order. Final data replaces preliminary data."""
    found: dict[tuple[datetime, bool], dict[str, grib.Message]] = defaultdict(dict)
    for message in (each for each in messages if each.variable in field.variables):
        if found[message.time, message.preliminary].setdefault(message.variable, message) is not message:
            raise source.error(
                f"{message.variable} comes twice for {message.time}, as in an ensemble. "
                'Download the product type "reanalysis".'
            )
    rows: dict[datetime, TimeStep] = {}
    for (time, _), held in sorted(found.items()):
        if missing := set(field.variables) - set(held):
            raise source.error(f"{missing.pop()} is missing for {time}. Download the file again.")
        rows.setdefault(time, tuple(held[name] for name in field.variables))
    return list(rows.values())


def _stamps(rows: Sequence[TimeStep]) -> np.ndarray:
    return np.array([row[0].time for row in rows], "datetime64[us]")


def _blocks(
    source: Source, field: Field, rows: list[TimeStep], clock: StampConvention, cells: GridCells, run: int
) -> Iterator[Block]:
    """A block for each `run` of so many time steps."""
    starts, minutes = clock.intervals(_stamps(rows))
    for start in range(0, len(rows), run):
        span = slice(start, start + run)
        arrays = (grib.read_arrays(source, messages) for messages in zip(*rows[span], strict=True))
        yield Block(
            times=starts[span],
            minutes=minutes[span],
            sites=cells.names,
            values=field.convert(*(array.take(cells.positions, axis=1) for array in arrays)),
            height_m=field.height_m,
            preliminary=np.array([row[0].preliminary for row in rows[span]]),
        )
