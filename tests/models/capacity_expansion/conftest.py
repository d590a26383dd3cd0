from dataclasses import replace

import pandas as pd
import pytest

from models.capacity_expansion.derive.curves import fit_curves
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.study import run_study


def histories_of(rows):
    if rows is None:
        return Histories({}, ())
    columns = ["technology", "year", "installed_mw", "cost_per_kw", "value"]
    return Histories({"past": pd.DataFrame(rows).reindex(columns=columns)}, ("past",))


def settings_of(histories, given):
    return StudySettings(
        **{"first_year": 2021, "last_year": 2022, "starts": 4, "history": list(histories.defaults) or None}
        | given
    )


@pytest.fixture
def fit():
    """The derive step for one technology called `wind`."""

    def run(history, **wind):
        histories = histories_of({"technology": "wind", **history})
        return fit_curves(settings_of(histories, {"technologies": {"wind": wind}}).for_curves(), histories)

    return run


@pytest.fixture
def plan():
    """The whole study, for 2021 and 2022 unless told. Its audit must pass."""

    def run(history=None, **given):
        histories = histories_of(history)
        settings = settings_of(histories, given)
        outcome = run_study(fit_curves(settings.for_curves(), histories).tables, histories, settings)
        assert outcome.audits[0].max_violation <= outcome.audits[0].tolerance
        tables = {name.removeprefix("results.expansion_"): table for name, table in outcome.tables.items()}
        return replace(outcome, tables=tables | {"summary": tables["summary"].iloc[0]})

    return run
