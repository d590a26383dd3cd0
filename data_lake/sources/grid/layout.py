"""Finds time and place among a NetCDF file's dimensions, and streams variables as rows × cells."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from data_lake.sources import limits
from data_lake.sources.errors import listed
from data_lake.sources.grid.cells import GridCells
from data_lake.sources.grid.netcdf import NetcdfFile, Variable

BLOCK_VALUES = 2**22
_CACHED_VALUES = 2**25


@dataclass(frozen=True)
class Slab:
    """Some rows and some cells of a few variables."""

    rows: slice
    sites: Sequence[str]
    values: list[NDArray[np.floating]]
    preliminary: NDArray[np.bool_] | None


@dataclass(frozen=True)
class GridLayout:
    """Covers regular and curved grids, lists of places and single points alike."""

    file: NetcdfFile

    @cached_property
    def times(self) -> NDArray[np.datetime64]:
        limits.check_count(
            self.file.source.name, math.prod(self._time.sizes.values()), limits.STAMPS, "stamps"
        )
        return self.file.times(self._time)

    @cached_property
    def coordinates(self) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        """Latitude and longitude of every cell, flattened."""
        limits.check_count(self.file.source.name, math.prod(self._space.values()), limits.GRID_CELLS, "cells")
        return self.static(self._lat), self.static(self._lon)

    def covers(self, variable: Variable) -> bool:
        """Whether it has a value for each cell."""
        return self._space.keys() <= variable.sizes.keys()

    def static(self, variable: Variable) -> NDArray[np.floating]:
        """A value for every cell; where the variable runs through time, its first."""
        first = {name: slice(1) for name in variable.sizes if name not in self._space}
        values = _arranged(self.file.numbers(variable, first), variable, list(self._space))
        return np.broadcast_to(values, tuple(self._space.values())).ravel()

    def slabs(self, variables: Sequence[Variable], cells: GridCells) -> Iterator[Slab]:
        for variable in variables:
            self._check_dimensions(variable)
        for window, columns, sites in self._bands(variables, cells):
            width = math.prod(part.stop - part.start for part in window.values())
            for span, rows in self._spans(width):
                read = [self._read(variable, window | span, columns) for variable in variables]
                yield Slab(rows, sites, *self._prefer_final(read, rows))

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
    def _preliminary(self) -> NDArray[np.bool_] | None:
        """Whether each of ERA5's `expver` labels is a preliminary one."""
        expver = self.file.find("expver")
        if expver is None:
            return None
        return np.array(
            [str(label).lstrip("0") not in ("1", "1.0") for label in self.file.raw(expver).ravel()]
        )

    def _need(self, *names: str) -> Variable:
        if variable := self.file.find(*names):
            return variable
        raise self.file.source.error(f"the file has no variable named {' or '.join(names)}.")

    def _check_dimensions(self, variable: Variable) -> None:
        expected = self._time.sizes | self._space
        extra = [
            name for name, size in variable.sizes.items() if name not in {*expected, "expver"} and size > 1
        ]
        absent = [name for name, size in expected.items() if name not in variable.sizes and size > 1]
        if extra or absent or self._time.sizes.keys() & self._space.keys():
            raise self.file.source.error(
                f'"{variable.name}" runs over {listed(variable.sizes)}, not over time '
                "and place alone. Download the reanalysis at single levels, or keep one member or level."
            )

    def _bands(
        self, variables: Sequence[Variable], cells: GridCells
    ) -> Iterator[tuple[dict[str, slice], NDArray[np.intp], Sequence[str]]]:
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
        """Room for the chunks that one stamp of the window touches."""
        touched = math.prod(
            (part.stop - 1) // variable.chunks.get(name, 1) - part.start // variable.chunks.get(name, 1) + 1
            for name, part in window.items()
        )
        return (
            touched
            * variable.sizes.get("expver", 1)
            * math.prod(variable.chunks.values())
            * variable.itemsize
        )

    def _spans(self, width: int) -> Iterator[tuple[dict[str, slice], slice]]:
        """Runs of the first time dimension, each with its rows. A second one counts steps of a forecast."""
        name, size = next(iter(self._time.sizes.items()), ("", 1))
        steps = self.times.size // size
        run = max(1, BLOCK_VALUES // (width * steps))
        for start in range(0, size, run):
            yield {name: slice(start, start + run)}, slice(start * steps, min(start + run, size) * steps)

    def _read(
        self, variable: Variable, window: dict[str, slice], columns: NDArray[np.intp]
    ) -> NDArray[np.floating]:
        """Versions × rows × cells."""
        values = self.file.numbers(variable, window, np.float32)
        values = _arranged(values, variable, ["expver", *self._time.sizes, *self._space])
        values = values.reshape(len(values), math.prod(values.shape[1 : 1 + len(self._time.sizes)]), -1)
        whole = np.array_equal(columns, np.arange(values.shape[2]))
        return values if whole else values.take(columns, axis=2)

    def _prefer_final(
        self, read: list[NDArray[np.floating]], rows: slice
    ) -> tuple[list[NDArray[np.floating]], NDArray[np.bool_] | None]:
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


def _arranged(values: NDArray[np.floating], variable: Variable, order: Sequence[str]) -> NDArray[np.floating]:
    """With exactly the axes of `order`. Any other axis has length 1, and one that is absent gets that length."""
    own = list(variable.sizes)
    moved = values.transpose(
        sorted(range(len(own)), key=lambda i: order.index(own[i]) if own[i] in order else -1)
    )
    return moved.reshape([values.shape[own.index(name)] if name in own else 1 for name in order])
