"""Prices, generation and load on one calendar, as they coincided. What has no record keeps its states."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from models.common.calendar.days import LocalDays
from models.common.calendar.seasons import hours_per_year
from models.common.calendar.track import Track, overlap
from models.common.units import HOURS_PER_DAY, US_PER_DAY, US_PER_HOUR
from models.feed_in_tariff.appraisal.years import RecordYears
from models.feed_in_tariff.derive.markov_chain import Chain, day_weights
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.methods.convolution import DAYS


@dataclass(frozen=True)
class Signal:
    """One input in each interval. An axis of length 1 stands for all intervals, or for a known value."""

    values: NDArray
    """Intervals × 1 if the input is replayed; otherwise 1 × its states."""
    probabilities: NDArray
    is_replayed: bool


@dataclass(frozen=True, eq=False)
class Replay:
    """Intervals over which every input is constant."""

    inputs: Inputs
    tracks: dict[str, Track]
    """Those of "prices", "generation" and "load" that are replayed."""
    rows: dict[str, NDArray]
    """For each of them, its row in each interval."""
    calendar: LocalDays
    starts_us: NDArray
    hours: NDArray
    later: dict[int, "Replay"] = field(default_factory=dict)
    """As `Inputs.later`."""

    @classmethod
    def of(cls, inputs: Inputs) -> "Replay":
        """Replay as many inputs as share 30 whole days in a row, or else 30 days in all. The load yields first."""
        tracks = inputs.on_calendar
        if not tracks:  # One day stands for all.
            day = LocalDays.spanning(0, US_PER_DAY, None)
            return cls(inputs, {}, {}, day, starts_us=np.zeros(1, int), hours=np.full(1, HOURS_PER_DAY))
        named = list(tracks.items())
        choices = [cls._aligned(inputs, dict(named[:count])) for count in range(len(named), 0, -1)]
        *joint, alone = choices
        usable = [each for each in joint if each.whole_months.any()]
        usable += [each for each in joint if each.hours.sum() >= DAYS * HOURS_PER_DAY]
        return usable[0] if usable else alone

    @classmethod
    def _aligned(cls, inputs: Inputs, tracks: dict[str, Track]) -> "Replay":
        starts, ends, rows = overlap(*tracks.values())
        calendar = next(iter(tracks.values())).calendar
        later = {
            age: cls._aligned(year, {name: year.on_calendar[name] for name in tracks})
            for age, year in inputs.later.items()
        }
        hours = (ends - starts) / US_PER_HOUR
        return cls(inputs, tracks, dict(zip(tracks, rows, strict=True)), calendar, starts, hours, later)

    def during(self, chosen_days: NDArray) -> "Replay":
        """The part on the calendar days that are marked true."""
        keep = chosen_days[self.days]
        rows = {name: row[keep] for name, row in self.rows.items()}
        later = {age: year.during(chosen_days) for age, year in self.later.items()}
        return replace(self, rows=rows, starts_us=self.starts_us[keep], hours=self.hours[keep], later=later)

    def blend(self, age: int) -> list[tuple[float, "Replay"]]:
        """The replays that make a project year, with their shares: its own, or else the two on either side."""
        known = {0: self} | self.later
        shares = (float(np.interp(age, list(known), weights)) for weights in np.eye(len(known)))
        return [(share, replay) for share, replay in zip(shares, known.values(), strict=True) if share]

    @property
    def is_history(self) -> bool:
        """Whether prices and generation are both replayed."""
        return {"prices", "generation"} <= self.tracks.keys()

    @property
    def shows_risk(self) -> bool:
        return self.is_history and bool(self.whole_months.any())

    # The inputs

    @cached_property
    def prices(self) -> Signal:
        return self._signal("prices", self.inputs.prices.chain)

    @cached_property
    def generation_kw(self) -> Signal:
        return self._signal("generation", self.inputs.generation)

    @cached_property
    def load_kw(self) -> Signal:
        return self._signal("load", self.inputs.load)

    def _signal(self, name: str, chain: Chain) -> Signal:
        if name in self.tracks:
            return Signal(self.tracks[name].values[self.rows[name], None], np.ones(1), True)
        return Signal(chain.levels[None], chain.probabilities, False)

    def high_shares(self, is_high: NDArray) -> NDArray:
        """For each of `prices.values`, the share of its time that earns the high premium."""
        if (history := self.inputs.prices.history) is None:
            return is_high[None].astype(float)
        peak = history.peak_shares[self.rows["prices"]]
        return (peak * is_high[history.day_classes[self.days] + 1] + (1 - peak) * is_high[0])[:, None]

    @cached_property
    def joint_probabilities(self) -> NDArray | None:
        """The share of time that history spent in each joint state. None unless `is_history`."""
        if not self.is_history or (history := self.inputs.prices.history) is None:
            return None
        price, generation, load = self.inputs.chains
        weights, peak = self.hours_per_year, history.peak_shares[self.rows["prices"]]
        power = [generation.states_of(self.generation_kw.values[:, 0])]
        power += [load.states_of(self.load_kw.values[:, 0])] if self.load_kw.is_replayed else []
        hours = np.zeros((len(price.levels), len(generation.levels), len(load.levels)))
        for state, share in ((0 * self.days, 1 - peak), (history.day_classes[self.days] + 1, peak)):
            spent = (weights * share)[:, None] * load.probabilities if len(power) == 1 else weights * share
            np.add.at(hours, (state, *power), spent)
        return hours.ravel() / hours.sum()

    # Days, months and years

    @cached_property
    def days(self) -> NDArray:
        return self.calendar.day_of(self.starts_us)

    @property
    def hours_of_day(self) -> NDArray:
        return (self.starts_us - self.calendar.midnights_us[self.days]) / US_PER_HOUR

    @cached_property
    def day_hours(self) -> NDArray:
        return self.calendar.total(self.days, self.hours)

    @cached_property
    def day_weights(self) -> NDArray:
        """Daily amounts times these add up to a year in which each season counts once."""
        hours_of_year = self.calendar.total(self.days, hours_per_year(self.starts_us, self.hours))
        return day_weights(hours_of_year, self.day_hours)

    @cached_property
    def hours_per_year(self) -> NDArray:
        return self.hours * self.day_weights[self.days]

    @cached_property
    def years(self) -> RecordYears:
        return RecordYears.of(self.calendar, self.day_hours)

    @cached_property
    def whole_months(self) -> NDArray:
        """For each day, whether the 30 days from it have no gap."""
        return _running_sums(np.isclose(self.day_hours, self.calendar.hours, rtol=1e-9)) == DAYS

    def month_sums(self, daily: NDArray) -> NDArray:
        """The sum over every run of 30 whole days. Days run along the last axis."""
        return _running_sums(daily)[..., self.whole_months]

    @cached_property
    def month_weights(self) -> NDArray:
        """The share of each run of 30 days, so that a season that is on record twice counts once."""
        weights = self.month_sums(self.day_weights)
        return weights / weights.sum()


def _running_sums(daily: NDArray) -> NDArray:
    so_far = np.concatenate([np.zeros((*daily.shape[:-1], 1)), np.cumsum(daily, axis=-1)], axis=-1)
    return so_far[..., DAYS:] - so_far[..., :-DAYS]
