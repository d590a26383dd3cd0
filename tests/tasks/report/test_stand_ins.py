from dataclasses import replace

import wattlake
from data_lake.catalog.open import open_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest
from tasks.report.queries import View
from tasks.report.stand_ins import StandIns
from tasks.studies import tables_of


def test_stand_ins_add_later_tables_and_columns_and_hide_nothing_else(five_studies, monkeypatch):
    lake, published = Lake.at(five_studies.lake), tables_of("feed_in_tariff")
    summary = published["results.tariff_summary"]
    wider = replace(summary, columns=(*summary.columns, replace(summary.columns[-1], name="later")))
    declared = published | {summary.name: wider, "results.new": replace(summary, name="results.new")}
    with wattlake.connect(five_studies.folder) as db:
        stand_ins = StandIns(db, latest_manifest(lake), lake.location)
        assert not stand_ins.is_outdated("feed_in_tariff")
        monkeypatch.setattr("tasks.report.stand_ins.tables_of", lambda _: declared)
        assert stand_ins.is_outdated("feed_in_tariff")
        stand_ins.show("tariff", "base")
        view = View(db, "tariff", "base")
        assert view.rows("SELECT later FROM results.tariff_summary WHERE $scenario")["later"].tolist() == [
            None
        ]
        assert view.rows("FROM results.new").empty
        for table in ("results.tariff_risk", "derived.price_states", "meta.figures"):
            assert len(view.rows(f"FROM {table} WHERE $scenario")) > 0


def test_tables_that_are_too_large_to_copy_give_the_same_charts(copy, report, report_of, monkeypatch):
    monkeypatch.setattr("data_lake.catalog.build.COPY_UP_TO_ROWS", 100)
    (copy.lake / "catalog.duckdb").unlink()
    with open_catalog(Lake.at(copy.lake)) as db:
        assert ("microgrid_flows",) in db.sql(
            "SELECT view_name FROM duckdb_views() WHERE schema_name = 'results'"
        ).fetchall()
    assert report_of(copy).charts == report.charts
