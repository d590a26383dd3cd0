"""One site's stamps, and what is known about them at each stage of their conversion to UTC."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from data_lake.sources.arrays import Flags, Floats, Wholes
from data_lake.sources.reading import Request
from data_lake.sources.table.parsing.cells import RowOrigin
from data_lake.sources.table.times.daily_cycle import DailyCycle
from data_lake.sources.table.times.stamps import Stamps


@dataclass
class SiteStamps:
    stamps: Stamps
    """In the file's order."""
    blank: Flags
    origin: RowOrigin
    zone: str
    request: Request
    ends: bool | None
    """Whether stamps mark ends; None until the settings, the header or the stamps themselves say."""
    period_seconds: int | None = None
    """Where periods are numbered, the length of one."""
    understood: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)
    middles: bool = False
    levels: Callable[[int], Floats] | None = None
    """Gives a figure for each of at least so many first rows, against which the clock is tested."""
    tests_clock: bool = False

    def __post_init__(self) -> None:
        self.rows = np.arange(len(self.blank))

    def keep(self, keep: Flags) -> None:
        if not keep.all():
            self.stamps, self.origin = self.stamps.take(keep), self.origin.of(keep)
            self.blank, self.rows = self.blank[keep], self.rows[keep]

    def repair(self, rows: Wholes, what: str) -> None:
        self.repairs.append(self.origin.note(rows, what))

    def cycle(self, most: int | None = None) -> DailyCycle:
        assert self.levels
        rows = self.rows[:most]
        levels = self.levels(int(rows[-1]) + 1)[rows]
        return DailyCycle(self.request.settings.kind, self.stamps.wall[:most], levels)
