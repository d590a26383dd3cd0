import logging
from datetime import timedelta

import pytest

from data_lake.providers import cds
from models.common.errors import DataError
from tests.data_lake.providers.services import TOKEN, Answer, as_json

ONE_DAY = {"end": "2019-12-30"}


@pytest.mark.parametrize(
    ("place", "area"),
    [
        ({"bbox": (7.6, 55.4, 8.1, 55.9)}, [56, 7.5, 55.25, 8.25]),
        ({"bbox": (359.5, 50, 0.25, 50.25)}, [50.25, -0.5, 50, 0.25]),
        ({"points": {"on_a_node": (55.5, 7.75)}}, [55.75, 7.75, 55.5, 8]),
        ({"points": {"a": (-17, 179.9), "b": (-16.6, -179.7)}}, [-16.5, 179.75, -17, 180.5]),
        ({"points": {"a": (51, -0.3), "b": (51, 0.3), "c": (51, 0.3)}}, [51.25, -0.5, 51, 0.5]),
        ({"points": {"pole": (90, 0)}}, [90, 0, 89.75, 0.25]),
    ],
)
def test_the_area_is_north_west_south_east_on_the_grid(downloads, server, place, area):
    downloads.fetch("cds", **ONE_DAY | {"points": None, "height_m": 100} | place)
    [job] = server.jobs.values()
    assert job["request"]["area"] == area
    assert job["request"]["variable"] == ["100m_u_component_of_wind", "100m_v_component_of_wind"]


def test_a_job_left_in_the_queue_is_taken_up_again(downloads, server, monkeypatch):
    monkeypatch.setattr(cds, "QUEUE_TIMEOUT_S", -1)
    with pytest.raises(DataError, match="still in the queue"):
        downloads.fetch("cds", **ONE_DAY)
    assert len(downloads.fetch("cds", **ONE_DAY)) == len(server.jobs) == 1


def test_a_job_that_the_store_has_lost_is_submitted_anew(downloads, server, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(DataError):
        patch.setattr(cds, "QUEUE_TIMEOUT_S", -1)
        downloads.fetch("cds", **ONE_DAY)
    server.jobs.clear()
    assert len(downloads.fetch("cds", **ONE_DAY)) == len(server.jobs) == 1


def test_a_failed_job_gives_its_reason_and_is_forgotten(downloads, server):
    server.job_failure = "MARS returned no data"
    with pytest.raises(DataError, match="MARS returned no data"):
        downloads.fetch("cds", **ONE_DAY)
    server.job_failure = None
    assert downloads.fetch("cds", **ONE_DAY)
    assert len(server.jobs) == 2


@pytest.mark.parametrize(
    ("status", "title", "message"),
    [
        (403, "required licences not accepted", "accept the licence"),
        (403, "cost limits exceeded", "smaller area"),
        (400, "None of the data you have requested is available yet", "not yet published"),
        (401, f"bad token {TOKEN}", r"access was refused .*\*\*\*"),
        (503, "", "HTTP 503, in 5 tries"),
    ],
)
def test_a_refusal_comes_with_its_remedy(downloads, server, caplog, status, title, message):
    server.refusal = as_json({"title": title}, status)
    with caplog.at_level(logging.DEBUG), pytest.raises(DataError, match=message) as caught:
        downloads.fetch("cds", start="2025-06-10", end="2025-06-10")
    assert TOKEN not in str(caught.value) + caplog.text


def test_a_break_while_waiting_does_not_submit_twice(downloads, server):
    server.faults = [None, None, None, lambda answer: None, Answer(503), Answer(body=b"<html>Down</html>")]
    assert len(downloads.fetch("cds", **ONE_DAY)) == len(server.jobs) == 1


@pytest.mark.parametrize("damage", [lambda file: file[:-999], lambda file: b"<html>Expired</html>"])
def test_a_download_that_is_not_whole_netcdf_is_not_kept(downloads, server, monkeypatch, damage):
    whole = server.era5
    monkeypatch.setattr(server, "era5", lambda request: damage(whole(request)))
    with pytest.raises(DataError, match="not a whole NetCDF file"):
        downloads.fetch("cds", **ONE_DAY)
    assert not downloads.stored()


def test_a_cut_off_transfer_is_tried_again(downloads, server):
    def cut(answer):
        is_file = answer.body.startswith(b"\x89HDF")
        return (
            Answer(body=answer.body[:999], headers={"Content-Length": len(answer.body)})
            if is_file
            else answer
        )

    server.faults = [cut] * 12
    [file] = downloads.fetch("cds", **ONE_DAY)
    assert file.read_bytes() == list(server.jobs.values())[-1]["file"]


def test_a_zip_of_the_same_data_changes_nothing(downloads, server):
    recent = {"start": "2025-06-10", "end": "2025-06-10"}
    downloads.fetch("cds", **recent)
    stored = downloads.stored()
    server.today += timedelta(days=7)
    server.zipped = True
    assert downloads.requests_of("cds", **recent)
    assert downloads.stored() == stored


def test_a_full_queue_is_waited_for(downloads, server, waits):
    server.jobs_to_reject = 2
    assert len(downloads.fetch("cds", **ONE_DAY)) == 1
    assert (len(server.jobs), waits.count(120)) == (3, 2)


def test_a_passing_failure_of_the_download_keeps_the_finished_job(downloads, server):
    failures = [Answer(503), Answer(503)]
    server.faults = [lambda a: failures.pop() if failures and a.body.startswith(b"\x89HDF") else a] * 40
    [file] = downloads.fetch("cds", **ONE_DAY)
    [job] = server.jobs.values()
    assert (file.read_bytes(), failures) == (job["file"], [])
