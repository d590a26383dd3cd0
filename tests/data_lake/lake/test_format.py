"""A lake written by a release opens, whole, in every later one. The zip files are never regenerated.

Each holds a project of synthetic data with two versions: January's prices, then January's and February's.
"""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.samples import income, income_by_hand, write_prices


@pytest.fixture(params=[1, 2])
def old(project, request):
    shutil.unpack_archive(Path(__file__).with_name(f"format_{request.param}.zip"), project.folder)
    return project


def test_a_released_lake_opens_whole(old):
    assert income(old, version="january") == pytest.approx(income_by_hand(1))
    assert old.sql("select version from history.tariff_summary") == [(1,), (2,)]
    assert old.value("select count(*) from clean.price") == 59 * 24
    assert old.sql("select count(*), count(*) filter (filled) from clean.wind") == [(96, 2)]
    assert old.value("select sum(installed_mw) from clean.history") == 60
    for words in ("verify", "versions", "diff 1 2", "trace fitted", "report", "prune --dry-run"):
        assert old.cli(*words.split()).status == 0


def test_a_released_lake_takes_new_versions(old):
    write_prices(old, 3)
    assert old.run().version == 3
    assert income(old) == pytest.approx(income_by_hand(1, 2, 3))
    assert income(old, version=2) == pytest.approx(income_by_hand(1, 2))
    assert old.sql("select version from history.tariff_summary") == [(1,), (2,), (3,)]
    assert json.loads((old.lake / "lake.json").read_text()) == {"format": 2}
    assert [old.cli(*words.split()).status for words in ("diff 1 3", "prune --keep 1", "verify")] == [0, 0, 0]
    assert income(old, version="january") == pytest.approx(income_by_hand(1))


def test_a_released_lake_never_shows_or_compares_the_papers_npv_as_the_investors(old):
    of_base = "where study = 'fitted' and scenario = 'base' and version = 2"
    figures = old.frame(f"from meta.figures {of_base}").set_index("figure")
    by_paper = old.value(f"select npv from history.tariff_summary {of_base}")
    assert list(figures.loc["paper_npv", ["value", "unit", "label"]]) == [
        by_paper,
        "EUR",
        "Paper's NPV, as given",
    ]
    # Format 1 came before the investor's view.
    assert figures["value"].get("npv") == figures["value"].get("equity_npv") != by_paper

    # The two meanings are far apart, and neither moves.
    rules = [{"result": name, "max_change_share": 0.001} for name in ("npv", "paper_npv")]
    old.publish(overrides={"studies.fitted.rules": rules})
    moves = old.cli("diff", 2, 3).out.partition("Study fitted, scenario base")[2].partition("Study")[0]
    assert "code:" in moves
    assert re.findall(r"npv: [0-9].*", moves) == []
    assert old.cli("verify").status == 0


@pytest.mark.parametrize("old", [1], indirect=True)
def test_the_report_of_a_version_that_lacks_newer_tables_says_so(old):
    assert old.cli("report", "--output", "old.html").status == 0
    page = (old.folder / "old.html").read_text(encoding="utf-8")
    assert "Price states against the data" in page and "An earlier release made this version" in page
    assert "Not drawn" not in page


@pytest.mark.parametrize("old", [2], indirect=True)
@pytest.mark.parametrize("words", ["run", "check", "versions", "prune", "verify"])
def test_a_newer_format_is_refused_untouched(old, words):
    old.write("lake/lake.json", '{"format": 3}')
    before = {path: path.stat().st_mtime_ns for path in old.lake.rglob("*")}
    said = old.cli(words)
    assert (said.status, "format 3" in said.err, "Upgrade" in said.err) == (1, True, True)
    assert {path: path.stat().st_mtime_ns for path in old.lake.rglob("*")} == before
