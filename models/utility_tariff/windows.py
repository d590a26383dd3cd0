"""The hours, weekdays and months in which a rate applies."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from models.common.settings import Month, Settings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
QUARTERS_A_DAY = 96

Hour = Annotated[float, Field(ge=0, le=24, multiple_of=0.25, strict=True)]
Slot = tuple[int, int, int]
"""A month from 1, a weekday from 0 for Monday, and a quarter hour of the day from 0."""


class WindowSettings(Settings):
    hours: tuple[Hour, Hour] = (0, 24)
    """Local hours [from, to], in quarters such as 6.5. [22, 6] runs through midnight."""
    weekdays: tuple[Weekday, ...] = Field(default=WEEKDAYS, min_length=1)
    """The days on which the hours apply. An hour after midnight belongs to the new day."""
    months: tuple[Month, ...] = Field(default=tuple(range(1, 13)), min_length=1)
    """The months in which the hours apply, from 1 to 12."""

    @field_validator("hours")
    @classmethod
    def _not_empty(cls, hours: tuple[float, float]) -> tuple[float, float]:
        if hours[0] % 24 == hours[1] % 24 and hours != (0, 24):
            raise ValueError("the two hours are the same; write [0, 24] for the whole day")
        return hours

    def slots(self) -> Iterator[Slot]:
        start, end = (round(4 * hour) for hour in self.hours)
        quarters = range(start, end if end > start else end + QUARTERS_A_DAY)
        weekdays = map(WEEKDAYS.index, self.weekdays)
        return product(self.months, weekdays, [quarter % QUARTERS_A_DAY for quarter in quarters])


def clock_time(quarter: int) -> str:
    return f"{quarter // 4:02}:{quarter % 4 * 15:02}"
