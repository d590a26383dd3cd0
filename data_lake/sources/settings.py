"""The dataset settings that say how a file is read. Changing one reads the dataset's files again."""

import re
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, ValidationInfo, field_validator

from models.common.calendar.zone_names import is_time_zone
from models.common.settings import Settings, project_file

Kind = Literal[
    "wind", "generation", "irradiance", "price", "load", "flow", "temperature", "voltage", "carbon", "history"
]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
UNANSWERED = "?"
"""What `wattlake check` writes for a value that only the user knows."""
_LAYOUT_KEYS = ("header_row", "rows", "time_format", "skipped_hour")
TABLE_OVERRIDES = (*_LAYOUT_KEYS, "start")
"""Settings that only the plain-table reader uses."""
SAID_BY_FORMAT = ("stamps", "time_column", "site_column", *_LAYOUT_KEYS, "cumulative")
"""Settings for what a provider's format fixes."""


def refuse_number_as_date(day: Any) -> Any:
    """Pydantic would take a bare year for seconds since 1970."""
    if isinstance(day, int | float) or (isinstance(day, str) and day.isdigit()):
        raise ValueError("give a whole date, such as 2020-01-31")
    return day


def as_tuple(names: Any) -> Any:
    return (names,) if isinstance(names, str | int) else names


class ReadSettings(Settings):
    kind: Kind
    """What the dataset holds, and so which table of `clean` it fills."""
    timezone: str | None = None
    """The zone of stamps that carry none, such as "Europe/Berlin". Days and tariff hours follow it too."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Which point of its interval a stamp marks, where the file does not say. The default is the start."""
    unit: str | None = None
    """The unit of the values, where the header has none. It may be scaled, as in "0.1 m/s"."""
    units: dict[str, str] | None = None
    """A unit for each column, which overrules its header: `{ Capacity = "MW", Cost = "USD/W" }`."""
    capacity_kw: float | None = Field(default=None, gt=0)
    """The nameplate that turns metered power or energy into a capacity factor."""
    currency: str | None = None
    """A label for prices, such as "EUR"."""
    height_m: float | None = Field(default=None, gt=0)
    """The height of wind speeds; or the one height to keep, where a file has several."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where no date in the file settles it."""
    time_column: str | Annotated[tuple[str, ...], Field(min_length=1, max_length=6)] | None = None
    """The column of stamps; or several, from the largest part to the smallest: `["Date", "Hour"]`."""
    time_format: str | None = None
    """How stamps are written, in `strftime` codes such as "%Y%m%d%H:%M". Spaces join several columns."""
    start: date | None = None
    """The first day to download; or the first day of a table that has no dates or no year."""
    skipped_hour: Literal["drop"] | None = None
    """Drop the rows with which a table in local time pads the hour that spring skips."""
    cumulative: bool | None = None
    """Whether a table's energy is a meter's running total, whose differences are the readings."""
    header_row: int | None = Field(default=None, ge=0)
    """The line or sheet row of a table's column names, counted from 1; or 0 if it has none."""
    rows: tuple[PositiveInt, PositiveInt] | None = None
    """The first and last line or sheet row to read, such as `[3, 7]`."""
    members: str | tuple[str, ...] | None = None
    """The members of a zip archive to read: a name or glob such as "produkt_*", or a list of them."""
    columns: tuple[str, ...] | None = None
    """The value columns. Each becomes a site."""
    site_column: str | None = None
    """In a long table, the column that names the site."""
    where: dict[str, str | int | tuple[str | int, ...]] | None = None
    """Keep the rows of a table that hold this value, or one of these: `{ Country = "China" }`."""
    technology: str | None = None
    """The name of a history's one technology or series, where no column gives it."""
    interval_minutes: int | None = Field(default=None, ge=1)
    """The length of a table's intervals, where its stamps are too few or too uneven to show it."""
    sheet: str | None = None
    """The sheet of a workbook."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where every number could be read both ways, as 1,234 can."""
    missing: tuple[str | float, ...] | None = None
    """Further marks that stand for no reading, such as `[-999, "offline"]`."""
    encoding: str | None = None
    """The code page of text that is not Unicode, such as "cp1250" or "shift_jis"."""
    bbox: tuple[Longitude, Latitude, Longitude, Latitude] | None = None
    """Keep the cells of a grid within [west, south, east, north], in degrees."""
    shape: Annotated[str, project_file()] | None = None
    """Keep the cells of a grid within the polygons of this GeoJSON file."""
    points: dict[str, tuple[Latitude, Longitude]] | None = None
    """Named places, as NAME = [lat, lon]. Each takes its nearest cell of a grid, or is asked of a provider."""

    @property
    def filters(self) -> dict[str, list[str]]:
        """`where`, with each column's values as a list of texts."""
        return {name: list(map(str, as_tuple(values))) for name, values in (self.where or {}).items()}

    @field_validator("*", mode="before")
    @classmethod
    def _answered(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name in ReadSettings.model_fields and (
            value == UNANSWERED or (isinstance(value, dict) and UNANSWERED in value.values())
        ):
            raise ValueError(f'replace "{UNANSWERED}" with the value that is true of your file')
        return value

    _whole_date = field_validator("start", mode="before")(refuse_number_as_date)

    @field_validator("rows")
    @classmethod
    def _first_then_last(cls, rows: tuple[int, int] | None) -> tuple[int, int] | None:
        if rows and rows[0] > rows[1]:
            raise ValueError("give the first row and then the last")
        return rows

    @field_validator("time_format")
    @classmethod
    def _known_codes(cls, pattern: str | None) -> str | None:
        try:
            if pattern is not None:
                datetime.strptime(datetime(2001, 2, 3, tzinfo=UTC).strftime(pattern), pattern)
        except (ValueError, re.error):
            pattern = ""
        if pattern is not None and not re.search("%[dmbBjUWV]", pattern):
            raise ValueError('write the date with codes such as %Y, %m and %d, as in "%d.%m.%Y %H:%M"')
        return pattern

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and not is_time_zone(name):
            raise ValueError('no such time zone; use an IANA name such as "Europe/Berlin" or "UTC"')
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "ascii")
        except (LookupError, ValueError):
            raise ValueError('no such encoding; use a name such as "cp1252" or "shift_jis"') from None
        return name
