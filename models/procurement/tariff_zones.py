"""The zones of a time-of-use tariff, and the check that they hold every moment once."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Literal, get_args

from pydantic import Field, field_validator

from models.common.settings import Settings

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
QUARTERS_A_DAY = 96

Hour = Annotated[float, Field(ge=0, le=24, multiple_of=0.25, strict=True)]
Month = Annotated[int, Field(ge=1, le=12, strict=True)]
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
        return product(
            self.months, map(WEEKDAYS.index, self.weekdays), [q % QUARTERS_A_DAY for q in quarters]
        )


class ZoneSettings(WindowSettings):
    also: tuple[WindowSettings, ...] = ()
    """More windows of the same zone, such as [{ weekdays = ["sat", "sun"] }]. They share one metered peak."""
    energy_ratio: float = Field(default=1, ge=0)
    """The zone's multiple of `energy_per_kwh`."""
    demand_ratio: float = Field(default=1, ge=0)
    """The zone's multiple of `demand_per_kva_month`."""

    @property
    def windows(self) -> tuple[WindowSettings, ...]:
        return (self, *self.also)


def zone_of_slots(zones: Mapping[str, ZoneSettings]) -> dict[Slot, str]:
    """The zone of every quarter hour, in each month that any zone names. Overlaps and holes are refused."""
    owners: dict[Slot, list[str]] = {}
    for name, zone in sorted(zones.items()):
        for slot in {slot for window in zone.windows for slot in window.slots()}:
            owners.setdefault(slot, []).append(name)
    for slot in product(sorted({month for month, _, _ in owners}), range(7), range(QUARTERS_A_DAY)):
        if len(owners.get(slot, [])) != 1:
            raise ValueError(_fault_from(slot, owners))
    return {slot: name for slot, [name] in owners.items()}


def _fault_from(slot: Slot, owners: Mapping[Slot, list[str]]) -> str:
    month, weekday, start = slot
    names = owners.get(slot)
    others = (end for end in range(start, QUARTERS_A_DAY) if owners.get((month, weekday, end)) != names)
    span = " to ".join(f"{q // 4:02}:{q % 4 * 15:02}" for q in (start, next(others, QUARTERS_A_DAY)))
    fault = f"{' and '.join(names)} overlap from" if names else "no zone covers"
    return (
        f"{fault} {span} (first on {WEEKDAYS[weekday]} in month {month}). "
        "Change hours, weekdays or months so that every time is in exactly one zone"
    )
