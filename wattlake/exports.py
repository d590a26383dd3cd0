"""A query's answer in each format. All but the table for people keep full precision."""

import csv
import io
import json
import math
import re
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from duckdb import DuckDBPyRelation

from models.common.errors import SettingsError
from wattlake.terminal import aligned

TABLE_ROWS = 200
EXCEL_ROWS = 1_048_576
EXCEL_CELL_CHARACTERS = 32_767


def file_name(*parts: str | None, suffix: str) -> str:
    """A name in the current folder, whatever letters the study's or the scenario's name has."""
    return re.sub(r"[^\w.=,-]", "_", "-".join(filter(None, parts))) + suffix


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A failed export leaves an existing file as it was."""
    if not path.parent.is_dir() or path.is_dir():
        raise SettingsError(f"{path} cannot be written. Give --output a file in a folder that exists.")
    if path.exists() and not path.is_file():  # a device or a pipe
        with path.open("wb") as sink:
            yield sink
        return
    partial = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with partial.open("wb") as sink:
            yield sink
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _text(sink: BinaryIO) -> Iterator[io.TextIOWrapper]:
    text = io.TextIOWrapper(sink, encoding="utf-8", newline="")
    try:
        yield text
    finally:
        text.detach()


def write_table(answer: DuckDBPyRelation, sink: BinaryIO) -> None:
    rows = list(islice(answer.iter_rows(), TABLE_ROWS + 1))
    numeric = [
        any(isinstance(row[index], int | float | Decimal) for row in rows)
        for index in range(len(answer.columns))
    ]
    lines = aligned(
        [answer.columns, *([_for_people(cell) for cell in row] for row in rows[:TABLE_ROWS])], numeric
    )
    if len(rows) > TABLE_ROWS:
        lines.append(f"These are the first {TABLE_ROWS} rows. --format csv gives all.")
    sink.write("".join(f"{line}\n" for line in lines).encode())


def _for_people(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e6 <= abs(cell) < 1e15 else f"{cell:.6g}"
    return "null" if cell is None else str(cell)


def write_csv(answer: DuckDBPyRelation, sink: BinaryIO) -> None:
    with _text(sink) as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(answer.columns)
        writer.writerows(
            [str(cell).lower() if isinstance(cell, bool) else cell for cell in row]
            for row in answer.iter_rows()
        )


def write_json(answer: DuckDBPyRelation, sink: BinaryIO) -> None:
    if len(set(answer.columns)) < len(answer.columns):
        raise SettingsError("Two columns have the same name, which JSON cannot hold. Rename one with AS.")
    with _text(sink) as text:
        text.write("[")
        for index, row in enumerate(answer.iter_rows()):
            record = _for_json(dict(zip(answer.columns, row, strict=True)))
            text.write(",\n " * bool(index) + json.dumps(record, ensure_ascii=False, default=str))
        text.write("]\n")


def _for_json(cell: Any) -> Any:
    if isinstance(cell, dict):
        return {str(key): _for_json(value) for key, value in cell.items()}
    if isinstance(cell, list | tuple):
        return [_for_json(item) for item in cell]
    if isinstance(cell, float | Decimal):
        return float(cell) if math.isfinite(cell) else None
    return cell.isoformat() if isinstance(cell, date) else cell


def write_parquet(answer: DuckDBPyRelation, sink: BinaryIO) -> None:
    import pyarrow.parquet as pq

    batches = answer.to_arrow_reader(1_000_000)
    with pq.ParquetWriter(sink, batches.schema) as writer:
        for batch in batches:
            writer.write_batch(batch)


def write_xlsx(answer: DuckDBPyRelation, sink: BinaryIO) -> None:
    from openpyxl import Workbook

    rows = list(islice(answer.iter_rows(), EXCEL_ROWS))
    if len(rows) == EXCEL_ROWS:
        raise SettingsError(
            f"A sheet holds only {EXCEL_ROWS - 1:,} rows. Narrow the query, or use csv or parquet."
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("query")
    zoned = ["TIME ZONE" in str(kind) for kind in answer.types]
    header = [name + " (UTC)" * flag for name, flag in zip(answer.columns, zoned, strict=True)]
    for row in (header, *rows):
        sheet.append([for_excel(sheet, cell) for cell in row])
    book.save(sink)


def for_excel(sheet: Any, cell: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(cell, datetime):
        return cell.replace(tzinfo=None)
    if (
        cell is None
        or isinstance(cell, date)
        or (isinstance(cell, int | float | Decimal) and math.isfinite(cell))
    ):
        return cell
    if len(str(cell)) > EXCEL_CELL_CHARACTERS:
        raise SettingsError(f"A cell holds only {EXCEL_CELL_CHARACTERS:,} characters. Use csv or parquet.")
    text = WriteOnlyCell(
        sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", lambda found: f"_x{ord(found[0]):04X}_", str(cell))
    )
    text.data_type = "s"  # Text that begins with = stays text.
    return text


WRITERS: dict[str, Callable[[DuckDBPyRelation, BinaryIO], None]] = {
    "table": write_table,
    "csv": write_csv,
    "json": write_json,
    "parquet": write_parquet,
    "xlsx": write_xlsx,
}
BINARY = ("parquet", "xlsx")
