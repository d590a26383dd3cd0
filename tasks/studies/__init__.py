"""The registered models.

A model called NAME is `models.NAME.settings.StudySettings`, `models.NAME.tables.TABLES` and
`tasks.studies.NAME.solve`. Only the last may import a solver, so that planning a run stays quick.
"""

import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from models.common.outcome import Outcome
from models.common.settings import Settings
from models.common.tables import Table

MODELS = ("wind_portfolio", "feed_in_tariff", "capacity_expansion", "microgrid", "procurement")

# Two threads that enter Pyomo's circular imports by different doors can each get half a module.
_importing = threading.Lock()


def settings_class(model: str) -> type[Settings]:
    return import_module(f"models.{model}.settings").StudySettings


def tables_of(model: str) -> dict[str, Table]:
    return {table.name: table for table in import_module(f"models.{model}.tables").TABLES}


def solver_of(model: str) -> Callable[[Any, Any], Outcome]:
    with _importing:
        return import_module(f"tasks.studies.{model}").solve
