"""Feed the wind portfolio study a month of data at a time, and cache what a new month does not change."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Window
from data_lake.storage.hashing import key_of
from models.common.calendar.grid import NamedSeries
from models.common.outcome import Outcome
from models.common.threads import map_in_threads
from models.common.timeseries import Series
from models.plants.wind import Turbine
from models.wind_portfolio.derive.moments import Moments
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.resource import describe_resource
from models.wind_portfolio.derive.sites import candidate_sites, productive
from models.wind_portfolio.inputs import Inputs, OutputBasis
from models.wind_portfolio.methods.packing import pack, unpack
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.solve import Planner, Portfolio
from models.wind_portfolio.study import run_study
from tasks.studies.context import Context, Keyed
from tasks.studies.wind_output import capacity_factor_in, idle_turbine_warnings, note_on_output, read_turbine


def derive(settings: StudySettings, context: Context) -> None:
    """Compute each year's means and covariances."""
    source = _Source.of(settings, context)
    for year in source.years:
        context.prepare(_moments, source.during([year]))


def solve(settings: StudySettings, context: Context) -> Outcome:
    dataset, source = context.dataset(settings.wind), _Source.of(settings, context)
    inputs = Inputs.of(
        source.output(),
        settings,
        places=source.places,
        rated_mw=source.turbine.rated_mw,
        basis=OutputBasis(
            is_uncalibrated=dataset.is_uncalibrated,
            includes_losses=bool(settings.loss_factor) or dataset.includes_losses,
        ),
        span_us=(dataset.record.start_us, dataset.record.end_us),
        moments_in=lambda year: cast(Moments, source.during([year]).moments()),
        moments_of=source.weighted_moments,
    )
    load_kw = None
    if supply := settings.supply:
        load_kw = NamedSeries(dataset=supply.demand, series=context.dataset(supply.demand).read())
    kept, is_hourly = productive(inputs.moments.mean, settings), bool(np.median(inputs.output.hours) <= 1)
    resource = inputs.moments.at(kept), inputs.places[kept], inputs.rated_mw
    # Writing millions of covariances lets go of Python's lock, and the solvers use one core.
    with ThreadPoolExecutor(1) as writer:
        described = writer.submit(lambda: context.derive(describe_resource, *resource, is_hourly=is_hourly))
        outcome = run_study(inputs, settings, load_kw=load_kw, choose_for_backtest=source.portfolios)
        described.result()
    idle = idle_turbine_warnings(dataset, settings, used=("turbine", "rated_kw"))  # They give the nameplate.
    notes = [note_on_output(dataset, source.turbine), *outcome.notes]
    return replace(outcome, warnings=[*idle, *outcome.warnings], notes=notes)


@dataclass(frozen=True)
class _Source:
    """What output is made from. Cached steps are keyed on this, which is far quicker to hash than output."""

    turbine: Turbine
    places: pd.DataFrame
    sites_key: str
    months: tuple[Window, ...]
    context: Context

    @classmethod
    def of(cls, settings: StudySettings, context: Context) -> Self:
        dataset = context.dataset(settings.wind)
        months = tuple(window for window in dataset.months() if _start(window).month in settings.months)
        turbine, places = read_turbine(context, settings), candidate_sites(dataset.sites, settings)
        return cls(turbine, places, key_of(tuple(places.index)), months, context)

    @property
    def content_key(self) -> str:
        return key_of(self.turbine, self.sites_key, self.months)

    @property
    def years(self) -> list[int]:
        return sorted({_start(window).year for window in self.months})

    def during(self, years: Collection[int]) -> Self:
        return replace(self, months=tuple(window for window in self.months if _start(window).year in years))

    def output(self) -> Output:
        def read(window: Window) -> Series:
            series = capacity_factor_in(window, self.turbine, sites)
            return replace(series, values=series.values * self.turbine.rated_mw)

        sites = tuple(self.places.index)
        return Output.gather(sites, map_in_threads(read, self.months))

    def moments(self) -> Moments | None:
        arrays = self.context.memo(_moments, self)
        return Moments(**arrays) if arrays else None

    def weighted_moments(self, output: Output, hours: np.ndarray) -> Moments:
        starts_us = output.times.as_unit("us").asi8
        used = [one for one in self.months if ((one.start_us <= starts_us) & (starts_us < one.end_us)).any()]
        key = key_of(replace(self, months=tuple(used)), starts_us, hours)
        return Moments(**self.context.memo(_weighted_moments, Keyed((output, hours), key)))

    def portfolios(self, planner: Planner) -> list[Portfolio]:
        key = key_of(self.during(planner.output.years), planner.settings, planner.limits.caps)
        keyed = Keyed(planner, key)
        return unpack(self.context.memo(_portfolios, keyed), planner.limits)


def _moments(source: _Source) -> dict[str, np.ndarray]:
    """Continue the sums from the last month that an earlier run reached. Empty if the sites share no interval."""
    for done in reversed(range(1, len(source.months))):
        if kept := source.context.recall(_moments, replace(source, months=source.months[:done])):
            later = replace(source, months=source.months[done:])
            return Moments(**kept).continued(later.output()).arrays()
    output = source.output()
    return Moments.of(output).arrays() if output.blocks else {}


def _weighted_moments(weighted: Keyed[tuple[Output, np.ndarray]]) -> dict[str, np.ndarray]:
    return Moments.of(*weighted.value).arrays()


def _portfolios(planner: Keyed[Planner]) -> dict[str, np.ndarray]:
    return pack(planner.value.choose())


def _start(window: Window) -> pd.Timestamp:
    return pd.Timestamp(window.start_us, unit="us", tz=window.dataset.timezone)
