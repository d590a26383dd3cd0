from dataclasses import dataclass
from itertools import count

import pandas as pd
import pytest

from data_lake.sources import read_source
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.settings import ReadSettings
from models.common.errors import DataError


@dataclass(frozen=True)
class Read:
    reading: Reading
    rows: pd.DataFrame
    blocks: list

    @property
    def values(self):
        return self.rows.value.tolist()

    @property
    def times(self):
        return [f"{time:%Y-%m-%d %H:%M}" for time in self.rows.time]

    @property
    def sites(self):
        return sorted(set(self.rows.site))


def tidy(block):
    frame = pd.DataFrame(block.values, columns=list(block.sites)).assign(
        time=block.times,
        minutes=block.minutes,
        height_m=block.height_m or 0,
        preliminary=False if block.preliminary is None else block.preliminary,
    )
    return frame.melt(["time", "minutes", "height_m", "preliminary"], var_name="site").dropna()


@pytest.fixture
def source(tmp_path):
    """Stores text or bytes as the lake does, under a name that tells nothing."""
    numbers = count()

    def store(content, name="file"):
        path = tmp_path / f"raw{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Source(path, name)

    return store


@pytest.fixture
def read(source):
    def read(content, kind, files=None, **settings):
        named = {name: source(text, name) for name, text in (files or {}).items()}
        blocks = []
        for reading in read_source(
            source(content), Request("mine", ReadSettings(kind=kind, **settings), named)
        ):
            blocks += reading.blocks
        rows = pd.concat(map(tidy, blocks)).sort_values(["site", "height_m", "time"], ignore_index=True)
        return Read(reading, rows, blocks)

    return read


@pytest.fixture
def refusal(read):
    def refusal(content, kind, **settings):
        with pytest.raises(DataError) as failure:
            read(content, kind, **settings)
        assert str(failure.value).startswith(("file", *settings.get("files", ())))
        return str(failure.value)

    return refusal
