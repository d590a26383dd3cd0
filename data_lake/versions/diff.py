"""What changed between two versions: files, settings and code, and how far each headline moved."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from data_lake.versions.manifest import Code, DatasetRecord, Manifest, ScenarioRecord, StoredFile
from models.common.settings import leaves
from models.common.text import plain_number, some


@dataclass(frozen=True)
class Difference:
    """A dataset or a scenario that differs."""

    subject: str
    details: list[str]


def what_changed(before: Manifest, after: Manifest) -> list[str]:
    """The names of the datasets, studies and views that differ."""
    views = [f"views.{name}" for name in _differing(before.views, after.views)]
    return [*_differing(before.datasets, after.datasets), *_differing(before.studies, after.studies), *views]


def differences(before: Manifest, after: Manifest) -> list[Difference]:
    views = [
        Difference(f"View {name}: {_change_type(before.views.get(name), after.views.get(name))}", [])
        for name in _differing(before.views, after.views)
    ]
    return [*_of_datasets(before, after), *_of_scenarios(before, after), *views]


def _of_datasets(before: Manifest, after: Manifest) -> Iterator[Difference]:
    for name in _differing(before.datasets, after.datasets):
        old, new = before.datasets.get(name), after.datasets.get(name)
        details = list(_dataset(old, new)) if old and new else []
        yield Difference(f"Dataset {name}: {_change_type(old, new)}", details)


def _of_scenarios(before: Manifest, after: Manifest) -> Iterator[Difference]:
    for study in _differing(before.studies, after.studies):
        olds, news = before.studies.get(study, {}), after.studies.get(study, {})
        for name in _differing(olds, news):
            old, new = olds.get(name), news.get(name)
            subject = f"Study {study}, scenario {name}: {_change_type(old, new)}"
            if old and new:
                yield Difference(subject, list(_scenario(old, new)))
            else:
                yield Difference(subject, [new.answer.headline] if new else [])


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    return [name for name in {**after, **before} if before.get(name) != after.get(name)]


def _change_type(old: object, new: object) -> str:
    return "added" if old is None else "removed" if new is None else "changed"


def _dataset(old: DatasetRecord, new: DatasetRecord) -> Iterator[str]:
    if datasets := _differing(old.datasets, new.datasets):
        yield f"datasets changed: {some(datasets)}"
    if old.derivation and new.derivation and old.derivation.solved != new.derivation.solved:
        yield f"study changed: {new.derivation.study}"
    yield from _files(*({file.name: file.raw for file in one.inputs} | one.side_files for one in (old, new)))
    yield from _settings(old.settings, new.settings)
    yield from _code(old.code, new.code)
    same = old.content_key == new.content_key
    yield "its clean rows are the same" if same else f"rows: {old.rows:,} -> {new.rows:,}"


def _scenario(old: ScenarioRecord, new: ScenarioRecord) -> Iterator[str]:
    if datasets := _differing(old.datasets, new.datasets):
        yield f"datasets changed: {some(datasets)}"
    yield from _files(old.side_files, new.side_files)
    yield from _settings({"model": old.model} | old.settings, {"model": new.model} | new.settings)
    yield from _settings({"rules": old.rules} | old.what_ifs, {"rules": new.rules} | new.what_ifs)
    yield from _code(old.code, new.code)
    for name in _differing(old.answer.figures, new.answer.figures):
        was, now = old.answer.figures.get(name), new.answer.figures.get(name)
        if was is None or now is None or plain_number(was) != plain_number(now):  # Not a solver's rounding.
            yield f"{name}: {_format_change(was, now)}"
    tables = _differing(old.tables, new.tables)
    yield f"tables that moved: {some(tables, 20)}" if tables else "no table moved"


def _files(old: Mapping[str, StoredFile], new: Mapping[str, StoredFile]) -> Iterator[str]:
    for name in sorted(_differing(old, new)):
        yield f"file {_change_type(old.get(name), new.get(name))}: {name}"


def _settings(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    was, now = dict(flattened(old)), dict(flattened(new))
    for key in _differing(was, now):
        yield f"setting {key}: {was.get(key, 'not set')} -> {now.get(key, 'not set')}"


def flattened(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each setting's dotted key and its value as text."""
    return ((key, json.dumps(value, ensure_ascii=False)) for key, value in leaves(settings))


def _code(old: Code, new: Code) -> Iterator[str]:
    if old.key != new.key:
        was, now = ({"wattlake": code.wattlake} | code.libraries for code in (old, new))
        upgrades = [f"{name} {was.get(name)} -> {now.get(name)}" for name in _differing(was, now)]
        yield f"code: {old.key[:12]} -> {new.key[:12]}" + (f" ({', '.join(upgrades)})" if upgrades else "")


def _format_change(old: float | None, new: float | None) -> str:
    shown = " -> ".join("null" if value is None else plain_number(value) for value in (old, new))
    if not old or new is None:
        return shown
    percent = (new - old) / abs(old) * 100
    if abs(percent) < 0.001:
        return f"{shown} (less than 0.001%)"
    # From a value that was zero but for rounding, a percentage says nothing.
    sign = "+" if percent > 0 else ""
    return shown if abs(percent) >= 1e9 else f"{shown} ({sign}{plain_number(percent, 3)}%)"
