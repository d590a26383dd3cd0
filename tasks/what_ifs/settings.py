"""The keys of the what-ifs, their tables, and the values to try. Planning loads this, so it imports nothing heavy."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from models.common.errors import SettingsError
from models.common.settings import Place, Settings, leaves, merged, nested
from models.common.tables import Column, Table, displaced_name, number
from models.common.text import key_suggestion
from tasks.studies import settings_class, tables_of

# The first trials of a break-even are spread over its range, since a figure may rise and then fall.
FIRST_TRIALS = 5

_VARIED = (
    Column("setting", "VARCHAR", "The setting that was varied, by its dotted key."),
    Column("figure", "VARCHAR", "The figure that was watched."),
)
SENSITIVITY = Table.of(
    "results.sensitivity",
    "A figure with each setting of a study's `sensitivity` lower and higher, one setting at a time.",
    *_VARIED,
    number("setting_value", "The value tried."),
    number("result", "The figure at that value; null if it has none there.", nullable=True),
    number("base_value", "The setting in the scenario itself.", nullable=True),
    number("base_result", "The figure in the scenario itself.", nullable=True),
    key=("setting", "setting_value"),
    shared=True,
)
BREAK_EVEN = Table.of(
    "results.break_even",
    "Where the figure of a study's `break_even` reaches its value.",
    *_VARIED,
    number("value", "The value to reach."),
    number("setting_value", "The setting at which the figure reaches it, to 0.01%.", nullable=True),
    Column("reason", "VARCHAR", "Why there is no such setting, if there is none.", nullable=True),
    shared=True,
)
TABLES = {"sensitivity": SENSITIVITY, "break_even": BREAK_EVEN}


class Sensitivity(Settings):
    figure: str
    """A figure of `meta.figures`, such as "npv"."""
    settings: tuple[str | dict[str, Any], ...] = Field(min_length=1)
    """The dotted keys to vary. One may have its own two values: `["discount_rate", { life_years = [15, 30] }]`."""
    change: float = Field(default=0.2, gt=0, le=1)
    """The share by which each of the others is lowered and raised."""

    @field_validator("settings", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | dict) else given


class BreakEven(Settings):
    figure: str
    """A figure of `meta.figures`."""
    value: float = 0
    """The value that it is to reach."""
    setting: str
    """The dotted key to vary."""
    between: tuple[float, float]
    """The lowest and the highest value to try."""

    @model_validator(mode="after")
    def _low_then_high(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ValueError("between should give a lower value, and then a higher one")
        return self


class WhatIfs(Settings):
    sensitivity: Sensitivity | Literal[False] | None = None
    """Solve again with each of some settings lower and higher. In a scenario, `false` leaves out the study's."""
    break_even: BreakEven | Literal[False] | None = None
    """Find the value of one setting at which a figure reaches a value."""


def what_if_table(model: str, key: str) -> Table:
    """A user's study may have a table of that name itself, which keeps it."""
    table = TABLES[key]
    return replace(table, name=displaced_name(table.name)) if table.name in tables_of(model) else table


@dataclass(frozen=True)
class Varied:
    """One setting of a scenario."""

    model: str
    written: dict[str, Any]
    key: str
    place: Place
    value: float | None

    @classmethod
    def find(cls, model: str, written: dict[str, Any], key: str) -> Self:
        used = (
            settings_class(model)
            .model_validate(written)
            .model_dump(mode="json", by_alias=True, warnings=False)
        )
        numbers = {".".join(place): (place, value) for place, value in _numbers(used, ())}
        if key not in numbers:
            raise ValueError(
                f'the study has no setting "{key}" that is one number. {key_suggestion(key, numbers)}'
            )
        return cls(model, written, key, *numbers[key])

    def at(self, value: float) -> dict[str, Any]:
        """The scenario's settings, with this one changed."""
        return merged(self.written, nested(self.place, value))

    @cached_property
    def is_whole(self) -> bool:
        by_a_rule = f"{self.key} must be a whole number"  # As loan_years must, but only with debt.
        with suppress(SettingsError):
            try:
                settings_class(self.model).model_validate(self.at(1.5))
            except ValidationError as error:
                by_type = any(item["type"] in ("int_from_float", "int_type") for item in error.errors())
                return by_type or by_a_rule in str(error)
        return False

    def nearest(self, value: float) -> float:
        """Without the noise of arithmetic, so that 0.06 less 20% is 0.048."""
        return round(value) if self.is_whole else float(f"{value:.12g}")


def _numbers(settings: Mapping[str, Any], place: Place) -> Iterator[tuple[Place, float | None]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _numbers(value, (*place, key))
        elif value is None or type(value) in (int, float):
            yield (*place, key), value


def first_trials(
    model: str, written: dict[str, Any], what_if: Sensitivity | BreakEven
) -> list[tuple[Varied, list[float]]]:
    """Each setting to vary, with the values that are known before anything is solved. Raises `ValueError`."""
    if isinstance(what_if, BreakEven):
        varied, (low, high) = Varied.find(model, written, what_if.setting), what_if.between
        spread = (low + (high - low) * step / (FIRST_TRIALS - 1) for step in range(FIRST_TRIALS))
        return [(varied, sorted(set(map(varied.nearest, spread))))]
    trials = []
    given = (dict(leaves(one)) if isinstance(one, dict) else {one: None} for one in what_if.settings)
    for key, own in {key: own for one in given for key, own in one.items()}.items():
        varied = Varied.find(model, written, key)
        pair = [(varied.value or 0) * (1 + sign * what_if.change) for sign in (-1, 1)] if own is None else own
        try:
            low, high = sorted(
                set(map(varied.nearest, TypeAdapter(tuple[float, float]).validate_python(pair)))
            )
        except (ValueError, OverflowError):
            why = (
                f"is {varied.value or 'unset or 0'}, which that share does not move"
                if own is None
                else "needs two numbers"
            )
            raise ValueError(f'{key} {why}. Give its own two values, as in {{ "{key}" = [1, 2] }}') from None
        trials.append((varied, [low, high]))
    return trials
