"""What a rerun costs beside the first run: with nothing changed, and with one new month at national scale."""

import shutil
import statistics
import tempfile
from pathlib import Path

import xarray as xr

from benchmarks.harness import show
from benchmarks.pipeline import run, running_server, wattlake
from benchmarks.wind_field import MONTHS, write_field, write_project

ROUNDS = 3


def unchanged(folder: Path) -> None:
    wattlake("init", folder)
    first, again = run(folder), run(folder)
    assert "Nothing changed" in again.result
    share = again.seconds / first.seconds
    times = f"{again.seconds:.1f} s against {first.seconds:.1f} s: {share:.0%}"
    show("An unchanged rerun of the example, beside its first run", times, "10%", share <= 0.1)


def new_month(folder: Path, api_url: str, what: str, study: str) -> None:
    arrival = write_field(folder / "field", MONTHS + 1)[-1]
    write_project(folder, study)
    rounds = []
    for _ in range(ROUNDS):
        shutil.rmtree(folder / "lake", ignore_errors=True)
        held_back = arrival.rename(folder / "held back")
        first = run(folder, api_url)
        held_back.rename(arrival)
        again = run(folder, api_url)
        assert "read 1 file" in again.result
        rounds.append((first.seconds, again.seconds, smallest_run_s(folder / "small", api_url, study)))
    first_s, again_s, smallest_s = map(statistics.median, zip(*rounds, strict=True))
    share = again_s / first_s
    times = f"{again_s:.1f} s against {first_s:.1f} s: {share:.0%}"
    show(f"A new month at 2,148 synthetic sites, beside the first run: {what}", times, "30%", share <= 0.3)
    show(
        "The same study on a day at two sites, beside that first run",
        f"{smallest_s:.1f} s: {smallest_s / first_s:.0%}",
    )


def smallest_run_s(folder: Path, api_url: str, study: str) -> float:
    """What any run costs: loading libraries, Prefect's flows, validation, the catalogue and the report."""
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "field").mkdir(parents=True)
    with xr.open_dataset(next(folder.parent.glob("field/*.nc"))) as month:
        month.isel(valid_time=slice(24), latitude=[0], longitude=[0, -1]).to_netcdf(folder / "field/day.nc")
    return run(write_project(folder, f'{study}\nsolver = "fast"'), api_url).seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        unchanged(Path(scratch, "example"))
        with running_server() as url:
            new_month(Path(scratch, "frontier"), url, "the frontier", "policies = []\nholdout_years = []")
            new_month(Path(scratch, "whole"), url, "the whole study", "")
