import json
import os
import re
import shutil
import socket
import subprocess
import sys

import numpy as np
import numpy_financial as npf
import openpyxl
import pandas as pd
import pytest

from data_lake.storage.lake import Lake
from data_lake.versions.commit import latest_manifest
from tests.samples import FITTED, PRICES, TYPED, income, income_by_hand, write_prices


@pytest.fixture(scope="module")
def three_versions(make_project):
    project = make_project()
    write_prices(project, 1)
    project.run(PRICES + FITTED)
    write_prices(project, 2)
    project.run()
    project.run(PRICES + FITTED.replace("premium_low = 0.2", "premium_low = 0.4"))
    return project


@pytest.fixture
def copy(project, three_versions):
    shutil.copytree(three_versions.folder, project.folder, dirs_exist_ok=True)
    return project


def test_sql_keeps_full_precision_in_csv_and_json(three_versions):
    query = "select 0.1::double + 0.2 as x, 'a,\"b' as s, null as n, timestamptz '2021-01-01 01:00+01' as t"
    assert three_versions.cli("sql", "--format", "csv", query).out == (
        'x,s,n,t\n0.30000000000000004,"a,""b",,2021-01-01 00:00:00+00:00\n'
    )
    assert json.loads(three_versions.cli("sql", "--format", "json", query).out) == [
        {"x": 0.1 + 0.2, "s": 'a,"b', "n": None, "t": "2021-01-01T00:00:00+00:00"}
    ]


def test_sql_writes_parquet_and_keeps_text_as_text_in_excel(copy):
    assert copy.cli("sql", "--output", "p.parquet", "from clean.price").status == 0
    assert len(pd.read_parquet(copy.folder / "p.parquet")) == 59 * 24
    assert (
        copy.cli(
            "sql", "--output", "x.xlsx", "select '=1+1' as \"=a\", 2.5 as n, min(time) t from clean.price"
        ).status
        == 0
    )
    header, row = openpyxl.load_workbook(copy.folder / "x.xlsx").active.iter_rows()
    assert [(cell.value, cell.data_type) for cell in (header[0], *row[:2])] == [
        ("=a", "s"),
        ("=1+1", "s"),
        (2.5, "n"),
    ]
    assert (header[2].value, row[2].value) == ("t (UTC)", pd.Timestamp("2021-01-01"))


def test_the_workbook_has_the_published_cash_flows_and_a_loan_that_is_repaid(copy):
    terms = 'currency = "=1+1"\nloan_years = 8\nloan_rate = 0.05\nfinance = { debt_share = 0.5, tax_rate = 0.2 }\n'
    copy.publish(PRICES + FITTED + terms)
    assert copy.cli("workbook", "fitted", "--output", "lender.xlsx").status == 0
    book = openpyxl.load_workbook(copy.folder / "lender.xlsx")
    summary, settings, flows, debt = (
        {label: cells for label, *cells in book[name].values}
        for name in ("Summary", "Assumptions", "Cash flows", "Debt")
    )
    items = list(flows.values())[1 : list(flows).index("Cash flow to equity")]
    assert np.sum(items, axis=0) == pytest.approx(flows["Cash flow to equity"])
    npv = npf.npv(flows["Discount rate"][0], flows["Cash flow to equity"])
    assert summary["Net present value"][0] == pytest.approx(npv)
    assert debt["Debt service"] == pytest.approx([npf.pmt(0.05, 8, -summary["Debt"][0])] * 8)
    assert sum(debt["Repayment"]) == pytest.approx(summary["Capital"][0] / 2)
    assert settings["finance.tax_rate"] == [0.2, "given"]
    [formula] = (cell.value for sheet in book for row in sheet for cell in row if cell.data_type == "f")
    total, rate = re.fullmatch(r"=(B\d+)\+NPV\((B\d+),.+", formula).groups()
    assert book["Cash flows"][total].value == flows["Cash flow to equity"][0]
    assert book["Cash flows"][rate].value == settings["discount_rate"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sql", "from results.tarif_summary"], "tariff_summary"),
        (["sql", "delete from results.tariff_summary"], "read-only"),
        (["sql", "--format", "xlsx", "select 1"], "--output"),
        (["sql", "--version", "9", "select 1"], "no version 9"),
        (["sql", "--lake", "nowhere", "select 1"], "no lake"),
        (["run", "--study", "fited"], 'Did you mean "fitted"?'),
        (["run", "nowhere"], "wattlake init"),
        (["trace", "fitted", "--scenario", "x"], "base"),
        (["prune", "--keep", "0"], "at least 1"),
        (["init", "."], "exists already"),
    ],
)
def test_bad_usage_exits_with_2_and_a_remedy(three_versions, arguments, words):
    said = three_versions.cli(*arguments)
    assert (said.status, said.out) == (2, "")
    assert words in said.err


def test_sql_with_no_query_lists_the_tables(three_versions):
    said = three_versions.cli("sql")
    listed = {line.split()[0] for line in said.out.splitlines() if line}
    assert said.status == 0 and "internal." not in said.out
    assert {"results.tariff_summary", "settings.fitted", "clean.price", "meta.inputs", "history.*"} <= listed
    assert "history.tariff_summary," in three_versions.cli("sql", "--format", "csv").out


def test_sql_reads_the_lake_as_it_was(three_versions):
    query = "select count(*) n from clean.price"
    assert three_versions.cli("sql", "--format", "csv", "--version", 1, query).out == "n\n744\n"


