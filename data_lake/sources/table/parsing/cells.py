"""A chunk of a table's rows, stored by column, with each row's line number."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from data_lake.sources.arrays import Flags, Wholes
from data_lake.sources.errors import ReadError
from data_lake.sources.table.parsing.words import fold
from models.common.text import some


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class RowOrigin:
    """The file, and the line of each row."""

    name: str
    lines: Wholes
    row_word: str = "line"

    def at(self, row: Any) -> str:
        return f"{self.row_word} {self.lines[row]}"

    def error(self, row: Any, message: str) -> ReadError:
        return ReadError(f"{self.name}, {self.at(row)}: {message}")

    def of(self, rows: NDArray[Any] | slice) -> RowOrigin:
        return RowOrigin(self.name, self.lines[rows], self.row_word)

    def note(self, rows: Wholes, what: str) -> str:
        """One line for a repair that was made to any number of rows."""
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        return f"{self.at(rows[0])}{more}: {what}"


@dataclass(frozen=True)
class Cells:
    origin: RowOrigin
    columns: Mapping[int, pa.Array]
    """Text, or numbers and stamps where the file or the CSV parser has already typed them."""

    @property
    def lines(self) -> Wholes:
        return self.origin.lines

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: int) -> pa.Array:
        return self.columns[column]

    def error(self, row: Any, message: str) -> ReadError:
        return self.origin.error(row, message)

    def unnamed(self, row: Any, header: str) -> ReadError:
        return self.error(row, f'the row has nothing under "{header}". Fill it in, or remove the row.')

    def distinct(self, column: int) -> tuple[list[str], Wholes]:
        return distinct(self[column])

    def texts(self, column: int) -> NDArray[np.object_]:
        texts, codes = self.distinct(column)
        return np.array(texts, dtype=object)[codes]

    def holds(self, column: int, wanted: Iterable[str]) -> Flags:
        """Which rows have one of these texts, whatever its case or accents."""
        (texts, codes), folded = self.distinct(column), set(map(fold, wanted))
        return np.array([fold(text) in folded for text in texts], dtype=bool)[codes]

    def row(self, row: int) -> dict[int, str]:
        return {c: tidy(as_text(column.slice(row, 1))[0].as_py()) for c, column in self.columns.items()}

    def take(self, rows: NDArray[Any]) -> Cells:
        if rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Cells(self.origin.of(rows), {c: column.take(rows) for c, column in self.columns.items()})


def join(parts: Sequence[Cells]) -> Cells:
    origin = replace(parts[0].origin, lines=np.concatenate([part.lines for part in parts]))
    return Cells(origin, {c: pa.concat_arrays([part[c] for part in parts]) for c in parts[0].columns})


def from_rows(rows: Sequence[Row], columns: Iterable[int], name: str, row_word: str) -> Cells:
    origin = RowOrigin(name, np.array([row.line for row in rows], dtype=np.int64), row_word)
    return Cells(origin, {index: pa.array([row[index] for row in rows], pa.string()) for index in columns})


def as_text(column: pa.Array) -> pa.Array:
    text = column.cast(pa.string())
    return text.fill_null("") if text.null_count else text


def distinct(column: pa.Array) -> tuple[list[str], Wholes]:
    """A column's different texts, trimmed, and which of them each row holds."""
    encoded = column if pa.types.is_dictionary(column.type) else pc.dictionary_encode(as_text(column))
    return [tidy(text) for text in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()


def tidy(text: str) -> str:
    """Strip a cell's extra spaces, and the quoting with which spreadsheets mark text."""
    text = " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())
    if text[:2] == '="' and text[-1] == '"':
        return text[2:-1].strip()
    if text[:1] == "'" and (text[-1] == "'" or text[1:2].isdigit()):
        return text.strip("'").strip()
    return text


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, quoted and cut short."""
    quoted = [f'"{str(name)[:80]}"' for name in names]
    return some(quoted, most)
