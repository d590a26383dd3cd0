"""Spellings of stamps, interval lengths and clock changes."""

import pandas as pd
import pytest

BERLIN, CHICAGO = "Europe/Berlin", "America/Chicago"


def csv(header, stamps):
    return f"{header};kW\n" + "".join(f"{stamp};{number}\n" for number, stamp in enumerate(stamps))


def assert_hours_from(read, start, count):
    assert list(read.rows.time) == list(pd.date_range(start, periods=count, freq="h"))
    assert set(read.rows.minutes) == {60}
    assert read.values == sorted(read.values)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("t", "14/03/2024 13:00", "14/03/2024 14:00"),
        ("t", "3/14/24 1:00 PM", "3/14/24 2:00 PM"),
        ("t", "14-Mar-24 13:00", "14-Mar-24 14:00"),
        ("t", "Thu, 14 Mar 2024 13:00:00 GMT", "Thu, 14 Mar 2024 14:00:00 GMT"),
        ("t", "March 14th, 2024 1 pm", "March 14th, 2024 2 pm"),
        ("t", "14. März 2024 13:00 Uhr", "14. März 2024 14:00 Uhr"),
        ("t", "14 de marzo de 2024, 13h00", "14 de marzo de 2024, 14h00"),
        ("t", "14MAR2024:13:00:00", "14MAR2024:14:00:00"),
        ("t", "2024年3月14日 13時00分", "2024年3月14日 14時00分"),
        ("t", "2024. 3. 14. 오후 1:00", "2024. 3. 14. 오후 2:00"),
        ("t", "14.3.2024 13.00", "14.3.2024 14.00"),
        ("t", "2024-03-14T18:30:00.000+05:30", "2024-03-14T19:30:00.000+05:30"),
        ("t", "2024-03-14 05:00:00-08:00", "2024-03-14 06:00:00-08:00"),
        ("t", "2024-03-14T05:00-08:00", "2024-03-14T06:00-08:00"),
        ("t", "2024-03-14 09:00 EDT", "2024-03-14 10:00 EDT"),
        ("t", "20240314T130000Z", "20240314T140000Z"),
        ("t", "2024031413", "2024031414"),
        ("t", "20240314:1300", "20240314:1400"),
        ("t", "2024-03-14 13:59:59", "2024-03-14 14:59:59"),
        ("t", "2024-03-14 13:00:02", "2024-03-14 13:59:57"),
        ("t", "14.03.2024 13:00-14:00", "14.03.2024 14:00-15:00"),
        ("t", "14/03/2024 13:00 - 14/03/2024 14:00", "14/03/2024 14:00 - 14/03/2024 15:00"),
        ("t", "2024-03-14T13:00Z/2024-03-14T14:00Z", "2024-03-14T14:00Z/2024-03-14T15:00Z"),
        ("time", "45365.54167", "45365.58333"),
        ("timestamp", "1710421200", "1710424800"),
        ("timestamp", "1710421200000", "1710424800000"),
        ("Interval End", "2024-03-14 14:00", "2024-03-14 15:00"),
        ("Time (UTC+1)", "2024-03-14 14:00", "2024-03-14 15:00"),
        ("local;time_utc", "2024-03-14 22:00;2024-03-14 13:00", "2024-03-14 23:00;2024-03-14 14:00"),
        ("date;hours", "14-03-2024;13\xa0-\xa014", "14-03-2024;14\xa0-\xa015"),
        ("date;HourEnding", "2024-03-14;14", "2024-03-14;15"),
        ("date;time", "2024-03-14 00:00:00;1300", "2024-03-14 00:00:00;1400"),
        ("Datum;von;bis", "14.03.2024;13:00;13:59", "14.03.2024;14:00;14:59"),
        ("YEAR;MO;DY;HR;Minute", "2024;3;14;13;0", "2024;3;14;14;0"),
        ("time;Time Zone", "03/14/2024 09:00;EDT", "03/14/2024 10:00;EDT"),
    ],
)
def test_spellings_of_the_same_two_hours(tables, header, first, second):
    assert_hours_from(tables.read(csv(header, [first, second])), "2024-03-14 13:00", 2)


