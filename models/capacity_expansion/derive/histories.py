"""Yearly figures out of the `history` datasets: a technology's past, GDP, system size and world capacity."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.capacity_expansion.inputs import Array
from models.capacity_expansion.settings import SeriesSettings, Yearly
from models.common.errors import DataError, SettingsError, WattlakeError
from models.common.text import nearest


@dataclass(frozen=True)
class Histories:
    frames: Mapping[str, pd.DataFrame]
    """Rows of `clean.history`, by dataset."""
    defaults: tuple[str, ...]
    """The study's own `history`."""
    before_year: int | None = None
    """Rows from this year on are hidden."""

    def before(self, year: int) -> "Histories":
        return replace(self, before_year=year)

    def column(self, series: str, column: str, dataset: str | None = None) -> pd.Series:
        """One series' figures by year, from the first dataset that has that year. Empty if it has none."""
        figures = self._in_each(series, column, dataset)
        return figures[~figures.index.duplicated()].sort_index()

    def disagreements(self, series: str, column: str) -> list[int]:
        """The years for which two of the study's datasets give figures that differ by more than 1%."""
        by_year = self._in_each(series, column, None).groupby(level=0)
        return [int(year) for year, differs in (by_year.max() > 1.01 * by_year.min()).items() if differs]

    def _in_each(self, series: str, column: str, dataset: str | None) -> pd.Series:
        frames = [self.frames[name] for name in ([dataset] if dataset else self.defaults)]
        if not frames:
            return pd.Series(dtype=float)
        parts = [
            rows[rows["technology"] == series].set_index("year")[column].astype(float) for rows in frames
        ]
        figures = pd.concat(parts).dropna()
        return figures[figures.index < (self.before_year or np.inf)]

    def lacking(self, series: str, lack: str, remedy: str, dataset: str | None = None) -> WattlakeError:
        """The error for a series that cannot supply what the settings leave out."""
        names = [dataset] if dataset else self.defaults
        if not names:
            return SettingsError(
                f"{series} is incomplete. {remedy}, or name a history dataset to fit it from."
            )
        rows, name = pd.concat([self.frames[name] for name in names]), " with ".join(names)
        years = rows.loc[rows["technology"] == series, "year"]
        if len(years):
            hides = self.before_year is not None and years.max() >= self.before_year
            hidden = f" Only years before {self.before_year} are fitted." * bool(hides)
            return DataError(
                f"In dataset {name}, {series} has {lack}.{hidden} {remedy}, or add to the dataset."
            )
        closest = ", ".join(nearest(series, sorted(rows["technology"].unique()), 5))
        return DataError(
            f"Dataset {name} has no {series}; its nearest names are {closest}. {remedy}, or mend the name."
        )

    def known(self, figures: Yearly, place: str) -> pd.Series:
        """The figures as they were typed or recorded."""
        if not isinstance(figures, SeriesSettings):
            return pd.Series(figures, dtype=float).sort_index()
        values = self.column(figures.series, "value", figures.dataset)
        if values.empty:
            values = self.column(figures.series, "installed_mw", figures.dataset)
        if values.empty:
            remedy = f"Type {place} by year"
            raise self.lacking(figures.series, "no value and no installed_mw", remedy, figures.dataset)
        return values

    def in_years(self, figures: Yearly, years: NDArray[np.int64], place: str) -> Array:
        """Figures interpolated linearly. Only a stated growth rate carries them past their last year."""
        known = self.known(figures, place)
        first, last = known.index[0], known.index[-1]
        is_series = isinstance(figures, SeriesSettings)
        growth_rate = figures.growth_rate if isinstance(figures, SeriesSettings) else None
        if years.min() < first or (years.max() > last and growth_rate is None):
            can_grow = is_series and years.min() >= first
            raise (DataError if is_series else SettingsError)(
                f"{place} covers {first} to {last}, but the plan needs {years.min()} to {years.max()}. "
                f"Add the missing years{', or give it a growth_rate' if can_grow else ''}."
            )
        growth = (1 + (growth_rate or 0)) ** np.maximum(years - last, 0)
        values = np.interp(years, known.index, known) * growth
        if values.min() <= 0:
            raise DataError(f"{place} must be above 0, but is {values.min():g} in {years[values.argmin()]}.")
        return values
