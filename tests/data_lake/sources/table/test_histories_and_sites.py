import json

import pytest

from data_lake.sources.sites.site_table import read_sites
from data_lake.sources.table.side_table import SideTable
from models.common.errors import DataError


def figures(read, column):
    rows = read.rows.dropna(subset=column)
    return dict(zip(zip(rows.technology, rows.year, strict=True), rows[column], strict=True))


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("technology,year,installed_mw\nwind,2020,2000\nwind,2021,2500\n", {}),
        ("Jahr;Wind (GW)\n2021;2,5\n2020;2\nQuelle: Amt\n", {}),
        ("Capacity in GW\n\nTechnology,2020,2021,2022\nwind,2,2.5,..\n", {}),
        ("Technology,Unit,F2020,F2021\nwind,Megawatt (MW),2000,2500\n", {}),
        (
            "geo,year,wind_installed_capacity\na,2020,2\na,2021,2.5\nb,2020,9\n",
            {"where": {"geo": "A"}, "unit": "GW"},
        ),
        ("Country,2020,2021\nwind,2000,2500\n", {"site_column": "Country", "unit": "MW"}),
        ("date,Capacity [kW]\n2020-12-31,2000000\n2021-12-31,2500000\n", {"technology": "wind"}),
    ],
)
def test_capacity_with_years_in_rows_or_columns(tables, content, settings):
    read = tables.read(content, "history", **settings)
    assert figures(read, "installed_mw") == {("wind", 2020): 2000, ("wind", 2021): 2500}


def test_costs_and_sales_go_to_their_own_columns(tables):
    content = "Year,Unit cost,Sold (MW)\n2020,0.5,7\n2021,0.25,8\n"
    read = tables.read(content, "history", technology="pv", units={"Unit cost": "USD/W"})
    assert figures(read, "cost_per_kw") == {("pv", 2020): 500, ("pv", 2021): 250}
    assert (figures(read, "installed_mw"), figures(read, "value")) == (
        {},
        {("Sold", 2020): 7, ("Sold", 2021): 8},
    )
    assert read.reading.currency == "USD"


def test_gdp_is_scaled_and_a_quarterly_index_is_averaged_over_whole_years(tables):
    gdp = tables.read("year,GDP (billion USD)\n2020,1.5\n2021,2\n", "history", technology="gdp")
    assert figures(gdp, "value") == {("gdp", 2020): 1.5e9, ("gdp", 2021): 2e9}
    quarters = "".join(f"2020-{month:02}-01\t{month}\n" for month in (3, 6, 9, 12))
    index = tables.read(f"date\tcpi\n{quarters}2021-03-01\t99\n", "history")
    assert figures(index, "value") == {("cpi", 2020): 7.5}
    assert "left out: 2021" in index.reading.repairs[1]


@pytest.mark.parametrize(
    ("content", "settings", "said"),
    [
        ("Country,Year,Value\nChile,2020,1\nPeru,2021,2\n", {}, 'where = { "Country" = "Chile" }'),
        (
            "Country,Year,Value\nChina (mainland),2020,1\n",
            {"where": {"Country": "China"}},
            '"China (mainland)"',
        ),
        ("case,year,gdp\nlow,2020,1\nhigh,2020,2\n", {}, '"case" holds 2 values'),
        ("year,capacity\n2020,1\n2021,2\n", {}, "has no unit"),
        ("year,capacity_mw\n2020,1\n2021,2\n", {}, "Set technology"),
        ("year,a_mw,b_mw\n2020,1,2\n2021,2,3\n", {"technology": "wind"}, "Pick one, as in columns"),
        ("year,gdp\n2020,1\n20x1,2\n2022,3\n", {}, "line 3"),
        ("a,b\n1,2\n3,4\n", {}, "no column or row holds years"),
    ],
)
def test_unclear_histories_are_refused(tables, content, settings, said):
    assert said in tables.refusal(content, "history", **settings)


def test_a_site_table_keeps_names_as_text_and_other_columns_as_attributes(tables):
    content = "Sites\n\nLon;Station name;Latitude;Elevation (ft);owner;mw\n70°30'W;007;-33,5;1000;Ana;2,5\nNote: x\n"
    [site] = read_sites(tables.source(content)).to_dict("records")
    assert (site["site"], site["lat"], site["lon"], site["altitude_m"]) == ("007", -33.5, -70.5, 304.8)
    assert json.loads(site["attributes"]) == {"mw": 2.5, "owner": "Ana"}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("site,lat,lon\na,151.2,-33.9\n", "line 2.*swapped"),
        ("site,lat,lon\na,1,2\na,1,3\n", "line 3.*listed twice"),
        ("site,lat,lon\na,north,2\nb,1,3\n", 'line 2.*"north"'),
        ("site,lat\na,1\n", "both lat and lon"),
        ("x,lat,lon\na,1,2\n", "a column called site"),
    ],
)
def test_bad_site_tables_are_refused(tables, content, said):
    with pytest.raises(DataError, match=said):
        read_sites(tables.source(content))


def test_a_side_table_is_found_under_its_notes(tables):
    frame = SideTable(tables.source("Model;X\nCapacity;2000\n speed ;power\n2,5;0\n3;1.200,5\n4;\n")).frame()
    assert frame.fillna(-1).to_dict("list") == {"speed": [2.5, 3, 4], "power": [0, 1200.5, -1]}


def test_a_unit_for_capacity_does_not_turn_generation_into_capacity(tables):
    content = "Features,2020,2021\nnet generation,7,8\nwind capacity,2,3\n"
    read = tables.read(content, "history", unit="GW")
    assert figures(read, "installed_mw") == {("wind", 2020): 2000, ("wind", 2021): 3000}
    assert figures(read, "value") == {("net generation", 2020): 7, ("net generation", 2021): 8}
