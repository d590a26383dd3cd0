"""A study of the user's own: one Python file with `Settings`, `DATASETS`, `TABLES` and `solve`."""

from __future__ import annotations

import dataclasses
import re
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from functools import cache, partial
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError, create_model

from data_lake.datasets.schema import VALUE_COLUMNS
from data_lake.storage.hashing import key_of
from data_lake.versions.manifest import Result
from models.common.errors import DataError, SettingsError, WattlakeError
from models.common.outcome import Outcome
from models.common.settings import DatasetName, FileName, Settings, dataset_of, references
from models.common.tables import Column, SqlType, Table
from tasks.studies.local_modules import LocalModule, builtins_with

if TYPE_CHECKING:
    import pandas as pd

    from tasks.studies.context import Context

SQL_TYPES: dict[type, SqlType] = {
    str: "VARCHAR",
    float: "DOUBLE",
    int: "BIGINT",
    bool: "BOOLEAN",
    date: "DATE",
    datetime: "TIMESTAMPTZ",
}
KINDS = (*VALUE_COLUMNS, "history")
ADDED_COLUMNS = {"study", "scenario", "version"}
PROJECT_KEYS = {"model", "scenarios", "sweep", "rules"}


class UserModel(str):
    """The file's name, carrying its text, so that a worker on another machine runs what was planned."""

    source: str
    modules: tuple[LocalModule, ...] = ()


class StudyName(str):
    """A setting's value that names a study whose table is read: "STUDY", or "STUDY:SCENARIO"."""

    result: Result


def _study_name(table: str, text: str) -> StudyName:
    name, (study, _, scenario) = StudyName(text), text.partition(":")
    name.result = Result(study, scenario or "base", table)
    return name


class _Answer(Settings):
    """What `solve` returns, besides its tables."""

    headline: str
    figures: dict[str, Annotated[float, Field(allow_inf_nan=True)] | None] = {}
    warnings: list[str] = []


@dataclasses.dataclass(frozen=True)
class UserStudy:
    name: str
    module: ModuleType
    files: tuple[str, ...]
    settings_class: type[Settings]
    tables: dict[str, Table]

    def solve(self, settings: Settings, context: Context) -> Outcome:
        values = {key: value for key, value in settings if key != "model"}
        data = {place[0]: _rows(context, name) for place, name in references(values, DatasetName)}
        for place, study in references(values, StudyName):
            data[place[0]] = context.lake.read_frame(context.files[str(study.result)])
        with _blaming(self.files, DataError):
            returned = self.module.solve(self.module.Settings(**values), data)
        try:
            frames = {f"results.{name}": frame for name, frame in returned.get("tables", {}).items()}
            answer = _Answer.model_validate({key: returned[key] for key in returned if key != "tables"})
        except (AttributeError, ValidationError):
            raise DataError(
                f"{self.name}: solve should return a dict with a headline, and optionally tables (data frames "
                "by name), figures (numbers by name) and warnings (a list of text)."
            ) from None
        if frames.keys() != self.tables.keys():
            raise DataError(
                f"{self.name}: solve gave the tables {sorted(frames)}, but TABLES has {sorted(self.tables)}."
            )
        tables = {name: self._as_declared(frames[name], table) for name, table in self.tables.items()}
        return Outcome(tables=tables, **dict(answer))

    def _as_declared(self, frame: pd.DataFrame, table: Table) -> pd.DataFrame:
        from data_lake.storage.arrow import to_arrow

        try:
            to_arrow(frame, table)
        except Exception as error:
            raise DataError(
                f"{self.name}: {table.name} is not a data frame as TABLES declares it: {error}."
            ) from None
        return frame


def load_user_study(model: UserModel) -> UserStudy:
    return _load(str(model), model.source, model.modules)


@cache
def _load(name: str, source: str, modules: tuple[LocalModule, ...]) -> UserStudy:
    module = ModuleType(f"wattlake_study_{key_of(name, source, modules)[:16]}")
    sys.modules[module.__name__] = module  # Dataclasses look their module up.
    vars(module)["__builtins__"] = builtins_with(modules, module.__name__)
    files = (name, *(one.file for one in modules))
    with _blaming(files, SettingsError):
        exec(compile(source, name, "exec", dont_inherit=True), vars(module))
        if not dataclasses.is_dataclass(getattr(module, "Settings", None)) or not hasattr(module, "solve"):
            raise SettingsError(f"{name} needs a dataclass Settings and a function solve(settings, data).")
        return UserStudy(name, module, files, _settings_class(name, module), _tables(name, module))


