import shutil

import duckdb
import pytest

import wattlake
from data_lake.catalog.build import build_catalog
from data_lake.catalog.state import read_state
from data_lake.storage.lake import Lake
from tests.samples import FITTED, PRICES, all_tables, income_by_hand, write_prices

HOSTILE = "o'brien\"; drop table x; --{0}"


@pytest.fixture(scope="module")
def published(make_project):
    project = make_project("it's [a] lake=1 ")
    write_prices(project, 1)
    name = HOSTILE.replace('"', '\\"')
    toml = (
        (PRICES + FITTED)
        .replace("datasets.prices", f'datasets."{name}"')
        .replace('= "prices"', f'= "{name}"')
    )
    project.run(toml + f'[studies.fitted.scenarios]\n"{name}" = {{ premium_low = 0.5, premium_high = 0.5 }}')
    write_prices(project, 2)
    project.run()
    return project


def test_plain_duckdb_opens_a_copy_of_the_catalogue_anywhere(published, tmp_path):
    shutil.copy(published.lake / "catalog.duckdb", tmp_path / "mine.duckdb")
    with duckdb.connect(tmp_path / "mine.duckdb", read_only=True) as db:
        rows = db.sql("select scenario, version, annual_income from history.tariff_summary").fetchall()
        assert db.sql("select distinct dataset from clean.price").fetchall() == [(HOSTILE,)]
    with duckdb.connect() as db:
        db.execute(f"attach '{tmp_path / 'mine.duckdb'}' as other (read_only)")
        assert (
            db.sql("select scenario, version, annual_income from other.history.tariff_summary").fetchall()
            == rows
        )
    assert rows == [
        ("base", 1, pytest.approx(income_by_hand(1))),
        ("base", 2, pytest.approx(income_by_hand(1, 2))),
        (HOSTILE, 1, pytest.approx(income_by_hand(1, premium=0.5))),
        (HOSTILE, 2, pytest.approx(income_by_hand(1, 2, premium=0.5))),
    ]


@pytest.mark.parametrize("copy_up_to_rows", [0, 10**6])
def test_views_and_copies_agree_and_everything_has_a_comment(published, tmp_path, copy_up_to_rows):
    lake = Lake.at(published.lake)
    build_catalog(lake, read_state(lake), tmp_path / "built.duckdb", copy_up_to_rows=copy_up_to_rows)
    with (
        duckdb.connect(tmp_path / "built.duckdb", read_only=True) as db,
        wattlake.connect(published.lake) as ours,
    ):
        assert all_tables(db) == all_tables(ours)
        history = "from history.tariff_summary"
        assert db.sql(history).fetchall() == ours.sql(history).fetchall()
        views = db.sql("from duckdb_views() where sql like '%read_parquet%'").fetchall()
        assert bool(views) == (copy_up_to_rows == 0)
        for listing in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
            assert (
                db.sql(f"from {listing} where not internal and coalesce(comment, '') = ''").fetchall() == []
            )


def test_scenarios_share_the_file_of_a_step_that_they_share(published):
    query = "select count(*), count(distinct path) from meta.files where table_name = 'derived.price_states'"
    assert published.sql(query) == [(4, 2)]


def test_lineage_leads_from_a_result_to_its_files(published):
    files = published.sql("""
        select version, list(file order by file)
        from meta.lineage join meta.inputs using (version, dataset, content_key)
        where scenario = 'base' group by all order by all""")
    assert files == [(1, ["prices/01.csv"]), (2, ["prices/01.csv", "prices/02.csv"])]


def test_a_connection_cannot_write(published):
    with wattlake.connect(published.lake) as db, pytest.raises(duckdb.Error, match="read-only"):
        db.execute("delete from results.tariff_summary")
