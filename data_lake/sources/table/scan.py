"""Reads a table's rows in one pass. Stamps stay in memory, and values are spooled."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from data_lake.sources.table.columns.layout import ColumnLayout
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.io.table_file import Types
from data_lake.sources.table.parsing.cells import Cells, RowOrigin
from data_lake.sources.table.times.blank_dates import DateFiller, has_blank_dates
from data_lake.sources.table.times.date_order import ORDER_NAMES, find_order
from data_lake.sources.table.times.stamps import StampParser, Stamps, TimeColumns, iso_type, join_stamps
from data_lake.sources.table.times.undated import placeholder_stamps
from data_lake.sources.table.values.fill_values import FILL_VALUES, FillValues
from data_lake.sources.table.values.stray_rows import StrayRows
from models.common.spool import Spool

_HOUR_LABEL = -1


@dataclass(frozen=True)
class Scan:
    stamps: Stamps
    origin: RowOrigin
    blank: NDArray[np.bool_]
    values: list[Callable[[], NDArray[np.float64]]]
    """Loads each chunk of rows × value columns."""
    fill_values: list[float]
    groups: list[tuple[str, ...]]
    """In a long table, each site, with its height if a column gives that."""
    group_of_row: NDArray[np.int32] | None

    def without_fills(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.where(np.isin(values, self.fill_values), np.nan, values) if self.fill_values else values

    def rows_by_group(self) -> list[tuple[tuple[str, ...], NDArray[np.intp]]]:
        assert self.group_of_row is not None
        # NumPy sorts small integers by radix, in linear time.
        codes = self.group_of_row.astype(np.min_scalar_type(len(self.groups)))
        order = np.argsort(codes, kind="stable")
        edges = np.searchsorted(codes, np.arange(1, len(self.groups), dtype=codes.dtype), sorter=order)
        return sorted(zip(self.groups, np.split(order, edges), strict=True), key=lambda pair: pair[0])


def scan_rows(table: InputTable, layout: ColumnLayout, zone: str | None) -> Scan:
    stamps, lines, blank, codes, held = [], [], [], [], []
    spool, fills = Spool(), FillValues(table)
    groups: dict[tuple[str, ...], int] = {}
    for cells, parsed, values in _chunks(table, layout, zone):
        stamps.append(parsed)
        lines.append(cells.lines.astype(np.int32))
        blank.append(np.isnan(values).all(axis=1))
        if layout.keys:
            codes.append(_group_codes(table, cells, layout.keys, groups))
        fills.watch(values, cells.origin)
        held.append(spool.keep(values))
    if not stamps:
        raise table.no_rows()
    origin = RowOrigin(table.file.name, np.concatenate(lines), table.file.row_word)
    group_of_row = np.concatenate(codes) if codes else None
    return Scan(
        join_stamps(stamps), origin, np.concatenate(blank), held, fills.resolve(), list(groups), group_of_row
    )


def date_parser(table: InputTable, columns: TimeColumns, zone: str | None) -> StampParser:
    @cache
    def order() -> str:
        date = columns.date[0]
        found = table.settings.date_order or find_order(
            table.chunks([date]), date, table.section, table.names[date]
        )
        table.understood.append(f"dates are {ORDER_NAMES[found]}")
        return found

    return StampParser(columns, order, zone)


def _chunks(
    table: InputTable, layout: ColumnLayout, zone: str | None
) -> Iterator[tuple[Cells, Stamps, NDArray[np.float64]]]:
    indices, parser = layout.value_indices, date_parser(table, layout.time, zone)
    is_small = (
        table.settings.kind in ("wind", "temperature", "voltage") or layout.values[0].unit.quantity == "ratio"
    )
    decimal = table.decimal(indices, below_1000=is_small)
    dated = layout.time.all() or [0]
    strays = StrayRows(table, dated, indices, "date and time" if layout.time.date else "row of readings")
    filler = DateFiller(table, parser) if has_blank_dates(table, layout.time) else None
    wanted = [*dated, *layout.keys, *indices, *layout.north_indices]
    for cells in table.chunks(wanted, _types(table, layout), decimal):
        if not layout.time.date:
            stamps = placeholder_stamps(table, cells, indices[0], decimal)
        else:
            cells, stamps = filler.parse(cells) if filler else (cells, parser.parse(cells))
        if not (kept := strays.kept(cells, stamps.valid)).all():
            cells, stamps = cells.take(kept), stamps.take(kept)
        if len(cells):
            columns = [table.numbers(cells, column, decimal) for column in indices]
            for place, column in enumerate(layout.values):
                if column.north is not None:
                    columns[place] = _speed(columns[place], table.numbers(cells, column.north, decimal))
            values = np.array(columns).T if len(columns) > 1 else columns[0][:, None]
            if layout.hours:
                cells, values = _by_hour(cells, layout), values.reshape(-1, 1)
                stamps = replace(parser, columns=replace(layout.time, clock=_HOUR_LABEL, flag=None)).parse(
                    cells
                )
            yield cells, stamps, values
    strays.record()


def _speed(east: NDArray[np.float64], north: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isin(east, FILL_VALUES) | np.isin(north, FILL_VALUES), np.nan, np.hypot(east, north))


def _types(table: InputTable, layout: ColumnLayout) -> Types:
    """What the CSV parser may try to convert by itself, on all cores."""
    types = dict.fromkeys(layout.value_indices, pa.float64())
    types |= dict.fromkeys(layout.keys, pa.dictionary(pa.int32(), pa.string()))
    if not layout.time.date or layout.time.format:
        return types
    date = layout.time.date[0]
    stamp_type = iso_type(next(iter(table.sample(date)), ""))
    if stamp_type and not has_blank_dates(table, layout.time):
        types[date] = stamp_type
    return types


def _by_hour(cells: Cells, layout: ColumnLayout) -> Cells:
    """A row for each interval of each day."""
    days = Cells(cells.origin, {column: cells[column] for column in (*layout.time.all(), *layout.keys)})
    rows = days.take(np.repeat(np.arange(len(cells)), len(layout.hours)))
    labels = pa.array(list(layout.hours.values())).take(np.tile(np.arange(len(layout.hours)), len(cells)))
    return replace(rows, columns={**rows.columns, _HOUR_LABEL: labels})


def _group_codes(
    table: InputTable, cells: Cells, keys: list[int], groups: dict[tuple[str, ...], int]
) -> NDArray[np.int32]:
    texts, codes = zip(*map(cells.distinct, keys), strict=True)
    for column, names, held in zip(keys, texts, codes, strict=True):
        if "" in names and (blank := np.array([not name for name in names])[held]).any():
            row = blank.argmax()
            raise cells.error(
                row, f'the row has nothing under "{table.label(column)}". Fill it in, or remove the row.'
            )
    shape = tuple(map(len, texts))
    combined = np.ravel_multi_index(codes, shape) if len(keys) > 1 else codes[0]
    numbers = np.zeros(np.prod(shape), dtype=np.int32)
    for each in np.flatnonzero(np.bincount(combined)):
        key = tuple(names[index] for names, index in zip(texts, np.unravel_index(each, shape), strict=True))
        numbers[each] = groups.setdefault(key, len(groups))
    return numbers[combined]
