from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest

from data_lake import providers
from data_lake.datasets.settings import OFFERS
from models.common.errors import DataError, SettingsError
from tests.data_lake.providers.services import Answer, Services

every_provider = pytest.mark.parametrize("provider", OFFERS)
RECENT = {"start": "2025-06-09", "end": "2025-06-10"}


@every_provider
def test_settled_data_is_fetched_once(downloads, server, provider):
    assert downloads.at_hand(provider) == ([], 2)
    assert not server.asked
    assert not downloads.folder.exists()
    files = downloads.fetch(provider)
    server.today += timedelta(days=400)
    assert len(files) == 2
    assert downloads.at_hand(provider) == (files, 0)
    assert downloads.requests_of(provider) == []


@every_provider
def test_a_refetch_that_brings_nothing_new_keeps_the_bytes(downloads, server, provider):
    server.published_until = date(2025, 6, 12)
    downloads.fetch(provider, **RECENT)
    stored = downloads.stored()
    assert downloads.requests_of(provider, **RECENT) == []
    server.today += timedelta(days=7)
    assert downloads.requests_of(provider, **RECENT)
    assert downloads.stored() == stored
    assert downloads.requests_of(provider, **RECENT) == []


@every_provider
def test_a_revision_replaces_the_file_and_then_settles(downloads, server, provider):
    [file] = downloads.fetch(provider, **RECENT)
    preliminary = file.read_bytes()
    server.today += timedelta(days=200)
    server.revision = 1
    assert downloads.fetch(provider, **RECENT) == [file]
    assert file.read_bytes() != preliminary
    server.today += timedelta(days=200)
    assert downloads.requests_of(provider, **RECENT) == []


def test_only_new_points_and_years_are_asked_for(downloads):
    downloads.fetch("open-meteo", end="2019-12-31")
    points = {"renamed": (40.1, 110.6), "same_cell": (39.95, 110.45), "new": (30, 120)}
    asked = downloads.requests_of("open-meteo", points=points)
    assert [(request.query["latitude"], request.query["start_date"]) for request in asked] == [
        ("30.0", "2019-12-30"),
        ("30.0", "2020-01-01"),
        ("40.0", "2020-01-01"),
    ]


def test_only_the_files_of_the_present_settings_are_given(downloads):
    downloads.fetch("aemo", markets=["NSW1", "VIC1"])
    files = downloads.fetch("aemo", markets="VIC1", start="2020-01-02")
    assert [file.name for file in files] == ["PRICE_AND_DEMAND_202001_VIC1.csv"]


def test_a_file_of_more_days_than_are_now_wanted_is_not_given(downloads):
    downloads.fetch("open-meteo")
    files, due = downloads.at_hand("open-meteo", end="2020-01-01")
    assert (len(files), due) == (1, 1)
    assert b"2020-01-02" not in downloads.fetch("open-meteo", end="2020-01-01")[1].read_bytes()


def test_without_an_end_the_dataset_follows_the_provider(downloads, server):
    following = {"start": "2025-06-01", "end": None}
    assert b"2025-06-14T23:00" in downloads.fetch("open-meteo", **following)[0].read_bytes()
    server.today += timedelta(days=2)
    [file] = downloads.fetch("open-meteo", **following)
    assert b"2025-06-16T23:00" in file.read_bytes()


def test_more_empty_hours_are_no_new_data(downloads, server):
    following = {"start": "2025-05-30", "end": None}
    server.published_until = date(2025, 6, 1)
    downloads.fetch("nasa-power", **following)
    stored = downloads.stored()
    server.today += timedelta(days=1)
    assert downloads.requests_of("nasa-power", **following)
    assert downloads.stored() == stored


def test_hours_that_never_came_are_asked_for_however_old(downloads, server):
    server.published_until = date(2020, 1, 2)
    downloads.fetch("nasa-power")
    server.today += timedelta(days=1)
    assert [request.query["start"] for request in downloads.requests_of("nasa-power")] == ["20200101"]


def test_a_broken_run_resumes(downloads, server):
    server.faults = [None, Answer(400)]
    with pytest.raises(DataError, match="1 of 2 requests are done; the next run resumes"):
        downloads.fetch("aemo")
    [request] = downloads.requests_of("aemo")
    assert request.path.endswith("202001_NSW1.csv")


@pytest.mark.parametrize("damage", ["truncate", "delete", "receipt"])
def test_a_damaged_download_is_fetched_again(downloads, damage):
    first, _ = downloads.fetch("aemo")
    stored = downloads.stored()
    if damage == "receipt":
        next(downloads.folder.rglob(f"{first.name}.receipt")).write_bytes(b"{\xff")
    elif damage == "delete":
        first.unlink()
    else:
        first.write_bytes(stored[first.name][:999])
    assert len(downloads.requests_of("aemo")) == 1
    assert downloads.stored() == stored


def test_one_servers_replies_do_not_pass_for_anothers(downloads):
    downloads.fetch("aemo")
    with Services() as mirror:
        assert downloads.at_hand("aemo", url=mirror.url) == ([], 2)


def test_two_runs_at_once_share_the_work(downloads, server):
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(downloads.fetch, ["aemo", "aemo"])
    assert one == other
    assert len(one) == len(server.asked) == 2


def test_progress_is_told(downloads):
    told = []
    providers.fetch("d", downloads.settings("aemo"), downloads.folder, lambda *count: told.append(count))
    assert told == [(0, 2), (1, 2), (2, 2)]


@every_provider
def test_future_days_are_refused_before_any_request(downloads, server, provider):
    with pytest.raises(SettingsError, match=r"\[datasets.d\] 2025-07-31 is not yet published.*Leave end out"):
        downloads.fetch(provider, end="2025-07-31")
    assert not server.asked


@pytest.mark.parametrize("provider", ["aemo", "entsoe"])
def test_a_month_that_is_late_is_told_from_a_bad_connection(downloads, server, provider):
    server.published_until = date(2025, 6, 1)
    with pytest.raises(DataError, match=r"not yet published. Try again later, or leave end out"):
        downloads.fetch(provider, start="2025-05-30", end="2025-06-10")
    assert len(downloads.fetch(provider, start="2025-05-30", end=None)) == 1


@pytest.mark.parametrize(
    ("provider", "month"), [("aemo", "202001"), ("entsoe", "201912"), ("entsoe", "202002")]
)
def test_an_absent_month_does_not_silently_shorten_the_dataset(downloads, server, provider, month):
    server.empty_months = {month}
    with pytest.raises(DataError, match="has no data for these days"):
        downloads.fetch(provider, end="2020-02-02")


def test_a_month_that_an_operator_left_out_is_a_gap(downloads, server):
    server.empty_months = {"202001"}
    assert [file.stem[-7:] for file in downloads.fetch("entsoe", end="2020-02-02")] == ["2019-12", "2020-02"]


def test_data_that_the_provider_withdraws_is_not_silently_dropped(downloads, server):
    following = {"start": "2025-05-30", "end": None}
    downloads.fetch("entsoe", **following)
    stored = downloads.stored()
    server.today += timedelta(days=1)
    server.empty_months = {"202506"}
    with pytest.raises(DataError, match="2025-06-01 to 2025-06-20"):
        downloads.fetch("entsoe", **following)
    assert downloads.stored() == stored


def test_a_folder_that_cannot_be_made_is_named(downloads):
    downloads.folder.write_text("a file")
    with pytest.raises(DataError, match="cannot keep downloads in"):
        downloads.fetch("aemo")
