"""A tariff in words, to be checked against its sheet."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from models.common.text import count, some
from models.utility_tariff.rates import DemandRate, Rate, Slots, Tariff, Threshold
from models.utility_tariff.windows import WEEKDAYS, clock_time

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
DAYS = tuple(day.title() for day in WEEKDAYS)
EXPORTS = {
    "none": "earn no credit",
    "net_metering": "are netted against imports at the energy rates (net metering)",
    "net_billing": "earn the export rates (net billing)",
}


def describe(tariff: Tariff) -> Iterator[str]:
    """One line for each charge and rule."""
    for rate in tariff.energy:
        is_paid = tariff.export_credit == "net_billing" or tariff.net_metering_limit_kw
        earned = f"; exports earn {rate.export_per_kwh:g}" if is_paid else ""
        yield f"energy, {_rate_text(rate, 'kWh')}{earned}"
    if any(tariff.fuel_per_kwh):
        yield f"fuel adjustment: {min(tariff.fuel_per_kwh):g} to {max(tariff.fuel_per_kwh):g} a kWh, by month"
    yield from (f"demand, {_demand_text(charge)}" for charge in tariff.demand)
    if tariff.ratchet_wraps:
        yield "the months before the record peak as the same months in it do"
    if tariff.demand_window_minutes:
        yield f"peaks are means over {tariff.demand_window_minutes} minutes"
    for what, span, amount in (
        ("fixed charge", "month", tariff.fixed_per_month),
        ("fixed charge", "day", tariff.fixed_per_day),
        ("minimum bill", "month", tariff.min_per_month),
        ("minimum bill", "day", tariff.min_per_day),
        ("minimum bill", "year", tariff.min_per_year),
    ):
        if amount:
            yield f"{what}: {amount:,.10g} a {span}"
    if tariff.tax_share:
        yield f"tax: {100 * tariff.tax_share:g}% of the bill"
    public = [f"public holidays in {tariff.holiday_country}"] if tariff.holiday_country else []
    if days := [*public, *map(str, tariff.holidays)]:
        yield f"billed as Sundays: {some(days)}"
    market = ", but get the market price" if "exports" in tariff.market_prices else ""
    yield f"exports {EXPORTS[tariff.export_credit]}{market}"
    if tariff.net_metering_limit_kw:
        yield f"net metering is for up to {tariff.net_metering_limit_kw:,g} kW, in place of any export rates"
    if tariff.carry_credit:
        yield "credit is carried against energy charges, and not paid out"
    if tariff.true_up_month == "never":
        yield "unused credit never expires"
    elif tariff.true_up_month:
        yield f"the billing year ends with {MONTHS[tariff.true_up_month - 1]}"
    yield from (f"not billed: {what}" for what in tariff.unbilled)
    yield from tariff.remarks


def slots_text(when: Slots) -> str:
    """Such as "Jun-Aug Mon-Fri 18:00-22:00"."""
    parts = []
    for months, week in _alike(when):
        for days, day in _alike(week):
            hours = _runs(day, lambda first, last: f"{clock_time(first)}-{clock_time(last + 1)}")
            parts.append(" ".join(filter(None, (_named(months, MONTHS), _named(days, DAYS), hours))))
    return "; ".join(parts) or "all times"


def _alike(array: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each distinct row that is not all false, with a mask of where it stands."""
    for row in {row.tobytes(): row for row in array if row.any()}.values():
        yield np.array([np.array_equal(row, other) for other in array]), row


def _named(mask: np.ndarray, names: Sequence[str]) -> str:
    return _runs(mask, lambda first, last: names[first] if last == first else f"{names[first]}-{names[last]}")


def _runs(mask: np.ndarray, text: Callable[[int, int], str]) -> str:
    """The runs of true values, which may wrap around. Empty if all are true."""
    firsts, lasts = (np.flatnonzero(mask & ~np.roll(mask, shift)) for shift in (1, -1))
    return ", ".join(map(text, firsts.tolist(), np.roll(lasts, -int(mask[0] and mask[-1])).tolist()))


def _rate_text(rate: Rate, unit: str) -> str:
    when = slots_text(rate.when)
    label = f"{rate.name} ({when})" if rate.name.startswith(("period", "facility")) else rate.name
    tiers = zip(rate.prices[1:], rate.thresholds, strict=True)
    steps = "".join(f", then {price:g} above {_threshold_text(start, unit)}" for price, start in tiers)
    return f"{label}: {rate.prices[0]:g} a {unit}{steps}"


def _threshold_text(start: Threshold, unit: str) -> str:
    limits = ((start.amount, unit), (start.per_kw, "kWh per kW of peak"))
    text = " or ".join(f"{n:,.10g} {of}" for n, of in limits if math.isfinite(n))
    return f"{text} a day" if start.is_daily else text


def _demand_text(charge: DemandRate) -> str:
    floors = [f"{n:,g} {unit}" for n, unit in ((charge.min_kw, "kW"), (charge.min_kva, "kVA")) if n]
    if ratchet := charge.ratchet:
        seasons = _named(np.asarray(ratchet.when.any(axis=(1, 2))), MONTHS)
        among = f", counting only {seasons}" if seasons else ""
        months = count(ratchet.months, "month")
        floors.append(f"{100 * ratchet.share:g}% of the peak of the {months} before{among}")
    text = _rate_text(charge, charge.unit) + (", each day" if charge.is_daily else "")
    if charge.is_yearly:
        text += " a year, on the year's peak"
    return f"{text}; on at least {' and '.join(floors)}" if floors else text
