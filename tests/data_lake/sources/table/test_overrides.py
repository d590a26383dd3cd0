"""Synthetic tables that need a plain setting, and those that should need none."""

import pandas as pd
import pytest

from data_lake.sources import limits
from data_lake.sources.advice import advise
from data_lake.sources.reading import Request
from data_lake.sources.settings import ReadSettings

A, B = "2024-03-14 00:00", "2024-03-14 01:00"
ROWS = f"{A},1.5\n{B},2.5\n"
YEAR = [3 + 7 * hour % 19 for hour in range(8760)]
STACKED = (
    "Installed cost (USD/kW)\n,2010,2011,2012\nLow,900,800,700\nMean,2000,1900,1850\n\n"
    "Installed capacity (GW)\n,2010,2011,2012\nLow,1,2,3\nMean,4,5,6\n"
)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (f"time,kW\nwhen,how much\n{ROWS}", {"header_row": 1}),
        (f"time,P\n,kW\nTS,Avg\n{ROWS}", {"header_row": 1}),
        ("a; note; 1\n" * 400 + f"time,kW\n{ROWS}", {"header_row": 401}),
        (ROWS, {"header_row": 0, "unit": "kW"}),
        (f"time,kW\n2024-03-13 23:00,9\n{ROWS}2024-03-14 02:00,1,2,3\n", {"rows": (3, 4)}),
        (f"time,MW\n{A},7\n{B},8\n\ntime,kW\n{ROWS}", {"rows": (5, 7)}),
        (f"time,MW\n{A},7\n{B},8\n\ntime,kW\n{ROWS}", {"rows": (6, 7)}),
        ("t,kW\n2024031400:00,1.5\n2024031401:00,2.5\n", {"time_format": "%Y%m%d%H:%M"}),
        ("t,kW\n130324 24,1.5\n140324 01,2.5\n", {"time_format": "%d%m%y %H", "stamps": "start"}),
        (
            "y,d,hm,kW\n2024,74,0000,1.5\n2024,74,0100,2.5\n",
            {"time_column": ["y", "d", "hm"], "time_format": "%Y %j %H%M"},
        ),
        ("d,x,kW\n2024-03-14,0,1.5\n2024-03-14,1,2.5\n", {"time_column": ["d", "x"], "interval_minutes": 60}),
        (
            "t,kW\n14.03. 00:00,1.5\n14.03. 01:00,2.5\n",
            {"time_format": "%d.%m. %H:%M", "start": "2023-07-01"},
        ),
        ("kW\n1,5\n2,5\n", {"start": "2024-03-14", "interval_minutes": 60, "decimal": ","}),
        (f"time,P\n{A},15\n{B},25\n", {"unit": "0.1 kW"}),
        (f"time,P\n{A},-6\n{B},-10\n", {"unit": "-1/4 kW"}),
        (f"time,P (0.1 kWh)\n{A},15\n{B},25\n", {}),
        (f"time,MW\n{ROWS}", {"units": {"MW": "kW"}}),
        (f"time,kW,kW\n{A},9,1.5\n{B},9,2.5\n", {"columns": ["column 3"]}),
        (f"time,kW\n{ROWS}\nSummary\nPeak on {B},2.5\nEnergy,4,kWh,0.5\n", {}),
        (f"time,kW\n{ROWS}\nSummary\nMonth,Total\n2024-03,4\n", {}),
        (f"time,kW\n{ROWS}\nStatistic,Value\nPeak,2.5\n95th percentile,2.4\n", {}),
        (f"time,kW\n{A},1.5\nSummary\nMonth,Total\n2024-03,4\ntime,kW\n{B},2.5\n", {}),
        (f"time,status,kW\n{A},Scheduled outage,1.5\n{B},ok,2.5\n", {}),
        ("# a remark, with a comma\n" * 30 + f"# time;kW\n{ROWS.replace(',', ';')}", {}),
        ("A remark, with a comma\n" * 30 + f"time;kW\n{ROWS.replace(',', ';')}", {}),
        (lambda file: pd.DataFrame({"time": pd.to_datetime([A, B]), "kW": [1.5, 2.5]}).to_feather(file), {}),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_each_table_gives_the_same_two_readings(tables, content, settings):
    got = tables.read(content, **settings)
    assert (got.times, got.values) == ([A, B], pytest.approx([1.5, 2.5]))


