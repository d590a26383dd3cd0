"""Fill values, a dataset's `min`, `max` and `suite`, and spans of centuries. The tasks run here without Prefect."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest

from flows.check import dry_run
from flows.project.load import load_project
from tests.samples import (
    FITTED,
    PRICES,
    TYPED,
    dataset,
    hourly,
    income,
    income_by_hand,
    price_month,
    write_prices,
)

PRICE, LOAD = dataset("price", "EUR/MWh"), dataset("load", "kW")


def checked(project, toml, **files):
    """Return the text of the dataset's problems, and its record if it has none."""
    for name, values in files.items():
        project.write(f"{name}.csv", values if hasattr(values, "to_csv") else hourly("2021-01-01", a=values))
    project.configure(toml)
    run = dry_run(load_project(project.folder), lambda _: None).run
    text = "\n".join(problem.message for problem in run.problems)
    assert "fault in Wattlake" not in text
    return text, run.changes.datasets.get("d")


def noise(level, count=720, **edits):
    values = (level * np.random.default_rng(0).uniform(0.5, 1.5, count)).round(4)
    for hours, value in edits.items():
        values[slice(*map(int, hours.split("_")[1:]))] = value
    return values


def test_a_fill_value_a_suite_and_a_rule_each_block_their_part_of_a_real_run(project, command, server_env):
    write_prices(project, 1)
    project.publish(PRICES + FITTED)
    february = price_month(2)
    february.loc[30, "market"] = 9_999_999
    project.write("prices/02.csv", february)
    project.write("meter.csv", hourly("2021-01-01", a=[1.0, 3.0]))
    meter = with_suite(project, expect("column_values_to_be_between", column="load_kw", max_value=2))
    project.configure(f'{meter}{PRICES}{FITTED}{TYPED}rules = [{{ result = "npv", min = 1e9 }}]')
    ran = subprocess.run([command, "run", project.folder], env=server_env, capture_output=True, text=True)
    assert ran.returncode == 1
    assert "in prices/02.csv, market at 2021-02-02 06:00 UTC is 9,999,999" in ran.stderr
    assert "in meter.csv, where a at 2021-01-01 01:00 UTC is 3" in ran.stderr
    assert "breaks its rule min = 1,000,000,000" in ran.stderr
    assert income(project) == pytest.approx(income_by_hand(1))
    observed = project.value("select observed from meta.validations where not success and dataset = 'prices'")
    usual = np.quantile(pd.concat([price_month(1), price_month(2)]).market, 0.9)
    assert float(observed.split()[-1]) == pytest.approx(9_999_999 / usual, rel=0.03)
    project.configure(PRICES + "max = 1e7\n" + FITTED)
    assert "read 0 files" in project.cli("run").out
    query = "select observed from meta.validations where expectation = 'not above max'"
    assert project.value(query) == "maximum = 9999999"


@pytest.mark.parametrize(
    ("toml", "values", "words"),
    [
        (PRICE, noise(50, at_5_6=99_999), "at 2021-01-01 05:00 UTC is 99,999"),
        (PRICE, noise(50, at_24_300=9_999_999), "at 2021-01-02 00:00 UTC is 9,999,999"),
        (PRICE + "max = 1e7", noise(50, at_5_6=-8_888_888), "set `min`"),
        (PRICE, np.array([40.0, 90, 40, 90, 8_888_888, 40]), "04:00 UTC is 8,888,888"),
        (LOAD, noise(0.5, at_7_8=65_535), "is 65,535"),
        (PRICE + "max = 500", noise(50, at_9_10=501), "09:00 UTC is 501, which is above max = 500"),
        (LOAD + "min = 0", noise(50, at_9_10=-1), "09:00 UTC is -1, which is below min = 0"),
    ],
)
def test_a_reading_beyond_the_limits_is_named(project, toml, values, words):
    text, _ = checked(project, toml, jan=values)
    assert "in jan.csv, a at" in text and words in text


@pytest.mark.parametrize(
    ("toml", "values"),
    [
        (PRICE, noise(25, at_5_9=17_500, at_20_22=-1_000)),
        (dataset("price", "IDR/MWh"), noise(1_500_000, at_5_6=90_000_000)),
        (PRICE, noise(0.3, at_5_6=4_000)),
        (LOAD, np.where(np.arange(720) % 20, 0.2, noise(600))),
        (LOAD, np.where(np.arange(720) % 20, 0.002, 22.0)),
        (LOAD, np.where(np.arange(720) % 20, 0, 500.0)),
        (LOAD + "min = 0.1\nmax = 0.3", np.array([0.1, 0.2, 0.3])),
    ],
    ids=["price cap", "rupiah", "near zero", "pump", "car charger", "on and off", "on the limits"],
)
def test_real_extremes_pass(project, toml, values):
    assert checked(project, toml, jan=values)[0] == ""


