"""Views, settings as columns, and local time."""

import subprocess
from datetime import datetime

import duckdb
import pyarrow as pa
import pytest

from data_lake.catalog.analyst import create_settings_table
from tests.samples import FITTED, PRICES, TYPED, income_by_hand, write_prices

SWEEP = "sweep = { premium_low = [0.5], life_years = [20, 25] }"
VIEWS = r"""
[views]
best = 'select max(annual_income) as income from views."the ""base"" case" -- a view of a later view'
"the \"base\" case" = "from results.tariff_summary where scenario = 'base';"
"""
PROJECT = PRICES.replace("UTC", "Asia/Kolkata") + FITTED + SWEEP + VIEWS


@pytest.fixture(scope="module")
def analysed(make_project):
    project = make_project()
    write_prices(project, 1)
    project.run(PROJECT)
    write_prices(project, 2)
    project.run(PROJECT + 'typo = "from results.tarif_summary"')
    return project


def test_views_survive_a_run_and_serve_any_client_and_version(analysed, command):
    arguments = [command, "sql", "--lake", analysed.lake, "--format", "csv", "from views.best"]
    said = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    assert float(said.split()[1]) == pytest.approx(income_by_hand(1, 2))
    with duckdb.connect(analysed.lake / "catalog.duckdb", read_only=True) as db:
        assert db.sql("from views.best").fetchall() == [(pytest.approx(income_by_hand(1, 2)),)]
    assert analysed.value("from views.best", version=1) == pytest.approx(income_by_hand(1))
    assert "View typo: added" in analysed.cli("diff", 1, 2).out


def test_a_view_that_does_not_work_is_reported_by_every_run_and_when_queried(analysed):
    said = analysed.cli("run")
    assert (said.status, "views.typo does not work" in said.out, "Nothing changed" in said.out) == (
        0,
        True,
        True,
    )
    assert "tarif_summary does not exist" in analysed.cli("sql", "from views.typo").err


@pytest.mark.parametrize("query", ["selec 1", "select 1; drop table meta.runs", "copy (select 1) to 'x'", ""])
def test_a_view_is_one_query(project, query):
    assert "views.mine: " in project.refusal(f'{PRICES}[views]\nmine = "{query}"')


def test_settings_join_to_results_with_their_defaults(analysed):
    rows = analysed.sql("""
        select s.life_years, s.premium_low, s.capacity_kw, s.generation_states_kw
        from results.tariff_summary join settings.fitted s using (study, scenario) order by all""")
    assert rows == [(20, 0.5, 100, [60, 20]), (25, 0.5, 100, [60, 20]), (30, 0.2, 100, [60, 20])]
    written = analysed.value("select json_keys(settings) from meta.scenarios limit 1")
    assert (
        analysed.frame("from settings.fitted")
        .drop(columns=["study", "scenario", *written])
        .notna()
        .any()
        .any()
    )


def test_settings_show_what_the_run_used(project):
    project.publish(f"""{TYPED}design = {{ grid_points = [2, 2] }}
        [studies.plan]
        model = "capacity_expansion"
        first_year = 2021
        last_year = 2021
        discount_rate = 0.25
        technologies.wind = {{ initial_mw = 1, learning = {{ initial_cost_per_kw = 9, rate = 0 }} }}""")
    plan = project.frame("from settings.plan").iloc[0]
    assert plan["discount_factor"] == 0.8
    assert plan["technologies.wind.learning.floor_cost_per_kw"] == 0
    used = {
        "design.basis": "markov",
        "loan_rate": 0.02,
        "support_years": 30,
        "peak_states": 2,
        "generation_states": 2,
    }
    assert project.frame("from settings.typed").iloc[0][list(used)].to_dict() == used


def test_settings_show_the_currency_of_the_data(analysed):
    assert analysed.sql("select distinct currency from settings.fitted") == [("EUR",)]


def test_nested_mixed_and_clashing_settings_each_get_a_column():
    settings = {
        "base": {
            "battery": None,
            "size": "auto",
            "Scenario": 1,
            "sites": {"a": 1, "A": 2},
            "tiers": [{"kw": 1}],
        },
        "big": {"battery": {"cost": 2.5}, "size": 3, "Scenario": 2, "sites": {}, "tiers": []},
    }
    with duckdb.connect() as db:
        db.execute("create schema settings")
        create_settings_table(db, "settings.a.b", "a.b", settings)
        assert pa.table(db.sql('from settings."a.b"')).to_pydict() == {
            "study": ["a.b", "a.b"],
            "scenario": ["base", "big"],
            "size": ["auto", "3"],
            "Scenario_": [1, 2],
            "sites.a": [1, None],
            "sites.A_": [2, None],
            "tiers": ['[{"kw": 1}]', "[]"],
            "battery.cost": [None, 2.5],
        }


def test_local_time_is_the_clock_of_a_dataset_or_a_study(analysed):
    query = """select min(time)::timestamp, min(local_time(time, dataset)), min(local_time(time, 'fitted'))
        from clean.price"""
    assert analysed.sql(query) == [
        (datetime(2020, 12, 31, 18, 30), datetime(2021, 1, 1), datetime(2021, 1, 1))
    ]
    assert "no dataset or study called x" in analysed.cli("sql", "select local_time(now(), 'x')").err
