"""Picks the reader for a table file from its first bytes."""

from data_lake.sources.reading import Source
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.io.delimited import CsvFile
from data_lake.sources.table.io.parquet import ParquetFile
from data_lake.sources.table.io.table_file import TableFile
from data_lake.sources.table.io.workbook import WORKBOOK_MARKS, WorkbookFile


def open_table(
    source: Source, settings: ReadSettings | None = None, *, separator: str | None = None
) -> TableFile:
    with source.path.open("rb") as file:
        mark = file.read(4)
    if mark == b"PAR1":
        return ParquetFile(source)
    if mark in WORKBOOK_MARKS:
        return WorkbookFile(source, settings.sheet if settings else None)
    return CsvFile(source, settings.encoding if settings else None, separator)
