"""A lake and its catalogue grow by what changed. Versions are made up from a real one, and committed directly."""

import shutil
from datetime import UTC, datetime

import duckdb
import pyarrow as pa
import pytest

from data_lake.catalog import build
from data_lake.catalog.open import forget_catalog, open_catalog, refresh_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import (
    commit,
    latest_manifest,
    list_runs,
    name_version,
    read_manifest,
    record_run,
)
from data_lake.versions.diff import differences
from data_lake.versions.manifest import Problem, RunRecord
from tests.samples import FITTED, PRICES, TYPED, write_prices


@pytest.fixture(scope="module")
def template(make_project):
    project = make_project()
    write_prices(project, 1)
    project.run(PRICES + FITTED + TYPED)
    return project


@pytest.fixture
def lake(project, template):
    shutil.copytree(template.folder, project.folder, dirs_exist_ok=True)
    return Lake.at(project.lake)


def edited(record, **changes):
    return record.model_copy(update=changes)


def add_files(lake, numbers):
    def revise(manifest):
        prices = manifest.datasets["prices"]
        inputs = [*prices.inputs, *(edited(prices.inputs[0], name=f"{number}.csv") for number in numbers)]
        return edited(manifest, datasets={"prices": edited(prices, inputs=inputs)})

    return commit(lake, revise)[0]


def add_night(lake, npv):
    """A new part of prices, and a new answer of the fitted study."""

    def revise(manifest):
        prices, record = manifest.datasets["prices"], manifest.studies["fitted"]["base"]
        rows = lake.open_parquet(prices.parts[0].file).read().slice(len(prices.parts), 3)
        part = edited(prices.parts[0], file=lake.keep_table("clean.price", rows))
        inputs = [*prices.inputs, edited(prices.inputs[0], name=f"{npv}.csv")]
        prices = edited(prices, parts=[*prices.parts, part], inputs=inputs, content_key=f"key {len(inputs)}")
        summary = pa.table(lake.read_frame(record.tables["results.tariff_summary"]).assign(npv=npv))
        tables = record.answer.tables | {
            "results.tariff_summary": lake.keep_table("results.tariff_summary", summary)
        }
        steps = [*record.steps[:-1], edited(record.answer, tables=tables, figures={"npv": npv})]
        record = edited(
            record, steps=steps, datasets={"prices": prices.content_key}, version=manifest.version + 1
        )
        return edited(
            manifest, datasets={"prices": prices}, studies=manifest.studies | {"fitted": {"base": record}}
        )

    commit(lake, revise)


def fail(lake):
    now, problem = datetime.now(UTC), Problem(dataset="prices", message="it is bad.", expectation="good")
    version = latest_manifest(lake).version
    record_run(
        lake, RunRecord(started=now, finished=now, version=version, published=False, problems=[problem])
    )


def contents(lake):
    with open_catalog(lake) as db:
        names = db.sql("select schema, name from (show all tables) where schema <> 'internal'").fetchall()
        return {name: db.sql("from {}.{} order by all".format(*name)).fetchall() for name in names}


def test_a_version_costs_what_changed_and_reads_back_whole(project, lake):
    def size():
        return sum(entry.bytes for folder in ("versions", "meta") for entry in lake.store.entries(folder))

    long = add_files(lake, range(1000))
    before = size()
    longer = add_files(lake, [1000])
    assert size() - before < len(longer.model_dump_json()) / 100
    assert [read_manifest(lake, 2), read_manifest(lake, 3)] == [long, longer]
    assert project.cli("prune", "--keep", 1).status == 0
    assert (latest_manifest(lake), project.cli("verify").status) == (longer, 0)
    assert size() < before


def test_a_lost_chunk_of_records_is_named(project, lake):
    next(project.lake.glob("meta/records/*")).write_bytes(b"")
    said = project.cli("verify")
    assert (said.status, "json.gz is lost or damaged. Restore it" in said.err) == (1, True)


