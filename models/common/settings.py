"""The base of every table in the project file, and the settings that point at datasets and files."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    WrapValidator,
    field_validator,
)

Place = tuple[str, ...]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
Reference = TypeVar("Reference", bound=str)


class Settings(BaseModel):
    """Frozen, and strict about unknown keys. The docstring under each field feeds the settings reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def changed(self, *keys: str) -> list[str]:
        """Those of the named settings that are not at their defaults."""
        fields = type(self).model_fields
        return [
            key for key in keys if getattr(self, key) != fields[key].get_default(call_default_factory=True)
        ]

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_a_number(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("this is not a true-or-false setting")
        return value


class DatasetName(str):
    """A setting's value that names a dataset of one of `kinds`."""

    kinds: tuple[str, ...]


class FileName(str):
    """A setting's value that names a file beside the project file. The lake keeps the file's bytes."""


def dataset_of(*kinds: str) -> AfterValidator:
    """Mark a setting as a dataset's name: `Annotated[str, dataset_of("wind", "generation")]`."""

    def mark(value: str) -> DatasetName:
        name = DatasetName(value)
        name.kinds = kinds
        return name

    return AfterValidator(mark)


def project_file(*suffixes: str) -> AfterValidator:
    """Mark a setting as a file's name; with `suffixes`, only when it ends in one of them."""
    return AfterValidator(lambda value: FileName(value) if value.lower().endswith(suffixes or "") else value)


def one_of(message: str) -> WrapValidator:
    """Mark a setting that takes several forms, so that a mistake gets this message and not one for each form."""

    def check(value: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(message) from None

    return WrapValidator(check)


def references(value: object, kind: type[Reference], place: Place = ()) -> Iterator[tuple[Place, Reference]]:
    """Every `DatasetName` or `FileName` in a tree of settings, with the keys that lead to it."""
    if isinstance(value, kind):
        yield place, value
    elif isinstance(value, BaseModel | Mapping):
        for key, item in dict(value).items():
            yield from references(item, kind, (*place, str(key)))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from references(item, kind, place)


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else, a list too, is replaced."""
    both = {key for key in changes if isinstance(changes[key], dict) and isinstance(base.get(key), dict)}
    return base | {key: merged(base[key], value) if key in both else value for key, value in changes.items()}


def nested(place: Place, value: Any) -> Any:
    return {place[0]: nested(place[1:], value)} if place else value


def leaves(settings: Mapping[str, Any], most_keys: float = math.inf) -> Iterator[tuple[str, Any]]:
    """Each setting's dotted key and value. A table that is empty, or has over `most_keys` keys, is one value."""
    for key, value in settings.items():
        if isinstance(value, Mapping) and 0 < len(value) <= most_keys:
            yield from ((f"{key}.{inner}", leaf) for inner, leaf in leaves(value, most_keys))
        else:
            yield key, value
