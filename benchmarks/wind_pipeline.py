"""Five years of NetCDF at 2,148 synthetic sites to a published frontier, beside a plain script."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import wattlake
from benchmarks.harness import show, timed_process
from benchmarks.pipeline import run
from benchmarks.wind_field import write_field, write_project


def main(folder: Path) -> None:
    write_field(folder / "field")
    write_project(folder, "policies = []\nholdout_years = []")
    ours = run(folder)
    with wattlake.connect(folder) as db:
        frontier = db.sql("select target_mw, std_mw from results.wind_frontier order by 1").df()
    call = f"print_frontier({str(folder / 'field')!r}, {frontier.target_mw.tolist()})"
    plain = timed_process([sys.executable, "-c", f"from benchmarks.wind_plain_script import *; {call}"])
    np.testing.assert_allclose(frontier.std_mw, json.loads(plain.result), rtol=1e-4)
    ratio = plain.seconds / ours.seconds
    times = f"{ours.seconds:.1f} s against {plain.seconds:.0f} s: {ratio:.1f}× faster"
    show("NetCDF to a published wind frontier, beside xarray, NumPy and cvxpy", times, "4×", ratio >= 4)
    peaks = f"{ours.peak_mb:.0f} MB against {plain.peak_mb:.0f} MB"
    show("The same, peak memory", peaks, "2,000 MB", ours.peak_mb < 2000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
