"""The `capacity_expansion` study: fit the curves in a step that scenarios share, then plan."""

from collections.abc import Mapping

from data_lake.datasets.dataset import Dataset
from models.capacity_expansion.derive.curves import fit_curves
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.settings import CurveSettings, StudySettings
from models.capacity_expansion.study import run_study
from models.common.currency import common_currency
from models.common.errors import WattlakeError
from models.common.outcome import Outcome
from models.common.settings import DatasetName, references
from tasks.studies.context import Context


def derive(settings: StudySettings, context: Context) -> None:
    _curves(settings, context)


def solve(settings: StudySettings, context: Context) -> Outcome:
    curves = _curves(settings, context)
    datasets = _datasets(settings, context)
    currency = common_currency(None, {name: datasets[name].currency for name in settings.history_names})
    try:
        return run_study(curves.tables, _histories(settings, datasets), settings, currency)
    except WattlakeError as error:
        # A failed scenario publishes nothing, yet a doubtful fit is often why it failed.
        warnings = [text for stored in context.steps.values() for text in stored.step.warnings]
        if not warnings:
            raise
        raise type(error)(f"{error} The fit warned: {' '.join(warnings)}") from None


def expansion_curves(settings: CurveSettings, datasets: Mapping[str, Dataset]) -> Outcome:
    return fit_curves(settings, _histories(settings, datasets))


def _curves(settings: StudySettings, context: Context) -> Outcome:
    curve_settings = settings.for_curves()
    return context.derive(expansion_curves, curve_settings, _datasets(curve_settings, context))


def _datasets(settings: CurveSettings, context: Context) -> dict[str, Dataset]:
    return {str(name): context.dataset(name) for _, name in references(settings, DatasetName)}


def _histories(settings: CurveSettings, datasets: Mapping[str, Dataset]) -> Histories:
    return Histories({name: dataset.history() for name, dataset in datasets.items()}, settings.history_names)
