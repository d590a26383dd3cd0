import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from data_lake import providers
from data_lake.datasets.settings import DatasetSettings
from data_lake.providers import provider
from data_lake.providers.http import Pace
from tests.data_lake.providers.services import TOKEN, Services

SETTINGS = {
    "open-meteo": {"kind": "wind", "points": {"farm": (40.1, 110.6)}},
    "nasa-power": {"kind": "wind", "points": {"farm": (40.1, 110.6)}},
    "cds": {"kind": "wind", "points": {"farm": (40.1, 110.6)}},
    "aemo": {"kind": "price", "markets": ["NSW1"]},
    "entsoe": {"kind": "price", "markets": ["DK1"]},
}


@pytest.fixture
def server(monkeypatch):
    for kind in providers.PROVIDERS.values():
        for variable in kind.token_variables:
            monkeypatch.delenv(variable, raising=False)
        if hasattr(kind, "pace"):
            monkeypatch.setattr(kind, "pace", Pace(kind.pace.calls))
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    monkeypatch.setenv("CDSAPI_KEY", TOKEN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Services() as services:
        monkeypatch.setattr(provider, "utc_today", lambda: services.today)
        yield services


@pytest.fixture
def waits(monkeypatch):
    """The seconds of every sleep, none of which is slept."""
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    return slept


@dataclass
class Downloads:
    server: Services
    folder: Path

    def settings(self, provider, **changes):
        span = {"start": "2019-12-30", "end": "2020-01-02"}
        return DatasetSettings(
            provider=provider, **(SETTINGS[provider] | span | {"url": self.server.url} | changes)
        )

    def fetch(self, provider, **changes):
        return providers.fetch("d", self.settings(provider, **changes), self.folder)

    def at_hand(self, provider, **changes):
        return providers.downloaded("d", self.settings(provider, **changes), self.folder)

    def requests_of(self, provider, **changes):
        """What one more fetch asks of the server."""
        before = len(self.server.asked)
        self.fetch(provider, **changes)
        return self.server.asked[before:]

    def stored(self):
        return {path.name: path.read_bytes() for path in self.folder.glob("*") if path.is_file()}


@pytest.fixture
def downloads(server, waits, tmp_path):
    """Fetches that always go to the local server. The default span makes two pieces with any provider."""
    return Downloads(server, tmp_path / "downloads")
