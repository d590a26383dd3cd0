"""Synthetic meter files: days in rows, statuses, other quantities, running totals, and advice that is followed."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from data_lake.sources import read_source
from data_lake.sources.reading import Request
from data_lake.sources.settings import ReadSettings
from data_lake.sources.sites.site_table import read_sites
from models.common.errors import DataError
from tests.data_lake.sources.formats.samples import zipped

HOURS = pd.date_range("2023-01-16", periods=30, freq="h")
KWH = [0.5 + 7 * hour % 11 / 4 for hour in range(30)]


def hourly(**columns):
    return pd.DataFrame(columns, HOURS[: len(next(iter(columns.values())))].rename("time")).to_csv()


def advised(message, setting):
    """The value that a message gives a setting, read as the project file would read it."""
    value = re.search(rf"{setting} = (\{{.*?\}}|\[.*?\]|\w+)", message)[1]
    return tomllib.loads(f"value = {value}")["value"]


def followed(tables, content, setting, **settings):
    value = advised(tables.refusal(content, **settings), setting)
    return tables.read(content, **settings, **{setting: value})


def day_rows(labels, before="", cells="{}"):
    readings = [",".join(cells.format(100 * day + 7 * n % 48) for n in range(len(labels))) for day in (1, 2)]
    rows = [f"{before and 'Oak,'}2023-01-1{day},{row}" for day, row in enumerate(readings, 6)]
    return "\n".join([f"{before}date,{','.join(labels)}", *rows])


HALF_HOURS_KW = [2 * (100 * day + 7 * n % 48) for day in (1, 2) for n in range(48)]
ENDS = pd.date_range("2023-01-16 00:30", periods=48, freq="30min")


@pytest.mark.parametrize("before", ["", "site,"])
@pytest.mark.parametrize(
    "labels",
    [
        *(
            [form.format(n) for n in range(1, 49)]
            for form in ("kWh_{}", "HH{:02}", "{} kWh", "X{}.", "Value {}")
        ),
        [f"Interval {n} (kWh)" for n in range(48)],
        [f"kWh {end:%H:%M}" for end in ENDS],
        [f"{end - pd.Timedelta('30min'):%I:%M %p}" for end in ENDS],
    ],
    ids=lambda labels: labels[0],
)
def test_a_day_in_each_row(tables, labels, before):
    got = tables.read(day_rows(labels, before), unit="kWh")
    assert got.values == HALF_HOURS_KW
    assert got.times[0] == "2023-01-16 00:00"


def test_intervals_under_any_labels_need_only_their_length(tables):
    content = day_rows([f"{a}{b}" for a in "bjqxyz" for b in "bcjkqgxz"], "site,")
    assert followed(tables, content, "interval_minutes", unit="kWh").values == HALF_HOURS_KW


def test_beside_a_column_of_sites_any_numbered_run_is_the_day(tables):
    assert (
        tables.read(day_rows([f"Verbr{n}" for n in range(1, 49)], "site,"), unit="kWh").values
        == HALF_HOURS_KW
    )


def test_one_interval_is_never_taken_for_its_day(tables):
    assert "Remove columns" in tables.refusal(day_rows([f"kWh_{n}" for n in range(1, 49)]), columns=["kWh_1"])


@pytest.mark.parametrize("name", ["meter", "House"])
def test_daily_readings_at_48_sites_stay_sites(tables, name):
    assert len(tables.read(day_rows([f"{name} {n}" for n in range(1, 49)]), unit="kWh").sites) == 48


def test_each_interval_may_have_its_own_status(tables):
    content = day_rows([f"kWh_{n},Status_{n}" for n in range(1, 49)], cells="{},ok").replace(
        "107,ok", "0,invalid"
    )
    assert tables.read(content).values == HALF_HOURS_KW[:1] + HALF_HOURS_KW[2:]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("status", "valid", "Invalid"),
        ("Qualität", "", "ungültig"),
        ("is_valid", 1, 0),
        ("ReadType", "A", "Missing"),
    ],
)
def test_rows_marked_invalid_are_gaps(tables, header, good, bad):
    got = tables.read(hourly(kWh=[1, 0, 0, 4], **{header: [good, bad, good, good]}))
    assert got.values == [1, 0, 4]
    assert "line 3: left as a gap" in got.reading.repairs[-1]


def test_a_status_is_only_for_the_column_that_it_names(tables):
    content = hourly(Oak=[1, 2], Elm=[3, 0], **{"Elm status": ["ok", "X"]})
    assert tables.read(content, unit="kW", missing=["X"]).values == [3, 1, 2]


def test_a_status_never_names_a_site(tables):
    rows = [f"{10**12 + n},{time},{n},{['Actual', 'Estimated'][n]}" for n in (0, 1) for time in HOURS]
    assert tables.read("\n".join(["Ref,time,kWh,Type", *rows])).sites == ["1000000000000", "1000000000001"]


@pytest.mark.parametrize(
    ("kind", "own", "other"),
    [
        ("load", "Import (kWh)", "Export (kWh)"),
        ("load", "Netzbezug (kWh)", "Netzeinspeisung (kWh)"),
        ("load", "1.8.0 (kWh)", "2.8.0 (kWh)"),
        ("load", "A+ (kWh)", "A- (kWh)"),
        ("load", "Oak", "Außentemperatur"),
        ("load", "Oak", "QF"),
        ("generation", "Export (kWh)", "Grid import (kWh)"),
        ("generation", "Oak", "Tamb"),
    ],
)
def test_another_quantity_is_left_out_and_named(tables, kind, own, other):
    settings = {"unit": "kWh"} | ({"capacity_kw": 1} if kind == "generation" else {})
    got = tables.read(hourly(**{own: KWH, other: KWH[::-1]}), kind, **settings)
    assert got.values == KWH
    assert f'left out: "{other}"' in got.reading.understood


@pytest.mark.parametrize(
    "columns",
    [{"Oak": KWH, "Elm": KWH, "Kennung": [0, 1, 0] * 10}, {"kWh delivered": KWH, "kWh received": KWH}],
)
def test_a_column_in_doubt_is_asked_about(tables, columns):
    assert "Set columns" in tables.refusal(hourly(**columns), unit="kWh")


def test_a_site_may_be_named_like_a_flow(tables):
    assert len(tables.read(hourly(**{"Injection moulding": KWH, "Oak": KWH}), unit="kW").sites) == 2
    assert tables.read(hourly(**{"Oak export": KWH, "Oak": KWH}), unit="kW").sites == ["Oak"]


def test_a_space_within_kwh_does_not_make_it_wh(tables):
    assert tables.read(hourly(**{"Use (k Wh)": KWH})).values == KWH


@pytest.mark.parametrize("header", ["direction", "channel", "meter"])
def test_rows_of_exports_are_never_a_second_load(tables, header):
    rows = [f"{time},{flow},{kwh}" for time in HOURS for flow, kwh in (("Import", 2), ("Export", 1))]
    assert followed(tables, "\n".join([f"time,{header},kWh", *rows]), "where").values == [2] * 30


@pytest.mark.parametrize("site", ["", "meter,"])
@pytest.mark.parametrize(("taken", "given"), [("Afname", "Injectie"), ("Import", "Export")])
def test_registers_that_take_turns_are_advised_together(tables, site, taken, given):
    rows = [
        f"{site and 'Oak,'}{time},{flow} {'Dag' if 7 <= time.hour < 22 else 'Nacht'},{kwh * (flow == taken)}"
        for time, kwh in zip(HOURS, KWH, strict=True)
        for flow in (taken, given)
    ]
    assert followed(tables, "\n".join([f"{site}time,Register,kWh", *rows]), "where").values == KWH


def test_a_value_of_where_that_no_row_has_is_named(tables):
    got = tables.read(hourly(site=["Oak"] * 2, kW=[1, 2]), where={"site": ["Oak", "Elmm"]})
    assert '"Elmm"' in got.reading.repairs[0]


def test_each_column_of_units_is_for_the_column_before_it(tables):
    content = hourly(Use=[1, 2], Units=["MWh", "-"], Other=[5, 6], UOM=["kVArh"] * 2)
    assert tables.read(content).values == [1000, 2000]


def test_header_row_is_advised_under_a_block_of_dated_titles(tables):
    rows = "".join(f"7,{time},{kwh}\n" for time, kwh in zip(HOURS, KWH, strict=True))
    content = f"Point,PT17\nFrom,2023-01-16\nTo,2023-01-17\n\nMeter,Date,kWh\n{rows}"
    assert followed(tables, content, "header_row").values == KWH


def test_members_is_advised_for_a_broken_member(tables):
    source = tables.source(
        zipped({"a.xml": '<feed xmlns="http://naesb.org/espi">', "b.csv": hourly(kWh=KWH)})
    )

    def blocks(**settings):
        request = Request("d", ReadSettings(kind="load", timezone="UTC", **settings))
        return [block for reading in read_source(source, request) for block in reading.blocks]

    with pytest.raises(DataError) as refusal:
        blocks()
    assert list(blocks(members=advised(str(refusal.value), "members"))[0].values[:, 0]) == KWH


@pytest.mark.parametrize("stamps", [None, "end"])
@pytest.mark.parametrize("start", [5000, 99_990, 2**16 - 10])
def test_a_running_total_is_advised_and_rolls_over(tables, start, stamps):
    totals = (start + np.cumsum([0, *KWH[:-1]])) % (100_000 if start > 2**16 else 2**16)
    got = followed(tables, hourly(**{"Register kWh": totals}), "cumulative", stamps=stamps)
    assert got.values == approx(KWH[:-1])
    assert got.times[0] == "2023-01-16 00:00"


@pytest.mark.parametrize(
    ("totals", "energy"),
    [
        ([5000, 5001, 5003, 2, 5, 9], [1, 2, 3, 4]),
        ([5000, 5001, 0, 0, 5006, 5010], [1, 4]),
        ([5000, 5001, 88_888, 5004, 5008], [1, 4]),
        ([5000, 5001, 5003, None, 5006, 5010], [1, 2, 4]),
    ],
    ids=["reset", "dropout", "spike", "blank"],
)
def test_what_a_running_total_does_not_show_is_a_gap(tables, totals, energy):
    got = tables.read(hourly(kWh=totals), cumulative=True)
    assert got.values == energy
    assert "leaves a gap" in got.reading.repairs[0]


def test_running_totals_in_a_long_table_newest_first(tables):
    rows = [
        f"{site},{HOURS[n]},{base + n * n}" for n in (3, 2, 1, 0) for site, base in (("a", 10), ("b", 900))
    ]
    assert tables.read("\n".join(["site,time,kWh", *rows]), cumulative=True).values == [1, 3, 5] * 2


@pytest.mark.parametrize("header", ["kW", "kWh"])
def test_cumulative_is_refused_for_what_is_no_running_total(tables, header):
    assert "emove cumulative" in tables.refusal(hourly(**{header: KWH}), cumulative=True)


@pytest.mark.parametrize("form", ["{:%F} Kl. {}", "{:%d.%m.%Y} kl {}", "{:%F},Kl. {}"])
def test_hour_ranges_after_a_word(tables, form):
    rows = [form.format(time, f"{time.hour:02}-{(time.hour + 1) % 24:02}") + ",1" for time in HOURS]
    got = tables.read("\n".join(["Dato," + "Tid," * ("," in form) + "kW", *rows]))
    assert list(got.rows.time) == list(HOURS)


@pytest.mark.parametrize("header", ["time,Summary,kW", "time,Figure,Result"])
def test_a_dated_summary_below_the_table_is_left_out(tables, header):
    content = hourly(site=["Oak"] * 30, kW=KWH) + f"{header}\n2023-01-16,Max,9\n2023-01-16,Min,0\n"
    assert tables.read(content).values == KWH


def test_a_currency_that_was_withdrawn(tables):
    read = tables.read("year,Price (FRF/kW)\n1990,9\n1991,8\n", "history", technology="wind")
    assert read.reading.currency == "FRF"


def test_a_file_cut_off_within_a_character_is_called_so(tables):
    content = "time,price\n2023-01-16 00:00,2\n2023-01-16 01:00,1€"
    assert "cut off" in tables.refusal(content.encode()[:-2], "price", unit="EUR/MWh")
    assert tables.read(content.encode("cp1252"), "price", unit="EUR/MWh", encoding="cp1252").values == [2, 1]


def test_units_typed_in_a_table_of_sites_are_converted(tables):
    sites = read_sites(tables.source("site,altitude,max_mw\na,120 m,500 kW\nb,1000 ft,2\nc,7,1.5GW\n"))
    assert list(sites.altitude_m) == approx([120, 304.8, 7])
    assert [json.loads(text)["max_mw"] for text in sites.attributes] == [0.5, 2, 1500]
    with pytest.raises(DataError, match='line 2: "5 MWh" cannot be put in'):
        read_sites(tables.source("site,max_mw\na,5 MWh\n"))
