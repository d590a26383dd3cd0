"""Design on some years of history, and appraise that design on the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.methods.search import Search
from models.feed_in_tariff.model import build_model
from models.feed_in_tariff.settings import Design

MOST_FOLDS = 5
COARSE_GRID = (9, 5)


def held_out(
    plant: Investment, limits: Design, *, is_monotone: bool
) -> Iterator[tuple[list[int], Investment | None]]:
    """For each run of whole years, the design made without them as it fares in them. None if there is no design."""
    years = plant.replay.years.whole
    # A P90 needs two of the years that are not held out.
    if len(years) < (3 if plant.settings.finance.debt_sized_on == "p90" else 2):
        return
    days = np.arange(len(plant.replay.day_hours))
    for fold in np.array_split(list(years), min(len(years), MOST_FOLDS)):
        held = (days >= years[fold[0]][0]) & (days <= years[fold[-1]][-1])
        fitted, scored = (plant.during(~held), plant.during(held))
        if fitted.replay.shows_risk == scored.replay.shows_risk == plant.replay.shows_risk:
            grid_points = COARSE_GRID if is_monotone else limits.grid_points
            search = Search(build_model(fitted, limits), grid_points, is_monotone=is_monotone)
            best = search.best()
            # The loan is agreed before the years that are held out are known.
            scored = replace(scored, debt=fitted.with_levers(*best).financing.debt)
            yield fold.tolist(), scored.with_levers(*best) if search.is_feasible(best) else None
