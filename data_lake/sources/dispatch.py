"""Hands each file to the format that recognises it, or else to the table reader."""

from collections.abc import Iterator

from data_lake.sources.archives import Unpacker
from data_lake.sources.errors import NotInFile, listed
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats import all_formats
from data_lake.sources.history.yearly_table import read_history
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.series import read_series
from models.common.errors import DataError

_SAID_BY_FORMAT = ("stamps", "time_column", "site_column", "units")


def readings(source: Source, request: Request) -> Iterator[Reading]:
    """Read each member, skipping those without the dataset's kind: the CDS zips wind and sun together."""
    found = False
    lacking = None
    for member in Unpacker(source):
        try:
            reading = _read(member, request)
        except NotInFile as error:
            lacking = lacking or error
            continue
        found = True
        yield reading
    if not found:
        raise lacking or DataError(f"{source.name}: the archive holds no data file.")


def _read(source: Source, request: Request) -> Reading:
    head = FileHead(source, request.settings)
    if not head.magic:
        raise DataError(f"{source.name}: the file is empty. Download or save it again.")
    for format in all_formats():
        if format.recognises(head):
            reading = format.read(source, request)
            reading.understood += _unused_settings(head, request)
            return reading
    if head.is_netcdf:
        raise NotInFile(
            f"{source.name}: this NetCDF file holds {listed(sorted(head.variables))}, and none is a wind, "
            "irradiance or air temperature variable of ERA5, MERRA-2, GEOS-5 or atlite."
        )
    return read_table(source, request)


def read_table(source: Source, request: Request) -> Reading:
    """Read a plain table of time series or yearly figures."""
    return (read_history if request.settings.kind == "history" else read_series)(source, request)


def _unused_settings(head: FileHead, request: Request) -> list[str]:
    """One dataset may mix a provider's files with plain tables, so such settings are noted, not refused."""
    is_grid = head.is_netcdf or head.is_grib
    names = (*_SAID_BY_FORMAT, *(("unit", "columns", "where") if is_grid else ("bbox", "shape")))
    return [
        f"the setting {name} does not apply to this format"
        for name in names
        if getattr(request.settings, name)
    ]
