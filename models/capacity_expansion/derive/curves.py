"""The derive step: every technology's learning and diffusion curves, as tables."""

import pandas as pd

from models.capacity_expansion import tables
from models.capacity_expansion.derive.diffusion_step import DiffusionStep
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.derive.learning_step import LearningStep
from models.capacity_expansion.settings import CurveSettings
from models.common.frames import frame_of
from models.common.outcome import Outcome
from models.common.text import some


def fit_curves(settings: CurveSettings, histories: Histories) -> Outcome:
    learning_curves, learning_fits, diffusion_curves, diffusion_fits, warnings = [], [], [], [], []
    earlier, notes = histories.before(settings.first_year), []
    for name, technology in sorted(settings.technologies.items()):
        learning = LearningStep(name, technology, histories, settings.first_year)
        diffusion = DiffusionStep(name, technology.potential, earlier)
        (curve, past), (candidates, fits) = learning.run(), diffusion.run()
        learning_curves.append(curve)
        learning_fits += past.to_dict("records")
        diffusion_curves += candidates
        diffusion_fits += [row for fit in fits for row in fit.to_dict("records")]
        warnings += learning.warnings + diffusion.warnings
        if len(past) or fits:
            warnings += _falls(name, earlier.column(name, "installed_mw"))
        warnings += _disagreements(name, earlier)
        notes += learning.notes
    rows = {
        tables.LEARNING_CURVES: learning_curves,
        tables.LEARNING_FITS: learning_fits,
        tables.DIFFUSION_CURVES: diffusion_curves,
        tables.DIFFUSION_FITS: diffusion_fits,
    }
    frames = {table.name: frame_of(table, records) for table, records in rows.items() if records}
    return Outcome(tables=frames, warnings=warnings, notes=notes)


def _disagreements(name: str, histories: Histories) -> list[str]:
    return [
        f"The history's datasets disagree on {name}'s {column} in {some(map(str, years))}. "
        "The first in the list that has a year is used."
        for column in ("installed_mw", "cost_per_kw")
        if (years := histories.disagreements(name, column))
    ]


def _falls(name: str, installed_mw: pd.Series) -> list[str]:
    years = ", ".join(map(str, installed_mw.index[installed_mw.diff() < 0]))
    message = (
        f"{name}'s capacity falls in {years}. Its curves are fitted to the highest capacity so far; "
        "check that the history is cumulative and not yearly additions."
    )
    return [message] if years else []
