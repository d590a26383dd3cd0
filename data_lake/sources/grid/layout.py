"""Finds time and place among a NetCDF file's dimensions, and streams its variables as blocks."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from data_lake.sources import limits
from data_lake.sources.arrays import Flags, Floats, Rows, Times
from data_lake.sources.errors import listed, refuse_long_means
from data_lake.sources.grid.cells import GridCells, cut
from data_lake.sources.grid.fields import Field, choose_fields, describe
from data_lake.sources.grid.netcdf import NetcdfFile, Variable, open_netcdf
from data_lake.sources.places import GRAVITY_MS2
from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.stamp_convention import StampConvention

BLOCK_VALUES = 2**22
_CACHED_VALUES = 2**25
_LEVELS = ("pressure_level", "level", "isobaricInhPa", "plev")


@dataclass(frozen=True)
class GridLayout:
    """A file's time and space dimensions: a regular or curvilinear grid, a list of places or a single point."""

    file: NetcdfFile

    @cached_property
    def times(self) -> Times:
        limits.check_count(self.file.source, math.prod(self._time.sizes.values()), limits.STAMPS, "stamps")
        return self.file.times(self._time)

    @cached_property
    def coordinates(self) -> tuple[Floats, Floats]:
        """Latitude and longitude of every cell, flattened."""
        limits.check_count(self.file.source, math.prod(self._space.values()), limits.GRID_CELLS, "cells")
        return self.static(self._lat), self.static(self._lon)

    def static(self, variable: Variable) -> Floats:
        """A value for every cell; where the variable runs through time, its first."""
        first = {name: slice(1) for name in variable.sizes if name not in self._space}
        values = _arranged(self.file.numbers(variable, first), variable, list(self._space))
        return np.broadcast_to(values, tuple(self._space.values())).ravel()

    def altitude_m(self, names: Sequence[str]) -> Floats | None:
        """The ground's height, from a geopotential or a height in metres. None on pressure levels."""
        variable = self.file.find(*names)
        if variable is None or not self._space.keys() <= variable.sizes.keys() or self.file.find(*_LEVELS):
            return None
        unit = variable.attrs.get("units", "m2 s-2" if variable.name.lower() in ("z", "phis") else "m")
        return self.static(variable) / (GRAVITY_MS2 if "2" in unit else 1)

    def variables(self, field: Field) -> list[Variable]:
        return [self._need(name) for name in field.variables]

    def blocks(self, field: Field, cells: GridCells, clock: StampConvention) -> Iterator[Block]:
        starts, minutes = clock.intervals(self.times)
        variables = self.variables(field)
        for variable in variables:
            self._check_dimensions(variable)
        for window, columns, sites in self._bands(variables, cells):
            width = math.prod(part.stop - part.start for part in window.values())
            for span, rows in self._spans(width):
                read = [self._read(variable, window | span, columns) for variable in variables]
                values, preliminary = self._prefer_final(read, rows)
                yield Block(
                    times=starts[rows],
                    minutes=minutes[rows],
                    sites=sites,
                    values=field.convert(*values),
                    height_m=field.height_m,
                    preliminary=preliminary,
                )

    @cached_property
    def _time(self) -> Variable:
        return self._need("valid_time", "time")

    @cached_property
    def _lat(self) -> Variable:
        return self._need("latitude", "lat", "y")

    @cached_property
    def _lon(self) -> Variable:
        return self._need("longitude", "lon", "x")

    @cached_property
    def _space(self) -> dict[str, int]:
        return self._lat.sizes | self._lon.sizes

    @cached_property
    def _preliminary(self) -> Flags | None:
        """Whether each of ERA5's `expver` labels is a preliminary one."""
        expver = self.file.find("expver")
        if expver is None:
            return None
        labels = self.file.raw(expver).ravel()
        return np.array([str(label).lstrip("0") not in ("1", "1.0") for label in labels])

    def _need(self, *names: str) -> Variable:
        if variable := self.file.find(*names):
            return variable
        raise self.file.source.error(f"the file has no variable named {' or '.join(names)}.")

    def _check_dimensions(self, variable: Variable) -> None:
        expected = self._time.sizes | self._space
        allowed = {*expected, "expver"}
        extra = [name for name, size in variable.sizes.items() if name not in allowed and size > 1]
        absent = [name for name, size in expected.items() if name not in variable.sizes and size > 1]
        if extra or absent or self._time.sizes.keys() & self._space.keys():
            raise self.file.source.error(
                f'"{variable.name}" runs over {listed(variable.sizes)}, not over time '
                "and place alone. Download the reanalysis at single levels, or keep one member or level."
            )

    def _bands(
        self, variables: Sequence[Variable], cells: GridCells
    ) -> Iterator[tuple[dict[str, slice], Rows, Sequence[str]]]:
        """Boxes around the kept cells, each with its cells' places in it and their names.

        There is one box, unless the chunks are so long in time that a layer of them would not fit in memory.
        """
        if not self._space:
            yield {}, cells.positions, cells.names
            return
        indices = np.unravel_index(cells.positions, tuple(self._space.values()))
        band = indices[0] // self._band_height(variables[0])
        for members in (np.flatnonzero(band == number) for number in np.unique(band)):
            own = [index[members] - index[members].min() for index in indices]
            window = {
                name: slice(int(index[members].min()), int(index[members].max()) + 1)
                for name, index in zip(self._space, indices, strict=True)
            }
            for variable in variables:
                self.file.keep_in_memory(variable, self._layer_bytes(variable, window))
            columns = np.ravel_multi_index(own, [index.max() + 1 for index in own])
            yield window, columns, [cells.names[member] for member in members]

    def _band_height(self, variable: Variable) -> int:
        first, *others = self._space
        height = variable.chunks.get(first, 1)
        depth = math.prod(variable.chunks.get(name, 1) for name in self._time.sizes)
        strip = depth * height * math.prod(self._space[name] for name in others)
        return height * max(1, _CACHED_VALUES // strip)

    def _layer_bytes(self, variable: Variable, window: dict[str, slice]) -> int:
        """The bytes of the chunks that one time step of the window touches."""
        touched = math.prod(
            (part.stop - 1) // variable.chunks.get(name, 1) - part.start // variable.chunks.get(name, 1) + 1
            for name, part in window.items()
        )
        chunk_bytes = math.prod(variable.chunks.values()) * variable.itemsize
        return touched * variable.sizes.get("expver", 1) * chunk_bytes

    def _spans(self, width: int) -> Iterator[tuple[dict[str, slice], slice]]:
        """Runs of the first time dimension, each with its rows. A second one counts steps of a forecast."""
        name, size = next(iter(self._time.sizes.items()), ("", 1))
        steps = self.times.size // size
        run = max(1, BLOCK_VALUES // (width * steps))
        for start in range(0, size, run):
            yield {name: slice(start, start + run)}, slice(start * steps, min(start + run, size) * steps)

    def _read(self, variable: Variable, window: dict[str, slice], columns: Rows) -> Floats:
        """Versions × rows × cells."""
        values = self.file.numbers(variable, window, np.float32)
        values = _arranged(values, variable, ["expver", *self._time.sizes, *self._space])
        values = values.reshape(len(values), math.prod(values.shape[1 : 1 + len(self._time.sizes)]), -1)
        whole = np.array_equal(columns, np.arange(values.shape[2]))
        return values if whole else values.take(columns, axis=2)

    def _prefer_final(self, read: list[Floats], rows: slice) -> tuple[list[Floats], Flags | None]:
        labels, count = self._preliminary, rows.stop - rows.start
        if labels is None:
            return [values[0] for values in read], None
        if len(read[0]) == 1:
            per_row = labels[rows] if labels.size == self.times.size else np.full(count, labels.any())
            return [values[0] for values in read], per_row
        # Old files have `expver` as a dimension: each row takes the first version that has it, final first.
        order = np.argsort(labels, kind="stable")
        present = np.all([~np.isnan(values).all(axis=2) for values in read], axis=0)
        version = order[present[order].argmax(axis=0)]
        return [values[version, np.arange(count)] for values in read], labels[version]


ClockOf = Callable[[GridLayout, Field], StampConvention]


def read_netcdf(
    format: str, fields: Iterable[Field], clock_of: ClockOf, source: Source, request: Request, altitude: str
) -> Reading:
    """`altitude` names the variable that may give the ground's height."""
    with open_netcdf(source) as file:
        layout = GridLayout(file)
        chosen = choose_fields(fields, file.variables, format, source, request)
        for field in chosen:
            _check_unit(layout, field)
        refuse_long_means(layout.times, source, request)
        clock = clock_of(layout, chosen[0])
        cells = cut(*layout.coordinates, source, request)
        blocks: Iterable[Block] = _streamed(source, chosen, cells, clock)
        # Reading a small file at once is faster than opening it again for each field.
        if layout.times.size * len(cells.names) * len(chosen) <= BLOCK_VALUES:
            blocks = [block for field in chosen for block in layout.blocks(field, cells, clock)]
        return Reading(
            format=format,
            blocks=blocks,
            sites=cells.frame(layout.altitude_m([altitude])),
            understood=describe(chosen, clock, cells),
        )


def _streamed(
    source: Source, fields: list[Field], cells: GridCells, clock: StampConvention
) -> Iterator[Block]:
    for field in fields:
        # Closing the file after each field frees the chunks cached for it.
        with open_netcdf(source) as file:
            yield from GridLayout(file).blocks(field, cells, clock)


def _check_unit(layout: GridLayout, field: Field) -> None:
    """A file that someone has converted keeps the variable's name, so only its unit tells."""
    for variable in layout.variables(field):
        written = str(variable.attrs.get("units", field.unit))
        plain = re.sub(r"[\s*^.]", "", written.lower())
        plain = re.sub(r"/([a-z])(\d?)", lambda per: f"{per[1]}-{per[2] or 1}", plain)
        if plain.replace("kelvin", "k") != field.unit.lower():
            raise layout.file.source.altered(
                f'"{variable.name}" is in {written}, where the provider writes {field.unit}'
            )


def _arranged(values: Floats, variable: Variable, order: Sequence[str]) -> Floats:
    """Transpose to the axes of `order`, dropping any other (of length 1) and adding those that are absent."""
    own = list(variable.sizes)
    axes = sorted(range(len(own)), key=lambda i: order.index(own[i]) if own[i] in order else -1)
    shape = [values.shape[own.index(name)] if name in own else 1 for name in order]
    return values.transpose(axes).reshape(shape)
