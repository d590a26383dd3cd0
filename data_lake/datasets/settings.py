"""A `[datasets.NAME]` table of the project file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from data_lake.datasets.derivation_settings import KEYS_OF, DerivationSettings
from data_lake.sources.bidding_zones import AREAS, find_area
from data_lake.sources.settings import SAID_BY_FORMAT, ReadSettings, as_tuple, refuse_number_as_date
from models.common.settings import project_file
from models.common.text import nearest

WEATHER = ("wind", "irradiance", "temperature")
MARKET = ("price", "load")
AEMO_REGIONS = ("NSW1", "QLD1", "SA1", "SNOWY1", "TAS1", "VIC1")
EIC_CODE = re.compile(r"[0-9]{2}[A-Z][0-9A-Z-]{13}")
PLACE_EXAMPLES = {
    "points": "points = { NAME = [lat, lon] }",
    "bbox": "bbox = [west, south, east, north]",
    "markets": 'markets = ["NAME"]',
}
DOWNLOAD_KEYS = ("end", "markets", "url")
# A provider's reply says all this itself, so a setting could only contradict it.
FILE_KEYS = (*SAID_BY_FORMAT, "unit", "date_order", "columns", "sheet", "members")


@dataclass(frozen=True)
class Offer:
    """What can be asked of a provider."""

    kinds: tuple[str, ...]
    places: tuple[str, ...]
    """The settings that can say where. One of them is needed."""
    since: date
    heights_m: tuple[int, ...] = ()


OFFERS = {
    "open-meteo": Offer(WEATHER, ("points",), date(1940, 1, 1), heights_m=(10, 100)),
    "nasa-power": Offer(WEATHER, ("points",), date(2001, 1, 1), heights_m=(10, 50)),
    "cds": Offer(WEATHER, ("points", "bbox"), date(1940, 1, 1), heights_m=(10, 100)),
    "aemo": Offer(MARKET, ("markets",), date(1998, 12, 1)),
    "entsoe": Offer(MARKET, ("markets",), date(2014, 12, 1)),
}


class DatasetSettings(DerivationSettings, ReadSettings):
    files: str | tuple[str, ...] | None = None
    """A path or glob, or a list of them, relative to the project file."""
    provider: Literal["open-meteo", "nasa-power", "cds", "aemo", "entsoe"] | None = None
    """The service to download from, in place of `files`."""
    end: date | None = None
    """The last day to download. Without it, each run extends the dataset to the latest day published."""
    markets: tuple[str, ...] | None = None
    """AEMO's regions, such as "NSW1"; or ENTSO-E's bidding zones, such as "DE-LU", or their EIC codes."""
    url: str | None = None
    """The address of a mirror or a test server, in place of the provider's own."""
    sites: Annotated[str, project_file()] | None = None
    """A table of `site`, `lat` and `lon`, and optionally `altitude_m`, `region` and more."""
    regions: Annotated[str, project_file()] | None = None
    """A GeoJSON file whose named polygons give each site its region."""
    altitude: Annotated[str, project_file()] | None = None
    """A geopotential field, or a table of `lat`, `lon` and `altitude_m`, that gives each site's altitude."""
    max_gap_hours: float = Field(default=0, ge=0)
    """Gaps up to this long are interpolated, and their rows marked `filled`."""
    max_age_hours: float | None = Field(default=None, gt=0)
    """Report the dataset as stale, and fail the run, when its last reading is older than this."""
    min: float | None = None
    """The least reading allowed, in the clean table's unit. It replaces the check on readings far below the usual."""
    max: float | None = None
    """The largest reading allowed. It replaces the check on readings far above the usual level."""
    suite: Annotated[str, project_file()] | None = None
    """A Great Expectations suite of your own, as JSON, to check on the clean rows."""
    synthetic: bool = False
    """Label the dataset, and every result that rests on it, as synthetic."""

    @field_validator("provider", mode="before")
    @classmethod
    def _any_spelling(cls, name: Any) -> Any:
        letters = re.sub(r"[-_ ]", "", str(name).lower())
        return next((known for known in OFFERS if known.replace("-", "") == letters), name)

    _not_a_number = field_validator("end", mode="before")(refuse_number_as_date)

    _one_or_many = field_validator("markets", mode="before")(as_tuple)

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
            raise ValueError('give an address such as "https://mirror.example.org"')
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("leave out the login and the query; a token comes from the environment")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if sum(map(bool, (self.files, self.provider, self.from_, self.from_study))) != 1:
            raise ValueError("give either files or a provider, or else one of from and from_study")
        if self.is_derived:
            problems = list(self._derivation())
        elif self.provider:
            offer = OFFERS[self.provider]
            problems = [*self._what(offer), *self._where(offer), *self._when(offer)]
        else:
            problems = [f"{key} applies only with a provider" for key in self._given(DOWNLOAD_KEYS)]
        if not self.is_derived:
            idle = self.changed(*DerivationSettings.model_fields)
            problems += [f"{key} applies only to a dataset that is made `from` another" for key in idle]
        if problems:
            raise ValueError("; ".join(problems))
        return self

    @model_validator(mode="after")
    def _limits_apply(self) -> Self:
        if self.kind == "history" and self.changed("min", "max"):
            raise ValueError("min and max apply to a series; to limit a history's columns, give it a suite")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max: swap them")
        return self

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key)]

    def _derivation(self) -> Iterator[str]:
        kept = ("kind", "timezone", *KEYS_OF["sql"])
        unread = [key for key in ReadSettings.model_fields if key not in kept]
        for key in self.changed(*unread, *DOWNLOAD_KEYS):
            yield f"{key} applies only to files or a provider: move it to the dataset that is read"
        if len({name.lower() for name in self.from_}) < len(self.from_):
            yield "from names a dataset twice, and SQL ignores letter case"
        if not self.sql and len(self.from_) > 1:
            yield "a plant runs on one dataset: name one in from, or give sql to combine several"
        if self.from_study and self.kind not in ("generation", "price"):
            yield 'a study gives capacity factors or prices: set kind = "generation" or "price"'
        if not (self.sql or self.from_study) and self.kind != "generation":
            yield 'a plant gives capacity factors: set kind = "generation"'

    def _what(self, offer: Offer) -> Iterator[str]:
        if self.kind not in offer.kinds:
            yield f"{self.provider} has no {self.kind}: kind must be {' or '.join(offer.kinds)}"
        elif self.kind == "wind" and self.height_m not in (None, *offer.heights_m):
            heights = " and ".join(map(str, offer.heights_m))
            yield f"{self.provider} has wind at {heights} m: set height_m to one of them, or leave it out"
        for key in self._given(FILE_KEYS):
            yield f"leave {key} out, as a provider's replies describe themselves"

    def _where(self, offer: Offer) -> Iterator[str]:
        given = self._given(tuple(PLACE_EXAMPLES))
        if len(given) != 1 or given[0] not in offer.places:
            wanted = " or ".join(PLACE_EXAMPLES[key] for key in offer.places)
            yield f"{self.provider} needs {wanted}" + (f", not {' and '.join(given)}" if given else "")
        for market in self.markets or ():
            if self.provider == "aemo" and market not in AEMO_REGIONS:
                yield f"AEMO has no region {market!r}: markets may hold {', '.join(AEMO_REGIONS)}"
            if self.provider == "entsoe" and not (find_area(market) or EIC_CODE.fullmatch(market)):
                close = nearest(market, [area.name for area in AREAS], only_close=True) or ["DE-LU", "DK1"]
                yield f"ENTSO-E has no bidding zone {market!r}: try {', '.join(close)}, or an EIC code"

    def _when(self, offer: Offer) -> Iterator[str]:
        if self.start is None:
            yield f"{self.provider} needs the first day, as in start = 2020-01-01"
        elif self.end and self.end < self.start:
            yield f"end ({self.end}) is before start ({self.start}): swap them"
        elif self.start < offer.since:
            yield f"{self.provider} begins on {offer.since}: set start to that day or later"
