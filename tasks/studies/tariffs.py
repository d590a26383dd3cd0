"""Read the tariff that a study's setting names."""

from models.utility_tariff.rates import Tariff
from models.utility_tariff.settings import TariffReference, TariffSettings
from models.utility_tariff.tariff import build_tariff
from tasks.studies.context import Context


def read_tariff(context: Context, settings: TariffReference) -> Tariff:
    assert isinstance(settings, TariffSettings), "the project loader puts each tariff in place of its name"
    return build_tariff(settings, context.file(settings.file).path.read_bytes() if settings.file else None)