def _settings_class(name: str, module: ModuleType) -> type[Settings]:
    types, datasets = get_type_hints(module.Settings), getattr(module, "DATASETS", {})
    if taken := sorted(PROJECT_KEYS & types.keys()):
        raise SettingsError(f'{name}: every study has a key "{taken[0]}". Give that setting another name.')
    for key, kind in datasets.items():
        is_table = str(kind).startswith(("results.", "derived."))
        if key not in types or not (is_table or kind in KINDS):
            raise SettingsError(
                f"{name}: DATASETS should give settings their kinds ({', '.join(KINDS)}), or tables such as "
                f'results.capacities; see "{key}".'
            )
        mark = AfterValidator(partial(_study_name, kind)) if is_table else dataset_of(kind)
        types[key] = Annotated[str, mark]
    # As a setting, the file is kept by hash, traced and watched like any other that a study names.
    fields: dict[str, Any] = {"model": (str, FileName(name))}
    for field in dataclasses.fields(module.Settings):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        fields[field.name] = (types[field.name], ... if default is dataclasses.MISSING else default)
        if field.name in datasets and isinstance(default, str):
            fields[field.name] = (types[field.name], Field(default, validate_default=True))
    return create_model("StudySettings", __base__=Settings, **fields)


def _tables(name: str, module: ModuleType) -> dict[str, Table]:
    shape = TypeAdapter(dict[str, Annotated[dict[str, tuple[type, str]], Field(min_length=1)]])
    try:
        declared = shape.validate_python(getattr(module, "TABLES", {}))
    except ValidationError:
        raise SettingsError(
            f'{name}: write TABLES as {{"table": {{"column": (float, "What it holds.")}}}}.'
        ) from None
    tables = [_table(name, table, columns) for table, columns in declared.items()]
    return {table.name: table for table in tables}


def _table(name: str, table: str, columns: Mapping[str, tuple[type, str]]) -> Table:
    for word in (table, *columns):
        if not re.fullmatch("[a-z][a-z0-9_]*", word) or word in ADDED_COLUMNS:
            raise SettingsError(
                f'{name}: "{word}" cannot name a table or column. Use a-z, digits and _, and none of '
                f"{', '.join(sorted(ADDED_COLUMNS))}."
            )
    if odd := [column for column, (kind, _) in columns.items() if kind not in SQL_TYPES]:
        kinds = ", ".join(kind.__name__ for kind in SQL_TYPES)
        raise SettingsError(f"{name}: give {table}.{odd[0]} one of the types {kinds}.")
    # Numbers are the table's values, and may be missing. The other columns tell its rows apart.
    own = [
        Column(column, SQL_TYPES[kind], about, nullable=kind is float)
        for column, (kind, about) in columns.items()
    ]
    key = tuple(column.name for column in own if not column.nullable)
    return Table(f"results.{table}", f"Made by {name}.", tuple(own), key, may_be_empty=True)


def _rows(context: Context, name: str) -> pd.DataFrame:
    """As in the `clean` table, with times in the dataset's own zone."""
    import pandas as pd

    dataset = context.dataset(name)
    if dataset.kind == "history":
        return dataset.history()
    rows = pd.concat([context.lake.read_frame(part.file) for part in dataset.record.parts])
    rows = rows.assign(site=rows["site"].astype(str), time=rows["time"].dt.tz_convert(dataset.timezone))
    return rows.sort_values(["site", "time"], kind="stable", ignore_index=True)


@contextmanager
def _blaming(files: tuple[str, ...], kind: type[WattlakeError]) -> Iterator[None]:
    """An error in the user's code is told by its line there."""
    try:
        yield
    except WattlakeError:
        raise
    except (Exception, SystemExit) as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else files[0]
        raise kind(f"{where}: {type(error).__name__}: {error}. Mend the file, and run again.") from None
