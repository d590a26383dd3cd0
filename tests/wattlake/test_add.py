"""`add` and `check` on small synthetic files."""

import re
import tomllib

import pytest

from wattlake.cli import main

ROWS = "01/02/2024 00:00,5\n01/02/2024 01:00,6\n01/02/2024 02:00,4.5\n"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(words), "".join(capsys.readouterr()))


def test_check_asks_for_everything_at_once_and_then_shows_the_rows(cli, tmp_path):
    (tmp_path / "Mast 1.csv").write_text(f"time,Oak\n{ROWS}")
    project = tmp_path / "wattlake.toml"
    assert cli("add", "Mast 1.csv")[0] == 2
    assert not project.exists()
    assert cli("add", "Mast 1.csv", "--kind", "wind")[0] == 0
    assert '# height_m = "?"' in project.read_text()
    status, said = cli("check")
    table = re.search(r"^\[datasets\.mast_1\].*?\n\n", said, re.DOTALL | re.MULTILINE)[0]
    asked = [key for key, value in tomllib.loads(table)["datasets"]["mast_1"].items() if value == "?"]
    assert (status, asked) == (1, ["unit", "height_m", "date_order", "timezone"])
    project.write_text(table)
    assert cli("check")[1].count('replace "?"') == 4
    for answer in ('"km/h"', "80", '"dmy"', '"Asia/Tokyo"'):
        table = table.replace('"?"', answer, 1)
    project.write_text(table)
    status, said = cli("check")
    assert status == 0
    assert re.search(r"Oak +2024-02-01 02:00\+09:00 +60 +1.25 +80", said)


def test_add_takes_the_kind_from_the_file_and_keeps_the_rest_of_the_project(cli, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/spot.csv").write_text("time_utc,EUR/MWh\n2024-02-01 00:00,5\n2024-02-01 01:00,6\n")
    (tmp_path / "gdp.csv").write_text("Year,GDP\n2020,5\n2021,6\n")
    before = '# Größe\r\nlake = "x"'.encode("utf-16")
    (project := tmp_path / "wattlake.toml").write_bytes(before)
    assert (cli("add", "in/*.csv")[0], cli("add", "gdp.csv", "--name", 'a "b".c')[0]) == (0, 0)
    assert project.read_bytes().startswith(before)
    assert tomllib.loads(project.read_text("utf-16"))["datasets"] == {
        "spot": {"kind": "price", "files": "in/*.csv"},
        'a "b".c': {"kind": "history", "files": "gdp.csv"},
    }
    assert "already has" in cli("add", "in/spot.csv")[1]
    assert 'Did you mean "gdp.csv"' in cli("add", "gpd.csv")[1]


def test_names_that_differ_only_in_spelling_never_become_two_silently(cli, tmp_path):
    (tmp_path / "a.csv").write_text(f"time,Oak Hill,oak_hill\n{ROWS.replace(chr(10), ',1' + chr(10))}")
    (tmp_path / "sites.csv").write_text("site,lat,lon,region\nOak Hill,1,1,UPLAND\noak_hill,2,2,Upland\n")
    (tmp_path / "h.csv").write_text("technology,year,MW\nSolar PV,2020,1\nSolar PV,2021,2\nsolar-pv,2022,3\n")
    (tmp_path / "wattlake.toml").write_text(
        '[datasets]\nh = { kind = "history", files = "h.csv" }\n'
        'a = { kind = "load", files = "a.csv", unit = "kW", timezone = "UTC", date_order = "dmy", sites = "sites.csv" }'
    )
    status, said = cli("check")
    assert status == 0
    assert 'the region "UPLAND" was taken as "Upland"' in said
    assert 'the technology "solar-pv" was taken as "Solar PV"' in said
    assert '"Oak Hill" and "oak_hill" differ only in case' in said
