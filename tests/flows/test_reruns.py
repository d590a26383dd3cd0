"""Only what changed is redone, and the result equals a fresh run's."""

import os
import random

import pytest

import wattlake
from tests.samples import FITTED, PRICES, TYPED, all_tables, income, income_by_hand, price_month, write_prices

DEAR = "[studies.fitted.scenarios]\ndear = { premium_low = 0.5, premium_high = 0.5 }\n"


@pytest.fixture(scope="module")
def restore(make_project):
    project = make_project()
    write_prices(project, 1, 2)
    assert project.run(PRICES + TYPED + FITTED + DEAR).version == 1
    return project.snapshot()


@pytest.fixture
def first(restore):
    return restore()


def computed(project):
    return project.sql("select study, scenario, version from results.tariff_summary")


def published_files(project):
    return {
        path: path.stat().st_mtime_ns
        for path in project.lake.rglob("*")
        if path.is_file() and "cache" not in path.parts and path.name != ".lock"
    }


def test_an_unchanged_rerun_does_nothing(first):
    before = published_files(first)
    write_prices(first, 1)
    first.configure("# only a comment\n" + PRICES + TYPED + FITTED + DEAR)
    said = first.cli("run")
    assert (said.status, said.err) == (0, "")
    assert "Nothing changed: version 1" in said.out
    assert published_files(first) == before


def test_a_forced_rerun_redoes_everything_and_makes_no_version(first):
    said = first.cli("run", "--force")
    assert "Reading prices: 2 files" in said.err
    assert "Solving fitted: 2 scenarios" in said.err
    assert first.sql("select version from meta.versions") == [(1,)]


def test_a_new_month_is_read_alone_and_reruns_only_its_studies(first):
    old = {path: changed for path, changed in published_files(first).items() if path.suffix == ".parquet"}
    write_prices(first, 3)
    assert "read 1 file, solved 2 scenarios" in first.cli("run").out
    assert computed(first) == [("fitted", "base", 2), ("fitted", "dear", 2), ("typed", "base", 1)]
    assert income(first) == pytest.approx(income_by_hand(1, 2, 3))
    assert income(first, version=1) == pytest.approx(income_by_hand(1, 2))
    assert old.items() <= published_files(first).items()
    assert first.value("select count(*) from history.tariff_summary where version = 2") == 3


def test_a_changed_setting_reruns_only_its_scenario(first):
    first.publish(PRICES + TYPED + FITTED + DEAR.replace("0.5", "0.6"))
    assert computed(first) == [("fitted", "base", 1), ("fitted", "dear", 2), ("typed", "base", 1)]
    assert income(first, scenario="dear") == pytest.approx(income_by_hand(1, 2, premium=0.6))


def test_a_renamed_or_reordered_file_reruns_no_study(first):
    (first.folder / "prices/01.csv").unlink()
    first.write("prices/zz.csv", price_month(1).sample(frac=1, random_state=0)[["market", "time"]])
    assert "solved 0 scenarios" in first.cli("run").out
    assert first.sql("select file from meta.inputs where version = 2 order by file") == [
        ("prices/02.csv",),
        ("prices/zz.csv",),
    ]


def test_a_withdrawn_study_leaves_results_and_stays_in_history(first):
    first.publish(PRICES + FITTED)
    assert computed(first) == [("fitted", "base", 1)]
    assert first.value("select count(*) from history.tariff_summary where version = 1") == 3


def test_a_bad_file_blocks_only_its_studies_and_their_results_stay(first):
    first.write("prices/03.csv", "time,market\n2021-03-01 00:00,oops\n2021-03-01 01:00,4\n")
    first.configure(PRICES + TYPED.replace("0.02", "0.03") + FITTED + DEAR)
    said = first.cli("run")
    assert said.status == 1
    assert "prices/03.csv" in said.err
    assert "last good results stay current" in said.err
    assert computed(first) == [("fitted", "base", 1), ("fitted", "dear", 1), ("typed", "base", 2)]
    (first.folder / "prices/03.csv").unlink()
    assert not first.publish().published
    assert first.sql("select version, success from meta.runs order by started") == [
        (1, True),
        (2, False),
        (2, True),
    ]


