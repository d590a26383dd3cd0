from dataclasses import replace

import wattlake
from tasks.report.queries import View, add_stand_ins
from tasks.studies import tables_of


def test_stand_ins_add_later_tables_and_columns_and_hide_nothing_else(five_studies):
    published = tables_of("feed_in_tariff")
    summary = published["results.tariff_summary"]
    wider = replace(summary, columns=(*summary.columns, replace(summary.columns[-1], name="later")))
    declared = published | {summary.name: wider, "results.new": replace(summary, name="results.new")}
    with wattlake.connect(five_studies.folder) as db:
        assert not add_stand_ins(db, published, published)
        assert add_stand_ins(db, declared, published)
        view = View(db, "tariff", "base")
        assert view.rows("SELECT later FROM results.tariff_summary WHERE $scenario")["later"].tolist() == [
            None
        ]
        assert view.rows("FROM results.new").empty
        for table in ("results.tariff_risk", "derived.price_states", "meta.figures"):
            assert len(view.rows(f"FROM {table} WHERE $scenario")) > 0
