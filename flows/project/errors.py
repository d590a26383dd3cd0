"""Pydantic's findings, reworded for someone who is editing a project file."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from models.common.settings import Place
from models.common.text import key_suggestion, listed

Fault = tuple[Place, str]
STUDY_KEYS = {"scenarios", "sweep", "rules", "sensitivity", "break_even"}


def faults_of(error: ValidationError, settings: type[BaseModel], written: Mapping[str, Any]) -> list[Fault]:
    """One fault for each place. Pydantic tries every branch of a union, and only the closest is worth telling."""
    found: dict[Place, list[str]] = {}
    for item in error.errors():
        place = _written_place(item["loc"], written, keep_last=item["type"] == "missing")
        found.setdefault(place, []).append(_reword(item, place, settings))
    deepest = [
        place
        for place in found
        if not place or not any(other != place and other[: len(place)] == place for other in found)
    ]
    return [(place, "; or ".join(dict.fromkeys(found[place]))) for place in deepest]


def _written_place(location: tuple, written: Any, keep_last: bool) -> Place:
    """A location without the names of union branches, which the user never wrote."""
    place = []
    for index, step in enumerate(location):
        if isinstance(written, Mapping) and str(step) in written:
            written = written[str(step)]
        elif isinstance(written, list) and isinstance(step, int) and step < len(written):
            written, step = written[step], f"item {step + 1}"
        elif not (keep_last and index == len(location) - 1):
            continue
        place.append(str(step))
    return tuple(place)


def _reword(item: Any, place: Place, settings: type[BaseModel]) -> str:
    if item["type"] == "extra_forbidden":
        keys = _keys_at(settings, place[:-1])
        if len(place) == 1 and settings.__name__ == "StudySettings":
            keys |= STUDY_KEYS
        if homes := [key for key in sorted(keys) if place[-1] in _keys_at(settings, (*place[:-1], key))]:
            return f"unknown setting here. It is a setting of {listed(homes)}."
        return f"unknown setting. {key_suggestion(place[-1], keys, 'The settings here are')}"
    if item["type"] == "missing":
        return "this setting is needed; add it"
    message = item["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = message.partition(", unable to parse")[0].replace("a valid tuple", "a list")
    if item["type"] in ("model_type", "dict_type", "model_attributes_type"):
        message = "it should be a table"
    if isinstance(item["input"], Mapping | list):
        return message
    return f"{json.dumps(item['input'], default=str, ensure_ascii=False)} is not allowed: {message}"


def _keys_at(settings: type[BaseModel], place: Place) -> set[str]:
    classes = [settings]
    for key in place:
        # A key that is no field is a name in a table of named things, which leaves the classes as they are.
        fields = [cls.model_fields[key].annotation for cls in classes if key in cls.model_fields]
        classes = [cls for annotation in fields for cls in nested_classes(annotation)] or classes
    return {field.alias or name for cls in classes for name, field in cls.model_fields.items()}


def nested_classes(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from nested_classes(argument)
