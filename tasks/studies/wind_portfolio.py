"""The wind portfolio study: a month of data at a time in, and what new data leaves alone kept for later runs."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data_lake.datasets.dataset import Dataset, Window
from data_lake.storage.hashing import key_of
from models.common.outcome import Outcome
from models.common.timeseries import Series
from models.plants.wind import Turbine
from models.wind_portfolio.moments import Moments
from models.wind_portfolio.output import Output
from models.wind_portfolio.packing import pack, unpack
from models.wind_portfolio.planner import Planner, Portfolio
from models.wind_portfolio.record import Record
from models.wind_portfolio.resource import describe_resource
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.sites import candidate_sites, productive
from models.wind_portfolio.study import run_study
from tasks.studies.context import Context, Keyed
from tasks.studies.wind_output import capacity_factor_in, idle_turbine_warnings, note_on_output, read_turbine

READERS = 2

Month = tuple[int, int]
"""A year, and a month of it."""


def solve(settings: StudySettings, context: Context) -> Outcome:
    dataset, turbine = context.dataset(settings.wind), read_turbine(context, settings)
    source = _Source(turbine, {_month_of(window): window for window in dataset.months()}, context)
    record = _read_record(dataset, source, settings)
    outcome, kept = run_study(record, settings, source.portfolios), productive(record.moments.mean, settings)
    context.derive(describe_resource, record.moments.at(kept), record.places[kept], record.rated_mw)
    idle = idle_turbine_warnings(dataset, settings, used=("turbine", "rated_kw"))  # They give the nameplate.
    return replace(
        outcome, warnings=[*idle, *outcome.warnings], notes=[note_on_output(dataset, turbine), *outcome.notes]
    )


@dataclass(frozen=True)
class _Source:
    """What output is made from. Work on some of it is keyed on this, which is far quicker to hash."""

    turbine: Turbine
    windows: dict[Month, Window]
    context: Context

    def output(self, sites: tuple[str, ...], months: tuple[int, ...]) -> Output:
        def read(window: Window) -> Series:
            series = capacity_factor_in(window, self.turbine, sites)
            return replace(series, values=series.values * self.turbine.rated_mw)

        chosen = [window for (_, month), window in self.windows.items() if month in months]
        return Output.gather(sites, _read_ahead(read, chosen))

    def key(self, output: Output) -> str:
        firsts = (block.times[0] for block in output.blocks)
        return key_of(self.turbine, output.sites, [self.windows[first.year, first.month] for first in firsts])

    def moments(self, output: Output) -> Moments:
        return Moments(**self.context.memo(_moments, Keyed((self, output), self.key(output))))

    def portfolios(self, planner: Planner) -> list[Portfolio]:
        keyed = Keyed(planner, key_of(self.key(planner.output), planner.settings))
        return unpack(self.context.memo(_portfolios, keyed), planner.limits)


def _moments(keyed: Keyed[tuple[_Source, Output]]) -> dict[str, np.ndarray]:
    """They go on from the last month that an earlier run reached."""
    source, output = keyed.value
    for done in reversed(range(1, len(output.blocks))):
        before = replace(output, blocks=output.blocks[:done])
        if kept := source.context.recall(_moments, Keyed((source, before), source.key(before))):
            return Moments(**kept).continued(output.blocks[done:]).arrays()
    return Moments.of(output).arrays()


def _portfolios(planner: Keyed[Planner]) -> dict[str, np.ndarray]:
    return pack(planner.value.choose())


def _read_record(dataset: Dataset, source: _Source, settings: StudySettings) -> Record:
    places = candidate_sites(dataset.sites, settings)
    output = source.output(tuple(places.index), settings.months)
    return Record.of(
        output,
        settings,
        places=places,
        rated_mw=source.turbine.rated_mw,
        span_us=(dataset.record.start_us, dataset.record.end_us),
        moments_in=lambda year: source.moments(output.during([year])),
    )


def _read_ahead(read: Callable[[Window], Series], windows: list[Window]) -> Iterator[Series]:
    """In order, with only a few in memory at once."""
    with ThreadPoolExecutor(READERS) as readers:
        reading: deque[Future[Series]] = deque()
        for window in windows:
            reading.append(readers.submit(read, window))
            if len(reading) > READERS:
                yield reading.popleft().result()
        yield from (future.result() for future in reading)


def _month_of(window: Window) -> Month:
    start = pd.Timestamp(window.start_us, unit="us", tz=window.dataset.timezone)
    return start.year, start.month
