import pandas as pd
import pytest

from tests.data_lake.sources.formats import samples
from tests.data_lake.sources.formats.samples import entsoe_prices, entsoe_series

CONTRACT = "<contract_MarketAgreement.type>{}</contract_MarketAgreement.type>"
SEQUENCE = "<classificationSequence_AttributeInstanceComponent.position>{}</classificationSequence_AttributeInstanceComponent.position>"  # noqa: E501
HOUR = ("2024-03-01T00:00", "2024-03-01T01:00")


def test_aemo_end_stamps_become_utc_starts_across_the_change_to_five_minutes(read):
    got = read(samples.AEMO, "price")
    assert got.times == ["2021-09-30 13:00", "2021-09-30 13:30", "2021-09-30 14:00"]
    assert got.rows.minutes.tolist() == [30, 30, 5]
    assert got.values == [40.5, -12.25, 15100]
    assert (got.sites, got.reading.currency, got.reading.timezone) == (["SA1"], "AUD", "Australia/Brisbane")


def test_aemo_demand_is_in_kilowatts(read):
    assert read(samples.AEMO, "load").values == [1_300_250, 1_290_500, 1_280_000]


def test_settings_do_not_move_aemo_off_market_time(read):
    got = read(samples.AEMO, "price", timezone="Australia/Adelaide", stamps="start")
    assert got.times[0] == "2021-09-30 13:00"
    assert "the setting stamps does not apply to this format" in got.reading.understood


def test_a_line_cut_in_the_middle_of_its_price_is_left_out(read):
    got = read(samples.AEMO[: samples.AEMO.index("15100") + 3], "price")
    assert got.values == [40.5, -12.25]
    assert got.reading.repairs == ["line 4: left out, as PERIODTYPE is not TRADE"]


def test_aemo_rows_averaged_to_half_hours_are_not_taken_for_five_minutes(read, refusal):
    ends = pd.date_range("2022-01-20 00:30", periods=48, freq="30min")
    text = "REGION,SETTLEMENTDATE,RRP\n" + "".join(f"VIC1,{end},50\n" for end in ends)
    assert "set interval_minutes" in refusal(text, "price")
    got = read(text, "price", interval_minutes=30)
    assert (got.times[0], got.rows.minutes.sum()) == ("2022-01-19 14:00", 1440)


def test_mms_takes_the_pricing_run_and_marks_prices_that_are_not_firm(read):
    got = read(samples.MMS, "price")
    assert got.rows[["site", "value", "minutes", "preliminary"]].values.tolist() == [
        ["NSW1", 80.5, 5, False],
        ["TAS1", 91.25, 5, True],
    ]
    assert got.times[0] == "2019-03-14 00:00"
    assert read(samples.MMS, "load").values == [8_000_500]


@pytest.mark.parametrize("pick", [{"columns": ("tas1",)}, {"where": {"REGIONID": "TAS1"}}])
def test_one_region_can_be_picked(read, pick):
    assert read(samples.MMS, "price", **pick).values == [91.25]


def test_mms_forecasts_are_not_prices(refusal):
    assert "PREDISPATCH PRICE" in refusal(samples.MMS.replace(",DISPATCH,", ",PREDISPATCH,"), "price")


def test_an_mms_report_without_its_end_loses_its_last_line(read):
    got = read(samples.MMS[: samples.MMS.index("91.25") + 1], "price")
    assert got.values == [80.5]
    assert "END OF REPORT is missing" in got.reading.repairs[0]


def test_entsoe_repeated_autumn_hour_is_two_hours(read):
    got = read(samples.ENTSOE_OLD, "price")
    assert got.times == ["2022-10-29 23:00", "2022-10-30 00:00", "2022-10-30 01:00", "2022-10-30 02:00"]
    assert got.values == [10.5, 20.5, -30.25, 1040.5]
    assert (got.sites, got.reading.timezone) == (["FR"], "Europe/Paris")


def test_entsoe_currency_column_outranks_the_header(read, refusal):
    assert read(samples.ENTSOE_OLD.replace('"EUR"', '"PLN"'), "price").reading.currency == "PLN"
    assert "EUR and PLN" in refusal(samples.ENTSOE_OLD.replace('"EUR"', '"PLN"', 1), "price")


