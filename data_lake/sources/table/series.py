"""Reads a plain table of readings over time: first guess its spec, then follow that."""

from data_lake.sources.errors import ReadError
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.follow.blocks import follow
from data_lake.sources.table.sniff.layout import sniff
from data_lake.sources.table.sniff.locate import later_header, locate_table


def read_series(source: Source, request: Request) -> Reading:
    table = locate_table(source, request)
    try:
        return follow(table, sniff(table))
    except ReadError as error:
        if (line := later_header(table)) is None or not _goes_further(source, request, line, error):
            raise
        raise table.error(
            f"the column names seem to be in {table.file.row_word} {line}, under a block of titles. "
            f"Set header_row = {line} {table.section}."
        ).asking("header_row", line) from error


def _goes_further(source: Source, request: Request, header_row: int, first: ReadError) -> bool:
    try:
        sniff(locate_table(source, request.with_settings(header_row=header_row)))
    except ReadError as error:
        return error.question not in (None, first.question)
    return True
