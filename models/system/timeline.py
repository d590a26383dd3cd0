"""The steps in which a system is operated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from models.solvers.highs import Indices, Vector


@dataclass(frozen=True, kw_only=True)
class Timeline:
    hours: Vector
    """Each step's length."""
    hours_per_year: Vector
    """The hours of a year that each step stands for."""
    cycle_starts: Sequence[int] = (0,)
    """The first step of each run of steps, such as a typical day, over which storage returns to its level."""
    year_starts: Sequence[int] = (0,)
    """The first step of each run of steps over which a yearly limit holds."""
    billed_hours: Vector | None = None
    """The hours that each step's costs are paid for, if a study adds them up over another period than a year."""
    month_starts: Sequence[int] = (0,)
    """Steps at which a decomposition should start a new block, because a month's peak is billed."""
    unbroken_steps: int = 1
    """A decomposition should not cut the runs of this many steps into which each cycle falls."""
    stage_of_step: Indices | None = None
    """If the steps model several stages of a project's life, such as a typical year and a worst one, their numbers."""

    def __len__(self) -> int:
        return len(self.hours)

    @property
    def paid_hours(self) -> Vector:
        return self.hours_per_year if self.billed_hours is None else self.billed_hours

    def by_stage(self, amounts: np.ndarray) -> Any:
        """Add up the steps' amounts, to one number or else to one for each stage."""
        stages = self.stage_of_step
        return float(amounts.sum()) if stages is None else np.bincount(stages, amounts)

    @cached_property
    def cycles(self) -> list[Indices]:
        return np.split(np.arange(len(self)), self.cycle_starts[1:])

    @cached_property
    def years(self) -> list[Indices]:
        return np.split(np.arange(len(self)), self.year_starts[1:])

    @cached_property
    def following(self) -> Indices:
        """The step after each one. A cycle's first follows its last."""
        return np.concatenate([np.roll(cycle, -1) for cycle in self.cycles])

    @cached_property
    def by_year(self) -> sparse.csr_array:
        """Years × steps: the weights that add a power up to the energy of each year's share of the mean year."""
        year_of_step = np.searchsorted(self.year_starts, np.arange(len(self)), "right") - 1
        return windows(year_of_step, self.hours_per_year)

    def blocks(self, steps_per_block: int) -> Indices:
        """Number the steps by block, for a decomposition in time. Blocks are of about equal length."""
        if len(self) < 1.5 * steps_per_block:
            return np.zeros(len(self), int)
        starts = [
            part[0]
            for month in np.split(np.arange(len(self)), self.month_starts[1:])
            for part in np.array_split(month, max(1, round(len(month) / steps_per_block)))
        ]
        runs = np.concatenate([cycle - np.arange(len(cycle)) % self.unbroken_steps for cycle in self.cycles])
        return np.unique(np.searchsorted(starts, runs, "right"), return_inverse=True)[1]


def windows(window_of_step: Indices, weights: Vector) -> sparse.csr_array:
    """Windows × steps: each step's weight, in the row of its window."""
    return sparse.csr_array((weights, (window_of_step, np.arange(len(weights)))))