def test_entsoe_new_layout_is_day_first_and_keeps_the_first_auction(read):
    got = read(samples.ENTSOE_NEW, "price")
    assert (got.times, got.values) == (["2025-02-02 23:00", "2025-02-03 00:00"], [101.5, 99.25])


def test_entsoe_actual_load_is_read_in_the_headers_zone_and_the_forecast_is_not(read):
    got = read(samples.ENTSOE_LOAD, "load")
    assert (got.times, got.values) == (["2021-03-28 00:00", "2021-03-28 01:00"], [9.1e6, 9.3e6])


def test_entsoe_generation_needs_one_kind_of_plant_and_its_nameplate(read, refusal):
    assert "Pick one" in refusal(samples.ENTSOE_GENERATION, "generation", capacity_kw=5e6)
    assert "capacity_kw" in refusal(samples.ENTSOE_GENERATION, "generation", columns=("Wind Onshore",))
    got = read(samples.ENTSOE_GENERATION, "generation", columns=("Wind Onshore",), capacity_kw=5e6)
    assert (got.times[0], got.values, got.sites) == ("2021-07-15 11:00", [0.2, 0.5], ["PT Wind Onshore"])


def test_omitted_points_repeat_to_the_periods_end_but_never_into_the_next(read):
    first = entsoe_series("2024-03-01T00:00", "2024-03-01T04:00", 60, [(1, 5), (3, 7)], curve="A03")
    second = entsoe_series("2024-03-01T04:00", "2024-03-01T06:00", 60, [(2, 9)], curve="A03")
    got = read(entsoe_prices(first, second), "price")
    assert got.values == [5, 5, 7, 7, 9]
    assert (got.times[-1], got.sites, got.reading.timezone) == ("2024-03-01 05:00", ["ES"], "Europe/Madrid")


def test_an_omitted_point_of_a_plain_curve_is_a_gap(read):
    series = entsoe_series("2024-03-01T00:00", "2024-03-01T03:00", 60, [(1, 5), (3, 7)])
    assert read(entsoe_prices(series), "price").values == [5, 7]


def test_each_period_has_its_own_resolution(read):
    hours = entsoe_series("2025-09-29T22:00", "2025-09-30T22:00", 60, [(1, 50)], curve="A03")
    quarters = entsoe_series("2025-09-30T22:00", "2025-10-01T22:00", 15, [(1, 60)], curve="A03")
    rows = read(entsoe_prices(hours, quarters), "price").rows
    assert rows.minutes.tolist() == [60] * 24 + [15] * 96
    assert rows.groupby(rows.time.dt.floor("h")).value.mean().tolist() == [50] * 24 + [60] * 24


@pytest.mark.parametrize(
    ("own", "other", "minutes"),
    [
        (CONTRACT.format("A01"), CONTRACT.format("A07"), 60),
        (SEQUENCE.format(1), SEQUENCE.format(2), 60),
        ("", "", 15),
    ],
)
def test_other_auctions_for_the_same_hour_are_left_out(read, own, other, minutes):
    rival = entsoe_series(*HOUR, minutes, [(1, 99)], curve="A03", extra=other)
    got = read(entsoe_prices(rival, entsoe_series(*HOUR, 60, [(1, 40)], extra=own)), "price")
    assert got.values == [40]
    assert "left out" in got.reading.repairs[0]


def load_document(process):
    text = entsoe_prices(entsoe_series(*HOUR, 30, [(1, 2000), (2, 2100)]))
    for old, new in {
        "Publication_": "GL_",
        "<type>A44</type>": f"<type>A65</type><process.processType>{process}</process.processType>",
        "in_Domain": "outBiddingZone_Domain",
        "price.amount": "quantity",
        "<currency_Unit.name>EUR</currency_Unit.name>": "",
        "price_Measure": "quantity_Measure",
        "MWH": "MAW",
    }.items():
        text = text.replace(old, new)
    return text


def test_actual_load_is_read_from_xml_and_a_forecast_is_refused(read, refusal):
    assert read(load_document("A16"), "load").values == [2e6, 2.1e6]
    assert "forecast" in refusal(load_document("A01"), "load")
    assert "it holds load" in refusal(load_document("A16"), "price")


