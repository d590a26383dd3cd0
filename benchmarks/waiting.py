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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import Timing, in_turn, show, timed_process, wait_until_idle
from benchmarks.pipeline import running_server
from benchmarks.wind_field import FRONTIER_ONLY, MONTHS, write_field, write_project, write_smallest_project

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


def compare(what: str, now_s: float, released_s: float, target: float | None = None) -> None:
    share = now_s / released_s
    verdict = (f"{target:.0%}", share <= target) if target else ()
    show(what, f"{share:.0%} ({now_s:.1f} s against {released_s:.1f} s)", *verdict)


def example(folder: Path, released: Path, rounds: int) -> None:
    blank, old, new, compiled = (folder / name for name in ("blank", "old", "new", "compiled"))
    timed_process([released, "init", blank])

    def first_s(command: Path, project: Path) -> float:
        # A new install has compiled nothing yet.
        for made in (project, compiled):
            shutil.rmtree(made, ignore_errors=True)
        shutil.copytree(blank, project)
        return run(command, project, NUMBA_CACHE_DIR=str(compiled)).seconds

    def changed_s(command: Path, project: Path) -> float:
        change_setting(project)
        timing = run(command, project, NUMBA_CACHE_DIR=str(compiled))
        assert "solved 3 scenarios" in timing.result
        return timing.seconds

    now_s, released_s = in_turn(rounds, lambda: first_s(NOW, new), lambda: first_s(released, old))
    compare("The first run", now_s, released_s, 0.7)
    now_s, released_s = in_turn(rounds, lambda: changed_s(NOW, new), lambda: changed_s(released, old))
    compare("One changed setting, with no server running", now_s, released_s, 0.5)
    with serving(new) as answer_s:
        times = [answer_s(lambda: change_setting(new), "solved 3 scenarios") for _ in range(rounds)]
    version_s, report_s = map(statistics.median, zip(*times, strict=True))
    compare(
        "The same with `serve` running, from saving the file to the new version", version_s, released_s, 0.2
    )
    compare("And on to its catalogue and report", report_s, released_s)
    show("A run with nothing to do", f"{run(NOW, new).seconds:.1f} s")


@contextmanager
def serving(project: Path, *options: str) -> Iterator[Callable[..., tuple[float, float]]]:
    """Gives a timer: from a change until its version is in the lake, and until a summary with some words shows."""
    command = [NOW, "serve", project, "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as serve:

        def wait_for(words: str) -> None:
            assert serve.stdout
            assert any(words in line for line in serve.stdout)

        def answer_s(change: Callable[[], object], words: str) -> tuple[float, float]:
            wait_until_idle()
            started = time.time()
            change()
            wait_for(words)
            published = max(file.stat().st_ctime for file in project.glob("lake/versions/*"))
            return published - started, time.time() - started

        try:
            wait_for("Nothing changed")
            yield answer_s
        finally:
            serve.terminate()


def new_months(folder: Path, released: Path, rounds: int) -> None:
    """Each side has a project of its own, and gets the same months, one by one."""
    months = write_field(folder / "field", MONTHS + rounds)
    old, new, served = projects = [folder / name for name in ("old", "new", "served")]

    def deliver(project: Path, count: int) -> None:
        for file in months[len(list(project.glob("field/*"))) :][:count]:
            (project / "field" / file.name).hardlink_to(file)

    def month_s(command: Path, project: Path) -> float:
        deliver(project, 1)
        timing = run(command, project, url)
        assert "read 1 file" in timing.result
        return timing.seconds

    for project in projects:
        (project / "field").mkdir(parents=True)
        deliver(write_project(project, FRONTIER_ONLY), MONTHS)
    with running_server() as url:
        for command, project in zip((released, NOW, NOW), projects, strict=True):
            run(command, project, url)
        # By default `serve` first waits 30 s for a delivery to end, which `run` leaves to its caller.
        with serving(served, "--settle-s", "0") as answer_s:
            released_s, now_s, served_s = in_turn(
                rounds,
                lambda: month_s(released, old),
                lambda: month_s(NOW, new),
                lambda: answer_s(lambda: deliver(served, 1), "read 1 file")[1],
            )
        smallest = (
            write_smallest_project(folder / f"smallest{n}", months[0], FRONTIER_ONLY) for n in range(rounds)
        )
        least_s = statistics.median(run(NOW, project, url).seconds for project in smallest)
    compare(
        "A new month after five years at 2,148 synthetic sites, with a server running", now_s, released_s, 0.6
    )
    compare(
        "The same with `serve --settle-s 0` running, from the file's arrival to the report",
        served_s,
        released_s,
        0.6,
    )
    compare("Its floor: two days at two sites, with a server running", least_s, released_s)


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
            new_months(Path(scratch, "national"), command, arguments.rounds)
