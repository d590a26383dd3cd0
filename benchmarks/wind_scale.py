"""The whole wind study from NetCDF at 2,148 synthetic sites, for 5 years and for 50. Needs 25 GB of disk."""

import shutil
import tempfile
from pathlib import Path

from benchmarks.harness import Timing, show
from benchmarks.pipeline import run
from benchmarks.wind_field import MONTHS, write_field, write_project


def first_run(folder: Path) -> Timing:
    shutil.rmtree(folder / "lake", ignore_errors=True)
    return run(write_project(folder))


def main(folder: Path) -> None:
    write_field(folder / "field")
    short = first_run(folder)
    write_field(folder / "field", 10 * MONTHS, first=MONTHS)
    long = first_run(folder)
    for years, timing in {5: short, 50: long}.items():
        measured = f"{timing.seconds:.0f} s, {timing.peak_mb:.0f} MB at the peak"
        show(f"The whole wind study from NetCDF, {years} years", measured, "2,000 MB", timing.peak_mb < 2000)
    time, memory = long.seconds / short.seconds, long.peak_mb / short.peak_mb
    show("Ten times the hours: time", f"{time:.1f}×", "at most 10×", time <= 10)
    show("Ten times the hours: memory", f"{memory:.2f}×", "level, within a quarter", memory <= 1.25)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
