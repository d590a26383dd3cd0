"""What a user waits for after a change, beside a first run: on the example, and at national scale."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import in_turn, show, wait_until_idle
from benchmarks.pipeline import run, wattlake
from benchmarks.wind_field import FRONTIER_ONLY, MONTHS, write_field, write_project

ROUNDS = 3


def change_setting(project: Path) -> None:
    """One more unit of cost for the tariff study's plant, which reruns its two scenarios."""
    file = project / "wattlake.toml"
    before, study, rest = file.read_text(encoding="utf-8").partition("[studies.tariff]")
    above, key, rest = rest.partition("capital_cost_per_kw = ")
    cost, newline, below = rest.partition("\n")
    edited = f"{before}{study}{above}{key}{int(cost.split()[0]) + 1}{newline}{below}"
    file.write_text(edited, encoding="utf-8")


def show_shares(first: str, first_s: float, later_s: dict[str, float]) -> None:
    show(first, f"{first_s:.1f} s")
    for what, seconds in later_s.items():
        show(what, f"{seconds:.1f} s, or {seconds / first_s:.0%} of that")


def example(project: Path) -> None:
    def first_s() -> float:
        shutil.rmtree(project, ignore_errors=True)
        wattlake("init", project)
        return run(project).seconds

    def changed_s() -> float:
        change_setting(project)
        timing = run(project)
        assert "solved 2 scenarios" in timing.result
        return timing.seconds

    first, changed, unchanged = in_turn(ROUNDS, first_s, changed_s, lambda: run(project).seconds)
    with serving(project) as answer_s:
        [served] = in_turn(ROUNDS, lambda: answer_s(lambda: change_setting(project), "solved 2 scenarios"))
    later = {"One changed setting": changed, "The same with `serve`": served, "Nothing to do": unchanged}
    show_shares("The example's first run", first, later)


@contextmanager
def serving(project: Path, *options: str) -> Iterator[Callable[[Callable[[], object], str], float]]:
    """Gives a timer, from a change until a summary with some words shows."""
    command = [sys.executable, "-m", "wattlake", "serve", project, "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as serve:

        def wait_for(words: str) -> None:
            assert serve.stdout
            assert any(words in line for line in serve.stdout)

        def answer_s(change: Callable[[], object], words: str) -> float:
            wait_until_idle()
            started = time.time()
            change()
            wait_for(words)
            return time.time() - started

        try:
            wait_for("Nothing changed")
            yield answer_s
        finally:
            serve.terminate()


def new_months(project: Path) -> None:
    arrivals = iter(write_field(project / "deliveries", MONTHS + 2 * ROUNDS))

    def deliver() -> None:
        file = next(arrivals)
        file.rename(project / "field" / file.name)

    def month_s() -> float:
        deliver()
        timing = run(project)
        assert "read 1 file" in timing.result
        return timing.seconds

    (project / "field").mkdir()
    for _ in range(MONTHS):
        deliver()
    first = run(write_project(project, FRONTIER_ONLY)).seconds
    [month] = in_turn(ROUNDS, month_s)
    # By default `serve` first waits 30 s for a delivery to end, which `run` leaves to its caller.
    with serving(project, "--settle-s", "0") as answer_s:
        [served] = in_turn(ROUNDS, lambda: answer_s(deliver, "read 1 file"))
    later = {"A new month": month, "The same with `serve --settle-s 0`": served}
    show_shares("A frontier from five years at 2,148 synthetic sites", first, later)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        example(Path(scratch, "example"))
        new_months(Path(scratch, "national"))
