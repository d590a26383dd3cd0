"""The `data` of `wattlake.solve`: each frame gets its kind from the settings, and is checked as a file is."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, cast

import pandas as pd

from data_lake.datasets.clean import clean_readings, physical_range
from data_lake.datasets.frames import read_frame
from data_lake.datasets.schema import SITES
from data_lake.datasets.settings import DatasetSettings
from data_lake.sources.reading import Reading
from data_lake.storage.hashing import key_of
from data_lake.storage.memory import MemoryLake
from data_lake.versions.manifest import DatasetRecord, Problem
from flows.project.checker import Checker
from flows.project.overrides import as_plain
from flows.project.specs import Project, ScenarioSpec, files_named
from flows.run.keys import Files, hash_side_files, keep_raw
from models.common.errors import DataError, SettingsError
from models.common.settings import DatasetName, Place, references
from models.common.text import key_suggestion
from tasks.dataset import assemble_dataset, check_new_files
from tasks.support.jobs import DatasetJob

MOST_VALUES_KEPT = 1_000_000
FRAME_KEYS = (
    *("values", "kind", "unit", "capacity_kw", "currency", "height_m", "timezone", "interval_minutes"),
    *("missing", "max_gap_hours", "min", "max", "sites", "regions", "altitude", "synthetic"),
)
"""The settings of a dataset that apply to a frame, and the key that holds the frame itself."""


def ingest_frames(
    project: Project, scenarios: Mapping[str, ScenarioSpec], data: Mapping[str, Any]
) -> tuple[dict[str, DatasetRecord], list[str]]:
    """The datasets that the scenarios name, and the warnings on them."""
    datasets, warnings = {}, []
    for name, uses in _uses(scenarios).items():
        try:
            datasets[name], doubts = _ingest(project, name, data[name], uses)
        except DataError as error:
            raise DataError(_about(name, str(error))) from None
        warnings += [_about(name, text) for text in doubts]
    return datasets, warnings


def _about(name: str, message: str) -> str:
    """Messages are worded for files, so say where a frame's settings go."""
    text = message.removeprefix(f"{name}: ").replace("; see meta.gaps", "")
    if keys := re.findall(rf"\b[Ss]et `?({'|'.join(FRAME_KEYS)})\b", text):
        text += f' To set it, pass {{"values": frame, "{keys[-1]}": ...}} in place of the frame.'
    return f"Dataset {name}: {text}"


Use = tuple[ScenarioSpec, Place, tuple[str, ...]]
"""A setting that names a dataset, and the kinds that it allows."""


def _uses(scenarios: Mapping[str, ScenarioSpec]) -> dict[str, list[Use]]:
    uses: dict[str, list[Use]] = {}
    for spec in scenarios.values():
        for place, name in references(spec.settings, DatasetName):
            uses.setdefault(str(name), []).append((spec, place, name.kinds))
    return uses


def _ingest(project: Project, name: str, given: Any, uses: list[Use]) -> tuple[DatasetRecord, list[str]]:
    written = dict(given) if isinstance(given, Mapping) else {"values": given}
    if unknown := sorted(map(str, written.keys() - FRAME_KEYS)):
        raise SettingsError(
            f"data.{name}.{unknown[0]}: unknown setting. {key_suggestion(unknown[0], FRAME_KEYS)}"
        )
    frame = written.pop("values", None)
    places = written.pop("sites") if isinstance(written.get("sites"), pd.DataFrame) else None
    if isinstance(frame, pd.Series):
        frame = frame.to_frame(name if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"its values should be a pandas Series or DataFrame, not {type(frame).__name__}.")
    written = as_plain(written) | {"files": name}
    doubts = list(_settle_kind(written, frame, uses))
    checker = Checker(project.folder)
    if (settings := checker.parse(DatasetSettings, written, ("data", name))) is None:
        raise SettingsError(checker.report("The data"))
    reading = replace(read_frame(frame, settings), sites=None if places is None else _places(places))
    files = hash_side_files(project, files_named(settings))
    check = _check_again if frame.size <= MOST_VALUES_KEPT else _check
    lake, record, problems = check(
        _Given(key_of(name, written, reading, files), name, written, reading, files)
    )
    if record is None:
        others = " or ".join(kind for kind in uses[0][2] if kind != settings.kind)
        hint = f" It was taken as {settings.kind}. If it is {others}, set kind." if others else ""
        raise DataError(" ".join(dict.fromkeys(problem.message for problem in problems)) + hint)
    cast(MemoryLake, project.lake).take_in(lake)
    failures = [one.failure for one in (*record.inputs[0].validations, *record.validations) if one.failure]
    return record, [*doubts, *reading.repairs, *failures]


@dataclass(frozen=True)
class _Given:
    key: str
    name: str = field(compare=False)
    written: dict[str, Any] = field(compare=False)
    reading: Reading = field(compare=False)
    files: Files = field(compare=False)


def _check(given: _Given) -> tuple[MemoryLake, DatasetRecord | None, list[Problem]]:
    lake = MemoryLake()
    job = DatasetJob(given.name, given.key, given.written, keep_raw(lake, given.files), code_key="")
    passed, problems = check_new_files(
        lake, job, [clean_readings(lake, job.name, [given.reading], job.settings)]
    )
    return (lake, None, problems) if problems else (lake, *assemble_dataset(lake, job, passed))


# A loop mostly passes the same data again, and checking it takes longer than a light study does.
_check_again = lru_cache(maxsize=8)(_check)


def _settle_kind(written: dict[str, Any], frame: pd.DataFrame, uses: list[Use]) -> Iterator[str]:
    """Fill in `kind` and `height_m`, and yield what had to be assumed."""
    spec, place, kinds = uses[0]
    allowed = [kind for kind in kinds if all(kind in others for *_, others in uses)]
    if "kind" not in written and allowed:
        # Where a turbine's output may be speeds or capacity factors, no record of speeds is as calm as the latter.
        is_calm = (
            not frame.select_dtypes("number").astype(float).mean().max() > physical_range("generation")[1]
        )
        likely = "wind" if "height_m" in written else "generation" if is_calm else None
        written["kind"] = likely if likely in allowed else allowed[0]
    if written.get("kind") not in allowed:
        needs = dict.fromkeys(f"{'.'.join(where)} needs {' or '.join(own)}" for _, where, own in uses)
        raise DataError(f"its kind does not fit: {', and '.join(needs)}. Give each a frame of such a kind.")
    if written["kind"] == "wind" and "height_m" not in written:
        turbine: Any = spec.settings
        for key in place[:-1]:
            turbine = dict(turbine)[key]
        if not hasattr(turbine, "hub_height_m"):
            raise DataError("wind speeds need their height. Set height_m.")
        written["height_m"] = turbine.hub_height_m
        yield f"it was taken as speeds in m/s at the hub, {turbine.hub_height_m:g} m up. If not, set height_m."


def _places(sites: pd.DataFrame) -> pd.DataFrame:
    sites = sites if "site" in sites else sites.rename_axis("site").reset_index()
    if not {"lat", "lon"} <= set(sites.select_dtypes("number")) or (sites.lat.abs() > 90).any():
        raise DataError("sites needs the columns lat and lon, in degrees, with a row for each site.")
    further = sites.drop(columns=SITES.column_names, errors="ignore").to_dict("records")
    attributes = [json.dumps(as_plain({k: v for k, v in row.items() if pd.notna(v)})) for row in further]
    return sites.filter(SITES.column_names).astype({"site": str}).assign(attributes=attributes or None)
