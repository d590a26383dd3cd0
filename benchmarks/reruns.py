"""What a rerun costs beside the first run: with nothing changed, and with one new month at national scale."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.harness import Timing, show, timed
from benchmarks.pipeline import run, running_server, wattlake
from benchmarks.wind_field import MONTHS, write_field, write_project
from data_lake.storage.lake import Lake
from data_lake.versions.commit import list_versions
from wattlake import run as run_here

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

    def first_and_again(timed_run: Callable[[], Timing]) -> tuple[float, float]:
        shutil.rmtree(folder / "lake", ignore_errors=True)
        held_back = arrival.rename(folder / "held back")
        first = timed_run()
        held_back.rename(arrival)
        again = timed_run()
        assert list_versions(Lake.at(folder / "lake")) == [1, 2]
        # Only the command says how many files it read.
        assert not isinstance(again.result, str) or "read 1 file" in again.result
        return first.seconds, again.seconds

    rounds = [
        (
            *first_and_again(lambda: run(folder, api_url)),
            smallest_run_s(folder / "small", api_url, study),
        )
        for _ in range(ROUNDS)
    ]
    first_s, again_s, smallest_s = np.median(rounds, axis=0)
    show_share(f"A new month at 2,148 synthetic sites, beside the first run: {what}", first_s, again_s)
    smallest = f"{smallest_s:.1f} s: {smallest_s / first_s:.0%}"
    show("The same study on a day at two sites, beside that first run", smallest)
    run_here(folder / "small", force=True)  # Neither timed run then pays for loading the libraries.
    pairs = [first_and_again(lambda: timed(lambda: run_here(folder))) for _ in range(ROUNDS)]
    show_share("The new month, with both runs in a process that stays up", *np.median(pairs, axis=0))


def show_share(what: str, first_s: float, again_s: float) -> None:
    share = again_s / first_s
    show(what, f"{again_s:.1f} s against {first_s:.1f} s: {share:.0%}", "30%", share <= 0.3)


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
            os.environ["PREFECT_API_URL"] = url
            new_month(Path(scratch, "frontier"), url, "the frontier", "policies = []\nholdout_years = []")
            new_month(Path(scratch, "whole"), url, "the whole study", "")
            from prefect.logging.handlers import APILogWorker

            APILogWorker.drain_all()  # While the server is still up.
