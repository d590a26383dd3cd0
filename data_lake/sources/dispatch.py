"""Hands each file to the format that recognises it, or else to the table reader."""

import json
from collections.abc import Iterator

from data_lake.sources.archives import Unpacker
from data_lake.sources.errors import NoReadings, NotInFile, ReadError, has_own_dates, listed
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats import all_formats
from data_lake.sources.history.yearly_table import read_history
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.settings import SAID_BY_FORMAT, TABLE_OVERRIDES
from data_lake.sources.table.series import read_series
from models.common.errors import DataError


def readings(source: Source, request: Request) -> Iterator[Reading]:
    """Read each member, skipping those without the dataset's kind: the CDS zips wind and sun together."""
    members, reading = Unpacker(source, request.settings.members), None
    skipped: list[tuple[int, str, NotInFile]] = []
    for member in members:
        try:
            reading = _read(member, request)
        except NotInFile as error:
            skipped.append((member.path.stat().st_size, member.name.removeprefix(f"{source.name}/"), error))
            continue
        except DataError as error:
            others = [name for name in members.names if not member.name.endswith(f"/{name}")]
            if not others or getattr(error, "question", None):
                raise
            raise ReadError(
                f"{error} If this member holds no readings, set members {request.section} to those that do, "
                f"such as members = {json.dumps(others[:10], ensure_ascii=False)}."
            ).asking("members", others, examples=True) from None
        yield reading
    if reading is None and skipped:
        raise max(skipped, key=lambda each: each[0])[2]
    if reading is None:
        remedy = f" Set members to some of {listed(members.passed_over)}." if members.passed_over else ""
        raise source.error(f"the archive holds no data file.{remedy}")
    if names := [name for _, name, error in skipped if isinstance(error, NoReadings)]:
        reading.repairs.append(f"left out, as no readings were found in them: {listed(names, 5)}")


def _read(source: Source, request: Request) -> Reading:
    plain = request.with_settings(**dict.fromkeys(TABLE_OVERRIDES))
    head = FileHead(source, plain.settings)
    if not head.magic:
        raise NoReadings(f"{source.name}: the file is empty. Download or save it again.")
    if format := next((format for format in all_formats() if format.recognises(head)), None):
        if getattr(format, "IS_PLAIN_TABLE", False):
            return (read_table if request.settings.kind == "history" else format.read)(source, request)
        try:
            reading = format.read(source, plain)
        except DataError:
            # `header_row` also rescues a table that only resembles a provider's.
            if request.settings.header_row is None or head.is_netcdf or head.is_grib:
                raise
        else:
            if request.settings.start and not getattr(request.settings, "provider", None):
                raise has_own_dates(source, request)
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
    if request.settings.kind == "history" and request.settings.start:
        raise has_own_dates(source, request)
    return (read_history if request.settings.kind == "history" else read_series)(source, request)


def _unused_settings(head: FileHead, request: Request) -> list[str]:
    """One dataset may mix a provider's files with plain tables, so such settings are noted, not refused."""
    others = ("unit", "columns", "where") if head.is_netcdf or head.is_grib else ("bbox", "shape")
    given = (name for name in (*SAID_BY_FORMAT, "units", *others) if getattr(request.settings, name))
    return [f"the setting {name} does not apply to this format" for name in given]
