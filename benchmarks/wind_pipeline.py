"""Five years of NetCDF at 2,148 synthetic sites to a published frontier, beside a plain script.

It also times the parts that no run can skip, each alone and on all cores.
"""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

import wattlake
from benchmarks.harness import in_turn, show, timed, timed_process, wait_until_idle
from benchmarks.pipeline import run
from benchmarks.wind_field import FRONTIER_ONLY, SITES, write_field, write_project, write_smallest_project
from data_lake.storage.hashing import read_and_hash
from data_lake.storage.series_parquet import SeriesWriter
from models.common.threads import map_in_threads

ROUNDS = 3


def main(folder: Path) -> None:
    months = write_field(folder / "field")
    write_project(folder, FRONTIER_ONLY)
    peaks_mb = {}

    def first_run_s(project: Path) -> float:
        shutil.rmtree(project / "lake", ignore_errors=True)
        timing = run(project)
        peaks_mb[project] = timing.peak_mb
        return timing.seconds

    def script_s() -> float:
        with wattlake.connect(folder) as db:
            frontier = db.sql("select target_mw, std_mw from results.wind_frontier order by 1").df()
        call = f"print_frontier({str(folder / 'field')!r}, {frontier.target_mw.tolist()})"
        plain = timed_process([sys.executable, "-c", f"from benchmarks.wind_plain_script import *; {call}"])
        np.testing.assert_allclose(frontier.std_mw, json.loads(plain.result), rtol=1e-4)
        peaks_mb["script"] = plain.peak_mb
        return plain.seconds

    smallest = write_smallest_project(folder / "smallest", months[0], FRONTIER_ONLY)
    floors = {
        "two days at two sites": lambda: first_run_s(smallest),
        "copying and hashing the raw files": lambda: _storing_s(months, shutil.copyfile),
        "writing and hashing the Parquet": lambda: _parquet_s(sorted(folder.glob("lake/clean/wind/*"))),
        "the covariance's matrix products": _products_s,
    }
    ours_s, plain_s, *floors_s = in_turn(ROUNDS, lambda: first_run_s(folder), script_s, *floors.values())
    ratio = plain_s / ours_s
    times = f"{ours_s:.1f} s against {plain_s:.0f} s: {ratio:.1f}× faster"
    show("NetCDF to a published wind frontier, beside xarray, NumPy and cvxpy", times)
    peaks = f"{peaks_mb[folder]:.0f} MB against {peaks_mb['script']:.0f} MB"
    show("The same, peak memory", peaks)
    for what, seconds in zip(floors, floors_s, strict=True):
        show(f"Its floor: {what}", f"{seconds:.1f} s")
    show("Its floor in all", f"{sum(floors_s):.1f} s: {plain_s / sum(floors_s):.1f}× faster")


def _storing_s(files: Sequence[Path], write: Callable[[Path, Path], object]) -> float:
    """The time to write a file for each of these, hash it and have it on the disk."""

    def store(file: Path) -> None:
        write(file, copy := Path(scratch, file.name))
        read_and_hash(copy)
        with copy.open("rb") as written:
            os.fsync(written.fileno())

    wait_until_idle()
    with tempfile.TemporaryDirectory() as scratch:
        return timed(lambda: list(map_in_threads(store, files))).seconds


def _parquet_s(parts: Sequence[Path]) -> float:
    """One month's rows are ready in memory, and stand in for every month's."""
    rows = pq.read_table(parts[0], read_dictionary=["site"])

    def write(part: Path, copy: Path) -> None:
        writer = SeriesWriter(copy, "wind")
        writer.write_rows(rows.slice(0, pq.read_metadata(part).num_rows))
        writer.close()

    return _storing_s(parts, write)


def _products_s() -> float:
    year = np.random.default_rng(0).random((8760, SITES))
    return 5 * timed(lambda: year.T @ year).seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