def test_diff_names_the_file_or_setting_and_how_far_the_headline_moved(three_versions):
    files = three_versions.cli("diff", 1, 2).out
    assert "file added: prices/02.csv" in files
    assert f"({(income_by_hand(1, 2) / income_by_hand(1) - 1) * 100:+.3g}%)" in files
    settings = three_versions.cli("diff", 2, 3).out
    assert "setting premium_low: 0.2 -> 0.4" in settings
    assert "Dataset" not in settings


def test_trace_names_files_settings_and_code(three_versions):
    out = three_versions.cli("trace", "fitted").out
    sha256 = three_versions.value(
        "select sha256 from meta.inputs where version = 3 and file = 'prices/02.csv'"
    )
    assert f"prices/02.csv  sha256 {sha256}" in out
    assert "premium_low = 0.4" in out
    assert f"pandas {pd.__version__}" in out


def test_prune_has_a_dry_run_and_spares_named_versions(copy):
    assert "board" in copy.cli("versions", "--name", 1, "board").out
    files = set(copy.lake.rglob("*.parquet"))
    assert "Would delete version 2 and" in copy.cli("prune", "--keep", 1, "--dry-run").out
    assert set(copy.lake.rglob("*.parquet")) == files
    assert "Deleted version 2 and" in copy.cli("prune", "--keep", 1).out
    assert set(copy.lake.rglob("*.parquet")) < files
    assert copy.sql("select version from history.tariff_summary") == [(1,), (3,)]
    assert income(copy, version="board") == pytest.approx(income_by_hand(1))
    assert copy.cli("verify").status == 0
    assert not copy.publish().published


def test_prune_makes_room_on_a_disk_too_full_for_the_catalogue(copy, monkeypatch):
    files = set(copy.lake.rglob("*.parquet"))

    def needs_room(_):
        if set(copy.lake.rglob("*.parquet")) == files:
            raise OSError("No space left on device")

    monkeypatch.setattr("data_lake.versions.retention.refresh_catalog", needs_room)
    assert copy.cli("prune", "--keep", 1).status == 0


def test_verify_recomputes_from_the_lake_alone_and_can_fail(copy):
    shutil.rmtree(copy.folder / "prices")
    (copy.folder / "wattlake.toml").unlink()
    assert copy.cli("verify", "--recompute", "--version", 2).status == 0
    manifest = copy.lake / "versions/000003.json"
    whole = latest_manifest(Lake.at(copy.lake)).model_copy(update={"format": 1}).model_dump_json()
    manifest.write_text(whole.replace('"premium_low":0.4', '"premium_low":0.41'))
    said = copy.cli("verify", "--recompute")
    assert (said.status, "results.tariff_summary differs" in said.out) == (1, True)


def test_check_says_how_files_are_read_and_what_would_rerun_and_writes_nothing(copy):
    write_prices(copy, 3)
    copy.write("wattlake.toml", (copy.folder / "wattlake.toml").read_text() + TYPED)
    before = {path: path.stat().st_mtime_ns for path in copy.folder.rglob("*")}
    said = copy.cli("check")
    assert said.status == 0
    assert "prices: price, 2,160 rows, 1 site, 2021-01-01 to 2021-03-31" in said.out
    assert "read as" in said.out
    assert "2021-01-01 00:00+00:00  60" in said.out
    assert "fitted: a run would solve 1 of 1 scenario" in said.out
    assert {path: path.stat().st_mtime_ns for path in copy.folder.rglob("*")} == before


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "select 1"], ["run"]])
def test_light_commands_load_no_heavy_library(three_versions, command, arguments):
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        [command, *arguments], cwd=three_versions.folder, env=env, capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "wattlake.cli" in loaded) == (0, True)
    assert not loaded & {"prefect", "pyomo", "great_expectations"}


SCRIPT = """
import gc, logging, os, sys
import models, wattlake

def own_state():
    return dict(os.environ), gc.isenabled(), gc.get_freeze_count(), list(logging.root.handlers)

before = own_state()
assert wattlake.run().published
assert not wattlake.run().published
os.chdir("prices")
try:
    wattlake.run("..", overrides={"studies.fitted.life_yaers": 3})
except wattlake.WattlakeError as error:
    assert "life_years" in str(error)
    import tasks
    [(income,)] = wattlake.connect("..").sql("select annual_income from results.tariff_summary").fetchall()
    print(models.MINE, tasks.MINE, income)
assert own_state() == before
assert "prefect" not in sys.modules
"""


def test_a_script_beside_the_users_own_modules_runs_in_any_zone_and_keeps_its_own_state(project):
    write_prices(project, 1)
    project.configure(PRICES + FITTED)
    for name in ("models", "tasks", "flows"):
        project.write(f"{name}.py", "MINE = True")
    project.write("script.py", SCRIPT)
    env = {name: os.environ[name] for name in ("PATH", "HOME")} | {"TZ": "Pacific/Chatham", "LC_ALL": "C"}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=project.folder, env=env, capture_output=True, text=True
    )
    assert done.stderr == ""
    *mine, found = done.stdout.split()
    assert (mine, float(found)) == (["True", "True"], pytest.approx(income_by_hand(1)))


def test_a_server_that_is_down_is_named(project, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{unused.getsockname()[1]}/api")
        assert "does not answer" in project.refusal(TYPED, whole=True)
