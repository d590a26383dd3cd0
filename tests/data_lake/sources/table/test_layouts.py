"""Encodings, separators, headers, stray rows, numbers and the choice of columns."""

from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import pytest

from data_lake.sources.table.io import encoding as text
from models.common import spool

A, B, C = "2024-03-14 00:00", "2024-03-14 01:00", "2024-03-14 02:00"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book.save


@pytest.mark.parametrize(
    "content",
    [
        f"time,kW\n{A},1.5\n{B},1200",
        f"sep=;\r\nZeit;Last (kW)\r\n{A};1,5\r\n{B};1.200\r\n",
        f"time,kW\r{A},1.5\r{B},1200\r",
        f'time, load_kw\n{A}, "1.5"\n{B}, "1,200"\n',
        f"time|LoadkW\n{A}|1,5\n{B}|1\u202f200\n",
        f"time;kW\n{A};1.5\n{B};1'200\n",
        f"time  load [kW]\n{A}   1.5\n{B}   1200\n",
        f"time load_kw\n{A} 1.5\n{B} 1200\n",
        f"Meter report\nExported:,2024-04-01\nMeter,17\n\n,time,load\n,,kW\n,{A},1.5\n,,\n,{B},1200\n",
        f"Load in kW\ntime,a\n{A},1.5\n{B},1200\nTotal,1201.5\n\nSource: the utility, 2024\n",
        f"# time,load_kw\n# a note\n{A},1.5\n# another\n{B},1200\n,1201.5\n",
        f"time,load_kw\n{A},1.5\ntime,load_kw\n{B},1200,,\n{C}\n",
        f"time,load_kw\n1,{A},1.5\n2,{B},1200\n",
        f",time,load_kw,temperature,comment\n0,{A},1.5,3,\n1,{B},1200,4,\n",
        f'time,load_kw,note\n{A},1.5,"two\nlines"\n{B},1200,\n',
        f"time,load\n{A},1.5 kW\n{B},1200 kW\n{C},n/a\n",
        f"time,value,unit\n{A},0.0015,MW\n{B},1.2,MW\n",
        f"time,forecast_kw,actual_kw\n{A},9,1.5\n{B},9,1200\n",
        f"time,load_kw\n{A},1.5\n{B},1200\n{C},-9999\n",
        f"TOA5,logger,7\nTIMESTAMP,RECORD,P\nTS,RN,kW\n,,Avg\n{B},0,1.5\n{C},1,1200\n",
        f"time;zone;kW\n{A} - {B};BZN|DE;1,5\n{B} - {C};BZN|DE;1200,0\n",
        f"日時,実績(万kW)\n{A},0.00015\n{B},0.12\n".encode("cp932"),
        f"Дата;Нагрузка, кВт\n{A};1,5\n{B};1200\n".encode("cp1251"),
        f"时间,负荷（千瓦）\n{A},1.5\n{B},1200\n".encode("gb18030"),
        f"time\tkW\n{A}\t1.5\n{B}\t1200\n".encode("utf-16-be"),
        workbook(Notes=[["Made in", 2024]], Data=[[], ["", "time", "kW"], ["", A, "1,5"], ["", B, 1200]]),
        workbook(
            S=[["time", "kW"], [datetime(2024, 3, 14), 1.5], [datetime(2024, 3, 14, 0, 59, 59, 999000), 1200]]
        ),
        workbook(
            S=[["date", "time", "kW"], [date(2024, 3, 14), time(0), 1.5], [date(2024, 3, 14), time(1), 1200]]
        ),
        pd.DataFrame(
            {"kW": [1.5, 1200]}, pd.to_datetime([A, B], utc=True).tz_convert("Asia/Tokyo")
        ).to_parquet,
    ],
    ids=lambda _: "",
)
def test_one_series_in_many_layouts(tables, content):
    read = tables.read(content)
    assert (read.times, read.values) == ([A, B], pytest.approx([1.5, 1200]))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (f"time,a\n{A},1\n{B},2\n", '"a" has no unit. Set unit'),
        (f"time,Farm 50 MW\n{A},1\n{B},2\n", "has no unit"),
        (f'time,kW\n{A},"1,234"\n{B},987\n', 'line 2: "1,234" could be 1234 or a thousandth'),
        (f"time;kW\n{A};1.234\n{B};987\n", 'Set decimal = ","'),
        (f"time;kW\n{A};1,5\n{B};2,5\n{C};2.5\n", 'line 4: "2.5" under "kW" does not have the decimal mark'),
        (f"time,kW\n{A},1,5\n{B},2,5\n", "line 2: the row has 3 cells, but the header has 2"),
        (f"time,kW\n{A},1\n{B},offline\n", 'set missing = ["offline"]'),
        (f"time,kW\n{A},1\n{B},inf\n", 'line 3: "inf"'),
        (f"time,kW\n{A},1\n,2\n{C},3\n", "line 3: the row has readings but no date"),
        (f"time,kW\noops,1\n{B},2\n{C},3\n", 'line 2: "oops" is not a date'),
        (f"time,kW\n{A},1\n{B},2\n2024-02-30 00:00,3\n", 'line 4: "2024-02-30 00:00" is not a date'),
        (f"time,kW\n{A},1\n{B},2\n2024-0", "line 4"),
        (f'time,kW,note\n{A},1,"open\n{B},2,\n{C},3,\n', "line 2: a quotation mark is never closed"),
        (f"time,kW\n{A},1\ntime,MW\n{B},2\n", "a second table"),
        (f"time,a [kW],a [kW]\n{A},1,2\n{B},1,2\n", 'two columns are both called "a"'),
        (f"time,Vincent Price [kW],Oak [kW]\n{A},1,2\n{B},1,2\n", "Set columns"),
        (f"time,value,unit\n{A},1,kW\n{B},2,MW\n", "several units"),
        (f"time,kW\n{A},-5\n{B},-999\n", "Set missing = [-999], or missing = []"),
        (f"time,kW\n{A},1\n", "Set interval_minutes"),
        ("time,register_kwh\n" + "".join(f"2024-03-14 0{i}:00,90{i}\n" for i in range(9)), "a running total"),
        (f"site,{A},{B}\nx,1,2\n", "Transpose"),
        ("time,kW\n", "no rows of data"),
        ("a,kW\nx,1\ny,2\n", "no column holds dates"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
        (bytes(range(256)), "neither text nor"),
        (b"PAR1 cut off", "damaged"),
        (
            workbook(One=[["time", "kW"], [A, 1]], Two=[["time", "kW"], [A, 2]]),
            'Set sheet to one of "One", "Two"',
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_unclear_is_refused_with_its_place_and_remedy(tables, content, said):
    assert said in tables.refusal(content)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Genève", "cp1252"),
        ("Łódź", "cp1250"),
        ("İstanbul", "cp1254"),
        ("Москва", "cp1251"),
        ("北京", "gb18030"),
        ("東京", "cp932"),
        ("서울", "cp949"),
        ("Genève", "utf-8"),
        ("Genève", "utf-8-sig"),
        ("北京", "utf-16-le"),
        ("Łódź", "utf-32"),
    ],
)
def test_one_name_shows_the_encoding(tables, name, encoding):
    assert tables.read(f"time;{name}\n{A};1\n{B};2\n".encode(encoding), unit="kW").sites == [name]


