"""Reads a table's rows in one pass. Stamps stay in memory, and values are spooled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from data_lake.sources.arrays import Flags, Floats, Rows
from data_lake.sources.table.follow.fill_values import FILL_VALUES, FillValues
from data_lake.sources.table.follow.stray_rows import StrayRows
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.io.table_file import Types
from data_lake.sources.table.parsing.cells import Cells, RowOrigin, listed
from data_lake.sources.table.spec import Status, TableSpec
from data_lake.sources.table.times.blank_dates import DateFiller, has_blank_dates
from data_lake.sources.table.times.stamps import StampParser, Stamps, iso_type, join_stamps
from data_lake.sources.table.times.undated import placeholder_stamps
from models.common.spool import Spool

_HOUR_LABEL = -1


@dataclass(frozen=True)
class Scan:
    stamps: Stamps
    origin: RowOrigin
    blank: Flags
    values: list[Callable[[], Floats]]
    """Loads each chunk of rows × value columns."""
    fill_values: list[float]
    groups: list[tuple[str, ...]]
    """In a long table, each site, with its height if a column gives that."""
    group_of_row: NDArray[np.int32] | None

    def without_fills(self, values: Floats) -> Floats:
        return np.where(np.isin(values, self.fill_values), np.nan, values) if self.fill_values else values

    def rows_by_group(self) -> list[tuple[tuple[str, ...], Rows]]:
        assert self.group_of_row is not None
        # NumPy sorts small integers by radix, in linear time.
        codes = self.group_of_row.astype(np.min_scalar_type(len(self.groups)))
        order = np.argsort(codes, kind="stable")
        edges = np.searchsorted(codes, np.arange(1, len(self.groups), dtype=codes.dtype), sorter=order)
        return sorted(zip(self.groups, np.split(order, edges), strict=True), key=lambda pair: pair[0])


def scan_rows(table: InputTable, spec: TableSpec) -> Scan:
    stamps, lines, blank, codes, held = [], [], [], [], []
    spool, fills = Spool(), FillValues(table)
    groups: dict[tuple[str, ...], int] = {}
    for cells, parsed, values in _chunks(table, spec):
        stamps.append(parsed)
        lines.append(cells.lines.astype(np.int32))
        blank.append(np.isnan(values).all(axis=1))
        if spec.keys:
            codes.append(_group_codes(table, cells, spec.keys, groups))
        fills.watch(values, cells.origin)
        held.append(spool.keep(values))
    if not stamps:
        raise table.no_rows()
    for column, wanted in table.filters.items():
        if len(wanted) > 1 and (absent := table.absent(column)):
            label = table.label(column)
            table.repairs.append(f'where asks for {listed(absent)} under "{label}", which no row has')
    origin = RowOrigin(table.file.name, np.concatenate(lines), table.file.row_word)
    group_of_row = np.concatenate(codes) if codes else None
    return Scan(
        join_stamps(stamps), origin, np.concatenate(blank), held, fills.resolve(), list(groups), group_of_row
    )


def _chunks(table: InputTable, spec: TableSpec) -> Iterator[tuple[Cells, Stamps, Floats]]:
    indices, decimal = spec.value_indices, spec.decimal
    parser = StampParser(spec.time, spec.date_order, spec.zone or table.settings.timezone)
    dated = spec.time.all() or [0]
    strays = StrayRows(table, dated, indices, "date and time" if spec.time.date else "row of readings")
    filler = DateFiller(table, parser) if has_blank_dates(table, spec.time) else None
    wanted = [*dated, *spec.keys, *indices, *(c.north for c in spec.values if c.north is not None)]
    wanted += [status.index for status in spec.statuses]
    for cells in table.chunks(wanted, _types(table, spec), decimal):
        if not spec.time.date:
            stamps = placeholder_stamps(table, cells, indices[0], decimal)
        else:
            cells, stamps = filler.parse(cells) if filler else (cells, parser.parse(cells))
        if not (kept := strays.kept(cells, stamps.valid)).all():
            cells, stamps = cells.take(kept), stamps.take(kept)
        if len(cells):
            columns = [table.numbers(cells, column, decimal) for column in indices]
            for place, column in enumerate(spec.values):
                if column.north is not None:
                    columns[place] = _speed(columns[place], table.numbers(cells, column.north, decimal))
            values = np.array(columns).T if len(columns) > 1 else columns[0][:, None]
            for status in spec.statuses:
                values = _without_invalid(table, cells, values, status, indices)
            if spec.hours:
                cells, values = _by_hour(cells, spec), values.reshape(-1, 1)
                by_hour = replace(spec.time, clock=_HOUR_LABEL, flag=None)
                stamps = replace(parser, columns=by_hour).parse(cells)
            yield cells, stamps, values
    strays.record()


def _without_invalid(
    table: InputTable, cells: Cells, values: Floats, status: Status, indices: list[int]
) -> Floats:
    rows = cells.holds(status.index, status.invalid_marks)
    if not (invalid := rows[:, None] & np.isin(indices, list(status.values)) & ~np.isnan(values)).any():
        return values
    what = f'left as a gap, as "{table.label(status.index)}" marks it invalid'
    table.repairs.append(cells.origin.note(np.flatnonzero(invalid.any(axis=1)), what))
    return np.where(invalid, np.nan, values)


def _speed(east: Floats, north: Floats) -> Floats:
    return np.where(np.isin(east, FILL_VALUES) | np.isin(north, FILL_VALUES), np.nan, np.hypot(east, north))


def _types(table: InputTable, spec: TableSpec) -> Types:
    """What the CSV parser may try to convert by itself, on all cores."""
    types = dict.fromkeys(spec.value_indices, pa.float64())
    types |= dict.fromkeys(spec.keys, pa.dictionary(pa.int32(), pa.string()))
    if not spec.time.date or spec.time.format:
        return types
    date = spec.time.date[0]
    stamp_type = iso_type(next(iter(table.sample(date)), ""))
    if stamp_type and not has_blank_dates(table, spec.time):
        types[date] = stamp_type
    return types


def _by_hour(cells: Cells, spec: TableSpec) -> Cells:
    """A row for each interval of each day."""
    days = Cells(cells.origin, {column: cells[column] for column in (*spec.time.all(), *spec.keys)})
    rows = days.take(np.repeat(np.arange(len(cells)), len(spec.hours)))
    labels = pa.array(list(spec.hours.values())).take(np.tile(np.arange(len(spec.hours)), len(cells)))
    return replace(rows, columns={**rows.columns, _HOUR_LABEL: labels})


def _group_codes(
    table: InputTable, cells: Cells, keys: list[int], groups: dict[tuple[str, ...], int]
) -> NDArray[np.int32]:
    texts, codes = zip(*map(cells.distinct, keys), strict=True)
    for column, names, held in zip(keys, texts, codes, strict=True):
        if "" in names and (blank := np.array([not name for name in names])[held]).any():
            raise cells.unnamed(blank.argmax(), table.label(column))
    shape = tuple(map(len, texts))
    combined = np.ravel_multi_index(codes, shape) if len(keys) > 1 else codes[0]
    numbers = np.zeros(np.prod(shape), dtype=np.int32)
    for each in np.flatnonzero(np.bincount(combined)):
        key = tuple(names[index] for names, index in zip(texts, np.unravel_index(each, shape), strict=True))
        numbers[each] = groups.setdefault(key, len(groups))
    return numbers[combined]