@pytest.mark.parametrize(("copy_up_to_rows", "rebuilds"), [(10**6, 0), (750, 1), (3, 2)])
def test_an_updated_catalogue_equals_one_built_anew(lake, monkeypatch, copy_up_to_rows, rebuilds):
    """January has 744 prices, so at the second limit they turn into a view on the way; at the third, histories do."""
    monkeypatch.setattr(build, "COPY_UP_TO_ROWS", copy_up_to_rows)
    refresh_catalog(lake)
    builds, real = [], build.build_catalog
    monkeypatch.setattr(build, "build_catalog", lambda *given: builds.append(len(given)) or real(*given))
    for change in (
        lambda: add_night(lake, 1.0),
        lambda: (fail(lake), name_version(lake, 2, "board")),
        lambda: (add_night(lake, 2.0), add_night(lake, 1.0)),
        lambda: commit(
            lake, lambda manifest: edited(manifest, studies={"fitted": manifest.studies["fitted"]})
        ),
    ):
        change()
        assert refresh_catalog(lake) == []
    assert builds.count(3) == rebuilds, "a build that is given no previous one starts anew"
    updated = contents(lake)
    with open_catalog(lake) as db:
        history = "select version, npv from history.tariff_summary where study = 'fitted' and version > 1"
        assert db.sql(history).fetchall() == [(2, 1), (3, 2), (4, 1), (5, 1)]
        inputs = "select count(*), min(content_key) from meta.inputs where version > 1 group by version order by 1, 2"
        assert db.sql(inputs).fetchall() == [(2, "key 2"), (3, "key 3"), (4, "key 4"), (4, "key 4")]
        stored = ("history.tariff_summary", "internal.history_tariff_summary")
        assert [len(db.sql(f"from {name}").fetchall()) for name in stored] == [9, 4]
    forget_catalog(lake)
    assert contents(lake) == updated


def test_a_version_that_was_given_up_leaves_no_trace_under_its_number(project, lake):
    add_night(lake, 1.0)
    refresh_catalog(lake)
    (project.lake / "versions/000002.json").unlink()
    add_night(lake, 2.0)
    fail(lake)
    assert project.value("select npv from history.tariff_summary where version = 2 and study = 'fitted'") == 2


def test_a_repeated_failure_leaves_the_report_alone_and_prune_removes_its_records(project, lake):
    project.write("prices/02.csv", "time,market\n")
    project.refusal(whole=True)
    written = (project.lake / "report.html").stat().st_mtime_ns
    project.refusal(whole=True)
    assert (project.lake / "report.html").stat().st_mtime_ns == written
    for _ in range(3):
        fail(lake)
    last = list_runs(lake)[-1]
    assert project.cli("prune", "--keep", 2).status == 0
    assert project.sql("select published from meta.runs") == [(True,), (False,), (False,)]
    assert list_runs(lake)[-1] == last


def test_a_brief_connection_keeps_its_version_and_a_long_one_is_a_private_copy(project, lake):
    refresh_catalog(lake)
    with open_catalog(lake, brief=True) as brief:
        add_night(lake, 1.0)
        refresh_catalog(lake)
        assert [
            db.sql("select version from meta.lake").fetchall()[0] for db in (brief, open_catalog(lake))
        ] == [
            (1,),
            (2,),
        ]
    with open_catalog(lake) as long, duckdb.connect(project.lake / "catalog.duckdb") as writer:
        writer.execute("delete from clean.price; checkpoint")
        assert long.sql("select count(*) from clean.price").fetchall() == [(747,)]


@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [
        (66_668, 1_700_000, "66,668 -> 1,700,000 (+2,450%)"),
        (5e11, 2.5e11, "500,000,000,000 -> 250,000,000,000 (-50%)"),
        (1, 1 + 1e-7, "1 -> 1.0000001 (less than 0.001%)"),
        (1e-14, 2, "1e-14 -> 2"),
    ],
)
def test_diff_writes_changes_for_people(template, old, new, shown):
    manifest = latest_manifest(Lake.at(template.lake))
    record = manifest.studies["typed"]["base"]
    versions = [
        edited(
            manifest, studies={"s": {"base": edited(record, steps=[edited(record.answer, figures={"x": x})])}}
        )
        for x in (old, new)
    ]
    assert f"x: {shown}" in differences(*versions)[0].details