def test_a_date_that_reads_both_ways_needs_the_order(tables):
    content = csv("t", ["03/04/2024 00:00", "03/04/2024 01:00"])
    assert 'Set date_order = "dmy" or "mdy"' in tables.refusal(content)
    assert tables.read(content, date_order="mdy").times[0] == "2024-03-04 00:00"
    assert tables.read(content.replace("/", ".")).times[0] == "2024-04-03 00:00"
    assert "one order" in tables.refusal(csv("t", ["13/04/2024", "04/14/2024"]))
    assert "swapped day and month" in tables.refusal(csv("t", ["2024-11-01", "2024-12-01", "13/01/2024"]))


def test_the_zone_is_never_assumed(tables):
    assert "Set timezone" in tables.refusal(csv("t", ["2024-03-14 00:00", "2024-03-14 01:00"]), timezone=None)
    assert "Set timezone" in tables.refusal(
        csv("CET", ["2024-03-14 00:00", "2024-03-14 01:00"]), timezone=None
    )
    marked = csv("t", ["2024-03-14 00:00+10:00", "2024-03-14 01:00+10:00"])
    assert tables.read(marked, timezone=None).reading.timezone == "Etc/GMT-10"


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("time", "00:00 01:00 02:00 02:00 03:00"),
        ("time", "00:00 01:00 2A:00 2B:00 03:00"),
        ("time", "00:00 01:00 02:00 02:00* 03:00"),
        ("time", "00:00CEST 01:00CEST 02:00CEST 02:00CET 03:00CET"),
        ("time;DST", "00:00;1 01:00;1 02:00;1 02:00;0 03:00;0"),
        ("time;DSTFlag", "00:00;N 01:00;N 02:00;N 02:00;Y 03:00;N"),
        ("hours", "00-01 01-02 02-03 02-03 03-04"),
        ("from;to", "00:00;01:00 01:00;02:00 02:00;02:00 02:00;03:00 03:00;04:00"),
        ("hour ending", "1 2 3 3 4"),
        ("hour ending", "1 2 3A 3B 4"),
        ("hour ending", "01:00 02:00 02:00 03:00 04:00"),
        ("hour ending", "01:00 02:00 03:00 03:00DST 04:00"),
        ("hour ending", "1 2 3 25 4"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_autumn_hour(tables, header, hours, direction):
    first, *rows = csv(f"date;{header}", [f"2024-10-27;{hour}" for hour in hours.split()]).splitlines()
    assert_hours_from(
        tables.read("\n".join([first, *rows[::direction]]), timezone=BERLIN), "2024-10-26 22:00", 5
    )


def test_an_unmarked_repeat_is_recorded_and_needs_rows_in_order(tables):
    stamps = [f"2024-11-03 0{hour}:00" for hour in (0, 1, 1, 2, 3)]
    read = tables.read(csv("t", stamps), timezone=CHICAGO)
    assert_hours_from(read, "2024-11-03 05:00", 5)
    assert read.reading.repairs[0].startswith(
        "line 4: the repeated 2024-11-03 01:00 was taken as winter time"
    )
    shuffled = [stamps[index] for index in (1, 3, 0, 2, 4)]
    assert "2024-11-03 01:00 came twice" in tables.refusal(csv("t", shuffled), timezone=CHICAGO)
    assert "given once" in tables.read(csv("t", stamps[:2] + stamps[3:]), timezone=CHICAGO).reading.repairs[0]


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_the_spring_hour_may_be_blank_but_not_filled(tables, stamps):
    content = csv("t", [f"2024-03-31 0{hour}:00" for hour in range(5)])
    message = tables.refusal(content, timezone=BERLIN, stamps=stamps)
    assert "line 4: the time 2024-03-31 02:00 does not exist" in message
    assert '"Etc/GMT-1"' in message
    read = tables.read(content.replace("02:00;2", "02:00;"), timezone=BERLIN, stamps=stamps)
    assert_hours_from(read, "2024-03-30 23:00" if stamps == "start" else "2024-03-30 22:00", 4)


@pytest.mark.parametrize(
    ("day", "start", "hours"), [("03-31", "03-30 23:00", 23), ("10-27", "10-26 22:00", 25)]
)
def test_hours_and_periods_may_count_on_from_midnight(tables, day, start, hours):
    counted = [f"2024-{day};{number}" for number in range(1, hours * 2 + 1)]
    assert_hours_from(
        tables.read(csv("Fecha;Hora", counted[:hours]), timezone=BERLIN), f"2024-{start}", hours
    )
    halves = tables.read(csv("Settlement Date;Settlement Period", counted), timezone=BERLIN)
    assert list(halves.rows.time) == list(pd.date_range(f"2024-{start}", periods=hours * 2, freq="30min"))


def test_numbered_hours_that_do_not_fit_are_refused(tables):
    assert "neither 0 nor 24" in tables.refusal(csv("date;hour", ["2024-03-14;1", "2024-03-14;2"]))
    assert "has no period 25" in tables.refusal(csv("date;hour", ["2024-03-14;24", "2024-03-14;25"]))
    assert "both 00:00 and 24:00" in tables.refusal(csv("t", ["2024-03-14 00:00", "2024-03-14 24:00"]))


def test_intervals_within_numbered_hours(tables):
    rows = [f"03/14/2024;{hour};{part}" for hour in range(1, 25) for part in range(1, 5)]
    read = tables.read(csv("Delivery Date;Delivery Hour;Delivery Interval", rows))
    assert list(read.rows.time) == list(pd.date_range("2024-03-14", periods=96, freq="15min"))


@pytest.mark.parametrize("label", ["{}", "H{:02}", "Hour {}"])
def test_a_row_for_each_day(tables, label):
    header = ";".join(["date", *map(label.format, range(1, 26)), "Total"])
    first, second = ";".join(map(str, range(24))), ";".join(map(str, range(24, 49)))
    read = tables.read(
        f"{header}\n26.10.2024;{first};;9\n27.10.2024;{second};9\n", timezone=BERLIN, unit="kW"
    )
    assert_hours_from(read, "2024-10-25 22:00", 49)


def test_a_closing_reading_stamped_midnight_of_the_same_day(tables):
    stamps = [f"2024-03-{day} {hour % 24:02}:00" for day in (14, 15) for hour in range(1, 25)]
    read = tables.read(csv("t", stamps), stamps="end")
    assert_hours_from(read, "2024-03-14", 48)
    assert read.reading.repairs == ["line 25 and 1 more: 00:00 closes its day, and was taken as 24:00"]


def test_a_gap_is_not_a_longer_interval_but_a_new_resolution_is(tables):
    hours, quarters = (
        pd.date_range("2024-03-14", periods=24, freq="h"),
        pd.date_range("2024-03-15", periods=96, freq="15min"),
    )
    read = tables.read(csv("t", hours.delete(5).append(quarters.delete([40, 42, 44]))))
    assert list(read.rows.minutes) == [60] * 23 + [15] * 93


def test_days_and_months_follow_the_local_calendar(tables):
    days = tables.read("date,kWh\n2024-03-30,24\n2024-03-31,23\n", timezone=BERLIN)
    assert (days.times, days.values) == (["2024-03-29 23:00", "2024-03-30 23:00"], pytest.approx([1, 1]))
    for january, february in (("2024-01", "2024-02"), ("Jan 2024", "Feb 2024"), ("2024-01-31", "2024-02-29")):
        months = tables.read(f"month,kWh\n{january},744\n{february},696\n")
        assert (months.times[0], months.values) == ("2024-01-01 00:00", pytest.approx([1, 1]))


def test_readings_within_a_minute_are_refused(tables):
    assert "less than a minute" in tables.refusal(csv("t", [f"2024-03-14 00:00:{s}" for s in (10, 20, 30)]))


@pytest.mark.parametrize("ends", [("01-31", "02-29"), ("02-01", "03-01")])
def test_a_billing_period_may_count_its_last_day_or_not(tables, ends):
    content = f"start,end,kWh\n2024-01-01,2024-{ends[0]},744\n2024-02-01,2024-{ends[1]},696\n"
    assert tables.read(content).values == pytest.approx([1, 1])
