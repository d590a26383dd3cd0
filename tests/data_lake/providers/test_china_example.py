import csv
import tomllib
from pathlib import Path

import pytest

import wattlake
from data_lake import providers
from data_lake.datasets.settings import DatasetSettings
from data_lake.providers.open_meteo import OpenMeteo
from flows.project.load import load_project

EXAMPLE = Path(wattlake.__file__).parent / "examples/china"
DATASETS = tomllib.loads((EXAMPLE / "wattlake.toml").read_text(encoding="utf-8"))["datasets"]


def test_it_needs_no_key_and_keeps_within_the_free_limits(server, tmp_path):
    settings = {name: DatasetSettings(**table, url=server.url) for name, table in DATASETS.items()}
    assert [providers.downloaded(name, each, tmp_path)[1] for name, each in settings.items()] == [180, 108]
    wind = OpenMeteo(settings["china_wind"])
    assert sum(map(wind.calls_for, wind.pieces())) == pytest.approx(470, abs=1)


def test_its_sites_table_agrees_with_its_points():
    rows = csv.DictReader((EXAMPLE / "sites.csv").read_text(encoding="utf-8").splitlines())
    places = {row["site"]: [float(row["lat"]), float(row["lon"])] for row in rows}
    assert places == DATASETS["china_wind"]["points"]


def test_its_studies_are_valid():
    studies = load_project(EXAMPLE).studies
    assert {name: len(scenarios) for name, scenarios in studies.items()} == {
        "china": 3,
        "nsw": 2,
        "expansion": 4,
    }
