"""Parses columns of dates and times as written, without converting them to UTC."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_lake.sources.arrays import Flags, Floats
from data_lake.sources.table.parsing.cells import Cells, as_text, distinct
from data_lake.sources.table.parsing.dates import (
    DAY,
    FULL_RANGE,
    ORDERS,
    SPLITS,
    TimeOfDay,
    date_readings,
    parse_clock_range,
    parse_formatted,
)
from data_lake.sources.table.parsing.words import FACTS
from data_lake.sources.table.times.zones import suffix_offset

NO_OFFSET = 2**30
MARK_A, MARK_B, FLAGGED = 1, 2, 3
_MARKS = {"": 0, "A": MARK_A, "B": MARK_B, **dict.fromkeys(("DST", "X", "*", "BIS", "R"), FLAGGED)}
_EXCEL_DAYS_TO_1970 = 25_569
_SERIAL = r"^(\d{5}([.,]\d+)?(e0)?|\d{9,10}(\.0+)?|\d{12,13}|\d\.\d+e\+(9|12))$"
_NUMBERED = re.compile(
    r"(?:[^\W\d]{1,8}\.?[ _-]?)?(\d{1,4}(?:[.,]\d+(?:e-?\d+)?)?) ?([abx*]|dst|bis)?[h时時]?"
)


@dataclass(frozen=True)
class TimeColumns:
    """Which columns of a table tell the time. All but the date may be absent."""

    date: tuple[int, ...]
    """One column with a date or a whole stamp; year, month and day; or none, if rows just follow each other."""
    clock: int | None = None
    """A time of day, a range of them, or the number of an hour or a period."""
    minute: int | None = None
    part: int | None = None
    """The number of an interval within its hour."""
    end: int | None = None
    end_clock: int | None = None
    flag: int | None = None
    """Marks the repeated hour, or gives each row's offset."""
    format: str | None = None
    """The `strptime` pattern of the date columns, joined by spaces."""
    start: datetime.date | None = None
    """The first day, where the dates have no year or there are none."""

    def all(self) -> list[int]:
        others = (self.clock, self.minute, self.part, self.end, self.end_clock, self.flag)
        return [*self.date, *(column for column in others if column is not None)]


@dataclass(frozen=True)
class Stamps:
    """Parsed timestamps, a value for each row. A constant field is broadcast, and takes no memory."""

    wall: NDArray[np.int64]
    """What the clock showed, in seconds since 1970."""
    valid: Flags
    offset: NDArray[np.int32]
    mark: NDArray[np.int8]
    span: NDArray[np.int32]
    """Seconds to the end of a range, or 0."""
    closing: Flags
    """Written as 24:00."""
    number: Floats
    """The hour or period of the day, where it is a bare number; else -1."""
    part: NDArray[np.int8]

    @property
    def has_offsets(self) -> bool:
        return any_true(self.offset, lambda offset: offset != NO_OFFSET)

    @property
    def is_numbered(self) -> bool:
        return any_true(self.number, lambda number: number >= 0)

    def equals(self, other: Stamps) -> bool:
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        same = (a[0] == b[0] if _is_same(a) and _is_same(b) else np.array_equal(a, b) for a, b in pairs)
        return len(self.wall) == len(other.wall) and all(same)

    def take(self, rows: NDArray[Any]) -> Stamps:
        wall = self.wall[rows]
        arrays = [getattr(self, field.name) for field in fields(self)[1:]]
        return Stamps(wall, *(_same(a[0], len(wall)) if _is_same(a) else a[rows] for a in arrays))


def plain_stamps(wall: NDArray[np.int64], **given: NDArray[Any]) -> Stamps:
    usual: dict[str, Any] = {"valid": np.True_, "closing": np.False_, "mark": np.int8(0), "part": np.int8(0)}
    usual |= {"offset": np.int32(NO_OFFSET), "span": np.int32(0), "number": np.float64(-1)}
    arrays = {name: _same(value, len(wall)) for name, value in usual.items()}
    return Stamps(wall, **arrays | {name: array.astype(arrays[name].dtype) for name, array in given.items()})