@pytest.mark.parametrize(
    ("document", "reason"),
    [
        (entsoe_prices(entsoe_series(*HOUR, 60, [(2, 1)])), "position 2"),
        (entsoe_prices(entsoe_series(*HOUR, 60, [(1, 1), (1, 2)])), "position 1 is repeated"),
        (entsoe_prices(entsoe_series(*HOUR, 60, [(1, "1,5")])), "1,5"),
        (
            entsoe_prices(entsoe_series(*HOUR, 60, [(1, 1)], extra=CONTRACT.format("A07"))),
            "intraday prices only",
        ),
        (entsoe_prices(entsoe_series(*HOUR, 60, [(1, 1)]))[:-30], "not whole"),
        (
            entsoe_prices(entsoe_series("1900-01-01T00:00", "9000-01-01T00:00", 1, [(1, 1)])),
            "must have from 1 to",
        ),
        (
            entsoe_prices(*(entsoe_series(*HOUR, 60, [(1, 1)], currency=c) for c in ("EUR", "PLN"))),
            "EUR and PLN",
        ),
        (
            "<Acknowledgement_MarketDocument><Reason><text>No matching data found</text></Reason>"
            "</Acknowledgement_MarketDocument>",
            "No matching data found",
        ),
    ],
)
def test_unsound_documents_are_refused(refusal, document, reason):
    assert reason in refusal(document, "price")


@pytest.mark.parametrize("text", [samples.SMARD, samples.SMARD_ENGLISH])
def test_smard_energy_per_quarter_hour_becomes_grid_load(read, text):
    got = read(text, "load")
    assert (got.times, got.values) == (["2024-01-01 23:00", "2024-01-01 23:15"], [40_001_000, 38_002_000])


def test_smard_points_mark_thousands_even_where_no_comma_shows_it(read):
    assert read(samples.SMARD_OLD, "load").values == [40_592_000, 38_000_000]


def test_smard_columns_are_picked_by_their_short_or_whole_name(read, refusal):
    for name in ("Residuallast", "Residuallast [MWh] Originalauflösungen"):
        assert read(samples.SMARD, "load", columns=(name,)).values == [4_971_000]
    assert "Netzlast, Residuallast" in refusal(samples.SMARD, "load", columns=("Last",))


def test_another_table_with_smards_first_columns_is_not_put_in_german_time(refusal):
    text = "Start date;End date;Load [kW]\n2024-01-20 00:00;2024-01-20 01:00;5\n2024-01-20 01:00;2024-01-20 02:00;6\n"
    assert "timezone" in refusal(text, "load")


@pytest.mark.parametrize("clocks", [("00:05:00", "00:10:00"), ("00:00", "01:00")])
def test_nyiso_stamps_ends_in_real_time_and_starts_a_day_ahead(read, clocks):
    header = '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)"\n'
    got = read(header + "".join(f'"06/14/2021 {clock}","WEST",1,25.5,0.5\n' for clock in clocks), "price")
    assert (got.sites, got.times[0], got.values) == (["WEST"], "2021-06-14 04:00", [25.5, 25.5])


def test_a_providers_plain_table_is_judged_as_a_history_like_any_other(refusal):
    content = '"Time Stamp","Name","PTID","LBMP ($/MWHr)"\n"06/14/2021 00:00","WEST",1,25.5\n'
    content += '"06/14/2021 00:00","NORTH",2,21.0\n'
    assert '"Name" holds 2 values for the same series' in refusal(content, "history")


MONTH_HEADER = "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n"


def test_a_row_without_its_region_is_refused(refusal):
    rows = "NSW1,2015/09/01 00:30:00,7000,37.5,TRADE\n,2015/09/01 01:00:00,7000,38.5,TRADE\n"
    assert 'line 3: the row has nothing under "REGION"' in refusal(MONTH_HEADER + rows, "price")


@pytest.mark.parametrize(("separator", "price"), [(",", "48.663"), (";", "48,663")])
def test_the_separator_settles_a_providers_decimal_mark(read, separator, price):
    content = (MONTH_HEADER + "NSW1,2015/09/01 00:30:00,7000,?,TRADE\n").replace(",", separator)
    assert read(content.replace("?", price), "price").values == [48.663]


def test_a_quoted_comma_in_a_providers_file_stays_in_doubt(refusal):
    row = 'NSW1,2015/09/01 00:30:00,7000,"48,663",TRADE\n'
    assert "could be 48663" in refusal(MONTH_HEADER + row, "price")
