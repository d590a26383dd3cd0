"""A run as Prefect's own server records it: the tasks, their states and their edges."""

import time

import httpx
import numpy as np
import pytest
from prefect.events.worker import EventsWorker

import wattlake
from data_lake.storage.lake import Lake
from flows.runtime.prefect_server import start_server
from tasks.studies import feed_in_tariff
from tasks.support.steps import StoredStep
from tests.samples import FITTED, PRICES, TYPED, income, income_by_hand, write_prices

SWEEP = "[studies.fitted.sweep]\nlife_years = [20, 25]\n"


def recorded_tasks(url):
    """Of the last flow run, by name: each task's state, message and upstream tasks. They arrive a little late."""

    def ask(what, **query):
        return httpx.post(f"{url}/{what}/filter", json=query, timeout=60, trust_env=False).json()

    [flow_run] = ask("flow_runs", sort="START_TIME_DESC", limit=1)
    for _ in range(600):
        runs = ask("task_runs", flow_runs={"id": {"any_": [flow_run["id"]]}})
        if "report" in [run["name"] for run in runs] and all(run["end_time"] for run in runs):
            break
        time.sleep(0.2)
    names = {run["id"]: run["name"] for run in runs}
    return {
        run["name"]: (
            run["state_type"],
            run["state"]["message"],
            {names[above["id"]] for inputs in run["task_inputs"].values() for above in inputs},
        )
        for run in runs
    }


@pytest.fixture
def own_server(monkeypatch):
    server = start_server()
    httpx.get(f"{server.api_url}/health", timeout=300, trust_env=False)
    monkeypatch.setenv("PREFECT_API_URL", server.api_url)
    EventsWorker.drain_all()  # A process has one, which stays with the first server that it met.
    yield server.api_url
    EventsWorker.drain_all()
    server.stop()


def test_prefect_records_the_graph_of_a_good_and_of_a_failed_refresh(project, own_server):
    write_prices(project, 1)
    project.run(PRICES + FITTED)
    good = recorded_tasks(own_server)
    project.write("prices/02.csv", "time,market\n2021-02-01 00:00,oops\n2021-02-01 01:00,4\n")
    project.refusal(PRICES + FITTED + TYPED, whole=True)
    failed = recorded_tasks(own_server)

    order = [
        "read prices",
        "validate prices",
        "derive price states for fitted",
        "solve fitted",
        "validate results of fitted",
        "commit",
        "catalogue",
        "report",
    ]
    assert {name: (state, above) for name, (state, _, above) in good.items()} == {
        name: ("COMPLETED", set(order[:place][-1:])) for place, name in enumerate(order)
    }
    assert {name for name, (state, _, _) in failed.items() if state == "FAILED"} == {
        "read prices",
        "solve fitted",
    }
    assert "prices/02.csv" in failed["read prices"][1]
    assert "the dataset prices failed" in failed["solve fitted"][1]
    assert failed["solve fitted"][2] == {"read prices"}
    assert failed["commit"][2] == {"solve fitted", "validate results of typed"}
    assert project.sql("select study, version from results.tariff_summary") == [("fitted", 1), ("typed", 2)]


def test_a_crash_is_on_record_and_the_next_run_solves_nothing_again(project, monkeypatch):
    write_prices(project, 1)

    def crash(*_):
        raise RuntimeError("out of luck")

    with monkeypatch.context() as patch:
        patch.setattr("tasks.publish.commit", crash)
        with pytest.raises(wattlake.WattlakeError, match="out of luck"):
            project.run(PRICES + FITTED + SWEEP)
    monkeypatch.setattr(feed_in_tariff, "solve", crash)
    assert project.run().version == 1
    assert income(project) == pytest.approx(income_by_hand(1))
    assert project.sql("select success from meta.runs order by started") == [(False,), (True,)]
    assert "out of luck" in project.value("select message from meta.problems")


def test_a_forced_run_replaces_cached_steps(tmp_path):
    plain, forced = Lake(str(tmp_path)), Lake(str(tmp_path), forced_run="f00dfeed")
    old, new = (StoredStep(step={"name": name, "tables": {}}, profiles=[]) for name in ("old", "new"))
    with plain.writing(print):
        plain.remember("key", old)
        plain.remember_arrays("key", {"sums": np.array([1.0])})
        assert (forced.recall("key", StoredStep), forced.recall_arrays("key")) == (None, None)
        forced.remember("key", new)
        forced.remember_arrays("key", {"sums": np.array([2.0])})
    for lake in (plain, forced):
        assert (lake.recall("key", StoredStep), lake.recall_arrays("key")) == (new, {"sums": [2.0]})
