"""The dataset settings that say how a file is read. Changing one reads the dataset's files again."""

from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from models.common.settings import Settings, project_file

Kind = Literal[
    "wind", "generation", "irradiance", "price", "load", "flow", "temperature", "voltage", "history"
]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class ReadSettings(Settings):
    kind: Kind
    """What the dataset holds, and so which table of `clean` it fills."""
    timezone: str | None = None
    """The zone of stamps that carry none, such as "Europe/Berlin". Days and tariff hours follow it too."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Which point of its interval a stamp marks, where the file does not say. The default is the start."""
    unit: str | None = None
    """The unit of the values, where the header has none."""
    units: dict[str, str] | None = None
    """A unit for each column, where they differ: `{ Capacity = "MW", Cost = "USD/W" }`."""
    capacity_kw: float | None = Field(default=None, gt=0)
    """The nameplate that turns metered power or energy into a capacity factor."""
    currency: str | None = None
    """A label for prices, such as "EUR"."""
    height_m: float | None = Field(default=None, gt=0)
    """The height of wind speeds; or the one height to keep, where a file has several."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where no date in the file settles it."""
    time_column: str | None = None
    """The column of stamps."""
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

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None and name not in available_timezones():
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
