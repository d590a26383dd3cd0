import logging
import threading
import traceback
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from data_lake.providers import http
from data_lake.providers.http import Pace
from data_lake.providers.open_meteo import OpenMeteo
from models.common.errors import DataError, SettingsError
from tests.data_lake.providers.services import TOKEN, Answer, Services, acknowledgement, as_json

http_providers = pytest.mark.parametrize("provider", ["open-meteo", "nasa-power", "aemo", "entsoe"])
ONE_PIECE = {"end": "2019-12-30"}


def hang_up(answer):
    return None


def cut_off(answer):
    return Answer(body=answer.body[:-30], headers={"Content-Length": len(answer.body)})


def cut_off_unannounced(answer):
    return Answer(body=answer.body[:-30])


def cut_at_a_line(answer):
    return Answer(body=answer.body[: answer.body.rfind(b"\n", 0, -2) + 1])


FAULTS = {
    "HTTP 503": Answer(503, b"<html>Service Unavailable</html>"),
    "a web page came in place of data": Answer(body=b"<!DOCTYPE html><html><p>Sign in to the Wi-Fi</html>"),
    "connection .* failed": hang_up,
    "failed .*complete message body": cut_off,
    "cut off": cut_off_unannounced,
    "cut off or not": cut_at_a_line,
    "not as asked": as_json([1, 2]),
}


@http_providers
@pytest.mark.parametrize("message", FAULTS)
def test_a_bad_reply_never_becomes_data(downloads, server, waits, provider, message):
    server.faults = [FAULTS[message]] * 5
    with pytest.raises(DataError, match=rf"\[datasets.d\] .*2019-12.*{message}.*in 5 tries"):
        downloads.fetch(provider, **ONE_PIECE)
    assert len(server.asked) == 5
    assert waits == [2, 4, 8, 16]
    assert [path.name for path in downloads.folder.rglob("*.*")] == [".receipts"]


@http_providers
def test_a_failure_that_passes_is_ridden_out(downloads, server, provider):
    server.faults = [Answer(502), hang_up, cut_off]
    assert len(downloads.fetch(provider)) == 2


@http_providers
def test_a_failed_refetch_leaves_the_last_good_file(downloads, server, provider):
    recent = {"start": "2025-06-09", "end": "2025-06-10"}
    downloads.fetch(provider, **recent)
    stored = downloads.stored()
    server.today += timedelta(days=1)
    server.faults = [FAULTS["a web page came in place of data"]] * 5
    with pytest.raises(DataError):
        downloads.fetch(provider, **recent)
    assert downloads.stored() == stored


@pytest.mark.parametrize(
    ("provider", "right", "wrong"),
    [
        ("open-meteo", b'"utc_offset_seconds": 0', b'"utc_offset_seconds": 28800'),
        ("open-meteo", b"2019-12", b"2018-12"),
        ("nasa-power", b'"UTC"', b'"LST"'),
        ("nasa-power", b"201912", b"201812"),
        ("aemo", b"NSW1", b"VIC1"),
        ("aemo", b"2019/12", b"2018/12"),
        ("entsoe", b"A44", b"A65"),
        ("entsoe", b"\n", b'<!DOCTYPE d [<!ENTITY e "text">]>'),
    ],
)
def test_the_answer_to_another_question_is_refused(downloads, server, provider, right, wrong):
    server.faults = [lambda answer: replace(answer, body=answer.body.replace(right, wrong))] * 5
    with pytest.raises(DataError, match="not as asked"):
        downloads.fetch(provider, **ONE_PIECE)


@pytest.mark.parametrize(
    ("provider", "answer", "message"),
    [
        ("open-meteo", as_json({"error": True, "reason": "Invalid date"}, 400), r"HTTP 400 \(Invalid date\)"),
        ("open-meteo", as_json({"error": True, "reason": "Invalid date"}), "Invalid date"),
        ("open-meteo", as_json({"reason": "Hourly API request limit exceeded."}, 429), "again in an hour"),
        ("open-meteo", as_json({"reason": "Daily API request limit exceeded."}, 429), "again tomorrow"),
        ("nasa-power", as_json({"messages": ["Too early."]}, 422), r"HTTP 422 \(Too early.\)"),
        ("aemo", Answer(403, b"<html>"), "access was refused"),
        ("aemo", Answer(503, headers={"Retry-After": "1800"}), "again in 30 minutes"),
        ("entsoe", acknowledgement("Delivered time interval is not valid", 400), "interval is not valid"),
        ("entsoe", acknowledgement("Delivered time interval is not valid"), "interval is not valid"),
        ("entsoe", acknowledgement("No matching data found", 400), "no data for these days"),
        ("entsoe", Answer(429), "again in 10 minutes"),
    ],
)
def test_a_refusal_is_passed_on_and_not_retried(downloads, server, provider, answer, message):
    server.faults = [answer]
    with pytest.raises(DataError, match=message):
        downloads.fetch(provider)
    assert len(server.asked) == 1


