"""What a rerun costs beside the first run: with nothing changed, and with one new month at national scale."""

import tempfile
from pathlib import Path

from benchmarks.harness import show
from benchmarks.pipeline import run, running_server, wattlake
from benchmarks.wind_field import MONTHS, write_field, write_project


def unchanged(folder: Path) -> None:
    wattlake("init", folder)
    first, again = run(folder), run(folder)
    assert "Nothing changed" in again.result
    share = again.seconds / first.seconds
    times = f"{again.seconds:.1f} s against {first.seconds:.1f} s: {share:.0%}"
    show("An unchanged rerun of the example, beside its first run", times, "10%", share <= 0.1)


def new_month(folder: Path, api_url: str, what: str, study: str) -> None:
    arrival = write_field(folder / "field")[MONTHS - 1]
    held_back = arrival.rename(folder / "held back")
    write_project(folder, study)
    first = run(folder, api_url)
    held_back.rename(arrival)
    again = run(folder, api_url)
    assert "read 1 file" in again.result
    share = again.seconds / first.seconds
    times = f"{again.seconds:.1f} s against {first.seconds:.1f} s: {share:.0%}"
    show(f"A new month at 2,148 synthetic sites, beside the first run: {what}", times, "30%", share <= 0.3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        unchanged(Path(scratch, "example"))
        with running_server() as url:
            new_month(Path(scratch, "frontier"), url, "the frontier", "policies = []\nholdout_years = []")
            new_month(Path(scratch, "whole"), url, "the whole study", "")