def test_a_pound_sign_is_not_taken_for_a_polish_letter(tables):
    read = tables.read(f"time,price (£/MWh)\n{A},1\n{B},2\n".encode("cp1252"), "price")
    assert read.reading.currency == "GBP"


def test_unicode_outranks_the_declared_code_page(tables):
    assert tables.read(f"time;Łódź\n{A};1\n{B};2\n", unit="kW", encoding="cp1252").sites == ["Łódź"]


def test_settings_settle_each_doubt(tables):
    assert tables.read(f"time;kW\n{A};1.234\n{B};987\n", decimal=",").values == [1234, 987]
    assert tables.read(f"time,kW\n{A},1\n{B},offline\n{C},7\n", missing=["Offline", 7]).values == [1]
    assert tables.read(f"time,kW\n{A},-5\n{B},-999\n", missing=[]).values == [-5, -999]
    assert tables.read(f"time,kWh\n{A},1\n", interval_minutes=15).values == [4]
    assert tables.read(
        f"time;Αθήνα\n{A};1\n{B};2\n".encode("cp1253"), unit="kW", encoding="cp1253"
    ).sites == ["Αθήνα"]
    book = workbook(One=[["time", "kW"], [A, 1], [B, 1]], Two=[["time", "kW"], [A, 2], [B, 2]])
    assert tables.read(book, sheet="two").values == [2, 2]


def test_a_setting_may_not_contradict_the_header(tables):
    assert "is in MW, but the settings say kW" in tables.refusal(f"time,a [MW]\n{A},1\n{B},2\n", unit="kW")
    assert "in EUR, but" in tables.refusal(f"time,EUR/MWh\n{A},1\n{B},2\n", "price", currency="USD")
    assert 'Did you mean "north"' in tables.refusal(f"time,north\n{A},1\n{B},2\n", columns=["nroth"])


@pytest.mark.parametrize("names", ["a,b,c,d,k,v", "DE,NO,SD,SE", "1,2,3", "Wind Hill,Solar Park,East"])
def test_sites_that_look_like_units_or_quantities_are_kept(tables, names):
    row = ",".join("0.5" for _ in names.split(","))
    assert tables.read(f"{names},time\n{row},{A}\n{row},{B}\n", "generation").sites == sorted(
        names.split(",")
    )