def test_the_servers_wait_is_kept_to(downloads, server, waits):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=110), usegmt=True)
    server.faults = [
        as_json({"error": True, "reason": "Minutely API request limit exceeded."}, 429),
        Answer(429, headers={"Retry-After": "7"}),
        Answer(503, headers={"Retry-After": soon}),
        Answer(503, headers={"Retry-After": "whenever"}),
    ]
    downloads.fetch("open-meteo")
    assert waits == [61, 7, pytest.approx(100, abs=10), 16]


def test_requests_are_paced_by_what_they_count_for(downloads, server, waits, monkeypatch):
    # A year of two variables counts for 365 / 14 × 2 / 10 = 5.2 calls, so only two fit in eleven.
    monkeypatch.setattr(OpenMeteo, "pace", Pace(11))
    downloads.fetch("open-meteo", start="2017-01-01", end="2019-12-31")
    [wait] = waits
    assert 0 < wait <= 60


def test_a_silent_server_times_out(downloads, server, monkeypatch):
    monkeypatch.setattr(http, "SILENCE_TIMEOUT_S", 0.02)
    released = threading.Event()
    server.faults = [lambda answer: released.wait(30) and None] * 5
    with pytest.raises(DataError, match="did not answer in time"):
        downloads.fetch("open-meteo")
    released.set()


@pytest.mark.parametrize(
    ("limit", "message"), [("LARGEST_REPLY_BYTES", "far too many"), ("REPLY_TIMEOUT_S", "in time")]
)
def test_a_reply_is_bounded_in_size_and_time(downloads, monkeypatch, limit, message):
    monkeypatch.setattr(http, limit, -1)
    with pytest.raises(DataError, match=message):
        downloads.fetch("open-meteo")


def test_a_redirect_is_followed(downloads, server):
    with Services() as moved:
        path = "/aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_201912_NSW1.csv"
        server.faults = [Answer(301, headers={"Location": moved.url + path})]
        assert len(downloads.fetch("aemo", **ONE_PIECE)) == len(moved.asked) == 1


@pytest.mark.parametrize("provider", ["entsoe", "open-meteo"])
@pytest.mark.parametrize("fault", ["503", "hang up", "echo in error", "echo in data", "redirect loop"])
def test_the_token_reaches_no_error_log_or_file(downloads, server, caplog, monkeypatch, provider, fault):
    monkeypatch.setenv("OPEN_METEO_API_KEY", TOKEN)
    echo = acknowledgement(TOKEN, 401) if provider == "entsoe" else as_json({"reason": TOKEN}, 400)
    faults = {
        "503": Answer(503),
        "hang up": hang_up,
        "echo in error": echo,
        "echo in data": lambda answer: Answer(body=answer.body + f"<!-- {TOKEN} -->".encode()),
        "redirect loop": Answer(302, headers={"Location": f"/moved?securityToken={TOKEN}"}),
    }
    server.faults = [None] + [faults[fault]] * 30
    with caplog.at_level(logging.DEBUG), pytest.raises(DataError) as caught:
        downloads.fetch(provider)
    assert TOKEN in server.asked[0].query.values()
    assert "HTTP Request" in caplog.text
    assert TOKEN not in caplog.text + "".join(traceback.format_exception(caught.value))
    written = [path for path in downloads.folder.rglob("*") if path.is_file()]
    assert written
    assert not any(TOKEN.encode() in path.read_bytes() + path.name.encode() for path in written)


@pytest.mark.parametrize(("provider", "variable"), [("entsoe", "ENTSOE_API_KEY"), ("cds", "CDSAPI_KEY")])
def test_a_token_is_needed_only_when_there_is_something_to_ask(
    downloads, server, monkeypatch, provider, variable
):
    downloads.fetch(provider, **ONE_PIECE)
    monkeypatch.delenv(variable)
    server.asked.clear()
    assert downloads.fetch(provider, **ONE_PIECE)
    for call in (downloads.fetch, downloads.at_hand):
        with pytest.raises(SettingsError, match=f"environment variable {variable}"):
            call(provider)
    assert not server.asked


@pytest.mark.parametrize(("token", "message"), [("two\nlines", "strange character"), ("123:abc", "UID:key")])
def test_a_token_that_cannot_work_is_refused_unshown(downloads, monkeypatch, token, message):
    monkeypatch.setenv("CDSAPI_KEY", token)
    with pytest.raises(SettingsError, match=message) as caught:
        downloads.fetch("cds")
    assert token[-3:] not in str(caught.value)


def test_a_token_does_not_travel_unencrypted(downloads):
    with pytest.raises(SettingsError, match="unencrypted"):
        downloads.at_hand("entsoe", url="http://mirror.invalid")
