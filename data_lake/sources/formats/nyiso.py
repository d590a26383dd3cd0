"""NYISO's prices: a plain table whose real-time stamps mark ends, though the file does not say so."""

import re
from dataclasses import replace

from data_lake.sources.file_head import FileHead, row_with
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.series import read_series

IS_PLAIN_TABLE = True
"""The table reader's settings all apply."""


def recognises(head: FileHead) -> bool:
    return head.has_row(row_with("time stamp", "ptid", "lbmp[^,]*"))


def read(source: Source, request: Request) -> Reading:
    """Day-ahead and hourly real-time prices are stamped at the hour's start."""
    cells = (cell for row in open_table(source, request.settings).head for cell in row.cells)
    is_real_time = any(re.search(r" \d\d?:(?!00)\d\d", cell) for cell in cells)
    stamps = "end" if is_real_time else None
    reading = read_series(
        source, request.with_defaults(timezone="America/New_York", stamps=stamps, columns=("LBMP",))
    )
    return replace(reading, format="NYISO prices")
