"""The zones of a time-of-use tariff, and the check that they hold every moment once."""

from collections.abc import Mapping
from itertools import product

from pydantic import Field

from models.utility_tariff.windows import QUARTERS_A_DAY, WEEKDAYS, Slot, WindowSettings, clock_time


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
    span = " to ".join(map(clock_time, (start, next(others, QUARTERS_A_DAY))))
    fault = f"{' and '.join(names)} overlap from" if names else "no zone covers"
    return (
        f"{fault} {span} (first on {WEEKDAYS[weekday]} in month {month}). "
        "Change hours, weekdays or months so that every time is in exactly one zone"
    )
