"""What a user waits for, beside the first release: whole commands, on that release's example and at national scale.

The release is taken from git and installed from its own pins, unless `--released` names a checkout that has a `.venv`.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.harness import Timing, show, timed_process
from benchmarks.pipeline import running_server
from benchmarks.wind_field import MONTHS, write_field, write_project

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "fa5c059"
NOW = Path(sys.executable).with_name("wattlake")


def install_release(folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "-C", folder, "checkout", "--quiet", RELEASE], check=True)
    subprocess.run(["make", "--silent", "-C", folder, ".venv/run.installed"], check=True)
    return folder


def run(command: Path, project: Path, api_url: str = "", **env: str) -> Timing:
    return timed_process([command, "run", project], {"PREFECT_API_URL": api_url, **env})


def change_setting(project: Path) -> None:
    """One more unit of cost for the tariff study's plant, which reruns its three scenarios."""
    file = project / "wattlake.toml"
    before, study, rest = file.read_text(encoding="utf-8").partition("[studies.tariff]")
    above, key, rest = rest.partition("capital_cost_per_kw = ")
    cost, newline, below = rest.partition("\n")
    edited = f"{before}{study}{above}{key}{int(cost.split()[0]) + 1}{newline}{below}"
    file.write_text(edited, encoding="utf-8")


def compare(what: str, now_s: float, released_s: float, target: float) -> None:
    share = now_s / released_s
    show(what, f"{share:.0%} ({now_s:.1f} s against {released_s:.1f} s)", f"{target:.0%}", share <= target)


def in_turn(rounds: int, *works: Callable[[], float]) -> list[float]:
    return [
        statistics.median(one)
        for one in zip(*([work() for work in works] for _ in range(rounds)), strict=True)
    ]


def example(folder: Path, released: Path, rounds: int) -> None:
    old, new = folder / "old", folder / "new"
    timed_process([released, "init", old])
    shutil.copytree(old, new)
    # A new install has compiled nothing yet.
    compiled = {"NUMBA_CACHE_DIR": str(folder / "compiled")}
    first = run(NOW, new), run(released, old, **compiled)
    compare("The first run", first[0].seconds, first[1].seconds, 0.7)

    def changed_s(command: Path, project: Path) -> float:
        change_setting(project)
        timing = run(command, project, **compiled)
        assert "solved 3 scenarios" in timing.result
        return timing.seconds

    now_s, released_s = in_turn(rounds, lambda: changed_s(NOW, new), lambda: changed_s(released, old))
    compare("One changed setting, with no server running", now_s, released_s, 0.5)
    compare("The same with `serve` running, from saving the file", served_s(new, rounds), released_s, 0.2)
    show("A run with nothing to do", f"{run(NOW, new).seconds:.1f} s")


def served_s(project: Path, rounds: int) -> float:
    """From saving the project file until the summary of the new version is printed."""
    with subprocess.Popen([NOW, "serve", project, "--port", "0"], stdout=subprocess.PIPE, text=True) as serve:

        def wait_for(words: str) -> None:
            assert serve.stdout
            assert any(words in line for line in serve.stdout)

        def saved_s() -> float:
            time.sleep(2)
            started = time.perf_counter()
            change_setting(project)
            wait_for("solved 3 scenarios")
            return time.perf_counter() - started

        try:
            wait_for("Nothing changed")
            return in_turn(rounds, saved_s)[0]
        finally:
            serve.terminate()


def new_month(folder: Path, released: Path) -> None:
    arrival = write_field(folder / "field", MONTHS + 1)[-1]
    write_project(folder, "policies = []\nholdout_years = []")

    def month_s(command: Path, api_url: str) -> float:
        shutil.rmtree(folder / "lake", ignore_errors=True)
        held_back = arrival.rename(folder / "held back")
        run(command, folder, api_url)
        held_back.rename(arrival)
        timing = run(command, folder, api_url)
        assert "read 1 file" in timing.result
        return timing.seconds

    with running_server() as url:
        what = "A new month after five years at 2,148 synthetic sites, with a server running"
        compare(what, month_s(NOW, url), month_s(released, url), 0.6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=("example", "month"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        command = (arguments.released or install_release(Path(scratch, "release"))) / ".venv/bin/wattlake"
        if arguments.only != "month":
            example(Path(scratch), command, arguments.rounds)
        if arguments.only != "example":
            new_month(Path(scratch, "national"), command)
