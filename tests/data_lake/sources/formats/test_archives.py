import gzip
import tempfile

import pytest

from data_lake.sources import limits
from tests.data_lake.sources.formats.samples import AEMO, entsoe_prices, era5, grid, netcdf, zipped

PRICES = [40.5, -12.25, 15100]


def test_archives_nest_and_their_clutter_is_passed_over(read):
    clutter = dict.fromkeys(("README.txt", "__MACOSX/._a.csv", "data/.DS_Store", "folder/"), "")
    content = zipped({"day.zip": zipped({"./a.csv.gz": gzip.compress(AEMO.encode())})} | clutter)
    assert read(content, "price").values == PRICES


def test_a_plain_table_in_an_archive_goes_to_the_table_reader(read):
    content = gzip.compress(b"time,load_kw\n2024-01-01T00:00Z,5\n2024-01-01T01:00Z,6\n")
    assert read(content, "load").values == [5, 6]


def test_the_cds_zip_gives_each_kind_from_the_member_that_has_it(read, refusal):
    content = zipped({"instant.nc": netcdf(era5()), "accum.nc": netcdf(grid({"ssrd": ("J m**-2", 0)}))})
    assert (set(read(content, "wind").values), set(read(content, "irradiance").values)) == ({5}, {0})
    assert "no temperature data" in refusal(content, "temperature")


def test_a_fault_in_a_member_names_the_member_and_its_line(refusal):
    content = zipped({"good.csv": AEMO, "bad.csv": AEMO.replace("40.5", "4O.5")})
    assert refusal(content, "price").startswith("file/bad.csv, line 2")


def test_a_members_name_cannot_reach_outside_and_nothing_is_left_behind(read, tmp_path, monkeypatch):
    scratch = tmp_path / "deep" / "scratch"
    scratch.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    content = zipped({"../../escaped.csv": AEMO, str(tmp_path / "deep" / "absolute.csv"): AEMO})
    assert read(content, "price").values[::2] == PRICES
    assert list((tmp_path / "deep").rglob("*")) == [scratch]


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"zeros": content})])
def test_a_bomb_is_refused(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 2**20)
    assert "unpacks to more than" in refusal(pack(b"0" * 2**23), "price")


def test_nested_archives_share_one_budget(refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5 * len(AEMO))
    content = zipped({f"{n}.gz": gzip.compress(AEMO.encode()) for n in range(4)})
    assert "unpacks to more than" in refusal(content, "price")


def test_nesting_has_a_limit(read, refusal):
    content = AEMO.encode()
    for _ in range(limits.ARCHIVE_DEPTH):
        content = gzip.compress(content)
    assert read(content, "price").values == PRICES
    assert "deep" in refusal(gzip.compress(content), "price")


@pytest.mark.parametrize(
    ("limit", "content", "reason"),
    [
        ("FILE_BYTES", AEMO, "for one file"),
        ("ARCHIVE_MEMBERS", zipped({"a": AEMO, "b": AEMO}), "more than 1 files"),
        ("DOCUMENT_BYTES", entsoe_prices(), "XML or JSON"),
        ("DOCUMENT_DEPTH", entsoe_prices(), "too deep"),
    ],
    ids=range(4),
)
def test_each_limit_refuses(refusal, monkeypatch, limit, content, reason):
    monkeypatch.setattr(limits, limit, 1)
    assert reason in refusal(content, "price")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (zipped({}), "no data file"),
        (zipped({"a": AEMO})[:-20], "cut short"),
        (gzip.compress(AEMO.encode())[:-12], "cut short"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
    ],
    ids=range(5),
)
def test_unusable_archives_are_refused(refusal, content, reason):
    assert reason in refusal(content, "price")


def test_xml_entities_are_never_expanded(refusal, tmp_path):
    (tmp_path / "private").write_text("A44")
    for entity in ('"A44"', f'SYSTEM "{(tmp_path / "private").as_uri()}"'):
        document = (
            entsoe_prices().replace("?>", f"?><!DOCTYPE x [<!ENTITY a {entity}>]>").replace(">A44<", ">&a;<")
        )
        assert "never expanded" in refusal(document, "price")


def test_members_without_readings_are_passed_over_and_members_picks(read, refusal):
    def rows(value):
        return f"time_utc,kW\n2024-01-13 00:00,{value}\n2024-01-13 01:00,{value}\n"

    others = {"stations.txt": "id;name\n7;Oak\n", "about.html": "<html></html>", "Metadaten_Geo.txt": rows(9)}
    got = read(zipped({"a.csv": rows(1), **others}), "load")
    assert (got.values, got.reading.repairs) == (
        [1, 1],
        ["left out, as no readings were found in them: about.html, stations.txt"],
    )
    two = zipped({"in/a.csv": rows(1), "in/b.csv": rows(2)})
    assert read(two, "load", members="B.*").values == [2, 2]
    assert "in/a.csv, in/b.csv" in refusal(two, "load", members="c*")
