"""An answer that rests on another study's is out of date once that one has changed."""

import shutil


def test_a_new_portfolio_marks_the_tariff_that_rests_on_it(chain, project):
    shutil.copytree(chain.folder, project.folder, dirs_exist_ok=True)
    toml = (project.folder / "wattlake.toml").read_text()
    outdated = "select study from meta.scenarios where outdated and version = (select max(version) from meta.versions)"
    assert project.sql(outdated) == []

    project.configure(toml.replace("max_share = 0.5", "max_share = 0.3"))
    assert (
        "Study support is out of date, as its data has changed (fleet)"
        in project.cli("run", "--study", "where").out
    )
    assert project.sql(outdated) == [("support",)]
    assert project.sql("select dataset from meta.lineage where outdated") == [("fleet",)]
    assert "It is out of date" in (project.lake / "report.html").read_text()

    assert not [warning for warning in project.publish().warnings if "out of date" in warning]
    assert project.sql(outdated) == []
