"""With real processes: nothing published is lost, no lock is left stuck, and the next run completes."""

import os
import signal
import socket
import subprocess
import sys

import duckdb
import httpx
import psutil
import pytest

from data_lake.storage import hashing
from data_lake.storage.lake import Lake
from data_lake.versions.commit import open_problems
from flows.runtime.prefect_server import start_server
from models.common.errors import SettingsError, WattlakeError
from tests.processes import finish, have_ended, running, start, until
from tests.samples import FITTED, PRICES, TYPED, income, income_by_hand, write_prices


@pytest.fixture(scope="module")
def restore(make_project):
    project = make_project()
    write_prices(project, 1)
    project.run(PRICES + FITTED)
    write_prices(project, 2)
    return project.snapshot()


@pytest.fixture
def pending(restore):
    """Version 1 is published, and a new month is waiting."""
    return restore()


def in_plain_duckdb(lake, query="select annual_income from results.tariff_summary"):
    with duckdb.connect(lake / "catalog.duckdb", read_only=True) as db:
        return db.sql(query).fetchall()[0][0]


def assert_next_run_completes(project):
    assert project.run().version == 2
    assert in_plain_duckdb(project.lake) == pytest.approx(income_by_hand(1, 2))
    assert income(project, version=1) == pytest.approx(income_by_hand(1))
    assert project.cli("verify").status == 0
    assert not list(project.lake.glob("tmp/*"))


STAGES = {
    "/raw/": 1,
    "/clean/price/": 1,
    "/cache/steps/": 1,
    "/results/": 1,
    "/versions/": 1,
    "/runs/": 2,
    "/catalog.duckdb": 2,
    "/report.html": 2,
}


@pytest.mark.parametrize(("stage", "version"), STAGES.items())
def test_a_kill_at_any_stage_leaves_a_whole_version(pending, server_env, tmp_path, stage, version):
    run = start(["run", pending.folder], server_env, tmp_path / "log", kill_before=f"/lake{stage}")
    assert finish(run) == -signal.SIGKILL
    assert in_plain_duckdb(pending.lake) in [
        pytest.approx(income_by_hand(1)),
        pytest.approx(income_by_hand(1, 2)),
    ]
    assert income(pending) == pytest.approx(income_by_hand(*range(1, version + 1)))
    assert_next_run_completes(pending)


@pytest.mark.parametrize("room_bytes", [8_000, 200_000], ids=["while ingesting", "while cataloguing"])
def test_a_full_disk_is_reported_and_loses_nothing(pending, server_env, tmp_path, room_bytes):
    run = start(["run", pending.folder], server_env, tmp_path / "log", file_size_limit=room_bytes)
    assert finish(run) == 1
    said = (tmp_path / "log").read_text()
    assert "the disk is full" in said
    assert "Traceback" not in said
    assert in_plain_duckdb(pending.lake) == pytest.approx(income_by_hand(1))
    assert_next_run_completes(pending)


def write_endless_study(project):
    """Return a log, which gets the word "busy" once the study is being solved."""
    source = "import dataclasses, time\nSettings = dataclasses.make_dataclass('S', [])\n"
    project.write("slow.py", source + "def solve(*_):\n    print('busy', flush=True)\n    time.sleep(1000)\n")
    project.configure('[studies.slow]\nmodel = "slow.py"\n')
    return project.write("log", "")


@pytest.mark.parametrize("words", ["run", "serve --port 0 --settle-s 0"])
def test_a_killed_command_leaves_no_process_and_no_temporary_server(project, command, tmp_path, words):
    log = write_endless_study(project)
    project.write("queue.py", "raise SystemExit('the user has a module of this name')")
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with running([command, *words.split()], log, cwd=project.folder, env=env) as parent:
        until(lambda: "busy" in log.read_text(), log)
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        until(lambda: have_ended(children), log)
    assert len(children) >= 2
    assert not list(tmp_path.glob("wattlake-prefect-*"))
    assert log.read_text().endswith("busy\n")
    assert "the user has" not in log.read_text()


def test_ctrl_c_in_a_script_stops_the_run_and_the_script_can_run_again(project, server_env):
    log = write_endless_study(project)
    project.write("other/wattlake.toml", TYPED)
    script = (
        "import wattlake\ntry: wattlake.run()\nexcept KeyboardInterrupt: print(wattlake.run('other').version)"
    )
    with running([sys.executable, "-c", script], log, cwd=project.folder, env=server_env) as caller:
        until(lambda: "busy" in log.read_text(), log)
        caller.send_signal(signal.SIGINT)
        assert caller.wait(300) == 0
    assert log.read_text() == "busy\nStopping. The last published version stays whole.\n1\n"
    assert open_problems(Lake.at(project.lake))[0].message == "it was stopped."


def test_sigterm_ends_a_run_whose_solver_is_busy_and_prefect_hears_of_it(project, server_env):
    log = write_endless_study(project)
    run = start(["run", project.folder], server_env, log)
    until(lambda: "busy" in log.read_text(), log)
    run.terminate()
    assert finish(run) == 128 + signal.SIGTERM
    query = {"sort": "START_TIME_DESC", "limit": 1}
    [last] = httpx.post(
        f"{server_env['PREFECT_API_URL']}/flow_runs/filter", json=query, trust_env=False
    ).json()
    assert last["state_type"] == "CRASHED"
    assert open_problems(Lake.at(project.lake))[0].message == "it was stopped."


