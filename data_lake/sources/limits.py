"""Size limits for input files. Each is far above real use."""

from data_lake.sources.reading import Source
from models.common.errors import DataError

GIB = 2**30

FILE_BYTES = 64 * GIB
UNPACKED_BYTES = 64 * GIB
"""All that one archive holds, nested archives included."""
EXPANSION = 200
"""Unpacked over packed size. Real series reach about 30, and a zip bomb 1,000."""
EXPANSION_FREE_BYTES = GIB // 4
"""An archive that unpacks to less may expand by any factor."""
ARCHIVE_DEPTH = 4
ARCHIVE_MEMBERS = 100_000
DOCUMENT_BYTES = GIB // 2
"""An XML or JSON file, since these are parsed in memory."""
DOCUMENT_DEPTH = 100
TABLE_COLUMNS = 20_000
GRID_CELLS = 50_000_000
STAMPS = 20_000_000
"""In a grid, or spelled out from an XML file's periods."""


def check_size(source: Source, limit: int, what: str) -> int:
    """Return the file's size in bytes, if it is within the limit."""
    if (size := source.path.stat().st_size) > limit:
        raise source.error(
            f"{size / GIB:,.2f} GiB is over the limit of {limit / GIB:g} GiB for {what}. "
            "Split the data into several files."
        )
    return size


def check_count(source: Source, count: int, limit: int, what: str) -> None:
    if not 0 < count <= limit:
        raise source.error(f"the file has {count:,} {what}, and must have from 1 to {limit:,}.")


def check_columns(name: str, count: int) -> None:
    if count > TABLE_COLUMNS:
        raise DataError(
            f"{name}: the table has {count:,} columns, over the limit of {TABLE_COLUMNS:,}. "
            "Split it into several files, or give each reading a row, with a column that names its site."
        )
