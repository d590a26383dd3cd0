"""Synthetic figures, in the layouts that markets and meter portals publish."""

import pandas as pd
import pytest


def table(header, row, count=48, step="h", start="2024-01-13", zone=None):
    times = pd.date_range(start, periods=count, freq=step, tz=zone)
    return header + "\n" + "".join(row(time, 100 + 7 * n % 23) + "\n" for n, time in enumerate(times))


def hourly(header, cells="{}", **shape):
    return table(header, lambda time, value: f"{time:%F %R}," + cells.format(value), **shape)


@pytest.mark.parametrize(
    "header",
    ["IntervalEndUTC", "GMTIntervalEnd", "INTERVALENDTIME_GMT", "All hours are hour ending\ntime_utc"],
)
def test_an_end_and_a_zone_are_seen_in_words_run_together_or_in_a_title(tables, header):
    assert tables.read(hourly(f"{header},kW"), timezone="Asia/Tokyo").times[0] == "2024-01-12 23:00"


def test_a_title_that_dates_the_report_says_nothing_of_its_stamps(tables):
    assert tables.read(hourly("Period ending 31 March 2024\ntime,kW")).times[0] == "2024-01-13 00:00"


def test_naive_stamps_need_a_zone(tables):
    assert "Set timezone" in tables.refusal(hourly("time,value"), timezone=None, unit="kW")


def test_stamps_may_mark_the_middle_also_across_a_clock_change(tables):
    text = hourly("time,kW", start="2024-10-26 00:30", zone="Europe/Berlin")
    got = tables.read(text, timezone="Europe/Berlin", stamps="middle")
    assert list(got.rows.time) == list(pd.date_range("2024-10-25 22:00", periods=48, freq="h"))
    assert any('"middle"' in note for note in tables.read(text, timezone="Europe/Berlin").reading.understood)


def test_dates_left_blank_are_taken_from_above_unless_the_time_goes_back(tables):
    text = table("Date,Hour,kW", lambda t, v: f"{'' if t.hour else t.date()},{t.hour + 1},{v}", count=72)
    got = tables.read(text + ",Total,9000\n")
    assert list(got.rows.time) == list(pd.date_range("2024-01-13", periods=72, freq="h"))
    assert "line 26: the time goes back" in tables.refusal(text.replace("2024-01-14", ""))


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_load_that_never_falls_is_a_running_total(tables, newest_first):
    rows = table("", lambda t, _: f"{t:%F %R},{5000 + t.day * 99 + t.hour * 3 + t.hour % 3}").split("\n")[
        1:-1
    ]
    text = "time,kWh\n" + "\n".join(rows[::-1] if newest_first else rows)
    assert '"kWh" hardly ever falls' in tables.refusal(text)


def test_a_morning_s_rise_is_no_running_total(tables):
    text = table("time,kW", lambda t, _: f"{t:%F %R},{(t.hour * 60 + t.minute) ** 2}", step="15min")
    assert tables.read(text).values[:3] == [0, 225, 900]


def test_half_hours_in_a_table_of_quarter_hours(tables):
    text = table("time,MW", lambda t, v: f"{t:%F %R},{'' if t.minute % 30 else v}", step="15min")
    got = tables.read(text)
    assert (got.values[:2], list(got.rows.minutes)) == ([100_000, 114_000], [30] * 24)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Load (kW),Wind (kW),Solar (kW)", "{},5,6"),
        ("Load,MPRN,Meter Serial Number", "{},10012345678,31234567"),
        ("Load,COST", "{},$0.08"),
        ("Load,UpdateTime", "{},2024-02-01 10:00"),
    ],
)
def test_supply_costs_and_identifiers_are_no_loads(tables, header, cells):
    got = tables.read(hourly(f"time,{header}", cells), unit="kW")
    assert (got.sites, got.values[:2]) == (["Load"], [100, 107])


def test_a_balance_with_unknown_parts_asks_for_columns(tables):
    assert "Set columns" in tables.refusal(
        hourly("time,Consommation (MW),Eolien (MW),Pompage (MW)", "{},5,6")
    )


def test_power_and_energy_of_one_meter_are_not_two_sites(tables):
    assert "Set columns" in tables.refusal(hourly("time,Demand (kW),Energy (kWh)", "{0},{0}"))


def test_installed_capacity_is_no_generation(tables):
    got = tables.read(
        hourly("time,Measured [kW],Monitored capacity [kW]", "{},500"), "generation", capacity_kw=500
    )
    assert (got.sites, got.values[0]) == (["Measured"], 0.2)


def test_the_usgs_row_of_widths_is_no_header(tables):
    got = tables.read(
        hourly("site_no,datetime,69928_00060\n15s,20d,14n").replace("\n2024", "\n0164,2024"),
        "flow",
        unit="m3/s",
    )
    assert (got.sites, got.values[0]) == (["0164"], 100)


def test_a_day_with_one_date_may_close_at_midnight(tables):
    text = table("Date,Time,kW", lambda t, v: f"{'' if t.hour else t.date()},{(t.hour + 1) % 24}:00,{v}")
    assert list(tables.read(text).rows.time) == list(pd.date_range("2024-01-13", periods=48, freq="h"))


def test_caiso_prices_are_headed_mw_and_come_in_parts(tables):
    text = table("time,NODE,LMP_TYPE,MW", lambda t, v: f"{t:%F %R},NP15,LMP,{v}\n{t:%F %R},NP15,MCC,1")
    settings = {"kind": "price", "columns": ["MW"], "unit": "USD/MWh"}
    assert 'where = { "LMP_TYPE" = "LMP" }' in tables.refusal(text, **settings)
    got = tables.read(text, where={"LMP_TYPE": "LMP"}, **settings)
    assert (got.sites, got.values[:2]) == (["NP15"], [100, 107])


def test_a_title_with_dates_that_is_wider_than_the_table(tables):
    title = "PRM,Type,Debut,Fin,Grandeur,Metier,Etape\n12345678901234,Courbe,13/01/2024,15/01/2024,Active,Conso,Brut"
    assert tables.read(hourly(f"{title}\nHorodate,Valeur"), unit="kW").values[:2] == [100, 107]