def test_a_missing_file_is_named_and_changes_nothing(first):
    message = first.refusal(PRICES.replace("prices/*.csv", "prices/1.csv") + TYPED + FITTED + DEAR)
    assert 'no file matches "prices/1.csv"' in message
    assert 'Did you mean "01.csv"?' in message
    assert first.value("select max(version) from meta.versions") == 1


def test_a_study_left_behind_still_traces_to_the_files_that_it_read(first):
    other = FITTED.replace("studies.fitted", "studies.other")
    write_prices(first, 2, level=80)
    first.publish(PRICES + TYPED + FITTED + DEAR + other, studies=["other"])
    assert first.cli("prune", "--keep", 1).status == 0
    assert first.sql("select distinct study, outdated from meta.lineage order by all") == [
        ("fitted", True),
        ("other", False),
    ]
    assert "it has changed since" in first.cli("trace", "fitted").out
    said = first.cli("verify", "--recompute")
    assert (said.status, "every table agrees" in said.out) == (0, True)


def test_stale_data_fails_the_run_but_is_published(project):
    write_prices(project, 1)
    assert "stale" in project.refusal(PRICES + "max_age_hours = 48\n" + FITTED, whole=True)
    assert income(project) == pytest.approx(income_by_hand(1))
    assert project.cli("run").status == 1
    assert project.sql(
        "select dataset from meta.validations where expectation = 'fresh' and not success"
    ) == [("prices",)]


@pytest.mark.parametrize("seed", range(2))
def test_after_any_sequence_of_changes_the_lake_equals_a_fresh_one(project, tmp_path, seed):
    chance = random.Random(seed)
    write_prices(project, 1)
    settings = {"gap": 0, "states": 3, "premium": 0.5}

    def change():
        month, kind = (
            chance.randint(2, 4),
            chance.choice(["add", "edit", "remove", "hole", "overlap", "setting"]),
        )
        rows = price_month(month, 70 if kind == "edit" else 50)
        if kind == "setting":
            settings.update(gap=chance.choice([0, 3]), states=chance.randint(2, 4), premium=chance.random())
        elif kind == "remove":
            (project.folder / f"prices/{month:02d}.csv").unlink(missing_ok=True)
        elif kind == "overlap":
            project.write(f"prices/extra{month}.csv", price_month(1)[month * 50 : month * 90])
        else:
            project.write(f"prices/{month:02d}.csv", rows.drop([100, 101]) if kind == "hole" else rows)

    for _ in range(6):
        change()
        change()
        fitted = FITTED.replace("peak_states = 3", f"peak_states = {settings['states']}")
        project.publish(
            f"{PRICES}max_gap_hours = {settings['gap']}\n{fitted}{DEAR.replace('0.5', str(settings['premium']))}"
        )
    project.publish(lake=tmp_path / "fresh")
    with wattlake.connect(project.lake) as grown, wattlake.connect(tmp_path / "fresh") as fresh:
        assert "results.tariff_summary" in all_tables(fresh)
        assert all_tables(grown) == all_tables(fresh)


def test_a_failure_stays_on_record_through_a_run_of_another_study(first):
    first.refusal(PRICES + TYPED + FITTED + 'price_site = "nowhere"\n')
    assert "from an earlier run: Study fitted" in first.cli("run", "--study", "typed").out
    last = "select study from meta.problems where started = (select max(started) from meta.runs)"
    assert first.sql(last) == [("fitted",)]
    first.publish(PRICES + TYPED + FITTED)
    assert first.sql(last) == []


def test_a_file_whose_name_is_not_utf8_is_read(project):
    project.write(os.fsdecode(b"prices/M\xe4rz.csv"), price_month(3))
    project.publish(PRICES + FITTED)
    assert income(project) == pytest.approx(income_by_hand(3))
