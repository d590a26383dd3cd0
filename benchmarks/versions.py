"""A new file's run, queries and the lake's growth at version 1,000, beside version 10.

The data is synthetic: a year of hourly prices, then a file for each night, with a tariff study that each one changes.
One real run reads all the files. The earlier versions are then committed directly, each with one more file and with
new result tables, and the last two are real runs again.
"""

import hashlib
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import show
from benchmarks.pipeline import run, running_server, wattlake
from data_lake.storage.lake import Lake
from data_lake.versions.commit import commit, latest_manifest, record_run
from data_lake.versions.manifest import Manifest, RunRecord, ScenarioRecord, StoredFile

FEW, MANY = 10, 1000
PROJECT = """
[datasets.prices]
kind = "price"
files = "prices/*.csv"
timezone = "UTC"
unit = "EUR/MWh"
synthetic = true

[studies.tariff]
model = "feed_in_tariff"
prices = "prices"
generation_states_kw = [60, 20]
capacity_kw = 100
capital_cost_per_kw = 1500
life_years = 25
discount_rate = 0.04
premium_low = 0.2
"""
QUERIES = {
    "the current answer": "select scenario, npv from results.tariff_summary",
    "all prices": "select avg(price_per_mwh) from clean.price",
    "every version's answer": "select version, avg(npv) from history.tariff_summary group by all",
    "an answer's files": """
        select count(distinct file) from meta.lineage join meta.inputs using (version, dataset, content_key)
        where scenario = 'base' and version = (select max(version) from meta.versions)""",
}


def write_prices(folder: Path, night: int) -> None:
    start, days = (
        ("2019-01-01", 365) if night == 1 else (pd.Timestamp("2020-01-01") + pd.Timedelta(days=night - 2), 1)
    )
    times = pd.date_range(start, periods=24 * days, freq="h")
    prices = np.random.default_rng(night).gamma(5, 12, len(times)).round(2)
    pd.DataFrame({"time": times, "market": prices}).to_csv(folder / f"prices/{night:04d}.csv", index=False)


def as_of(lake: Lake, last: Manifest, version: int) -> Manifest:
    """Make up an earlier version from the last one."""
    prices = last.datasets["prices"]
    key = f"{version:064x}"
    prices = prices.model_copy(
        update={
            "inputs": prices.inputs[:version],
            "parts": prices.parts[:version],
            "key": key,
            "content_key": key,
        }
    )

    def nudged(name: str, file: StoredFile) -> StoredFile:
        """The same rows under another writer's name, which to the lake is a new table."""
        content = lake.store.read(file.path).replace(b"parquet-cpp", f"night {version:05d}".encode())
        path = f"{name.replace('.', '/')}/{hashlib.sha256(content).hexdigest()}.parquet"
        (Path(lake.location) / path).write_bytes(content)
        return file.model_copy(update={"path": path})

    def solved(record: ScenarioRecord) -> ScenarioRecord:
        steps = [
            step.model_copy(
                update={
                    "tables": {name: nudged(name, file) for name, file in step.tables.items()},
                    "figures": {name: value and value + version for name, value in step.figures.items()},
                }
            )
            for step in record.steps
        ]
        return record.model_copy(
            update={"key": key, "datasets": {"prices": key}, "steps": steps, "version": version}
        )

    studies = {"tariff": {name: solved(record) for name, record in last.studies["tariff"].items()}}
    return last.model_copy(update={"datasets": {"prices": prices}, "studies": studies})


def build(folder: Path, versions: int, api_url: str) -> None:
    """Make a project whose lake has all but the last of so many versions."""
    (folder / "prices").mkdir(parents=True)
    (folder / "wattlake.toml").write_text(PROJECT)
    for night in range(1, versions - 1):
        write_prices(folder, night)
    run(folder, api_url)
    lake = Lake.at(folder / "lake")
    last = latest_manifest(lake)
    for made in ("versions", "runs", "meta/records"):
        shutil.rmtree(folder / "lake" / made)
    with lake.writing(print):
        for version in range(1, versions - 1):
            commit(lake, lambda _, version=version: as_of(lake, last, version))
            now = datetime.now(UTC)
            record_run(lake, RunRecord(started=now, finished=now, version=version, published=True))
    write_prices(folder, versions - 1)
    run(folder, api_url)


def size_kb(lake: Lake, *folders: str) -> float:
    return sum(entry.bytes for entry in lake.store.entries() if entry.path.startswith(folders)) / 1000


def measure(folder: Path, api_url: str) -> tuple[dict[str, float], float]:
    """Return the CPU seconds of a new file's run and of each query, and the kilobytes that the run added."""
    lake, kept = Lake.at(folder / "lake"), ("raw", "clean", "derived", "results", "meta", "versions", "runs")
    before_kb = size_kb(lake, *kept)
    write_prices(folder, latest_manifest(lake).version + 1)
    ran = run(folder, api_url)
    assert "read 1 file, solved 1 scenario" in ran.result, ran.result
    seconds = {"A new file's run": ran.cpu_s or 0}
    for name, query in QUERIES.items():
        asked = [wattlake("sql", "--lake", folder, query).cpu_s or 0 for _ in range(3)]
        seconds[f"A query of {name}"] = float(np.median(asked))
    return seconds, size_kb(lake, *kept) - before_kb


def compare(few: Path, many: Path, api_url: str) -> None:
    (early, early_kb), (late, late_kb) = measure(few, api_url), measure(many, api_url)
    for what in early:
        ratio = late[what] / early[what]
        measured = f"{ratio:.2f}× ({late[what]:.2f} against {early[what]:.2f} CPU s)"
        show(f"{what}, at version {MANY:,} beside {FEW}", measured)
    show("What that run adds to the lake", f"{late_kb:.0f} kB against {early_kb:.0f} kB")
    lake = Lake.at(many / "lake")
    whole_mb = len(latest_manifest(lake).model_dump_json()) / 1e6
    stored_mb = size_kb(lake, "versions", "meta/records") / 1000
    show(
        f"All {MANY:,} manifests",
        f"{stored_mb:.1f} MB; the last alone, written whole, would be {whole_mb:.1f} MB",
    )
    catalogs = [size_kb(Lake.at(folder / "lake"), "catalog.duckdb") / 1000 for folder in (many, few)]
    show("The catalogue", "{:.0f} MB against {:.0f} MB".format(*catalogs))


def main() -> None:
    # With a server running, its start-up does not hide the difference.
    with tempfile.TemporaryDirectory() as scratch, running_server() as api_url:
        for versions in (FEW, MANY):
            build(Path(scratch, str(versions)), versions, api_url)
        compare(Path(scratch, str(FEW)), Path(scratch, str(MANY)), api_url)


if __name__ == "__main__":
    main()
