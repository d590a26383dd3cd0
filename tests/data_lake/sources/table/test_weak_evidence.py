"""Synthetic tables in which a header or a setting alone would mislead."""

import pandas as pd
import pytest

from data_lake.sources.names import lookalikes, one_spelling

WIND = {"kind": "wind", "unit": "m/s"}


def table(header, cells, count=6, step="h", start="2024-01-13"):
    times = pd.date_range(start, periods=count, freq=step)
    return f"{header}\n" + "".join(
        cells.format(t=t, n=n, v=5 + 7 * n % 11) + "\n" for n, t in enumerate(times)
    )


@pytest.mark.parametrize("name", ["SP", "H", "HH", "HE", "TP", "hr"])
def test_a_short_header_over_daily_readings_is_no_hour(tables, name):
    got = tables.read(table(f"date,{name},FG", "{t:%Y%m%d},{n},{v}", step="D"), columns=["FG"], unit="kW")
    assert (got.times[1], set(got.rows.minutes)) == ("2024-01-14 00:00", {1440})


def test_a_short_header_counts_where_its_values_come_back_each_day(tables):
    got = tables.read(table("date,HH,Min,kW", "{t:%F},{t.hour},{v},{v}", count=96), columns=["kW"])
    assert list(got.rows.time) == list(pd.date_range("2024-01-13", periods=96, freq="h"))
    buoy = table("#YY MM DD hh mm kW", "{t:%Y %m %d %H %M} {v}", step="10min", start="2024-01-13 05:20")
    assert tables.read(buoy).times[:2] == ["2024-01-13 05:20", "2024-01-13 05:30"]


@pytest.mark.parametrize("name", ["ZONEID", "STN", "STATIONS_ID", "LoggerNo", "mastid"])
def test_a_unit_does_not_make_an_identifier_a_speed(tables, name):
    assert tables.read(table(f"{name},time,Oak", "7,{t},{v}"), height_m=80, **WIND).sites == ["Oak"]


def test_an_identifier_names_the_sites_where_stamps_repeat(tables):
    got = tables.read(table("ZONEID,time,Oak", "1,{t},{v}\n2,{t},3"), height_m=80, **WIND)
    assert (got.sites, got.values[5:7]) == (["1", "2"], [7, 3])


@pytest.mark.parametrize("settings", [{}, {"columns": ["U100", "V100"]}])
def test_components_at_a_height_give_the_speed(tables, settings):
    text = table("time,TARGETVAR,U10,V10,U100,V100", "{t},0.{v},-3,4,6,-8")
    got = tables.read(text, height_m=100, **WIND, **settings)
    assert (got.sites, got.values) == (["wind"], [10] * 6)


@pytest.mark.parametrize("name", ["Spd80mN", "Ch1_Anem_80.00m_S_Avg_m/s", "Speed 80 metres", "WS80"])
def test_height_m_does_not_overrule_a_header(tables, name):
    assert " 80 m" in tables.refusal(table(f"time,{name}", "{t},{v}"), height_m=100, **WIND)


@pytest.mark.parametrize(
    "header",
    [
        "Spd80mN,Spd80mNStd,Spd40mN,Dir78mS",
        "Ch1_Anem_80.00m_S_Avg_m/s,Ch1_Anem_80.00m_S_SD_m/s,Ch2_Anem_40.00m_S_Avg_m/s,Ch9_Vane_78.00m_N_Avg_Deg",
        "WS_80m_Avg,WS_80m_Max,WS_40m_Avg,Dir_78m",
    ],
)
def test_a_mast_is_one_site_with_its_mean_speeds(tables, header):
    got = tables.read(table(f"time,{header}", "{t},8,1,6,270", count=2), **WIND)
    assert (len(got.sites), got.values, list(got.rows.height_m)) == (1, [6, 6, 8, 8], [40, 40, 80, 80])


@pytest.mark.parametrize(
    "name", ["Load Fcst", "LOADFCST", "load_fc", "DA Load", "MTLF", "Prognoza", "Load pred"]
)
def test_a_forecast_is_no_site(tables, name):
    assert tables.read(table(f"time,Load,{name}", "{t},{v},9"), unit="kW").sites == ["Load"]
    assert "olumns" in tables.refusal(table(f"time,{name}", "{t},{v}"), unit="kW")


def test_forecast_rows_are_read_only_if_asked_for(tables):
    text = table("time,type,kW", "{t},Actual,{v}") + "2024-01-13 06:00:00,Forecast,9\n"
    assert 'where = { "type" = "Actual" }' in tables.refusal(text)
    assert len(tables.read(text, where={"type": "Actual"}).values) == 6


@pytest.mark.parametrize(
    "name", ["POA", "GTI", "G(i)", "In-plane irradiance", "Irradiance 30°", "IrrPOA", "Clear sky GHI"]
)
def test_light_on_a_tilted_plane_is_not_horizontal(tables, name):
    assert "horizontal plane" in tables.refusal(table(f"time,{name} [W/m2]", "{t},{v}"), "irradiance")
    assert tables.read(table(f"time,{name} [W/m2],GHI [W/m2]", "{t},1,{v}"), "irradiance").sites == ["GHI"]


@pytest.mark.parametrize(
    ("title", "first"),
    [
        ("Averaging Method: End of Period", "2024-01-12 23:00"),
        ("Time stamps indicate the end of the time step.", "2024-01-12 23:00"),
        ("Averaging Method: Middle of Period", "2024-01-12 23:30"),
        ("End of period:,2024-03-31", "2024-01-13 00:00"),
    ],
)
def test_a_title_may_say_what_stamps_mark(tables, title, first):
    assert tables.read(table(f"{title}\ntime,kW", "{t},{v}")).times[0] == first


def test_whole_days_that_start_one_step_late_are_asked_about(tables):
    text = table("time,kW", "{t},{v}", count=48, start="2024-01-13 01:00")
    assert 'stamps = "end"' in tables.refusal(text)
    assert tables.read(text, stamps="end").times[0] == "2024-01-13 00:00"
    assert tables.read(text, timezone="Europe/Berlin").times[0] == "2024-01-13 00:00"


def test_a_unit_in_a_column_counts_under_any_header(tables):
    assert tables.read(table("time,what,value", "{t},Consumption (MW),{v}")).values[0] == 5000
    assert "its rows say Wh" in tables.refusal(table("time,unit,Energy (kWh)", "{t},Wh,{v}"))
    text = "Technology,Data Type,Year,Statistics (MW/GWh)\nwind,Installed Capacity (GW),2020,2\n"
    text += "wind,Generation (GWh),2020,70\nwind,Installed Capacity (GW),2021,3\n"
    rows = tables.read(text, "history").rows
    assert (list(rows.installed_mw.dropna()), list(rows.value.dropna())) == ([2000, 3000], [70])


def test_names_that_differ_only_in_spelling_are_found():
    names = [
        "UPLAND",
        "Upland",
        "Ｕｐｌａｎｄ",
        "North-East",
        "north east",
        "north east",
        "1.5",
        "15",
        "-3",
        "3",
        "A+",
        "A-",
    ]
    assert lookalikes(names) == [["Upland", "Ｕｐｌａｎｄ", "UPLAND"], ["north east", "North-East"]]
    assert one_spelling(["a b", "A_B", "A_B"], "region") == (
        {"a b": "A_B"},
        ['the region "a b" was taken as "A_B"'],
    )


def test_a_plants_dc_output_is_no_second_site(tables):
    text = table("time,DC Array Output (W),AC System Output (W)", "{t},600,500")
    assert tables.read(text, "generation", capacity_kw=1).values == [0.5] * 6
