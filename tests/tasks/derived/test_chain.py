"""wind -> farm -> the study where -> fleet -> recent -> the study support."""

import shutil

import pytest


def test_a_portfolio_is_the_next_studys_plant(chain):
    mix = """
        select sum(share * capacity_factor) / 2920 from results.wind_allocations join clean.generation using (site)
        where portfolio = 'recommended' and dataset = 'farm' and year(time) = 2015"""
    assert chain.value("select annual_income from results.tariff_summary") == pytest.approx(
        chain.value(mix) * 613_200
    )
    assert chain.sql("select version from meta.versions") == [(1,)]


def test_lineage_follows_the_whole_chain(chain):
    trace = chain.cli("trace", "support").out
    for line in (
        "Dataset recent",
        "Dataset fleet",
        "Study where, scenario base",
        "Dataset farm",
        "wind.csv  sha256",
    ):
        assert line in trace
    files = """
        select file from meta.lineage join meta.inputs using (version, dataset, content_key)
        where study = 'support'"""
    assert sorted(chain.sql(files)) == [("meter.csv",), ("sites.csv",), ("wind.csv",)]
    assert chain.sql("select from_dataset, from_study from meta.derivations where dataset = 'fleet'") == [
        ("farm", "where")
    ]
    assert chain.value("select synthetic from meta.scenarios where study = 'support'")


def test_only_what_lies_downstream_is_redone_and_a_failure_keeps_the_rest(chain, project):
    shutil.copytree(chain.folder, project.folder, dirs_exist_ok=True)
    toml = (project.folder / "wattlake.toml").read_text()
    assert "Nothing changed" in project.cli("run").out

    project.configure(toml.replace("= 2015", "= 2014"))
    checked = project.cli("check").out
    assert "recent: a run would derive it from fleet" in checked and "where: up to date" in checked
    assert "support: a run would solve" in checked

    # The new farm is published, but four sites cannot share the capacity at a tenth each.
    message = project.refusal(toml.replace("years = [2014]", "years = [2015]").replace("= 0.5 }", "= 0.1 }"))
    assert (
        "Dataset fleet: not derived, because the study where failed. Its last good rows stay current."
        in message
    )
    assert "Study support: not run, because the dataset recent failed" in message
    assert "Dataset farm (it has changed since)" in project.cli("trace", "support").out

    project.configure(toml.replace("= 2015", "= 2014"))
    said = project.cli("run")
    assert [line.split()[-1] for line in said.err.splitlines() if "Deriving" in line] == ["farm", "recent"]
    assert "Solving where" not in said.err and "Solving support" in said.err