def test_a_site_that_starts_late_is_kept(tables):
    times = pd.date_range(A, periods=400, freq="h")
    content = pd.DataFrame({"time": times, "old": 1, "new": [None] * 399 + [2]}).to_csv(index=False)
    assert tables.read(content, unit="kW").sites == ["new", "old"]


def test_long_tables_keep_each_site_its_own_resolution(tables):
    rows = [f"{A},007,4", f"{B},007,4", f"{A},8,4", "2024-03-14 00:15,8,4"]
    read = tables.read("time,meter_id,kWh\n" + "\n".join(rows))
    assert (read.sites, read.values) == (["007", "8"], [4, 4, 16, 16])
    assert tables.read(f"time,who,kW\n{A},x,1\n{A},y,2\n{B},x,3\n{B},y,4\n").values == [1, 3, 2, 4]
    assert tables.read(f"time,who,kW\n{A},x,1\n{A},y,2\n{B},x,3\n{B},y,4\n", where={"who": "Y"}).values == [
        2,
        4,
    ]


def test_two_header_rows_name_the_sites_together(tables):
    read = tables.read(f",North,,South,\ntime,kW,kVAr,kW,kVAr\n{A},1,9,2,9\n{B},1,9,2,9\n")
    assert (read.sites, read.values) == (["North kW", "South kW"], [1, 1, 2, 2])


def test_hourly_energy_in_a_quarter_hourly_table_is_refused(tables):
    times = pd.date_range(A, periods=32, freq="15min")
    frame = pd.DataFrame({"time": times, "a": 1, "b": [4, None, None, None] * 8})
    assert "only every 60 minutes" in tables.refusal(frame.to_csv(index=False), unit="kWh")


def test_wind_takes_speeds_with_their_heights(tables):
    content = f"time,u_100,ws_10m (km/h),ws_100m (km/h),wind_direction\n{A},1,18,36,90\n{B},1,18,36,90\n"
    rows = tables.read(content, "wind").rows
    assert (set(rows.site), list(rows.height_m)) == ({"ws"}, [10, 10, 100, 100])
    assert list(rows.value) == pytest.approx([5, 5, 10, 10])
    assert list(tables.read(content, "wind", height_m=100).rows.height_m) == [100, 100]
    assert "Set height_m" in tables.refusal(f"time,speed_ms\n{A},1\n{B},2\n", "wind")


def test_metered_output_needs_the_nameplate(tables):
    content = f"time,output_mwh\n{A},1\n{B},2\n"
    assert "Set capacity_kw" in tables.refusal(content, "generation")
    assert tables.read(content, "generation", capacity_kw=4000).values == [0.25, 0.5]


def test_prices_keep_their_sign_and_currency(tables):
    read = tables.read(f"time;Preis (ct/kWh)\n{A};−1,5\n{B};(2,5)\n{C};3,5 €\n", "price")
    assert read.values == [-15, -25, 35]
    assert tables.read(f"time,£/MWh\n{A},1\n{B},2\n", "price").reading.currency == "GBP"


def test_a_workbook_may_end_the_day_at_24_hours(tables):
    rows = [[date(2024, 3, 14), timedelta(hours=hour), hour] for hour in (23, 24)]
    assert tables.read(workbook(S=[["date", "time", "kW"], *rows])).times == [
        "2024-03-14 22:00",
        "2024-03-14 23:00",
    ]


def test_chunks_and_the_spool_change_nothing(tables, monkeypatch):
    times = pd.date_range("2024-01-01", periods=2000, freq="h")
    rows = [f"{stamp:%d/%m/%Y %H:%M};{number}.000;é" for number, stamp in enumerate(times[:999], 1)]
    content = "\r\n".join(["time;kW;note", *rows, f"{times[999]:%d/%m/%Y %H:%M};0,5;é"])
    monkeypatch.setattr(text, "CHUNK_BYTES", 1001)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 2000)
    read = tables.read(content)
    assert (list(read.rows.time), read.values) == (list(times[:1000]), [*range(1000, 1_000_000, 1000), 0.5])
    assert "line 701:" in tables.refusal(content.replace(";700.000", ";x"))


def test_an_endless_line_is_refused(tables, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1000)
    assert "past the limit" in tables.refusal("x" * 2000)


@pytest.mark.parametrize("labels", [("AM", "PM"), ("actual", "forecast")])
def test_not_every_label_on_repeated_stamps_is_a_site(tables, labels):
    rows = "".join(f"{stamp},{label},1\n" for stamp in (A, B) for label in labels)
    assert "does not name sites" in tables.refusal(f"time,which,kW\n{rows}")
