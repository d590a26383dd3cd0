"""The start of a file, from which each format tells whether the file is its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from data_lake.sources.reading import Source

_HEAD_BYTES = 2**16
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@dataclass(frozen=True)
class Sample:
    """Each view is worked out once, and only if a format asks for it."""

    source: Source

    @cached_property
    def head(self) -> bytes:
        with self.source.path.open("rb") as file:
            return file.read(_HEAD_BYTES)

    @property
    def is_netcdf(self) -> bool:
        return self.head.startswith(_NETCDF)

    @property
    def is_grib(self) -> bool:
        return self.head.startswith(b"GRIB") and self.head[7:8] in (b"\x01", b"\x02")

    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables of a NetCDF file, and none for any other."""
        if not self.is_netcdf:
            return frozenset()
        from data_lake.sources.grid.netcdf import open_netcdf

        with open_netcdf(self.source) as file:
            return frozenset(file.variables)

    @cached_property
    def text(self) -> str:
        return self.head.decode("utf-8-sig", "replace")
