"""The demand and the weather through which each year of a plan is operated, as a system on one bus."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from models.capacity_expansion.settings import HourlySettings, TechnologySettings
from models.common.calendar.align import align
from models.common.calendar.grid import NamedSeries
from models.common.calendar.seasons import hours_per_year
from models.common.errors import DataError
from models.common.units import HOURS_PER_YEAR, KW_PER_MW, MINUTES_PER_HOUR
from models.system.component import Equipment, Size
from models.system.components.generator import Generator, Outlet
from models.system.components.storage import Storage
from models.system.grid import region
from models.system.limits import Limit
from models.system.size_limit import refuse_too_many_flows
from models.system.system import System
from models.system.timeline import Timeline

BUS = "grid"
ALLOWANCE = "allowance"
"""The cap in tonnes an hour. It is a size, so that a cut has a slope along it."""
DEMAND = ""
"""Its key among the series, which no technology has."""
MOST_FLOWS = 1_000_000
"""Steps × the flows in each. Beyond this, operating one year takes minutes."""


@dataclass(frozen=True, kw_only=True)
class WeatherYear:
    settings: HourlySettings
    technologies: Mapping[str, TechnologySettings]
    """In order of name, as the plan's arrays are."""
    steps: pd.DataFrame
    """The demand in MW, and a column for each technology that has an `availability`."""

    @cached_property
    def timeline(self) -> Timeline:
        hours = np.full(len(self.steps), self.settings.step_minutes / MINUTES_PER_HOUR)
        years = np.array_split(np.arange(len(hours)), max(1, round(hours.sum() / HOURS_PER_YEAR)))
        return Timeline(
            hours=hours,
            hours_per_year=hours_per_year(pd.DatetimeIndex(self.steps.index), hours),
            cycle_starts=[year[0] for year in years],
        )

    @cached_property
    def demand_mwh(self) -> float:
        return float(self.timeline.hours_per_year @ self.steps[DEMAND])

    def capacity_factor(self, name: str) -> float:
        """The share of the year's hours at full power that a technology could give. A store gives none."""
        if name in self.steps:
            return float(np.average(self.steps[name], weights=self.timeline.hours_per_year))
        return self.technologies[name].capacity_factor or 0.0

    @cached_property
    def parts(self) -> list[Equipment]:
        """A component for each technology. They are numbered, so that no name of the user's can clash."""
        return [self._part(f"technology {number}", name) for number, name in enumerate(self.technologies)]

    def system(self) -> System:
        """All its sizes are free of cost, and are for the caller to fix."""
        demand_mw, timeline = self.steps[DEMAND].to_numpy(), self.timeline
        emitters = {
            (part.name, "output"): technology.emissions_t_per_mwh
            for part, technology in zip(self.parts, self.technologies.values(), strict=True)
            if technology.emissions_t_per_mwh
        }
        cap = Limit(
            name="cap",
            flow_weights=emitters,
            size_weights={ALLOWANCE: -HOURS_PER_YEAR},
            windows=sparse.csr_array(timeline.hours_per_year[None]),
            at_most=0,
        )
        price = self.settings.unserved_price_per_mwh
        return System(
            timeline=timeline,
            components=[
                *self.parts,
                *region(BUS, demand_mw, price=price, most_unserved=demand_mw.clip(min=0)),
                Equipment(name=ALLOWANCE, kind=ALLOWANCE, size=Size()),
            ],
            rules=[cap],
            priced_buses=[BUS],
            unit_kw=KW_PER_MW,
        )

    def _part(self, label: str, name: str) -> Equipment:
        technology = self.technologies[name]
        if technology.storage:
            efficiency = technology.storage.round_trip_efficiency
            return Storage(
                name=label,
                from_bus=BUS,
                to_bus=BUS,
                size=Size(),
                energy_size=Size(),
                charge_efficiency=efficiency,
            )
        return Generator(
            name=label,
            kind="generator",
            size=Size(),
            outlets={BUS: Outlet()},
            availability=self.steps[name].to_numpy() if name in self.steps else technology.capacity_factor,
            fuel_cost=technology.fuel_cost_per_mwh,
        )


def weather_year(
    settings: HourlySettings,
    technologies: Mapping[str, TechnologySettings],
    demand_kw: NamedSeries,
    availability: Mapping[str, NamedSeries],
) -> tuple[WeatherYear, list[str], list[str]]:
    """Put the series on one calendar. Return them with warnings and notes."""
    refuse_too_many_flows(
        2 + sum(3 if each.storage else 1 for each in technologies.values()),
        hours=max(each.covered_hours for each in (demand_kw, *availability.values())),
        step_minutes=settings.step_minutes,
        most=MOST_FLOWS,
        key="hourly.step_minutes",
    )
    aligned = align({DEMAND: demand_kw, **availability}, step_minutes=settings.step_minutes)
    steps = aligned.values.assign(**{DEMAND: aligned.values[DEMAND] / KW_PER_MW})
    steps[list(availability)] = steps[list(availability)].clip(lower=0)  # A meter shows a plant's own draw.
    if steps[DEMAND].sum() <= 0:
        raise DataError(f"hourly.demand: the dataset {demand_kw.dataset} has no demand.")
    year = WeatherYear(settings=settings, technologies=dict(sorted(technologies.items())), steps=steps)
    return year, aligned.warnings, aligned.notes
