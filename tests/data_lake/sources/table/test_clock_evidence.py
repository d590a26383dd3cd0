"""Synthetic readings around Berlin's clock changes of 2024, whose true instants are known."""

import numpy as np
import pandas as pd
import pytest

BERLIN = "Europe/Berlin"
SPRING = pd.date_range("2024-03-15", "2024-04-15", freq="h", tz="UTC", inclusive="left")
NOISE = np.random.default_rng(1).normal(size=len(SPRING))
HOURS = SPRING.tz_convert(BERLIN).hour.to_numpy()
LOAD = (100 + 40 * ((HOURS >= 7) & (HOURS < 18)) + NOISE).round(3)
SUN = (np.maximum(0, -np.cos((SPRING.hour.to_numpy() + 1) * np.pi / 12)) * (600 + NOISE)).round(2)


def written(values, zone=BERLIN, header="kW", pad=None):
    rows = [f"{time:%F %R},{value}" for time, value in zip(SPRING.tz_convert(zone), values, strict=True)]
    return f"time,{header}\n" + "\n".join(sorted(rows + [f"2024-03-31 02:00,{pad}"] * (pad is not None)))


@pytest.mark.parametrize("pad", [0, LOAD[16 * 24], LOAD[16 * 24 + 1]])
def test_an_hour_padded_with_zeros_or_copies_is_dropped(tables, pad):
    got = tables.read(written(LOAD, pad=pad), timezone=BERLIN)
    assert (list(got.rows.time), got.values) == (list(SPRING.tz_localize(None)), list(LOAD))
    assert got.reading.repairs == ["line 387: the padded 2024-03-31 02:00 was dropped (clocks went forward)"]


@pytest.mark.parametrize(
    ("text", "suggested", "remedy"),
    [
        (written(LOAD, pad=101.23456), "local", {"timezone": BERLIN, "skipped_hour": "drop"}),
        (written(LOAD, "Etc/GMT-1"), "standard", {"timezone": "Etc/GMT-1"}),
    ],
    ids=["local", "standard"],
)
def test_both_readings_are_given_and_the_suggested_one_is_true(tables, text, suggested, remedy):
    said = tables.refusal(text, timezone=BERLIN)
    assert all(
        part in said for part in ('"Etc/GMT-1"', 'skipped_hour = "drop"', f"suggests {suggested} time")
    )
    got = tables.read(text, **remedy)
    assert (list(got.rows.time), got.values) == (list(SPRING.tz_localize(None)), list(LOAD))
    assert not any("timezone" in repair for repair in got.reading.repairs)


def test_darkness_is_no_padding(tables):
    said = tables.refusal(written(SUN, "Etc/GMT-1", "W/m2"), "irradiance", timezone=BERLIN)
    assert "suggests standard time" in said


@pytest.mark.parametrize(("kind", "values", "header"), [("load", LOAD, "kW"), ("irradiance", SUN, "W/m2")])
def test_local_time_read_at_a_fixed_offset_is_noticed(tables, kind, values, header):
    got = tables.read(written(values, header=header, pad=0), kind, timezone="Etc/GMT-1")
    assert "like those of Europe/Brussels" in got.reading.repairs[0]


def test_hour_ending_stamps_are_not_sent_to_standard_time(tables):
    ends = SPRING.tz_convert(BERLIN).tz_localize(None) + pd.Timedelta(hours=1)
    text = "time,kW\n" + "\n".join(f"{end},{value}" for end, value in zip(ends, LOAD, strict=True))
    said = tables.refusal(text, timezone=BERLIN)
    assert 'stamps = "end"' in said and "Etc/" not in said
    assert list(tables.read(text, timezone=BERLIN, stamps="end").rows.time) == list(SPRING.tz_localize(None))


def test_temperature_that_peaks_at_night_is_noticed(tables):
    text = written(10 - 5 * np.cos((SPRING.hour.to_numpy() + 7) * np.pi / 12), "UTC", "°C")
    assert (
        "warmest at about 5:00" in tables.read(text, "temperature", timezone="Asia/Tokyo").reading.repairs[0]
    )
    assert not tables.read(text, "temperature").reading.repairs


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("stamps", "merged"),
    [("end", [40, 100 * 0.2 + 10 * 0.3 + 50 * 0.5]), ("start", [40 * 0.2 + 100 * 0.3 + 10 * 0.5, 50])],
)
def test_extra_dispatches_are_weighted_by_time(tables, order, stamps, merged):
    rows = [f"2024-01-13 00:{5 * n:02}:00,{10 * n}" for n in range(1, 12)]
    rows = sorted([*rows, "2024-01-13 00:21:00,100", "2024-01-13 00:22:30,10"])[::order]
    got = tables.read("time,$/MWh\n" + "\n".join(rows), "price", stamps=stamps)
    assert (got.values[3:5], list(got.rows.minutes)) == (pytest.approx(merged), [5] * 11)
