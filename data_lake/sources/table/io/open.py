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
    settings = settings or ReadSettings(kind="history")
    mark = source.first_bytes(6)
    file: TableFile
    if mark.startswith((b"PAR1", b"ARROW1", b"FEA1")):
        file = ParquetFile(source, "Parquet" if mark.startswith(b"PAR1") else "Feather")
    elif mark.startswith(WORKBOOK_MARKS):
        file = WorkbookFile(source, settings.sheet)
    else:
        file = CsvFile(source, settings, separator)
    if settings.rows:
        file.last_line = settings.rows[1]
    return file