def join_stamps(parts: Sequence[Stamps]) -> Stamps:
    def joined(arrays: list[NDArray[Any]]) -> NDArray[Any]:
        if all(_is_same(array) and array[0] == arrays[0][0] for array in arrays):
            return _same(arrays[0][0], sum(map(len, arrays)))
        return np.concatenate(arrays)

    return Stamps(*(joined([getattr(part, field.name) for part in parts]) for field in fields(Stamps)))


def any_true(array: NDArray[Any], test: Callable[[Any], Any] = np.bool_) -> bool:
    """`test(array).any()`, at no cost for a field that is the same throughout."""
    return bool(np.any(test(array[:1] if _is_same(array) else array)))


def _same(value: Any, count: int) -> NDArray[Any]:
    return np.broadcast_to(value, count)


def _is_same(array: NDArray[Any]) -> bool:
    return len(array) > 0 and array.strides == (0,)


@dataclass(frozen=True)
class StampParser:
    columns: TimeColumns
    order: Callable[[], str]
    """Asked only on meeting a date that could be read in more than one way."""
    zone: str | None = None

    def parse(self, cells: Cells) -> Stamps:
        columns = self.columns
        if columns.format:
            stamps = self._formatted(cells, columns.format)
        elif len(columns.date) == 1:
            stamps = self._whole(cells[columns.date[0]])
        else:
            parts = [_padded(cells[column]) for column in columns.date]
            stamps = self._whole(pc.binary_join_element_wise(*parts, *["01"] * (3 - len(parts)), "-"))
        day = stamps
        if columns.clock is not None:
            stamps = self._with_clock(stamps, self._clock_texts(cells), numbered=True)
            # A date with a time of its own would count the hours twice.
            stamps = replace(stamps, valid=stamps.valid & (day.wall % DAY == 0))
        if columns.part is not None:
            part = _lookup(cells[columns.part], lambda text: int(text) if re.fullmatch(r"\d\d?", text) else 0)
            stamps = replace(stamps, part=part.astype(np.int8), valid=stamps.valid & (part > 0))
        if columns.end is not None or columns.end_clock is not None:
            end = day if columns.end is None else self._whole(cells[columns.end])
            if columns.end_clock is not None:
                end = self._with_clock(end, cells[columns.end_clock])
            stamps = _until(stamps, end, within_day=columns.end is None)
        return stamps if columns.flag is None else self._with_flag(stamps, cells[columns.flag])

    def _formatted(self, cells: Cells, pattern: str) -> Stamps:
        parts = [_tidied(as_text(cells[column])) for column in self.columns.date]
        texts, codes = distinct(pc.binary_join_element_wise(*parts, " "))
        moments = [parse_formatted(text, pattern, self.columns.start) for text in texts]
        valid = np.array([moment is not None for moment in moments])
        wall, offset, closing = np.array(
            [(m[0], NO_OFFSET if m[1] is None else m[1], m[2]) if m else (0, NO_OFFSET, 0) for m in moments]
        ).T
        return plain_stamps(wall, valid=valid, offset=offset, closing=closing).take(codes)

    def _clock_texts(self, cells: Cells) -> pa.Array:
        assert self.columns.clock is not None
        if self.columns.minute is None:
            return cells[self.columns.clock]
        hours, minutes = _padded(cells[self.columns.clock]), _padded(cells[self.columns.minute])
        return pc.binary_join_element_wise(hours, minutes, ":")

    def _whole(self, column: pa.Array) -> Stamps:
        if pa.types.is_timestamp(column.type):
            return _from_timestamps(column)
        column = as_text(column)
        if len(column) and (stamp_type := iso_type(column[0].as_py())):
            try:
                return _from_timestamps(column.cast(stamp_type))
            except pa.ArrowInvalid:
                pass
        encoded = pc.dictionary_encode(column)
        start, end = _range_ends(_tidied(encoded.dictionary))
        stamps = self._single(start)
        if end is not None:
            stamps = _until(stamps, self._single(end), within_day=False)
        return stamps.take(encoded.indices.to_numpy())

    def _single(self, texts: pa.Array) -> Stamps:
        dates, clocks = split_stamps(texts)
        days = _lookup(dates, self._day, float)
        stamps = plain_stamps(np.nan_to_num(days).astype(np.int64) * DAY, valid=~np.isnan(days))
        stamps = self._with_clock(stamps, pc.if_else(pc.equal(clocks, ""), "0:00", clocks))
        return stamps if stamps.valid.all() else _with_serials(stamps, texts)

    def _day(self, text: str) -> float:
        readings = date_readings(text)
        if len(readings) == len(ORDERS) and len(set(readings.values())) == 1:
            return readings["ymd"]
        return readings.get(self.order(), np.nan) if readings else np.nan

    def _with_clock(self, day: Stamps, column: pa.Array, *, numbered: bool = False) -> Stamps:
        texts, codes = distinct(column)
        table = np.array([self._clock(text, numbered) for text in _offsets_spelled_out(texts)], dtype=float)
        valid, seconds, offset, mark, span, number = table.reshape(-1, 6).T
        clock = plain_stamps(seconds.astype(np.int64))
        found = {"valid": valid, "offset": offset, "mark": mark, "span": span, "number": number}
        found["closing"] = seconds == DAY
        unusual = {name: array for name, array in found.items() if (array != getattr(clock, name)).any()}
        clock = plain_stamps(clock.wall, **unusual).take(codes)
        return replace(clock, wall=day.wall + clock.wall, valid=day.valid & clock.valid)

    def _clock(self, text: str, numbered: bool) -> tuple[float, ...]:
        if numbered and (match := _NUMBERED.fullmatch(text.lower())):
            return 1, 0, NO_OFFSET, _MARKS[(match[2] or "").upper()], 0, float(match[1].replace(",", "."))
        parsed = parse_clock_range(re.sub(r"^(?:[hH][eEbB]?|[a-zA-Z]{4,6}) ?(?=\d)", "", text))
        clock, span = parsed or (TimeOfDay(), 0)
        offset = self._offset(clock.suffix) if clock.suffix else NO_OFFSET
        valid = parsed is not None and (offset != NO_OFFSET or clock.suffix in _MARKS)
        return valid, clock.seconds, offset, _MARKS.get(clock.suffix, 0), span, -1

    def _offset(self, suffix: str) -> int:
        offset = suffix_offset(suffix.upper(), self.zone)
        return NO_OFFSET if offset is None else offset

    def _with_flag(self, stamps: Stamps, column: pa.Array) -> Stamps:
        offset = _lookup(column, self._offset)
        flagged = _lookup(column, lambda text: text.lower() in FACTS["yes"])
        return replace(
            stamps,
            offset=np.where(offset == NO_OFFSET, stamps.offset, offset).astype(np.int32),
            mark=np.where(flagged, FLAGGED, stamps.mark).astype(np.int8),
        )


