"""The table reader against pyarrow on clean CSV files, and against itself on a tenth of the rows. Synthetic data."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import show, timed, timed_process
from data_lake.sources.dispatch import read_table
from data_lake.sources.reading import Request, Source
from data_lake.sources.settings import ReadSettings

# Stamps, sites, and whether each reading has a row of its own.
SHAPES = {"wide": (200_000, 50, False), "narrow": (3_000_000, 1, False), "long": (30_000, 100, True)}


def write(path: Path, stamps: int, sites: int, long: bool) -> float:
    """Write a table, and return the sum of its readings."""
    values = np.random.default_rng(1).uniform(0, 5000, (sites, stamps)).round(2)
    times = np.datetime64("2010-01-01", "s") + np.arange(stamps) * 300
    names = np.array([f"meter_{site:03}" for site in range(sites)])
    if long:
        columns = {"time": times.repeat(sites), "site": np.tile(names, stamps), "load": values.T.ravel()}
    else:
        columns = {"time": times, **dict(zip(names, values, strict=True))}
    pa.csv.write_csv(pa.table(columns), path, pa.csv.WriteOptions(quoting_style="none"))
    return values.sum()


def read(path: Path) -> float:
    request = Request("meters", ReadSettings(kind="load", unit="kW", timezone="Etc/GMT-1"))
    return sum(block.values.sum() for block in read_table(Source(path, path.name), request).blocks)


def compare(shape: str, folder: Path) -> None:
    stamps, sites, long = SHAPES[shape]
    large, small = folder / "large.csv", folder / "small.csv"
    total = write(large, stamps, sites, long)
    write(small, stamps // 10, sites, long)
    tenth, ours = timed(lambda: read(small), 3), timed(lambda: read(large), 3)
    arrow = timed(lambda: len(pa.csv.read_csv(large)), 3)
    if not np.isclose(ours.result, total, rtol=1e-12):
        raise SystemExit(f"the {shape} table was misread")
    what = f"{shape} CSV, {arrow.result:,} rows, {large.stat().st_size / 1e6:.0f} MB"
    ratio, growth = ours.seconds / arrow.seconds, ours.seconds / tenth.seconds
    show(f"Reading a {what}", f"{ours.seconds:.2f} s, {ratio:.1f}× pyarrow")
    show(f"Ten times the rows, {shape}", f"{growth:.1f}× the time")


def memory(folder: Path) -> None:
    path, peaks = folder / "large.csv", []
    for stamps in (100_000, 400_000):
        timed_process([sys.executable, "-m", "benchmarks.reading", path, stamps])
        peak = timed_process([sys.executable, "-m", "benchmarks.reading", path]).peak_mb
        peaks.append(f"{peak:.0f} MB for {path.stat().st_size / 1e6:.0f} MB")
    show("Peak memory, wide CSV of 200 sites", ", ".join(peaks))


def main() -> None:
    with TemporaryDirectory() as folder:
        # First, as a child process's peak starts from its parent's.
        memory(Path(folder))
        for shape in SHAPES:
            compare(shape, Path(folder))


if __name__ == "__main__":
    match sys.argv[1:]:
        case [file, count]:
            write(Path(file), int(count), 200, long=False)
        case [file]:
            read(Path(file))
        case _:
            main()
