"""Build a tariff from its settings and its file."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from models.common.errors import SettingsError
from models.utility_tariff.rates import (
    SLOTS_SHAPE,
    DemandRate,
    EnergyRate,
    Ratchet,
    Rate,
    Slots,
    Tariff,
    Threshold,
)
from models.utility_tariff.settings import DemandSettings, EnergySettings, TariffSettings
from models.utility_tariff.urdb import read_urdb
from models.utility_tariff.windows import WindowSettings
from models.utility_tariff.words import slots_text

AnyRate = TypeVar("AnyRate", bound=Rate)
OVERRIDES = (
    *("demand_window_minutes", "fixed_per_month", "fixed_per_day", "min_per_month", "tax_share"),
    *("holidays", "holiday_country", "export_credit", "market_prices", "ratchet_wraps"),
    *("carry_credit", "true_up_month", "net_metering_limit_kw"),
)


def build_tariff(settings: TariffSettings, content: bytes | None = None) -> Tariff:
    """`content` is that of `settings.file`, if there is one."""
    name = settings.name
    base = Tariff(name=name) if content is None else read_urdb(content, name=name, file=str(settings.file))
    changes: dict[str, Any] = {key: getattr(settings, key) for key in settings.changed(*OVERRIDES)}
    if any(entry.export_per_kwh for entry in settings.energy) and not settings.net_metering_limit_kw:
        changes["export_credit"] = "net_billing"
    energy = [_energy(entry) for entry in settings.energy]
    if len(energy) > 1 and energy[0].when.all():
        energy[0] = replace(energy[0], name="other times")
    tariff = replace(
        base,
        energy=_named_apart([*base.energy, *energy]),
        demand=_named_apart([*base.demand, *map(_demand, settings.demand)]),
        has_export_rule=base.has_export_rule or "export_credit" in changes,
        **changes,
    )
    if tariff.net_metering_limit_kw and tariff.export_credit != "net_metering":
        raise SettingsError(f'Tariff {name}: net_metering_limit_kw needs export_credit = "net_metering".')
    if tariff.ratchet_wraps and not any(charge.ratchet for charge in tariff.demand):
        raise SettingsError(f"Tariff {name} has no ratchet. Remove ratchet_wraps.")
    return tariff


def _slots(window: WindowSettings) -> Slots:
    slots = np.zeros(SLOTS_SHAPE, bool)
    months, weekdays, quarters = np.array(list(window.slots())).T
    slots[months - 1, weekdays, quarters] = True
    return slots


def _energy(entry: EnergySettings) -> EnergyRate:
    when = _slots(entry)
    return EnergyRate(
        name=slots_text(when),
        when=when,
        prices=(entry.per_kwh, *(tier.per_kwh for tier in entry.tiers)),
        thresholds=tuple(
            Threshold(t.above_kwh or math.inf, t.above_kwh_per_kw or math.inf) for t in entry.tiers
        ),
        export_per_kwh=entry.export_per_kwh,
    )


def _demand(entry: DemandSettings) -> DemandRate:
    when, ratchet = _slots(entry), None
    if entry.ratchet:
        earlier = entry.model_copy(update={"months": entry.ratchet.from_months or entry.months})
        ratchet = Ratchet(share=entry.ratchet.share, months=entry.ratchet.months, when=_slots(earlier))
    return DemandRate(
        name=slots_text(when),
        when=when,
        prices=(entry.per_kw or entry.per_kva or 0, *(tier.per_kw for tier in entry.tiers)),
        thresholds=tuple(Threshold(tier.above_kw) for tier in entry.tiers),
        unit="kW" if entry.per_kva is None else "kVA",
        is_yearly=entry.peak_of == "year",
        min_kw=entry.min_kw,
        min_kva=entry.min_kva,
        ratchet=ratchet,
    )


def _named_apart(rates: list[AnyRate]) -> tuple[AnyRate, ...]:
    """A name is the key of a bill's line, so repeats are numbered."""
    uses = Counter(rate.name for rate in rates)
    return tuple(
        r if uses[r.name] == 1 else replace(r, name=f"{r.name} ({i})") for i, r in enumerate(rates, 1)
    )
