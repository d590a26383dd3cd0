"""Turns a grid's variables into the blocks of one kind, for any gridded format."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.errors import keep_heights, lacks_kind, refuse_long_means
from data_lake.sources.grid.cells import GridCells, cut
from data_lake.sources.grid.layout import BLOCK_VALUES, GridLayout
from data_lake.sources.grid.netcdf import NetcdfFile, open_netcdf
from data_lake.sources.places import GRAVITY_MS2
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention

Values = NDArray[np.floating]

_LEVELS = ("pressure_level", "level", "isobaricInhPa", "plev")


@dataclass(frozen=True)
class Field:
    """One way to get a kind from a format's variables."""

    kind: str
    variables: tuple[str, ...]
    unit: str
    """What the variables must be in, written without spaces, powers' marks or slashes, as "ms-1"."""
    convert: Callable[..., Values] = np.asarray
    height_m: float | None = None
    variable: str | None = None
    """See `Request.variable`."""


def speed(east: Values, north: Values) -> Values:
    # Several times as quick as `hypot`, whose guard against overflow no wind needs.
    squares = east * east
    squares += north * north
    return np.sqrt(squares, out=squares)


def celsius(kelvin: Values) -> Values:
    return kelvin - 273.15


def choose_fields(
    fields: Iterable[Field], held: Iterable[str], format: str, source: Source, request: Request
) -> list[Field]:
    """For each height that is wanted, the first field of the dataset's kind whose variables are all held."""
    held = sorted(held)
    names = {name.lower() for name in held}
    chosen: dict[float, Field] = {}
    for field in fields:
        wanted = (field.kind, field.variable) == (request.settings.kind, request.variable)
        if wanted and names.issuperset(map(str.lower, field.variables)):
            chosen.setdefault(field.height_m or 0, field)
    if not chosen:
        raise lacks_kind(source, request, format, held)
    heights = keep_heights(chosen, source, request) if request.settings.kind == "wind" else chosen
    return [chosen[height] for height in heights]


def describe(fields: Sequence[Field], clock: StampConvention, cells: GridCells) -> list[str]:
    origins = [
        f"{field.kind}{f' at {field.height_m:g} m' if field.height_m else ''} from {' and '.join(field.variables)}"
        for field in fields
    ]
    return [*origins, "times in UTC", str(clock), *cells.understood]


def read_netcdf(
    source: Source,
    request: Request,
    *,
    format: str,
    fields: Iterable[Field],
    clock_of: Callable[[GridLayout, Field], StampConvention],
    altitudes: Sequence[str],
) -> Reading:
    """`altitudes` names the variables that may give the ground's height."""
    with open_netcdf(source) as file:
        layout = GridLayout(file)
        chosen = choose_fields(fields, file.variables, format, source, request)
        for field in chosen:
            _check_unit(file, field)
        refuse_long_means(layout.times, source, request)
        clock = clock_of(layout, chosen[0])
        cells = cut(*layout.coordinates, source, request)
        blocks_of = partial(_blocks, cells=cells, intervals=clock.intervals(layout.times))
        # A file for one day is read sooner than it is opened again.
        is_small = layout.times.size * len(cells.names) * len(chosen) <= BLOCK_VALUES
        return Reading(
            format=format,
            blocks=(
                [block for field in chosen for block in blocks_of(layout, field)]
                if is_small
                else _streamed(source, chosen, blocks_of)
            ),
            sites=cells.frame(altitude_m(layout, altitudes)),
            understood=describe(chosen, clock, cells),
        )


def altitude_m(layout: GridLayout, names: Sequence[str]) -> Values | None:
    """The ground's height, from a geopotential or a height in metres. On pressure levels, `z` is not the ground's."""
    variable = layout.file.find(*names)
    if variable is None or not layout.covers(variable) or layout.file.find(*_LEVELS):
        return None
    unit = variable.attrs.get("units", "m2 s-2" if variable.name.lower() in ("z", "phis") else "m")
    return layout.static(variable) / (GRAVITY_MS2 if "2" in unit else 1)


def _streamed(
    source: Source, fields: Sequence[Field], blocks_of: Callable[[GridLayout, Field], Iterator[Block]]
) -> Iterator[Block]:
    for field in fields:
        # Closing the file after each field frees the chunks cached for it.
        with open_netcdf(source) as file:
            yield from blocks_of(GridLayout(file), field)


def _blocks(
    layout: GridLayout,
    field: Field,
    *,
    cells: GridCells,
    intervals: tuple[NDArray[np.datetime64], NDArray[np.int32]],
) -> Iterator[Block]:
    starts, minutes = intervals
    for slab in layout.slabs(list(filter(None, map(layout.file.find, field.variables))), cells):
        yield Block(
            times=starts[slab.rows],
            minutes=minutes[slab.rows],
            sites=slab.sites,
            values=field.convert(*slab.values),
            height_m=field.height_m,
            preliminary=slab.preliminary,
        )


def _check_unit(file: NetcdfFile, field: Field) -> None:
    """A file that someone has converted keeps the variable's name, so only its unit tells."""
    for variable in filter(None, map(file.find, field.variables)):
        written = str(variable.attrs.get("units", field.unit))
        plain = re.sub(
            r"/([a-z])(\d?)", lambda per: f"{per[1]}-{per[2] or 1}", re.sub(r"[\s*^.]", "", written.lower())
        )
        if plain.replace("kelvin", "k") != field.unit.lower():
            raise file.source.altered(
                f'"{variable.name}" is in {written}, where the provider writes {field.unit}'
            )
