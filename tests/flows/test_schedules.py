"""Unattended runs, on a real Prefect server with its scheduler and automations."""

import os
import re
import signal
import subprocess
import time
from pathlib import Path

import httpx
import pytest

from flows.runtime.prefect_server import start_server
from tests.processes import running, until
from tests.samples import FITTED, PRICES, income, income_by_hand, price_month, write_prices

# A client takes longer to make than a request, and the tests poll.
HTTP = httpx.Client(timeout=60, trust_env=False, headers={"Connection": "close"})


def ask(url, what, **query):
    return HTTP.post(f"{url}/{what}/filter", json=query).raise_for_status().json()


def states(url):
    return sorted((run["name"], run["state_type"]) for run in ask(url, "flow_runs") if run["end_time"])


def test_a_worker_runs_the_deployments_and_new_data_triggers_the_studies(project, command, tmp_path):
    assert project.cli("init", ".").status == 0
    project.configure(PRICES + FITTED)
    project.write("tasks.py", "raise SystemExit('the user has a module of this name')")
    yaml = project.folder / "prefect.yaml"
    yaml.write_text(
        yaml.read_text().replace("settle_s: 30", "settle_s: 0").replace("30 * * * *", "0 0 29 2 *")
    )
    server = start_server(home=tmp_path / "server")
    env = os.environ | {
        "PREFECT_API_URL": server.api_url,
        "PREFECT_HOME": str(tmp_path / "home"),
        "PREFECT_WORKER_QUERY_SECONDS": "1",
    }
    prefect, here = str(Path(command).with_name("prefect")), {"cwd": project.folder, "env": env}
    try:
        for words in ("work-pool create wattlake --type process", "--no-prompt deploy --all"):
            subprocess.run([prefect, *words.split()], check=True, capture_output=True, **here)
        deployments = {
            found["entrypoint"].rpartition(".")[2]: found for found in ask(server.api_url, "deployments")
        }
        assert deployments["refresh"]["schedules"][0]["schedule"]["cron"] == "0 3 * * *"
        with running([prefect, "worker", "start", "--pool", "wattlake"], tmp_path / "worker.log", **here):
            write_prices(project, 1)
            ingest = f"{server.api_url}/deployments/{deployments['ingest']['id']}/create_flow_run"
            # A server whose database is busy refuses the request.
            until(lambda: HTTP.post(ingest, json={}).is_success, tmp_path / "worker.log")
            until(
                lambda: [state for _, state in states(server.api_url)] == ["COMPLETED"] * 2,
                tmp_path / "worker.log",
            )
        assert [name for name, _ in states(server.api_url)] == ["ingest project", "study project"]
    finally:
        server.stop()
    assert project.sql("select version, datasets, scenarios from meta.versions") == [(1, 1, 0), (2, 1, 1)]
    assert income(project) == pytest.approx(income_by_hand(1))


def test_serve_refreshes_when_files_have_arrived_and_stops_on_a_signal(project, command, tmp_path):
    write_prices(project, 1)
    project.configure(PRICES + FITTED)
    project.write("models.py", "raise SystemExit('the user has a module of this name')")
    log = tmp_path / "serve.log"
    with running([command, "serve", "--port", "0", "--settle-s", "3"], log, cwd=project.folder) as serve:
        until(lambda: "Published version 1" in log.read_text(), log)
        ui = re.search(r"http://127.0.0.1:\d+", log.read_text())[0]
        assert "<html" in HTTP.get(ui, follow_redirects=True).text

        lines = price_month(2).to_csv(index=False).splitlines(keepends=True)
        with (project.folder / "prices/02.csv").open("w") as slow_copy:
            for start in range(0, len(lines), 50):
                slow_copy.writelines(lines[start : start + 50])
                slow_copy.flush()
                time.sleep(0.5)
        until(lambda: "Published version 2" in log.read_text(), log)
        assert income(project) == pytest.approx(income_by_hand(1, 2))

        project.configure(PRICES + FITTED.replace("= 0.2", "= 0.3"))
        until(lambda: "Published version 3" in log.read_text(), log)
        assert income(project) == pytest.approx(income_by_hand(1, 2, premium=0.3))

        before = len(states(f"{ui}/api"))
        assert "embedded" not in project.cli("run", "--force").err
        assert len(states(f"{ui}/api")) == before + 1

        project.write("prices/03.csv", "time,market\n")
        until(lambda: "Failed" in log.read_text(), log)
        [deployment] = ask(f"{ui}/api", "deployments")
        HTTP.post(f"{ui}/api/deployments/{deployment['id']}/create_flow_run", json={})
        until(lambda: log.read_text().count("UTC: Failed") == 2, log)
        assert ("refresh project", "FAILED") in states(f"{ui}/api")
        assert any("prices/03.csv" in artifact["data"] for artifact in ask(f"{ui}/api", "artifacts"))

        serve.send_signal(signal.SIGTERM)
        assert serve.wait(120) == 0
    assert not re.search("Traceback|storage_key", log.read_text())
    with pytest.raises(httpx.ConnectError):
        HTTP.get(ui)
    assert project.value("select max(version) from meta.versions") == 3
