"""Reading providers' files: a national grid, and AEMO's monthly files. All data are synthetic."""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import show, timed, timed_process

LATITUDES, LONGITUDES, HOURS = 12, 179, 43_800


def write_grid(path: Path, hours: range, *, compressed: bool) -> None:
    """In the CDS's new layout, written a month at a time."""
    import netCDF4
    import numpy as np

    random = np.random.default_rng(hours.start)
    with netCDF4.Dataset(path, "w") as file:
        axes = {
            "valid_time": np.array(hours),
            "latitude": 45 - 0.25 * np.arange(LATITUDES),
            "longitude": 80 + 0.25 * np.arange(LONGITUDES),
        }
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["valid_time"].units = "hours since 2015-01-01"
        packing = {"zlib": True, "complevel": 1, "chunksizes": (730, LATITUDES, 90)} if compressed else {}
        for name in ("u100", "v100"):
            variable = file.createVariable(name, "f4", tuple(axes), **packing)
            for start in range(0, len(hours), 730):
                # GRIB, from which the CDS converts, holds 16 bits.
                variable[start : start + 730] = (
                    random.integers(-(2**14), 2**14, (730, LATITUDES, LONGITUDES)) / 1024
                )


def total_with_wattlake(paths: Sequence[Path], kind: str = "wind") -> float:
    from data_lake.sources import read_source
    from data_lake.sources.reading import Request, Source
    from data_lake.sources.settings import ReadSettings

    request = Request("benchmark", ReadSettings.model_validate({"kind": kind}))
    readings = (reading for path in paths for reading in read_source(Source(path, path.name), request))
    return float(sum(block.values.sum(dtype=float) for reading in readings for block in reading.blocks))


def total_with_xarray(paths: Sequence[Path]) -> float:
    import numpy as np
    import xarray as xr

    return float(
        sum(np.hypot(data.u100, data.v100).values.sum(dtype=float) for data in map(xr.load_dataset, paths))
    )


def compare_grids(what: str, paths: Sequence[Path]) -> None:
    ours, theirs = (timed_process([sys.executable, "-m", __spec__.name, tool, *paths]) for tool in TOOLS)
    if abs(float(ours.result) / float(theirs.result) - 1) > 1e-6:
        raise SystemExit(f"{what}: the readers disagree")
    show(
        f"Read ERA5 wind, {LATITUDES * LONGITUDES:,} cells × {HOURS:,} hours, {what}",
        f"{ours.seconds:.1f} s and {ours.peak_mb:.0f} MB; xarray {theirs.seconds:.1f} s and {theirs.peak_mb:.0f} MB",
    )


def compare_sizes(folder: Path) -> None:
    import pandas as pd

    seconds = []
    for rows in (100_000, 1_000_000):
        ends = pd.date_range("2022-01-01 00:05", periods=rows, freq="5min").astype(str).str.replace("-", "/")
        frame = pd.DataFrame({"REGION": "NSW1", "SETTLEMENTDATE": ends, "RRP": 51.25, "PERIODTYPE": "TRADE"})
        frame.to_csv(path := folder / "aemo.csv", index=False)
        seconds.append(timed(lambda: total_with_wattlake([path], "price"), repeats=3).seconds)
    ratio = seconds[1] / seconds[0]
    show("Read ten times the rows of an AEMO file", f"{ratio:.1f}× ({seconds[1]:.1f} s for 1,000,000)")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_grid(whole := folder / "whole.nc", range(HOURS), compressed=False)
        compare_grids("one file", [whole])
        whole.unlink()
        write_grid(month := folder / "month.nc", range(730), compressed=True)
        compare_grids("60 compressed months", [month] * 60)
        compare_sizes(folder)


TOOLS = {"wattlake": total_with_wattlake, "xarray": total_with_xarray}

if __name__ == "__main__":
    if sys.argv[1:]:
        print(TOOLS[sys.argv[1]](list(map(Path, sys.argv[2:]))))  # type: ignore[operator]
    else:
        main()
