"""The registered models.

A model called NAME is `models.NAME.settings.StudySettings`, `models.NAME.tables.TABLES`, and `solve` and `derive`
in `tasks.studies.NAME`. Only that module may import a solver, so that planning a run stays quick.
"""

import threading
from importlib import import_module
from types import ModuleType

from models.common.settings import Settings
from models.common.tables import Table
from tasks.studies.user_study import UserModel, UserStudy, load_user_study

MODELS = {
    "wind_portfolio": "covariances",
    "feed_in_tariff": "price states",
    "capacity_expansion": "learning curves",
    "microgrid": "load and weather patterns",
    "procurement": None,
    "power_system": None,
}
"""With what each one's `derive` makes, which names its task."""

# Importing Pyomo is not thread-safe.
_importing = threading.Lock()


def settings_class(model: str) -> type[Settings]:
    if isinstance(model, UserModel):
        return load_user_study(model).settings_class
    return import_module(f"models.{model}.settings").StudySettings


def tables_of(model: str) -> dict[str, Table]:
    if isinstance(model, UserModel):
        return load_user_study(model).tables
    return {table.name: table for table in import_module(f"models.{model}.tables").TABLES}


def study_module(model: str) -> ModuleType | UserStudy:
    if isinstance(model, UserModel):
        return load_user_study(model)
    with _importing:
        return import_module(f"tasks.studies.{model}")
