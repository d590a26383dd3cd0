"""Synthetic files, in the layouts of OMIE, NEM12, Green Button and SAM's wind resource."""

import pytest

from tests.data_lake.sources.formats.samples import zipped


def omie(day, periods):
    return (
        "MARGINALPDBC;\r\n" + "".join(f"{day};{p};{p}.25;{p}.5;\r\n" for p in range(1, periods + 1)) + "*\r\n"
    )


@pytest.mark.parametrize(
    ("day", "periods", "first", "last"),
    [
        ("2024;03;31", 23, "2024-03-30 23:00", "2024-03-31 21:00"),
        ("2024;10;27", 25, "2024-10-26 22:00", "2024-10-27 22:00"),
        ("2025;10;26", 100, "2025-10-25 22:00", "2025-10-26 22:45"),
    ],
)
def test_omie_periods_count_on_from_midnight_in_madrid(read, day, periods, first, last):
    got = read(omie(day, periods), "price", columns=["ES"])
    assert (got.times[0], got.times[-1], got.reading.currency) == (first, last, "EUR")
    assert got.values == [period + 0.5 for period in range(1, periods + 1)]


def test_an_omie_day_that_was_cut_short_is_refused(refusal):
    assert "do not fill the day" in refusal(omie("2024;01;13", 20), "price")


def nem12(readings=48):
    def day(date, value, quality):
        return f"300,{date}," + f"{value}," * readings + f"{quality},,,20240116010101,\n"

    return (
        "100,NEM12,202401150000,A,B\n200,6123456789,E1B1,1,E1,N1,M1,KWH,30,\n"
        + day(20240113, 0.5, "A")
        + day(20240114, 0.25, "V")
        + "400,1,46,A,,\n400,47,48,N,,\n"
        + day(20240115, 0, "N")
        + "200,6123456789,E1B1,2,B1,N2,M1,KWH,30,\n"
        + day(20240113, 2, "A")
        + "900\n"
    )


def test_nem12_load_is_the_import_channel_less_its_null_readings(read):
    got = read(nem12(), "load")
    assert (got.sites, got.times[0], got.values) == (
        ["6123456789 E1"],
        "2024-01-12 14:00",
        [1] * 48 + [0.5] * 46,
    )
    assert read(nem12(), "generation", capacity_kw=8).values == [0.5] * 48


def test_a_nem12_day_must_fit_its_channels_interval(refusal):
    assert "line 3: the day does not have 48 readings" in refusal(nem12(96), "load")


def green_button(*channels):
    entries = "".join(
        f'<entry><link rel="self" href="t/{n}"/><content><e:ReadingType><e:flowDirection>{flow}</e:flowDirection>'
        f"<e:powerOfTenMultiplier>-3</e:powerOfTenMultiplier><e:uom>{unit}</e:uom></e:ReadingType></content></entry>"
        f'<entry><link rel="self" href="m/{n}"/><link rel="related" href="m/{n}/b"/><link rel="related" href="t/{n}"/>'
        f'<content><e:MeterReading/></content></entry><entry><link rel="up" href="m/{n}/b"/><content>'
        "<e:IntervalBlock><e:IntervalReading><e:timePeriod><e:duration>900</e:duration><e:start>1705132800</e:start>"
        f"</e:timePeriod><e:value>{value}</e:value></e:IntervalReading></e:IntervalBlock></content></entry>"
        for n, (flow, unit, value) in enumerate(channels)
    )
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{entries}</feed>'


def test_green_button_load_is_delivered_electricity_and_not_exports_or_gas(read, refusal):
    feed = green_button((19, 72, 7), (1, 72, 250_000), (1, 169, 9))
    got = read(feed, "load", timezone="America/Los_Angeles")
    assert (got.sites, got.times, got.values) == (["meter 1"], ["2024-01-13 08:00"], [pytest.approx(1)])
    assert "Set timezone" in refusal(feed, "load")
    assert "no electricity" in refusal(green_button((1, 169, 9)), "load")


def test_nem12_estimates_in_400_records_are_preliminary_under_any_nmi(read):
    text = nem12().replace("400,1,46,A,,", "400,1,40,A,,\n400,41,43,E52,,\n400,44,45,S14,,\n400,46,46,F14,,")
    got = read(text.replace("6123456789", "xx42"), "load")
    assert list(got.rows.preliminary[48:]) == [False] * 40 + [True] * 5 + [False]


@pytest.mark.parametrize(
    ("point", "name"),
    [("Subscription/5/UsagePoint/222", "meter 222"), ("User/77/UsagePoint/01", "meter 77-1")],
)
def test_a_green_button_meter_is_named_by_its_usage_point(read, point, name):
    feed = green_button((1, 72, 250_000)).replace('"m/', f'"{point}/MeterReading/')
    assert read(feed, "load", timezone="UTC").sites == [name]


@pytest.mark.parametrize(("day", "count", "minutes"), [("26/03/2023", 23, 60), ("02/10/2025", 96, 15)])
@pytest.mark.parametrize(("unit", "price"), [("EUR/MWh", 4.553), ("Cent/kWh", 45.53)])
def test_omies_daily_report(read, day, count, minutes, unit, price):
    text = (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2023 - 13:00;;{day};Precio del mercado diario;;\n\n"
        f";{';'.join(map(str, range(1, count + 1)))};\n"
        f"Precio marginal en el sistema español ({unit});{'  4,553;' * count}\n"
        f"Precio marginal en el sistema portugués ({unit});{'  9,000;' * count}\n"
        f"Energía total (MWh);{'24.623;' * count}\n;;;\n"
    )
    got = read(text.encode("cp1252"), "price", columns=["ES"])
    assert got.values == pytest.approx([price] * count)
    assert set(got.rows.minutes) == {minutes}
    assert got.reading.currency == "EUR"


def srw(place):
    header = (
        "Synthetic\nTemperature,Speed,Direction,Temperature,Speed\nC,m/s,Degrees,C,m/s\n80,80,80,100,100\n"
    )
    return f"{place}\n{header}" + "4,5,180,3,6\n" * 8760


def test_an_srw_file_gives_its_year_place_and_heights(read):
    text = srw("17,Oakton,XX,Nowhere,2013,40.5,-100.5,700,1,8760")
    got = read(text, "wind", timezone="UTC")
    assert got.rows.groupby("height_m").value.mean().to_dict() == {80: 5, 100: 6}
    assert got.sites == ["40.5N_100.5W"]
    assert got.times[0] == "2013-01-01 00:00"
    assert set(read(text, "temperature", timezone="UTC").values) == {4}


def test_a_typical_srw_file_needs_a_start(read, refusal):
    text = srw("id,city??,XX,USA,year??,lat??,lon??,700,1,8760")
    assert "set start" in refusal(text, "wind", timezone="UTC")
    assert read(text, "wind", timezone="UTC", start="2019-01-01", height_m=100).values == [6] * 8760


def test_a_member_of_another_quantity_is_passed_over(read):
    day = f"300,20240301,{'1,' * 48}A\n900\n"
    members = {
        f"{s}.csv": f"200,600,E1Q1,1,{s},N1,M1,{unit},30,\n{day}"
        for s, unit in (("E1", "kWh"), ("Q1", "kVArh"))
    }
    members["usage.html"] = '<html xmlns:espi="http://naesb.org/espi"><br></html>'
    got = read(zipped(members), "load")
    assert got.values == [2] * 48
    assert "Q1.csv, usage.html" in got.reading.repairs[-1]