def test_a_second_table_is_refused_with_rows_that_work(tables):
    text = f"time,kW\n{ROWS}\nMonth,Total\n2024-04,4\n"
    assert "rows = [2, 3]" in tables.refusal(text)
    assert tables.read(text, rows=(2, 3)).values == [1.5, 2.5]
    mean = {"where": {"column 1": "Mean"}, "technology": "solar"}
    assert "rows = [3, 4]" in tables.refusal(STACKED, "history", **mean)
    assert list(tables.read(STACKED, "history", rows=(3, 4), **mean).rows.cost_per_kw) == [2000, 1900, 1850]
    for rows in ((6, 9), (7, 9), (9, 9)):
        assert list(tables.read(STACKED, "history", rows=rows, **mean).rows.installed_mw) == [
            4000,
            5000,
            6000,
        ]


@pytest.mark.parametrize(
    ("header", "row", "footer"),
    [
        ("", "{v}", ""),
        ("", "{n},{v}", ""),
        ("Hour,Load\n", "{n},{v}", "Total,99999\n"),
        ("Time stamp,Load\n", '"{t:%b} {t.day}, {t:%I:%M %p}",{v}', ""),
        ("Tilt:,20\nMonth,Day,Hour,Load\n", "{t.month},{t.day},{t.hour},{v}", "Totals,,,99999\n"),
    ],
)
def test_a_year_without_dates_runs_from_start_in_standard_time(tables, header, row, footer):
    times = pd.date_range("2019-01-01", periods=8760, freq="h")
    rows = "".join(row.format(t=time, n=n + 1, v=YEAR[n]) + "\n" for n, time in enumerate(times))
    got = tables.read(header + rows + footer, unit="kW", timezone="America/Denver", start="2019-01-01")
    assert (got.values, list(got.rows.time)) == (YEAR, list(times + pd.Timedelta(hours=7)))


def test_start_neither_guesses_nor_hides(tables):
    start = {"start": "2024-03-14"}
    assert "interval_minutes" in tables.refusal("kW\n1\n2\n", **start)
    assert "Remove start" in tables.refusal(f"time,kW\n{ROWS}", **start)
    assert tables.read("kW\n1\n2\n\n4\n", interval_minutes=60, **start).times[-1] == "2024-03-14 03:00"


@pytest.mark.parametrize(("header", "unit", "currency"), [("KWD/kWh", None, "KWD"), ("p", "XYZ/kWh", "XYZ")])
def test_any_currency(tables, header, unit, currency):
    got = tables.read(f"time,{header}\n{ROWS}", "price", unit=unit)
    assert (got.values, got.reading.currency) == ([1500, 2500], currency)


@pytest.mark.parametrize(
    "text", ["Year,GDP\n1,5\n1500,6\n1700,7\n2000,8\n", "what,1500,2000,2001,2002,2003,2004\nGDP,6,8,,,,\n"]
)
def test_years_before_1800_are_left_out_and_noted(tables, text):
    got = tables.read(text, "history")
    assert (list(got.rows.year), got.values) == ([2000], [8])
    assert "before 1800" in got.reading.repairs[0]


@pytest.mark.parametrize("text", ['[\n{\n"a": 1}]', '{"a": [1]}', "[[1, 2], [3, 4]]", "[1.5, 2.5]"])
def test_json_is_named(tables, text):
    assert "this is JSON" in tables.refusal(text)


@pytest.mark.parametrize("separator", [",", " "])
def test_too_many_columns_are_refused(tables, separator):
    rows = [["time", *(f"s{n}" for n in range(200_000))], ["2024-03-14", *["1"] * 200_000]]
    assert f"limit of {limits.TABLE_COLUMNS:,}" in tables.refusal("\n".join(map(separator.join, rows)))


def test_all_missing_settings_are_found_in_one_round(tables):
    source = tables.source("time,Oak\n01/02/2024 00:00,5\n01/02/2024 01:00,6\n")
    advice = advise(source, Request("d", ReadSettings(kind="wind")))
    asked = {question.options[0][0]: question for question in advice.questions}
    assert (set(asked), advice.refusal) == ({"unit", "height_m", "date_order", "timezone"}, None)
    assert asked["date_order"].options == (("date_order", "dmy"), ("date_order", "mdy"))


def test_readings_under_a_note_are_never_taken_for_a_summary(tables):
    assert "line 5" in tables.refusal(f"time,kW\n{ROWS}Meter replaced\n2024031402:00,3\n")
    days = "".join(f"{day:%F},1\n" for day in pd.date_range("2025-01-01", periods=500))
    assert "second table" in tables.refusal(f"time,kW\n{ROWS}Summary\nDay,Peak\n{days}")
