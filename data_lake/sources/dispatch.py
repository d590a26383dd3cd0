"""Hands each file to the format that recognises it, or else to the table reader."""

from __future__ import annotations

from collections.abc import Iterator

from data_lake.sources.archives import Unpacker
from data_lake.sources.formats import all_formats
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.refusals import NotInFile, listed
from data_lake.sources.sample import Sample
from models.common.errors import DataError

_SAID_BY_FORMAT = ("stamps", "time_column", "site_column", "units")


def readings(source: Source, request: Request) -> Iterator[Reading]:
    """Members that lack the dataset's kind are passed over, as the CDS zips wind and sun side by side."""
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
    sample = Sample(source, request.settings)
    if not sample.head:
        raise DataError(f"{source.name}: the file is empty. Download or save it again.")
    for format in all_formats():
        if format.recognises(sample):
            reading = format.read(source, request)
            reading.understood += _unused_settings(sample, request)
            return reading
    if sample.is_netcdf:
        raise NotInFile(
            f"{source.name}: this NetCDF file holds {listed(sorted(sample.variables))}, and none is a wind, "
            "irradiance or air temperature variable of ERA5, MERRA-2, GEOS-5 or atlite."
        )
    from data_lake.sources.table import read_table

    return read_table(source, request)


def _unused_settings(sample: Sample, request: Request) -> list[str]:
    """One dataset may mix a provider's files with plain tables, so such settings are noted, not refused."""
    is_grid = sample.is_netcdf or sample.is_grib
    names = (*_SAID_BY_FORMAT, *(("unit", "columns", "where") if is_grid else ("bbox", "shape")))
    return [
        f"the setting {name} does not apply to this format"
        for name in names
        if getattr(request.settings, name)
    ]
