"""An opened table with its header: column lookup and row filters."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from data_lake.sources.arrays import Floats
from data_lake.sources.errors import NoReadings, ReadError
from data_lake.sources.reading import Request
from data_lake.sources.settings import as_tuple
from data_lake.sources.table.io.table_file import Selection, TableFile, Types
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import EMPTY, NUMBER, STAMP, cell_type, unit_suffix
from data_lake.sources.table.parsing.cells import Cells, Row, join, listed
from data_lake.sources.table.parsing.numbers import parse_numbers
from data_lake.sources.units import without_unit
from models.common.text import nearest


@dataclass(frozen=True)
class Header:
    names: list[str]
    """With the unit in brackets, where a row of units gives it. A column may have no name."""
    types: list[str]
    last_line: int
    titles: list[Row]
    rows: list[Row]
    sample: list[Row]
    """The first rows of data."""


@dataclass
class InputTable:
    file: TableFile
    header: Header
    request: Request
    understood: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.settings, self.section = self.request.settings, self.request.section
        self.names, self.types = self.header.names, self.header.types
        self.kind, self.columns = self.settings.kind, range(len(self.names))
        self._held: dict[int, set[str]] = {}
        self.understood += self.file.understood
        if self.header.titles:
            self.understood.append(f"titles up to {self.file.row_word} {self.header.titles[-1].line}")

    def error(self, message: str, kind: type[ReadError] = ReadError) -> ReadError:
        return kind(f"{self.file.name}: {message}")

    def choose(self, setting: str, columns: Sequence[int], could: str) -> ReadError:
        """The error for several columns that could each do one job."""
        return self.error(
            f"{self.labels(columns)} {could}. Set {setting} to one of them {self.section}."
        ).asking(setting, *map(self.label, columns))

    def choose_rows(self, fault: str, column: int, choices: Sequence[str | list[str]]) -> ReadError:
        """The error for rows of several kinds. The likeliest of the choices comes first."""
        choices = [each[0] if isinstance(each, list) and len(each) == 1 else each for each in choices]
        label, choice = (json.dumps(each, ensure_ascii=False) for each in (self.label(column), choices[0]))
        return self.error(
            f"{fault}. Choose the rows to read, as with where = {{ {label} = {choice} }}, {self.section}."
        ).asking("where", *({self.label(column): each} for each in choices))

    def second_table(self, line: int, data_line: int) -> ReadError:
        """The error for another table from `line` on. The first has data up to `data_line`."""
        rows = [self.header.last_line + 1, min(data_line or line, line - 1)]
        return self.error(
            f"a second table starts at {self.file.row_word} {line}. Set rows {self.section} "
            f"to the one you want, such as rows = {rows} for the first."
        ).asking("rows", rows, examples=True)

    def label(self, column: int) -> str:
        """What messages and settings call a column, whether or not it has a name."""
        return self.names[column] or f"column {column + 1}"

    def labels(self, columns: Sequence[int] | None = None) -> str:
        return listed(map(self.label, self.columns if columns is None else columns))

    def sample(self, column: int) -> list[str]:
        return self._samples[column] if column < len(self._samples) else []

    @cached_property
    def _samples(self) -> list[list[str]]:
        columns = zip_longest(*(row.cells for row in self.header.sample))
        return [list(filter(None, column)) for column in columns]

    def held(self, column: int) -> set[str]:
        """A column's different texts in the whole table, less blanks and the header's own."""
        if column not in self._held:
            chunks = self.chunks([column])
            self._held[column] = {text for cells in chunks for text in cells.distinct(column)[0]}
        return self._held[column] - {"", *(row[column] for row in self.header.rows)}

    def column(self, name: str, setting: str) -> int:
        """The column that a setting names, whatever its case, spacing or unit in brackets."""
        labels = list(map(self.label, self.columns))
        for spelling in (str, words.fold, _loose, _without_brackets):
            found = [column for column, label in enumerate(labels) if spelling(label) == spelling(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise self.error(
                    f'"{name}" fits {len(found)} columns: {self.labels(found)}. '
                    f'Name the one you want by its place, as "column {found[0] + 1}".'
                )
        if (place := re.fullmatch(r"column ([1-9]\d*)", name)) and int(place[1]) <= len(labels):
            return int(place[1]) - 1
        close = nearest(name, labels[:2000], 1, only_close=True)
        hint = f'Did you mean "{close[0]}"?' if close else f"The columns are {self.labels()}."
        lines = [row.line for row in self.file.head if name in row.cells and row not in self.header.rows]
        if lines and self.settings.header_row is None:
            raise self.error(
                f'there is no column "{name}", but {self.file.row_word} {lines[0]} has that name. '
                f"If it is the header, set header_row = {lines[0]} {self.section}.",
                NoReadings,
            ).asking("header_row", lines[0])
        raise self.error(f'there is no column "{name}". {hint} Change {setting} {self.section}.', NoReadings)

    def named(self, vocabulary: words.Vocabulary, among: Sequence[int] | None = None) -> list[int]:
        """The columns that a vocabulary names, in an order that does not depend on the file's."""
        found = (c for c in (self.columns if among is None else among) if vocabulary.names(self.names[c]))
        return sorted(found, key=lambda c: words.fold(self.names[c]))

    def mentioning(self, vocabulary: words.Vocabulary, among: Sequence[int] | None = None) -> list[int]:
        """The columns whose names hold any word of a vocabulary."""
        return [c for c in (self.columns if among is None else among) if vocabulary.within(self.names[c])]

    def given(self, setting: str) -> list[int]:
        """The columns that a setting names: `time_column`, `site_column` or `columns`."""
        return [self.column(name, setting) for name in as_tuple(getattr(self.settings, setting) or ())]

    @cached_property
    def filters(self) -> dict[int, list[str]]:
        return {self.column(name, "where"): wanted for name, wanted in self.settings.filters.items()}

    def where(self, filters: dict[str, Any] | None) -> "InputTable":
        """The same table under another `where` setting."""
        return InputTable(self.file, self.header, self.request.with_settings(where=filters))

    def absent(self, column: int) -> list[str]:
        """The values that `where` asks of a column, and that no row has."""
        held = set(map(words.fold, self.where(None).held(column)))
        return [text for text in self.filters[column] if words.fold(text) not in held]

    def suffix(self, column: int) -> str | None:
        """The unit that a column's cells carry themselves."""
        return unit_suffix(next((text for text in self.sample(column)[:20] if cell_type(text) == NUMBER), ""))

    def numeric(self, columns: Sequence[int]) -> list[int]:
        """Those of `columns` that hold any number or nothing at all, looking past the first rows if need be."""
        found = {c for c in columns if self.types[c] == NUMBER or NUMBER in map(cell_type, self.sample(c))}
        blank = {c for c in columns if c not in found and not self._has_text(self.sample(c))}
        for cells in self.chunks(sorted(blank)) if blank else ():
            for column in sorted(blank):
                texts = cells.distinct(column)[0]
                if any(cell_type(text) in (NUMBER, STAMP) for text in texts):
                    found.add(column)
                if column in found or self._has_text(texts):
                    blank.remove(column)
            if not blank:
                break
        return sorted(found | {column for column in blank if self.names[column]})

    def _has_text(self, texts: Sequence[str]) -> bool:
        marks = {words.fold(str(mark)) for mark in self.settings.missing or ()}
        return any(cell_type(text) != EMPTY and words.fold(text) not in marks for text in texts)

    def chunks(
        self, columns: Sequence[int], typed: Types | None = None, decimal: str = "."
    ) -> Iterator[Cells]:
        """The rows that `where` keeps, less any unit that their numbers carry. Names of sites stay whole."""
        names = {c for c, kind in (typed or {}).items() if pa.types.is_dictionary(kind)}
        numbers = [c for c in columns if self.types[c] == NUMBER and c not in names]
        suffixes = {c: suffix for c in numbers if (suffix := self.suffix(c))}
        typed = {c: kind for c, kind in (typed or {}).items() if c not in self.filters and c not in suffixes}
        read = list(dict.fromkeys([*columns, *self.filters]))
        for cells in self.file.chunks(
            Selection(self.header.last_line, len(self.names), read, typed, decimal)
        ):
            for column, wanted in self.filters.items():
                cells = cells.take(cells.holds(column, wanted))
            if len(cells):
                bare = {column: _without(cells[column], suffix) for column, suffix in suffixes.items()}
                yield replace(cells, columns={**cells.columns, **bare})

    def cells(self) -> Cells:
        """All the rows at once, for a small table."""
        if not (chunks := list(self.chunks(self.columns))):
            raise self.no_rows()
        return join(chunks)

    def no_rows(self) -> ReadError:
        """Build the error for an empty table, naming the filter that removed every row."""
        for column, wanted in self.filters.items():
            if len(self.absent(column)) == len(wanted):
                held = sorted(self.where(None).held(column))
                near = [text for text in held if words.fold(wanted[0]) in words.fold(text)]
                return self.error(
                    f'no row has {listed(wanted)} under "{self.label(column)}", which holds such values as '
                    f"{listed(near or nearest(wanted[0], held, only_close=True) or held)}. Change where {self.section}."
                )
        if self.filters:
            return self.error(f"no row meets all the conditions at once. Change where {self.section}.")
        remedy = f"Change rows {self.section}" if self.settings.rows else "Download or save it again"
        return self.error(f"the table has no rows of data. {remedy}.", NoReadings)

    def numbers(self, cells: Cells, column: int, decimal: str) -> Floats:
        return parse_numbers(cells, column, decimal, self.settings.missing or (), self.label(column))

    def of_type(self, *types: str) -> list[int]:
        return [column for column, kind in enumerate(self.types) if kind in types]


def _loose(name: str) -> str:
    return re.sub(r"[\s_-]+", "", words.fold(without_unit(name)))


def _without_brackets(name: str) -> str:
    return _loose(re.sub(r"(?<=.) \[[^]]*\]$", "", name))


def _without(column: pa.Array, suffix: str) -> pa.Array:
    return pc.replace_substring(column, suffix, "") if pa.types.is_string(column.type) else column
