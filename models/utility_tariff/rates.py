"""A tariff's charges in one form, whether they were typed or read from a file."""

import math
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.utility_tariff.settings import ExportCredit, TrueUp
from models.utility_tariff.windows import QUARTERS_A_DAY

Slots = NDArray[np.bool_]
"""Months × weekdays × quarter hours: true where a charge applies."""
SLOTS_SHAPE = (12, 7, QUARTERS_A_DAY)


@dataclass(frozen=True)
class Threshold:
    """Where a tier starts: the lesser of an amount (kWh, or demand) and a multiple of the month's peak."""

    amount: float = math.inf
    per_kw: float = math.inf
    is_daily: bool = False


@dataclass(frozen=True, kw_only=True)
class Rate:
    name: str
    when: Slots
    prices: tuple[float, ...]
    """One for each tier."""
    thresholds: tuple[Threshold, ...] = ()
    """The start of each tier after the first."""


@dataclass(frozen=True, kw_only=True)
class EnergyRate(Rate):
    export_per_kwh: float = 0
    lacks_price: bool = False
    """True if the file gives no price for one of its tiers, which is then free."""


@dataclass(frozen=True, kw_only=True)
class Ratchet:
    share: float
    months: int
    when: Slots
    """Where the earlier peaks are measured."""


@dataclass(frozen=True, kw_only=True)
class DemandRate(Rate):
    unit: str = "kW"
    is_daily: bool = False
    """True if the prices are for each day of the month."""
    is_yearly: bool = False
    """True if the prices are for a year, on the billing year's peak."""
    min_kw: float = 0
    min_kva: float = 0
    ratchet: Ratchet | None = None


@dataclass(frozen=True, kw_only=True)
class Tariff:
    name: str
    title: str = ""
    currency: str | None = None
    energy: tuple[EnergyRate, ...] = ()
    """A later rate overrides an earlier one."""
    demand: tuple[DemandRate, ...] = ()
    demand_window_minutes: int | None = None
    ratchet_wraps: bool = False
    fuel_per_kwh: tuple[float, ...] = (0.0,) * 12
    """An adjustment for each calendar month."""
    fixed_per_month: float = 0
    fixed_per_day: float = 0
    min_per_month: float = 0
    min_per_day: float = 0
    min_per_year: float = 0
    tax_share: float = 0
    holidays: tuple[date, ...] = ()
    holiday_country: str | None = None
    export_credit: ExportCredit = "none"
    has_export_rule: bool = True
    """False if neither the file nor the user says what exports earn."""
    carry_credit: bool = False
    true_up_month: TrueUp | None = None
    net_metering_limit_kw: float | None = None
    market_prices: tuple[str, ...] = ("imports",)
    peak_range_kw: tuple[float, float] = (0, math.inf)
    """The customers that it is offered to."""
    unbilled: tuple[str, ...] = ()
    """What the file holds and the bills leave out."""
    remarks: tuple[str, ...] = ()
    """Warnings on how it was read or applied."""

    def as_used(self) -> dict[str, str]:
        """Its settings as a report shows them: a client knows a rate by the utility's own name for it."""
        return {"name": f"{self.name} ({self.title})" if self.title else self.name}

    def beyond_net_metering(self) -> Self:
        """The terms of a system that is not net metered. Its exports earn the export rates, if there are any."""
        remark = (
            f"The plant is not net metered, which tariff {self.name} offers up to net_metering_limit_kw = "
            f"{self.net_metering_limit_kw:,g}. Its exports earn only an export price, if there is one."
        )
        return replace(
            self,
            export_credit="net_billing" if any(rate.export_per_kwh for rate in self.energy) else "none",
            net_metering_limit_kw=None,
            remarks=(*self.remarks, remark),
        )

    @property
    def edge_minutes(self) -> int:
        """The longest step, up to an hour, inside which no rate changes."""
        changes = [np.diff(rate.when).any(axis=(0, 1)) for rate in (*self.energy, *self.demand)]
        return math.gcd(60, *(15 * (int(q) + 1) for change in changes for q in np.flatnonzero(change)))
