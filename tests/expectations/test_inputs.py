"""Each expectation on inputs fails on data that breaks it, and lets unusual but valid data through."""

import numpy as np
import pandas as pd
import pytest

from tests.samples import dataset, hourly

WIND = dataset("wind", "m/s", "height_m = 100")
LOAD = dataset("load", "kW")


def noise(count, low=3, high=12):
    return np.random.default_rng(1).uniform(low, high, count).round(3)


def sunlight(days, noon_hour=12):
    hour = (np.arange(days * 24) + 0.5 - noon_hour + 12) % 24
    return (np.clip(np.sin((hour - 6) / 12 * np.pi), 0, None) * noise(days * 24, 600, 900)).round(3)


def warnings(project):
    return dict(project.sql("select expectation, message from meta.validations where not success"))


def test_a_value_out_of_range_is_named_with_its_file_and_line(project):
    speeds = noise(48)
    speeds[10] = -3
    project.write("a.csv", hourly("2021-01-01", mast=speeds))
    message = project.refusal(WIND, whole=True)
    assert "a.csv" in message
    assert "line 12: mast at 2021-01-01 10:00 UTC is -3" in message
    assert project.value("select count(*) from meta.versions") == 0
    failed = project.sql("select file, expectation, severity from meta.validations where not success")
    assert failed == [("a.csv", "not below the physical range", "error")]


def test_a_percentage_is_not_taken_for_a_capacity_factor(project):
    project.write("a.csv", hourly("2021-01-01", farm=noise(48, 0, 100)))
    assert "a.csv" in project.refusal('[datasets.d]\nkind = "generation"\nfiles = "a.csv"\ntimezone = "UTC"')


def test_speeds_in_km_per_hour_are_caught(project):
    project.write("a.csv", hourly("2021-01-01", mast=noise(240) * 3.6))
    assert "km/h" in project.refusal(WIND)


def test_a_file_in_another_unit_than_its_neighbours_is_caught(project):
    project.write("a.csv", hourly("2021-01-01", plant=noise(48) * 1000))
    project.write("b.csv", hourly("2021-01-03", plant=noise(48)))
    message = project.refusal(LOAD)
    assert "in a.csv but" in message
    assert "b.csv" in message


@pytest.mark.parametrize("text", ["time,plant\n", "time,plant\n2021-01-01 00:00,\n2021-01-01 01:00,\n"])
def test_a_file_with_no_readings_fails(project, text):
    project.write("empty.csv", text)
    assert "empty.csv" in project.refusal(LOAD)


def test_a_site_with_no_readings_is_named(project):
    project.write("a.csv", hourly("2021-01-01", good=noise(24), dead=[np.nan] * 24))
    assert "dead" in project.refusal(LOAD)


def test_negative_prices_and_spikes_are_valid(project):
    prices = noise(240, 20, 80)
    prices[[5, 50]] = -1000, 14_000
    project.write("a.csv", hourly("2021-01-01", market=prices))
    project.publish(dataset("price", "AUD/MWh"))
    assert project.sql("select min(price_per_mwh), max(price_per_mwh), min(currency) from clean.price") == [
        (-1000, 14_000, "AUD")
    ]
    assert warnings(project) == {}


def test_a_stuck_value_is_found_across_files_and_only_warns(project):
    speeds = noise(96)
    speeds[30:66] = 7.5
    rows = hourly("2021-01-01", mast=speeds)
    project.write("a.csv", rows[:48])
    project.write("b.csv", rows[48:])
    project.run(WIND)
    assert "mast stays at 7.5 for 36 hours from 2021-01-02 06:00 UTC" in warnings(project)["no stuck values"]


def test_sunlight_at_night_fails_and_the_right_zone_passes(project):
    project.write("a.csv", hourly("2021-06-01", roof=sunlight(5, noon_hour=19)))
    project.write("sites.txt", "site,lat,lon\nroof,40,-105\n")
    sites = 'sites = "sites.txt"'
    assert "shines at night" in project.refusal(dataset("irradiance", "W/m2", sites, timezone="Etc/GMT+7"))
    assert project.publish(dataset("irradiance", "W/m2", sites)).version == 1


def test_irradiance_in_kilowatts_is_caught(project):
    project.write("a.csv", hourly("2021-06-01", roof=sunlight(5) / 1000))
    assert "kW/m²" in project.refusal(dataset("irradiance", "W/m2"))


def test_conflicting_rows_of_one_file_are_named_by_line(project):
    rows = hourly("2021-01-01", plant=[1.0, 2.0, 3.0, 4.0])
    project.write("a.csv", pd.concat([rows, rows[1:2].assign(plant=9.0)]))
    message = project.refusal(LOAD)
    assert "line 3: plant at 2021-01-01 01:00 UTC is 2 but line 6" in message


def test_conflicting_years_of_a_history_are_named(project):
    header = "technology,year,installed_mw,cost_per_kw\n"
    project.write("a.csv", header + "wind,2019,10,900\nwind,2020,20,800\n")
    project.write("b.csv", header + "wind,2020,25,800\nwind,2021,30,700\n")
    message = project.refusal('[datasets.d]\nkind = "history"\nfiles = "*.csv"')
    assert "installed_mw of wind in 2020" in message
    assert "25 in b.csv, line 2" in message


def test_a_seasonal_load_in_a_stated_unit_and_a_site_that_ends_early_only_warn(project):
    project.write("a.csv", hourly("2021-01-01", **{"pump [kW]": noise(48) / 1000, "old [kW]": noise(48)}))
    project.write("b.csv", hourly("2021-01-03", **{"pump [kW]": noise(48)}))
    project.publish('[datasets.d]\nkind = "load"\nfiles = "*.csv"\ntimezone = "UTC"')
    assert set(warnings(project)) == {"one unit in all files", "every site runs to the end"}


def test_a_polar_night_with_a_sensor_offset_is_valid(project):
    project.write("a.csv", hourly("2021-12-01", roof=sunlight(5) / 400 - 2))
    project.write("sites.txt", "site,lat,lon\nroof,78,15\n")
    assert project.publish(dataset("irradiance", "W/m2", 'sites = "sites.txt"')).version == 1
