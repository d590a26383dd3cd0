"""An opened table with its header: column lookup, row filters and the decimal mark."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_lake.sources.errors import NoReadings, ReadError
from data_lake.sources.reading import Request
from data_lake.sources.table.header import EMPTY, NUMBER, STAMP, TEXT, Header, cell_type, unit_suffix
from data_lake.sources.table.io.table_file import TableFile, Types
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cells import Cells, from_rows, join, listed
from data_lake.sources.table.parsing.numbers import find_decimal, find_doubtful, parse_numbers
from data_lake.sources.units import without_unit
from models.common.text import nearest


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
        self.understood += self.file.understood
        if self.header.titles:
            self.understood.append(f"titles up to {self.file.row_word} {self.header.titles[-1].line}")

    def error(self, message: str, kind: type[ReadError] = ReadError) -> ReadError:
        return kind(f"{self.file.name}: {message}")

    def label(self, column: int) -> str:
        """What messages and settings call a column, whether or not it has a name."""
        return self.names[column] or f"column {column + 1}"

    def labels(self, columns: Sequence[int] | None = None) -> str:
        return listed(map(self.label, range(len(self.names)) if columns is None else columns))

    def sample(self, column: int) -> list[str]:
        return self._samples[column] if column < len(self._samples) else []

    @cached_property
    def _samples(self) -> list[list[str]]:
        columns = zip_longest(*(row.cells for row in self.header.sample))
        return [list(filter(None, column)) for column in columns]

    def column(self, name: str, setting: str) -> int:
        """The column that a setting names, whatever its case, spacing or unit in brackets."""
        labels = [self.label(column) for column in range(len(self.names))]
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
        columns = range(len(self.names)) if among is None else among
        return sorted(
            (c for c in columns if vocabulary.names(self.names[c])), key=lambda c: words.fold(self.names[c])
        )

    @cached_property
    def time_columns(self) -> list[int]:
        """The columns that the `time_column` setting names."""
        given = self.settings.time_column or ()
        return [self.column(name, "time_column") for name in ((given,) if isinstance(given, str) else given)]

    @cached_property
    def filters(self) -> dict[int, list[str]]:
        return {
            self.column(name, "where"): [
                str(value) for value in (wanted if isinstance(wanted, tuple) else [wanted])
            ]
            for name, wanted in (self.settings.where or {}).items()
        }

    def suffix(self, column: int) -> str | None:
        """The unit that a column's cells carry themselves."""
        return unit_suffix(next((text for text in self.sample(column)[:20] if cell_type(text) == NUMBER), ""))

    def numeric(self, columns: Sequence[int]) -> list[int]:
        """Those of `columns` that hold any number or nothing at all, looking past the first rows if need be."""
        found = {
            c
            for c in columns
            if self.types[c] == NUMBER or any(cell_type(t) == NUMBER for t in self.sample(c))
        }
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
        for cells in self.file.chunks(
            after_line=self.header.last_line,
            width=len(self.names),
            columns=list(dict.fromkeys([*columns, *self.filters])),
            typed={
                c: kind for c, kind in (typed or {}).items() if c not in self.filters and c not in suffixes
            },
            decimal=decimal,
        ):
            for column, wanted in self.filters.items():
                cells = cells.take(_holds(cells, column, wanted))
            if len(cells):
                bare = {column: _without(cells[column], suffix) for column, suffix in suffixes.items()}
                yield replace(cells, columns={**cells.columns, **bare})

    def cells(self) -> Cells:
        """All the rows at once, for a small table."""
        if not (chunks := list(self.chunks(range(len(self.names))))):
            raise self.no_rows()
        return join(chunks)

    def no_rows(self) -> ReadError:
        """Build the error for an empty table, naming the filter that removed every row."""
        unfiltered = self.file.chunks(
            after_line=self.header.last_line, width=len(self.names), columns=list(self.filters)
        )
        held: dict[int, set[str]] = {column: set() for column in self.filters}
        for cells in unfiltered if held else ():
            for column, texts in held.items():
                texts.update(cells.distinct(column)[0])
        for column, wanted in self.filters.items():
            if not set(map(words.fold, wanted)) & set(map(words.fold, held[column])):
                near = [text for text in sorted(held[column]) if words.fold(wanted[0]) in words.fold(text)]
                choices = (
                    near or nearest(wanted[0], sorted(held[column]), only_close=True) or sorted(held[column])
                )
                return self.error(
                    f'no row has {listed(wanted)} under "{self.label(column)}", which holds such values as '
                    f"{listed(choices)}. Change where {self.section}."
                )
        if held:
            return self.error(f"no row meets all the conditions at once. Change where {self.section}.")
        remedy = f"Change rows {self.section}" if self.settings.rows else "Download or save it again"
        return self.error(f"the table has no rows of data. {remedy}.", NoReadings)

    def decimal(self, columns: Sequence[int], *, below_1000: bool = False) -> str:
        """The decimal mark of these columns. `below_1000` says that no true value needs a thousands mark."""
        mark = (
            self.settings.decimal
            or self._shown_decimal(columns)
            or self._implied_decimal(columns, below_1000)
        )
        if mark == ",":
            self.understood.append("decimal commas")
        return mark

    def _shown_decimal(self, columns: Sequence[int]) -> str | None:
        sample = self.header.sample[: max(3, 3000 // len(self.names))]
        first = from_rows(sample, range(len(self.names)), self.file.name, self.file.row_word)
        if mark := find_decimal([first], columns):
            return mark
        if self.file.has_no_decimal_commas():
            return "."
        others = [
            c for c in range(len(self.names)) if self.types[c] == NUMBER and not _names_time(self.names[c])
        ]
        return find_decimal(self.chunks(columns), columns) or find_decimal([first], others)

    def _implied_decimal(self, columns: Sequence[int], below_1000: bool) -> str:
        """Where every number fits both marks, the separator or the size of true values may still decide."""
        for cells in self.chunks(columns):
            if doubtful := find_doubtful(cells, columns):
                row, text = doubtful
                mark = "," if "," in text else "."
                if below_1000 or (self.file.separator, mark) in ((",", "."), (";", ",")):
                    return mark
                raise cells.error(
                    row,
                    f'"{text}" could be {text.replace(mark, "")} or a thousandth of that, and no number in the '
                    f"file settles it. {self._decimal_remedy(mark)}",
                ).asking("decimal", ".", ",")
        return "."

    def _decimal_remedy(self, mark: str) -> str:
        if not self.request.dataset:
            return "Write the numbers without thousands marks, or with a fourth decimal."
        other = "," if mark == "." else "."
        return f'Set decimal = "{other}" for the first or "{mark}" for the second {self.section}.'

    def numbers(self, cells: Cells, column: int, decimal: str) -> NDArray[np.float64]:
        return parse_numbers(
            cells, column, decimal, missing=self.settings.missing or (), header=self.label(column)
        )

    def text_columns(self) -> list[int]:
        return [column for column, kind in enumerate(self.types) if kind == TEXT]


def _loose(name: str) -> str:
    return re.sub(r"[\s_-]+", "", words.fold(without_unit(name)))


def _without_brackets(name: str) -> str:
    return _loose(re.sub(r"(?<=.) \[[^]]*\]$", "", name))


def _names_time(name: str) -> bool:
    return words.TIME.within(name) or words.HOUR.names(name)


def _holds(cells: Cells, column: int, wanted: list[str]) -> NDArray[np.bool_]:
    texts, codes = cells.distinct(column)
    folded = set(map(words.fold, wanted))
    return np.array([words.fold(text) in folded for text in texts], dtype=bool)[codes]


def _without(column: pa.Array, suffix: str) -> pa.Array:
    return pc.replace_substring(column, suffix, "") if pa.types.is_string(column.type) else column
