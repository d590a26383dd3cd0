"""Each consumer's tariff, laid over the study's intervals."""

import math
from collections.abc import Iterator

from models.common.errors import SettingsError
from models.common.text import some, suggestion
from models.procurement.derive.intervals import Intervals
from models.procurement.inputs import Inputs
from models.procurement.settings import StudySettings
from models.utility_tariff.rates import Tariff
from models.utility_tariff.schedule import Schedule


def build_schedules(inputs: Inputs, settings: StudySettings, intervals: Intervals) -> tuple[Schedule, ...]:
    """One for each consumer, or none if the study has zones."""
    if not settings.has_tariffs:
        return ()
    if faults := list(_faults(inputs, settings, intervals)):
        raise SettingsError(" ".join(faults))
    schedules = {
        consumer: Schedule(
            _terms(tariff, settings),
            intervals.times,
            intervals.minutes,
            reading_minutes=intervals.reading_minutes,
            power_factor=settings.power_factor,
            market_per_kwh=intervals.price_per_kwh,
        )
        for consumer, tariff in {"": inputs.tariff, **inputs.consumer_tariffs}.items()
        if tariff
    }
    return tuple(schedules.get(consumer) or schedules[""] for consumer in intervals.consumers)


def _terms(tariff: Tariff, settings: StudySettings) -> Tariff:
    """Only plants that are paid as produced can export, so they count against a limit on net metering."""
    exporting_kw = sum(p.most_kw for p in settings.plants.values() if p.contract == "as_produced")
    is_too_large = settings.exports == "credit" and exporting_kw > (tariff.net_metering_limit_kw or math.inf)
    return tariff.beyond_net_metering() if is_too_large else tariff


def _faults(inputs: Inputs, settings: StudySettings, intervals: Intervals) -> Iterator[str]:
    consumers = intervals.consumers
    for name in sorted(inputs.consumer_tariffs.keys() - consumers):
        yield f'consumer_tariffs: there is no consumer "{name}". {suggestion(name, consumers, "The consumers are")}'
    if inputs.tariff is None and (bare := sorted(consumers - inputs.consumer_tariffs.keys())):
        yield f"There is no tariff for {some(bare)}. Set tariff, or add them to consumer_tariffs."
    tariffs = {each.name: each for each in (inputs.tariff, *inputs.consumer_tariffs.values()) if each}
    if settings.prices and not any(tariff.market_prices for tariff in tariffs.values()):
        yield "No tariff passes prices through. Remove prices, or set a tariff's market_prices."
    for name, tariff in tariffs.items():
        if not settings.prices and "exports" in tariff.market_prices:
            yield f"Tariff {name} pays market prices for exports. Set prices to a price dataset."