def test_a_whole_file_of_fill_values_stands_out_from_the_other_files(project):
    text, _ = checked(project, PRICE, jan=noise(50, 24), next=hourly("2021-01-02", a=[9_999_999.0] * 24))
    assert "in next.csv, a at 2021-01-02 00:00 UTC" in text


def test_each_site_has_its_own_usual_level(project):
    rows = hourly("2021-01-01", smelter=noise(300_000), home=noise(1))
    assert checked(project, LOAD, jan=rows)[0] == ""
    assert "home at" in checked(project, LOAD, jan=rows.assign(home=noise(1, at_3_4=300_000)))[0]


@pytest.mark.parametrize(
    ("extra", "words"), [("", "would last 300.2 years"), ("interval_minutes = 60", "300 years of its span")]
)
def test_two_rows_three_centuries_apart_are_refused(project, extra, words):
    rows = pd.DataFrame({"time": ["1900-01-01 01:00", "2200-01-01 01:00"], "a": [1, 2]})
    text, _ = checked(project, LOAD + "max_gap_hours = 1e9\n" + extra, old=rows)
    assert words in text and "old.csv" in text


def test_periods_decades_apart_are_one_dataset(project):
    assert checked(project, LOAD, now=noise(1, 24), future=hourly("2099-01-01", a=noise(1, 24)))[0] == ""


def expect(what, severity="critical", **kwargs):
    return {"type": f"expect_{what}", "kwargs": kwargs, "severity": severity}


def with_suite(project, *expectations):
    project.write("suite.json", json.dumps({"name": "mine", "expectations": expectations}))
    return LOAD + 'suite = "suite.json"'


def test_a_suite_saved_by_great_expectations_runs_on_the_real_rows(project):
    import great_expectations as gx

    suite = gx.ExpectationSuite(
        "mine",
        [
            gx.expectations.ExpectColumnMedianToBeBetween(column="load_kw", max_value=5, severity="warning"),
            gx.expectations.ExpectColumnValuesToBeInSet(
                column="site", value_set=["a"], description="known sites"
            ),
            gx.expectations.ExpectTableRowCountToEqual(value=5),
            gx.expectations.ExpectColumnValuesToBeBetween(column="time", min_value="2021-01-01T00:00:00Z"),
        ],
    )
    toml = with_suite(project)
    project.write("suite.json", json.dumps(suite.to_json_dict()))
    text, record = checked(project, toml, jan=[1.0, 2, 7, 8, 90])
    assert text == ""
    median, sites, rows, _ = record.validations[-4:]
    assert (median.severity, median.observed, "suite.json" in median.failure) == ("warning", "7.0", True)
    assert (sites.expectation, sites.failure, sites.observed) == (
        "known sites",
        None,
        "0 of 5 rows unexpected",
    )
    assert (rows.failure, rows.observed) == (None, "5")


@pytest.mark.parametrize("rows_at_once", [1000, 16])
def test_a_suite_names_the_first_bad_row_and_counts_all_in_any_batches(project, monkeypatch, rows_at_once):
    monkeypatch.setattr("expectations.suites.own.ROWS_AT_ONCE", rows_at_once)
    files = {"jan": noise(1, 24), "next": hourly("2021-01-02", a=noise(1, 26, at_3_7=9))}
    rule = {"what": "column_values_to_be_between", "column": "load_kw", "max_value": 2}
    text, _ = checked(project, with_suite(project, expect(**rule, mostly=0.93)), **files)
    assert "4 of 50 rows unexpected; the first is in next.csv, where a at 2021-01-02 03:00 UTC is 9" in text
    assert checked(project, with_suite(project, expect(**rule, mostly=0.92)))[0] == ""
    text, _ = checked(project, with_suite(project, expect("column_values_to_be_unique", column="time")))
    assert ("needs all 50 rows at once" in text) == (rows_at_once < 50)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "is not valid JSON"),
        ("[]", "lists no expectations"),
        ([3], 'expectation 1: give it a "type"'),
        ([expect("column_values_to_not_be_null", column="load_kv")], 'Did you mean "load_kw"?'),
        ([expect("magic")], "expectation 1 (expect_magic) cannot be checked"),
        ([expect("column_values_to_be_between", column="load_kw", most=3)], "cannot be checked"),
        ([expect("column_values_to_be_between", column="site", min_value=3)], "cannot be checked"),
    ],
)
def test_a_faulty_suite_is_neither_passed_nor_blamed_on_the_data(project, content, words):
    toml = with_suite(project, *content)
    if isinstance(content, str):
        project.write("suite.json", content)
    text, _ = checked(project, toml, jan=[1.0, 2.0])
    assert "suite.json" in text and words in text