def test_a_taken_port_and_a_server_that_dies_are_told_apart(monkeypatch):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(SettingsError, match="already in use"),
    ):
        start_server(taken.getsockname()[1])
    monkeypatch.setenv("PYTHONHOME", "/nowhere")
    with pytest.raises(WattlakeError, match="died as it started"):
        start_server()


def test_three_runs_and_a_prune_at_once_make_one_version(pending, server_env, tmp_path):
    commands = [["run", pending.folder]] * 3 + [["prune", "--lake", pending.lake, "--keep", 2]]
    runs = [
        start(arguments, server_env, tmp_path / f"log{index}") for index, arguments in enumerate(commands)
    ]
    assert [finish(run) for run in runs] == [0] * 4
    assert_next_run_completes(pending)


def test_a_killed_prune_leaves_every_remaining_version_whole(pending, server_env, tmp_path):
    pending.run()
    prune = start(
        ["prune", "--lake", pending.lake, "--keep", 1],
        server_env,
        tmp_path / "log",
        kill_before="/lake/results/",
    )
    assert finish(prune) == -signal.SIGKILL
    assert pending.cli("verify").status == 0
    assert pending.sql("select version from history.tariff_summary") == [(2,)]


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analyst_holding_the_catalogue_blocks_nothing(pending, read_only):
    script = f"""
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only={read_only})
db.execute("create {"temp" if read_only else ""} table mine as select 1")
print("open", flush=True)
input()
print(db.sql("select max(version) from meta.versions").fetchall()[0][0])
"""
    arguments = [sys.executable, "-c", script, pending.lake / "catalog.duckdb"]
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as analyst:
        assert analyst.stdout.readline() == "open\n"
        assert_next_run_completes(pending)
        assert analyst.communicate("\n")[0] == "1\n"
    assert in_plain_duckdb(pending.lake) == pytest.approx(income_by_hand(1, 2))


@pytest.mark.parametrize("content", [None, b"", b"not a database" * 1000])
def test_a_deleted_or_damaged_catalogue_is_rebuilt(pending, content):
    (pending.lake / "catalog.duckdb").unlink()
    if content is not None:
        (pending.lake / "catalog.duckdb").write_bytes(content)
    assert income(pending) == pytest.approx(income_by_hand(1))
    assert in_plain_duckdb(pending.lake) == pytest.approx(income_by_hand(1))


def damage(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 0xFF
    path.write_bytes(content)


@pytest.mark.parametrize("folder", ["raw/*", "clean/price", "derived/price_states", "results/tariff_summary"])
def test_a_damaged_file_is_found_and_the_next_run_mends_it(pending, folder):
    (pending.folder / "prices/02.csv").unlink()
    [path] = pending.lake.glob(f"{folder}/*")
    damage(path)
    said = pending.cli("verify")
    assert (said.status, path.name in said.out) == (1, True)
    assert not pending.publish().published
    assert pending.cli("verify").status == 0
    assert income(pending) == pytest.approx(income_by_hand(1))


def test_damage_to_an_old_version_is_reported_and_stops_no_run(pending):
    damage(next(pending.lake.glob("results/tariff_summary/*")))
    said = pending.cli("run")
    assert (said.status, "lost or damaged" in said.out) == (0, True)
    assert income(pending) == pytest.approx(income_by_hand(1, 2))
    assert pending.sql("select version, table_name from meta.files where not intact") == [
        (1, "results.tariff_summary")
    ]
    assert "lost or damaged" in pending.cli("sql", "--version", 1, "from results.tariff_summary").err


def test_a_moved_lake_opens_and_goes_on(pending, tmp_path):
    moved = pending.lake.rename(tmp_path / "else where")
    assert in_plain_duckdb(moved) == pytest.approx(income_by_hand(1))
    assert "read 1 file" in pending.cli("run", "--lake", moved).out
    assert in_plain_duckdb(moved, "select location from meta.lake") == str(moved)
    assert in_plain_duckdb(moved) == pytest.approx(income_by_hand(1, 2))


def test_one_failing_scenario_leaves_the_others_published(project):
    write_prices(project, 1)
    scenarios = '[studies.fitted.scenarios]\nbroken = { price_site = "nowhere" }\n'
    scenarios += "[studies.fitted.sweep]\nlife_years = [20, 25]\n"
    assert "Study fitted, scenario broken" in project.refusal(PRICES + TYPED + FITTED + scenarios, whole=True)
    solved = project.sql("select scenario from results.tariff_summary where study = 'fitted'")
    assert solved == [("base",), ("life_years=20",), ("life_years=25",)]
    assert project.sql("select study, scenario from meta.problems") == [("fitted", "broken")]


def test_a_folder_with_other_files_is_not_made_a_lake(project):
    project.write("lake/notes.txt", "mine")
    assert "holds other files" in project.refusal(TYPED)
    assert [path.name for path in project.lake.iterdir()] == ["notes.txt"]


def test_an_edited_catalogue_is_not_taken_for_the_lake(pending):
    assert income(pending) == pytest.approx(income_by_hand(1))
    with duckdb.connect(pending.lake / "catalog.duckdb") as db:
        db.execute("update results.tariff_summary set annual_income = 0")
    assert income(pending) == pytest.approx(income_by_hand(1))


def test_decay_that_moves_no_time_stamp_is_never_published_from(pending):
    (pending.folder / "prices/02.csv").unlink()
    [path] = pending.lake.glob("clean/price/*")
    damage(path)
    hashing.note_hash(path, path.stem)
    assert "is damaged" in pending.refusal(PRICES + FITTED.replace("peak_states = 3", "peak_states = 4"))
    assert not pending.run(PRICES + FITTED, force=True).published
    assert pending.cli("verify").status == 0
