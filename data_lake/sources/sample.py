"""The start of a file, from which each format tells whether the file is its own."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from data_lake.sources.reading import Source
from data_lake.sources.settings import ReadSettings

_HEAD_LINES = 80
_LINE_CHARACTERS = 4000
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sample:
    """Each view is worked out once, and only if a format asks for it."""

    source: Source
    settings: ReadSettings | None = None

    @cached_property
    def head(self) -> bytes:
        with self.source.path.open("rb") as file:
            return file.read(8)

    @property
    def is_netcdf(self) -> bool:
        return self.head.startswith(_NETCDF)

    @property
    def is_grib(self) -> bool:
        return self.head.startswith(b"GRIB") and self.head[7:] in (b"\x01", b"\x02")

    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables of a NetCDF file, and none for any other."""
        if not self.is_netcdf:
            return frozenset()
        from data_lake.sources.grid.netcdf import variable_names

        return variable_names(self.source)

    @cached_property
    def text(self) -> str:
        """Decoded, and empty for a file that is not text."""
        if self.is_netcdf or self.is_grib:
            return ""
        from data_lake.sources.table.text import head_text

        return head_text(self.source)

    def is_json_with(self, *keys: str) -> bool:
        return self.text.lstrip()[:1] in ("{", "[") and all(f'"{key}"' in self.text for key in keys)

    def has_row(self, pattern: str) -> bool:
        """Whether one of the first rows starts so, once it is in lower case with commas between bare cells."""
        return any(re.match(pattern, row) for row in self._rows)

    def separator_of(self, pattern: str) -> str | None:
        """A header row shows the separator better than the title rows above it, which may use another."""
        line = next((line for line in self._lines if re.match(pattern, _plain(line), re.IGNORECASE)), "")
        bare = re.sub(r'"[^"]*"', "", line)
        return max(",;\t", key=bare.count) if re.search("[,;\t]", bare) else None

    @cached_property
    def _lines(self) -> list[str]:
        return [line for line in self.text.split("\n") if line.strip()][:_HEAD_LINES]

    @cached_property
    def _rows(self) -> list[str]:
        if not self.head.startswith(_WORKBOOKS):
            return list(map(_plain, self._lines))
        from data_lake.sources.table.grid import open_grid

        return [
            _plain(",".join(row.cells)) for row in open_grid(self.source, self.settings).head[:_HEAD_LINES]
        ]


def _plain(line: str) -> str:
    """Alike for a provider's row and for the same row saved again from a spreadsheet."""
    bare = re.sub(r"=?[\"']", "", line[:_LINE_CHARACTERS]).casefold()
    return ",".join(" ".join(cell.split()) for cell in re.split(r"[,;\t|]", bare)).strip(",")


def row_with(*cells: str) -> str:
    """A pattern for a row that has each of these cells, in any order, as people move columns and add their own."""
    return "".join(f"(?=(.*,)?({cell})(,|$))" for cell in cells)
