"""Beyond one machine: a real Dask scheduler, two worker processes and an S3 server, all on loopback."""

import os
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import boto3
import pytest
from distributed import Client
from moto import backends
from moto.server import ThreadedMotoServer

import wattlake
from data_lake.storage.lake import Lake
from data_lake.versions import retention as upkeep
from data_lake.versions.commit import commit, latest_manifest
from flows.project.load import load_project
from flows.runtime.launch import launch
from flows.runtime.prefect_server import embedded_api_url
from tests.processes import finish, free_port, running, start, until
from tests.samples import FITTED, PRICES, TYPED, all_tables, write_prices

SWEEP = "[studies.fitted.sweep]\npremium_low = [0.1, 0.2, 0.3, 0.4]\nlife_years = [20, 25, 30]\n"


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    # Moto would list its own folder at every request, which takes a third of its time.
    monkeypatch.setattr(backends, "list_of_moto_modules", lambda: ["s3"])
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "ACCESS_KEY_ID": "test",
        "SECRET_ACCESS_KEY": "test",
        "DEFAULT_REGION": "us-east-1",
        "EC2_METADATA_DISABLED": "true",
        "CONFIG_FILE": str(tmp_path / "none"),
    }.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    name = uuid.uuid4().hex
    boto3.Session().client("s3").create_bucket(Bucket=name)
    yield f"s3://{name}"
    server.stop()


def assert_same_tables(one, other):
    with wattlake.connect(one) as first, wattlake.connect(other) as second:
        assert len(all_tables(first)["results.tariff_summary"]) == 13
        assert all_tables(first) == all_tables(second)


def test_a_cluster_that_loses_a_worker_gives_the_local_tables_on_s3(project, bucket, command, tmp_path):
    write_prices(project, 1, 2, 3)
    project.publish(PRICES + FITTED + SWEEP)
    dask, port, log = Path(command).with_name("dask"), free_port(), tmp_path / "scheduler.log"
    address, loopback = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    project.configure(f'lake = "{bucket}/lake"\n[cluster]\naddress = "{address}"\n{PRICES}{FITTED}{SWEEP}')
    with ExitStack() as stack:
        stack.enter_context(running([dask, "scheduler", "--port", port, *loopback], log))
        worker = [dask, "worker", address, "--nthreads", 1, "--no-nanny", *loopback]
        workers = {
            name: stack.enter_context(running([*worker, "--name", name], tmp_path / f"{name}.log"))
            for name in "ab"
        }
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2)
        names = {where: info["name"] for where, info in client.scheduler_info()["workers"].items()}
        run = stack.enter_context(ThreadPoolExecutor(1)).submit(project.run)

        def kill_one_that_is_solving():
            busy = [
                where for where, keys in client.processing().items() if any("solve" in key for key in keys)
            ]
            if busy:
                workers[names[busy[0]]].kill()
            return busy or run.done()

        until(kill_one_that_is_solving, log)
        assert run.result().version == 1
        assert sorted(process.poll() is None for process in workers.values()) == [False, True]
    assert_same_tables(project.lake, f"{bucket}/lake")
    assert project.cli("verify").status == 0
    assert not project.run().published


def test_a_local_cluster_gives_the_same_tables_to_a_script_with_no_main_guard(project, server_env, tmp_path):
    write_prices(project, 1, 2)
    project.publish(PRICES + FITTED + SWEEP)
    project.configure(f"[cluster]\nworkers = 2\n{PRICES}{FITTED}{SWEEP}")
    project.write("models.py", "raise SystemExit('the user has a module of this name')")
    script = project.write("script.py", f"import wattlake\nwattlake.run(lake={str(tmp_path / 'dask')!r})")
    subprocess.run([sys.executable, script], cwd=project.folder, env=server_env, check=True, timeout=600)
    assert_same_tables(project.lake, tmp_path / "dask")


def test_on_s3_the_loser_of_a_race_lays_its_changes_over_the_winners(project, bucket):
    write_prices(project, 1)
    project.publish(PRICES, lake=bucket)
    lake = Lake.at(bucket)

    def adding(name):
        return lambda current: current.model_copy(
            update={"datasets": current.datasets | {name: current.datasets["prices"]}}
        )

    def overtaken(current):
        if current.version == 1:
            commit(lake, adding("winner"))
        return adding("loser")(current)

    assert commit(lake, overtaken)[0].version == 3
    assert list(latest_manifest(lake).datasets) == ["prices", "winner", "loser"]


@pytest.mark.parametrize("half_edited", [False, True])
def test_on_s3_a_slow_run_does_not_put_back_what_a_quicker_one_has_replaced(
    project, bucket, tmp_path, half_edited
):
    write_prices(project, 1)
    toml = f'lake = "{bucket}"\n{PRICES}{FITTED}'
    edited = toml + "[studies.fitted.scenarios]\ndear = { premium_low = 0.5 }\n" + TYPED
    project.configure(toml + TYPED)

    def overtake(message):
        if message.startswith("Solving fitted"):
            write_prices(project, 2, level=80)
            project.configure(edited)
            env, log = os.environ | {"PREFECT_API_URL": embedded_api_url()}, tmp_path / "log"
            assert finish(start(["run", project.folder, "--study", "fitted"], env, log)) == 0
            project.write("wattlake.toml", edited + "[" * half_edited)

    slow = launch(load_project(project.folder), None, False, overtake)
    project.configure(edited)
    assert (slow.manifest.version, slow.scenarios_redone) == (2, [("typed", "base")])
    assert project.sql(
        "select study, scenario, computed_version from meta.scenarios where version = 2 order by all"
    ) == [
        ("fitted", "base", 1),
        ("fitted", "dear", 1),
        ("typed", "base", 2),
    ]
    assert project.value("select max(month(time)) from clean.price") == 2
    assert "set aside" in slow.warnings[0]
    assert not project.run().published


def test_on_s3_prune_waits_before_it_deletes_what_a_run_may_be_using(project, bucket, monkeypatch):
    for level in (50, 60):
        write_prices(project, 1, level=level)
        project.publish(f'lake = "{bucket}"\n{PRICES}')
    store = Lake.at(bucket).store
    assert "prune again" in project.cli("prune", "--keep", 1).out
    assert (len(store.entries("versions")), len(store.entries("raw"))) == (1, 2)
    monkeypatch.setattr(upkeep, "GRACE_S", 0)
    project.cli("prune", "--keep", 1)
    assert len(store.entries("raw")) == 1
    assert project.cli("verify").status == 0


def test_a_mistyped_bucket_is_named(project, bucket):
    assert "no such bucket" in project.refusal(PRICES, lake=f"{bucket}x/lake")
