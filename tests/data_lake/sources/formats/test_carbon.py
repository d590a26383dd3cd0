"""Grid carbon intensity in each provider's layout. All figures are synthetic."""

import json

import pytest

from tests.data_lake.sources.formats.samples import EIA_MONITOR, ELECTRICITY_MAPS, NESO, NESO_MIX

POUND_KG = 0.45359237


@pytest.mark.parametrize(
    ("text", "first_kg_per_kwh", "first_time"),
    [
        (ELECTRICITY_MAPS, 0.2505, "2023-07-14 00:00"),
        (
            ELECTRICITY_MAPS.replace("intensity", "Intensity").replace("Zone id", "Zone Id"),
            0.2505,
            "2023-07-14 00:00",
        ),
        (ELECTRICITY_MAPS.replace("(", "\uff08").replace(")", "\uff09"), 0.2505, "2023-07-14 00:00"),
        (NESO, 0.12, "2023-07-14 00:00"),
        (NESO_MIX, 0.181, "2023-07-14 00:00"),
        (EIA_MONITOR, 0.75 * POUND_KG, "2023-07-14 05:00"),
    ],
)
def test_a_provider_is_read_in_utc_whatever_the_local_zone(read, text, first_kg_per_kwh, first_time):
    found = read(text, "carbon", timezone="America/Chicago")
    assert found.values[0] == pytest.approx(first_kg_per_kwh)
    assert found.times[0] == first_time
    assert len(found.sites) == 1


def test_life_cycle_emissions_are_read_on_request(read):
    found = read(ELECTRICITY_MAPS, "carbon", columns=["Carbon intensity gCO₂eq/kWh (Life cycle)"])
    assert found.values == pytest.approx([0.3105, 0.30025, 0.29])
    assert found.sites == ["DE"]


def test_the_other_columns_of_such_a_file_are_still_a_plain_table(read):
    settings = {"columns": ["Demand"], "unit": "MW", "time_column": "UTC time", "timezone": "UTC"}
    assert read(EIA_MONITOR, "load", **settings).values == [50_000_000, 49_000_000, 48_000_000]


def watttime(units):
    points = [{"point_time": f"2023-07-14T00:{minute:02}:00+00:00", "value": 900} for minute in (0, 5)]
    meta = {"region": "CAISO_NORTH", "signal_type": "co2_moer", "data_point_period_seconds": 300}
    return json.dumps({"data": points, "meta": meta | {"units": units}})


def test_watttime_is_converted_from_pounds(read):
    found = read(watttime("lbs_co2_per_mwh"), "carbon")
    assert found.values == pytest.approx([0.9 * POUND_KG] * 2)
    assert found.times == ["2023-07-14 00:00", "2023-07-14 00:05"]
    assert found.rows.minutes.tolist() == [5, 5]


def test_watttimes_percentile_is_no_intensity(refusal):
    assert "no unit of carbon" in refusal(watttime("percentile"), "carbon")


@pytest.mark.parametrize(
    ("header", "kg_per_kwh"),
    [
        ("CO2 (g/kWh)", 0.002),
        ("intensity_gco2_kwh", 0.002),
        ("kg CO2e per MWh", 0.002),
        ("tCO2/MWh", 2),
        ("moer [lbs/MWh]", 0.002 * POUND_KG),
    ],
)
def test_a_plain_table_gives_its_unit_in_the_header(read, header, kg_per_kwh):
    text = f"time,{header}\n2023-07-14T00:00Z,2\n2023-07-14T01:00Z,2\n"
    assert read(text, "carbon").values == pytest.approx([kg_per_kwh] * 2)