def iso_type(text: str) -> pa.DataType | None:
    """The type in which Arrow reads stamps like this one without losing anything."""
    match = re.fullmatch(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?(Z)?)?", text)
    return pa.timestamp("s", "UTC" if match[1] else None) if match else None


def dates_in(column: pa.Array) -> Iterable[tuple[str, int]]:
    """Each different date in a column of stamps, with a row that holds it."""
    if pa.types.is_timestamp(column.type):
        return []
    texts, codes = distinct(split_stamps(_range_ends(_tidied(as_text(column)))[0])[0])
    return zip(texts, np.unique(codes, return_index=True)[1].tolist(), strict=True)


def split_stamps(texts: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The date and the clock time of each stamp, by the first pattern that fits it."""
    parts = pc.extract_regex(texts, SPLITS[0])
    dates, clocks = pc.struct_field(parts, "date"), pc.struct_field(parts, "clock")
    for pattern in SPLITS[1:]:
        if dates.null_count:
            left = dates.is_null()
            parts = pc.extract_regex(texts.filter(left), pattern)
            dates = pc.replace_with_mask(dates, left, pc.utf8_rtrim(pc.struct_field(parts, "date"), " ,T:"))
            clocks = pc.replace_with_mask(clocks, left, pc.struct_field(parts, "clock"))
    return dates.fill_null(""), clocks.fill_null("")


def _offsets_spelled_out(clocks: list[str]) -> list[str]:
    """05:00-08:00 is a time with an offset, and not a range, where the second half stays put from row to row."""
    matches = (re.fullmatch(r"(\d\d:\d\d)-(0\d:[03]0|1[0-2]:00)", text) for text in clocks)
    halves = [match.groups() for match in matches if match]
    spans = [parsed[1] for start, end in halves if (parsed := parse_clock_range(f"{start}-{end}"))]
    if len({end for _, end in halves}) > 2 or all(0 < span <= 3600 for span in spans):
        return clocks
    if any(re.fullmatch(r"\d\d:\d\d-(?:1[3-9]|2\d):\d\d", text) for text in clocks):
        return clocks
    return [re.sub(r"^(\d\d:\d\d)-", r"\1:00-", text) for text in clocks]


def _tidied(texts: pa.Array) -> pa.Array:
    odd = r"[\t\n\x{a0}\x{202f}\x{3000}]|  "
    if pc.any(pc.match_substring_regex(texts, odd)).as_py():
        texts = pc.replace_substring_regex(texts, f"(?:{odd}| )+", " ")
    return pc.utf8_trim(texts, " '=\"\u200b")


def _range_ends(texts: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    if (pc.max(pc.binary_length(texts)).as_py() or 0) < 21:
        return texts, None
    parts = pc.extract_regex(texts, FULL_RANGE)
    if parts.null_count == len(parts):
        return texts, None
    start, end = (pc.coalesce(pc.struct_field(parts, name), texts) for name in ("start", "end"))
    return start, end


def _until(start: Stamps, end: Stamps, *, within_day: bool) -> Stamps:
    both = (start.offset != NO_OFFSET) & (end.offset != NO_OFFSET)
    span = end.wall - start.wall - np.where(both, end.offset - start.offset, 0)
    span = np.where(end.valid, span % DAY if within_day else span, 0).clip(-NO_OFFSET, NO_OFFSET)
    return replace(start, span=span.astype(np.int32))


def _from_timestamps(column: pa.Array) -> Stamps:
    def seconds(stamps: pa.Array) -> NDArray[np.int64]:
        ticks, per_second = stamps.view(pa.int64()), 1000 ** ("s", "ms", "us", "ns").index(stamps.type.unit)
        counts = (ticks.fill_null(0) if ticks.null_count else ticks).to_numpy()
        return counts if per_second == 1 else (counts + per_second // 2) // per_second

    instant = seconds(column)
    stamps = plain_stamps(instant)
    if column.type.tz in ("UTC", "+00:00"):
        stamps = replace(stamps, offset=_same(np.int32(0), len(instant)))
    elif column.type.tz:
        wall = seconds(pc.local_timestamp(column))
        stamps = plain_stamps(wall, offset=wall - instant)
    # Years such as 0001 and 9999 are placeholders.
    if column.null_count or instant.min() < -8.5e9 or instant.max() > 1.04e10:
        valid = column.is_valid().to_numpy(zero_copy_only=False) & (instant > -8.5e9) & (instant < 1.04e10)
        return replace(stamps, valid=valid)
    return stamps


def _with_serials(stamps: Stamps, texts: pa.Array) -> Stamps:
    """Read bare numbers as Excel's days since 1900, or as Unix seconds or milliseconds."""
    numeric = pc.match_substring_regex(texts, _SERIAL)
    numbers = pc.replace_substring(pc.if_else(numeric, texts, "nan"), ",", ".").cast(pa.float64()).to_numpy()
    excel, unix = (numbers < 80_000) & ~stamps.valid, (numbers > 3e8) & ~stamps.valid
    seconds = np.where(numbers > 1e11, numbers / 1000, numbers)
    # A compact stamp with a slip in it, such as 2024013201, would pass for a Unix time in the 2030s.
    unix &= seconds < 1.99e9
    unix &= (numbers < 1e11) | (numbers > 3e11)
    seconds = np.where(excel, np.round((numbers - _EXCEL_DAYS_TO_1970) * 1440) * 60, seconds)
    return replace(
        stamps,
        wall=np.where(excel | unix, np.round(seconds), stamps.wall).astype(np.int64),
        valid=stamps.valid | excel | unix,
        offset=np.where(unix, 0, stamps.offset).astype(np.int32) if unix.any() else stamps.offset,
    )


def _padded(column: pa.Array) -> pa.Array:
    texts, codes = distinct(column)
    padded = [re.sub(r"[.,]0+$", "", text).zfill(2) if text else "" for text in texts]
    return pa.array(padded, pa.string()).take(codes)


def _lookup(column: pa.Array, meaning: Callable[[str], Any], dtype: type | None = None) -> NDArray[Any]:
    texts, codes = distinct(column)
    return np.array([meaning(text) for text in texts], dtype=dtype)[codes]
