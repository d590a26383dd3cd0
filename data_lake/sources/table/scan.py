"""The one pass through a table's rows. Stamps stay in memory, a few bytes each; values go to the spool."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from data_lake.sources.table.blank_dates import DateFiller, has_blank_dates
from data_lake.sources.table.cells import Cells, Place
from data_lake.sources.table.date_order import ORDER_NAMES, find_order
from data_lake.sources.table.fill_values import FillValues
from data_lake.sources.table.grid import Types
from data_lake.sources.table.layout import Table
from data_lake.sources.table.plan import Plan
from data_lake.sources.table.spool import Spool
from data_lake.sources.table.stamps import StampParser, Stamps, TimeColumns, iso_type, join_stamps
from data_lake.sources.table.stray_rows import StrayRows

_HOUR_LABEL = -1


@dataclass(frozen=True)
class Scan:
    stamps: Stamps
    place: Place
    blank: NDArray[np.bool_]
    values: Spool
    fill_values: list[float]
    groups: list[tuple[str, ...]]
    """In a long table, each site, with its height if a column gives that."""
    group_of_row: NDArray[np.int32] | None

    def rows_by_group(self) -> list[tuple[tuple[str, ...], NDArray[np.intp]]]:
        assert self.group_of_row is not None
        # NumPy sorts small integers by radix, in linear time.
        codes = self.group_of_row.astype(np.min_scalar_type(len(self.groups)))
        order = np.argsort(codes, kind="stable")
        edges = np.searchsorted(codes, np.arange(1, len(self.groups), dtype=codes.dtype), sorter=order)
        return sorted(zip(self.groups, np.split(order, edges), strict=True), key=lambda pair: pair[0])


def scan_rows(table: Table, plan: Plan, zone: str | None) -> Scan:
    stamps, lines, blank, codes = [], [], [], []
    spool, fills = Spool(), FillValues(table)
    groups: dict[tuple[str, ...], int] = {}
    for cells, parsed, values in _chunks(table, plan, zone):
        stamps.append(parsed)
        lines.append(cells.lines.astype(np.int32))
        blank.append(np.isnan(values).all(axis=1))
        if plan.keys:
            codes.append(_group_codes(table, cells, plan.keys, groups))
        fills.watch(values, cells.place)
        spool.add(values)
    if not stamps:
        raise table.no_rows()
    place = Place(table.grid.name, np.concatenate(lines), table.grid.row_word)
    group_of_row = np.concatenate(codes) if codes else None
    return Scan(
        join_stamps(stamps), place, np.concatenate(blank), spool, fills.settle(), list(groups), group_of_row
    )


def date_parser(table: Table, columns: TimeColumns, zone: str | None) -> StampParser:
    @cache
    def order() -> str:
        date = columns.date[0]
        found = table.settings.date_order or find_order(
            table.chunks([date]), date, table.request.dataset, table.names[date]
        )
        table.understood.append(f"dates are {ORDER_NAMES[found]}")
        return found

    return StampParser(columns, order, zone)


def _chunks(
    table: Table, plan: Plan, zone: str | None
) -> Iterator[tuple[Cells, Stamps, NDArray[np.float64]]]:
    indices, parser = plan.value_indices, date_parser(table, plan.time, zone)
    is_small = (
        table.settings.kind in ("wind", "temperature", "voltage") or plan.values[0].unit.quantity == "ratio"
    )
    decimal = table.decimal(indices, below_1000=is_small)
    strays = StrayRows(table, plan.time.all(), indices, "date and time")
    filler = DateFiller(table, parser) if has_blank_dates(table, plan.time) else None
    for cells in table.chunks([*plan.time.all(), *plan.keys, *indices], _types(table, plan), decimal):
        cells, stamps = filler.parse(cells) if filler else (cells, parser.parse(cells))
        if strays.footer or not stamps.valid.all():
            cells, stamps = strays.drop(cells, stamps.valid), stamps.take(stamps.valid)
        if len(cells):
            columns = [table.numbers(cells, column, decimal) for column in indices]
            values = np.array(columns).T if len(columns) > 1 else columns[0][:, None]
            if plan.hours:
                cells, values = _by_hour(cells, plan), values.reshape(-1, 1)
                stamps = replace(parser, columns=replace(plan.time, clock=_HOUR_LABEL, flag=None)).parse(
                    cells
                )
            yield cells, stamps, values
    strays.record()


def _types(table: Table, plan: Plan) -> Types:
    """What the CSV parser may try to convert by itself, on all cores."""
    types = dict.fromkeys(plan.value_indices, pa.float64())
    types |= dict.fromkeys(plan.keys, pa.dictionary(pa.int32(), pa.string()))
    date = plan.time.date[0]
    stamp_type = iso_type(next(iter(table.sample(date)), ""))
    if stamp_type and not has_blank_dates(table, plan.time):
        types[date] = stamp_type
    return types


def _by_hour(cells: Cells, plan: Plan) -> Cells:
    """A row for each interval of each day."""
    days = Cells(cells.place, {column: cells[column] for column in (*plan.time.all(), *plan.keys)})
    rows = days.take(np.repeat(np.arange(len(cells)), len(plan.hours)))
    labels = pa.array(list(plan.hours.values())).take(np.tile(np.arange(len(plan.hours)), len(cells)))
    return replace(rows, columns={**rows.columns, _HOUR_LABEL: labels})


def _group_codes(
    table: Table, cells: Cells, keys: list[int], groups: dict[tuple[str, ...], int]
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
