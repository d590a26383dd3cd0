"""The first bytes and rows of a file, from which its format is recognised."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

from data_lake.sources.grid.netcdf import variable_names
from data_lake.sources.reading import Source
from data_lake.sources.settings import ReadSettings
from data_lake.sources.table.io.encoding import head_text
from data_lake.sources.table.io.open import open_table
from data_lake.sources.table.io.workbook import WORKBOOK_MARKS

_HEAD_LINES = 80
_LINE_CHARACTERS = 4000
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@dataclass(frozen=True)
class FileHead:
    """The start of a file, as bytes, text or rows. Each is read on first use."""

    source: Source
    settings: ReadSettings | None = None

    @cached_property
    def magic(self) -> bytes:
        return self.source.first_bytes(8)

    @property
    def is_netcdf(self) -> bool:
        return self.magic.startswith(_NETCDF)

    @property
    def is_grib(self) -> bool:
        return self.magic.startswith(b"GRIB") and self.magic[7:] in (b"\x01", b"\x02")

    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables of a NetCDF file, and none for any other."""
        return variable_names(self.source) if self.is_netcdf else frozenset()

    @cached_property
    def text(self) -> str:
        """Decoded, and empty for a file that is not text."""
        return "" if self.is_netcdf or self.is_grib else head_text(self.source)

    def is_json_with(self, *keys: str) -> bool:
        return self.text.lstrip()[:1] in ("{", "[") and all(f'"{key}"' in self.text for key in keys)

    def has_row(self, pattern: str) -> bool:
        """Whether one of the first rows, in lower case and joined by commas, starts with `pattern`."""
        return any(re.match(pattern, row) for row in self._rows)

    def separator_of(self, pattern: str) -> str | None:
        """A header row shows the separator better than the title rows above it, which may use another."""
        line = next((line for line in self._lines if re.match(pattern, _plain(line), re.IGNORECASE)), "")
        bare = re.sub(r'"[^"]*"', "", line)
        return max(",;\t", key=bare.count) if re.search("[,;\t]", bare) else None

    @cached_property
    def _lines(self) -> list[str]:
        return list(islice(filter(str.strip, self.text.split("\n")), _HEAD_LINES))

    @cached_property
    def _rows(self) -> list[str]:
        if not self.magic.startswith(WORKBOOK_MARKS):
            return list(map(_plain, self._lines))
        rows = open_table(self.source, self.settings).head[:_HEAD_LINES]
        return [_plain(",".join(row.cells)) for row in rows]


@lru_cache(maxsize=4 * _HEAD_LINES)
def _plain(line: str) -> str:
    """Normalise case, quotes and separators, so that a row re-saved from a spreadsheet still matches."""
    narrow = line[:_LINE_CHARACTERS].replace("\uff08", "(").replace("\uff09", ")")  # Full-width brackets.
    bare = re.sub(r"=?[\"']", "", narrow).casefold()
    return ",".join(" ".join(cell.split()) for cell in re.split(r"[,;\t|]", bare)).strip(",")


def row_with(*cells: str) -> str:
    """A pattern for a row that has each of these cells, in any order, as people move columns and add their own."""
    return "".join(f"(?=(.*,)?({cell})(,|$))" for cell in cells)
