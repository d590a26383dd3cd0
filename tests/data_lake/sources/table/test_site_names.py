"""What a site is called never drops it, rescales it or renames it."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from data_lake.sources.sites.site_table import read_sites

# Each kind in the unit of its clean table, so that readings come back as they were written.
KINDS = {
    "generation": {},
    "load": {"unit": "kW"},
    "price": {"unit": "EUR/MWh"},
    "wind": {"unit": "m/s", "height_m": 10},
    "irradiance": {"unit": "W/m2"},
    "flow": {"unit": "m3/s"},
    "temperature": {"unit": "degC"},
    "voltage": {"unit": "pu"},
}
NAMES = [
    *"a b c A B C x y z m s W K F t u v n h north NO ID TW SP T1 Temple Total Station NA null".split(),  # noqa: SIM905
    *("site 1", "Site_10m", "Price Creek", "Load Point", "Day Hill", "Hour Glass", "Gas Works", "Forecast Bay"),
    *("Plant (old)", "50% share", "% owned", "a%b", "Kelvin Grove", "Lord Kelvin", "Knots Landing", "Block D"),
    *("Fold Farm", "Data Centre", "MAD River", "Unnamed Creek 2", "N°5", "#north", "Farm (50 MW)"),
    *("=1+1", "+SUM(A1)", "@home", "</script><img src=x onerror=alert(1)>", "Robert'); DROP TABLE x;--"),
    *("../../etc", "{{7*7}}", "$x", "O'Neill $study &amp;", "Smith, J.", 'The "Big" One', "[east]", "a;b|c", "x:"),
    *("Москва", "東京", "Αθήνα", "القاهرة", "1", "2", "007", "1.5", "2024", "-3", "50%", "20240101"),
]  # fmt: skip
TIMES = pd.date_range("2024-03-14", periods=12, freq="h")


def written(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def readings(names, whole=False):
    return {
        name: [
            (17 * row + 5 * column) % 41 + 2 if whole else (7 * row + column) % 16 / 16 for row in range(12)
        ]
        for column, name in enumerate(names)
    }


def wide(truth, times=TIMES):
    return written(["time", *truth], *zip(times, *truth.values(), strict=True))


def long(truth):
    rows = [(name, time, truth[name][row]) for row, time in enumerate(TIMES) for name in truth]
    return written(["site", "time", "value"], *rows)


def found(read):
    return {site: list(rows.value) for site, rows in read.rows.groupby("site")}


@pytest.mark.parametrize("kind", KINDS)
def test_every_name_is_a_site_in_every_kind(tables, kind):
    truth = readings(NAMES)
    read = tables.read(wide(truth), kind, **KINDS[kind])
    assert (found(read), read.reading.repairs) == (truth, [])


@settings(max_examples=100, derandomize=True, deadline=None, database=None, phases=[Phase.generate])
@given(
    st.lists(st.sampled_from(NAMES), min_size=2, max_size=5, unique=True).filter(
        lambda n: {*n} != {"u", "v"}
    ),
    st.sampled_from(list(KINDS)),
    st.sampled_from(["wide", "columns", "long", "site_column"]),
    st.booleans(),
)
def test_any_few_names_come_through_and_match_the_table_of_sites(tables, names, kind, layout, whole):
    truth = readings(names, whole)
    chosen = {"columns": {"columns": names}, "site_column": {"site_column": "site"}}.get(layout, {})
    content = wide(truth) if layout in ("wide", "columns") else long(truth)
    assert found(tables.read(content, kind, **KINDS[kind], **chosen)) == truth
    places = [(name, 50 + row / 2, row) for row, name in enumerate(names)]
    sites = read_sites(tables.source(written(["site", "lat", "lon"], *places)))
    assert list(zip(sites.site, sites.lat, sites.lon, strict=True)) == sorted(places)


@pytest.mark.parametrize(
    "other", ["temperature", "Forecast", "Oak forecast", "Outdoor [°C]", "Solar", "Hour"]
)
def test_numbers_left_out_beside_a_site_are_a_repair(tables, other):
    read = tables.read(wide(readings(["Oak", other])), unit="kW")
    assert read.sites == ["Oak"]
    assert f'"{other}"' in read.reading.repairs[0]


def test_weather_beside_a_named_quantity_is_no_repair(tables):
    read = tables.read(wide(readings(["load_kw", "temperature", "ghi_wm2"])))
    assert (read.sites, read.reading.repairs) == (["load_kw"], [])


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("generation", ["Share %", "a", "b", "c"]),
        ("generation", ["Bank (A)", "Bank (B)", "Bank (C)"]),
        ("load", ["Oak", "Vincent Price"]),
        ("load", ["Oak", "Elm", "Temperature Oak Hill"]),
        ("flow", ["Q", "H"]),
        ("wind", ["u", "v"]),
    ],
)
def test_a_name_in_doubt_is_refused_and_columns_settles_it(tables, kind, names):
    content = wide(readings(names))
    assert "columns under" in tables.refusal(content, kind, **KINDS[kind])
    assert tables.read(content, kind, columns=names, **KINDS[kind]).sites == sorted(names)


@pytest.mark.parametrize("header", ["Oak [%]", "Oak %", "oak_pct", "% of capacity", "%"])
def test_a_unit_counts_where_it_is_written_as_one(tables, header):
    assert tables.read(wide({header: [50] * 12}), "generation").values == [0.5] * 12


def test_counters_and_wind_components_are_told_by_their_numbers(tables):
    for ids in (range(100, 112), [3, 1, 2, *range(12, 3, -1)]):
        assert tables.read(wide({"ID": ids, **readings(["Oak"])}), unit="kW").sites == ["Oak"]
    content = wide({"u": [-1] * 12, **readings(["v", "Oak"])})
    assert tables.read(content, "wind", **KINDS["wind"]).sites == ["Oak"]


def test_a_site_named_for_another_height_keeps_both(tables):
    read = tables.read(wide(readings(["Site_10m", "Oak"])), "wind", unit="m/s", height_m=80)
    assert dict(zip(read.rows.site, read.rows.height_m, strict=True)) == {"Site_10m": 10, "Oak": 80}
    assert '"Site_10m"' in read.reading.repairs[0]
    read = tables.read(wide(readings(["Elm_10m", "Oak_80m"])), "wind", unit="m/s", height_m=80)
    assert (read.sites, read.reading.repairs) == (["Oak"], ['left out, as not at 80 m: "Elm_10m"'])


def test_no_site_is_taken_for_the_time(tables):
    daily = readings(["H", "SP", "Block", "DST"])
    assert found(tables.read(wide(daily, pd.date_range("2024-03-14", periods=12).date), unit="kW")) == daily
    large = {"Data Centre": [45000.5 + row % 3 for row in range(12)], **readings(["Oak"])}
    assert found(tables.read(wide(large), unit="kW")) == large


def test_generating_units_may_name_the_sites(tables):
    truth = readings(["W", "K"])
    assert found(tables.read(long(truth).replace("site", "unit"), unit="kW", site_column="unit")) == truth


def test_a_letter_after_the_quantity_is_a_unit_only_if_it_fits(tables):
    truth = readings(["Load A", "Load B", "Load C"])
    assert found(tables.read(wide(truth), unit="kW")) == truth
    assert tables.read(wide({"Temp F": [50] * 12}), "temperature").values == pytest.approx([10] * 12)


@pytest.mark.parametrize("names", [["1.5", "-3"], ["K", "50%"], ["x:", "20240101"]])
def test_a_column_of_sites_may_look_like_numbers_or_titles(tables, names):
    truth = readings(names)
    assert found(tables.read(long(truth), unit="kW")) == truth
