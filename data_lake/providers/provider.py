"""The providers' base class. A date range is split into pieces, each one request and one file."""

import calendar
import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from data_lake.datasets.settings import OFFERS, DatasetSettings
from data_lake.providers.tokens import Token
from models.common.errors import SettingsError

DAY = timedelta(days=1)
# A provider may run this much later than its usual delay before an absence stops meaning "not yet".
LATENESS = timedelta(days=31)


def utc_today() -> date:
    return datetime.now(UTC).date()


class NoData(Exception):
    """The provider understood the request, and has nothing for it."""


@dataclass(frozen=True)
class Piece:
    file_name: str
    place: str
    first: date
    last: date
    query: Mapping[str, Any]
    """Everything that decides the reply, and never the token."""

    def __str__(self) -> str:
        return f"{self.place}, {self.first} to {self.last}"

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


@dataclass(frozen=True)
class Content:
    """A summary of a valid reply."""

    fingerprint: str
    """A hash of the data alone, without generation times or other metadata."""
    reaches_end: bool = True
    """False where the last hours have yet to be filled in."""


def fingerprint(*data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


class Provider(ABC):
    title: ClassVar[str]
    host: ClassVar[str]
    path: ClassVar[str]
    delay: ClassVar[timedelta]
    """How long after a day it is published."""
    revised_for: ClassVar[timedelta]
    """How long after a day its values may still change."""
    recheck_after: ClassVar[timedelta] = DAY
    token_variables: ClassVar[tuple[str, ...]] = ()
    needs_token: ClassVar[bool] = False

    def __init__(self, settings: DatasetSettings) -> None:
        assert settings.start and settings.provider
        self.settings = settings
        self.connections = ExitStack()
        self.today = utc_today()
        self.latest = self.today - self.delay
        self.start, self.end = settings.start, settings.end or self.latest
        self.heights_m = [h for h in OFFERS[settings.provider].heights_m if settings.height_m in (None, h)]
        if max(self.start, self.end) > self.latest:
            remedy = "Set an earlier start" if self.start > self.latest else "Leave end out to follow it"
            raise SettingsError(
                f"{max(self.start, self.end)} is not yet published: "
                f"{self.title} reaches {self.latest} today. {remedy}."
            )

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The requests that the settings call for. Their edges follow the calendar, so they stay put."""

    @abstractmethod
    def download(self, piece: Piece, target: Path) -> Content:
        """Try once to write the reply to `target`. Raises `NoData`, `PermanentError` or `TransientError`."""

    @cached_property
    def token(self) -> Token:
        return Token.from_environment(self.token_variables)

    @property
    def address(self) -> str:
        return (self.settings.url or self.host).removesuffix(self.path) + self.path

    def check_ready(self) -> None:
        """Raise a `SettingsError` for whatever would stop the first request."""
        if self.needs_token and not self.token:
            raise SettingsError(
                f"{self.title} needs a personal token: "
                f"put yours in the environment variable {self.token_variables[0]}."
            )
        self.token.check_fit_for(self.address)

    def may_lack(self, piece: Piece) -> bool:
        """Whether a piece may be missing: the newest may, if the dataset has no `end`."""
        return self.settings.end is None and piece.first > self.start and self._is_new(piece)

    def explain_absence(self, piece: Piece) -> str:
        if not self._is_new(piece):
            return (
                "the provider has no data for these days. Check the place, and move start or end past them."
            )
        remedy = "set an earlier start" if piece.first <= self.start else "leave end out"
        return f"these days are not yet published. Try again later, or {remedy}."

    def _is_new(self, piece: Piece) -> bool:
        return piece.first > self.latest - LATENESS

    def months(self) -> Iterator[tuple[date, date]]:
        """The first and last day wanted of each calendar month."""
        first = self.start
        while first <= self.end:
            yield first, min(month_end(first), self.end)
            first = month_end(first) + DAY

    def years(self) -> Iterator[tuple[date, date]]:
        """The first and last day wanted of each calendar year."""
        for year in range(self.start.year, self.end.year + 1):
            yield max(self.start, date(year, 1, 1)), min(self.end, date(year, 12, 31))
