import itertools
from dataclasses import dataclass

import pandas as pd
import pytest

from data_lake.sources.dispatch import read_table
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.settings import ReadSettings
from models.common.errors import DataError


@dataclass
class Read:
    reading: Reading
    rows: pd.DataFrame

    @property
    def times(self):
        return list(self.rows.time.dt.strftime("%Y-%m-%d %H:%M"))

    @property
    def values(self):
        return list(self.rows.value)

    @property
    def sites(self):
        return list(self.rows.site.unique())


class Tables:
    """Writes a file with no telling name, and reads it: by default as load in kW, stamped in UTC."""

    def __init__(self, folder):
        self.folder, self.numbers = folder, itertools.count()

    def source(self, content):
        path = self.folder / str(next(self.numbers))
        if callable(content):
            with path.open("wb") as file:
                content(file)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Source(path, "in.csv")

    def read(self, content, kind="load", timezone="UTC", **settings):
        request = Request("d", ReadSettings(kind=kind, timezone=timezone, **settings))
        reading = read_table(self.source(content), request)
        if kind == "history":
            return Read(reading, reading.history)
        frames = [
            pd.DataFrame(
                {"site": site, "time": b.times, "minutes": b.minutes, "value": b.values[:, i]}
            ).assign(height_m=b.height_m or 0)
            for b in reading.blocks
            for i, site in enumerate(b.sites)
        ]
        rows = pd.concat(frames).dropna().sort_values(["site", "height_m", "time"], ignore_index=True)
        return Read(reading, rows)

    def refusal(self, content, *arguments, **settings):
        with pytest.raises(DataError) as failure:
            self.read(content, *arguments, **settings)
        assert str(failure.value).startswith("in.csv")
        return str(failure.value)


@pytest.fixture(scope="session")
def tables(tmp_path_factory):
    return Tables(tmp_path_factory.mktemp("tables"))
