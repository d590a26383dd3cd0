"""Warnings on a tariff's bills: what they leave out or assume, and what to set."""

from collections.abc import Iterator

import numpy as np

from models.common.text import some
from models.utility_tariff.bill import bill
from models.utility_tariff.schedule import Schedule

NEARLY_WHOLE_MONTH = 0.96
"""A month that lacks only a day, as in a year of 8,760 hours or one cut at UTC's midnight, needs no warning."""


def schedule_warnings(schedule: Schedule) -> list[str]:
    """Those that hold whatever flows through the meter."""
    return [*_of_prices(schedule), *_of_record(schedule), *_of_export_price(schedule)]


def eligibility_warnings(schedule: Schedule, net_kw: np.ndarray, who: str) -> list[str]:
    """Warn if the peak is outside the range that the tariff is offered for. `who` opens the sentence."""
    (least_kw, most_kw), peak_kw = schedule.tariff.peak_range_kw, max(float(net_kw.max()), 0)
    if least_kw <= peak_kw <= most_kw:
        return []
    limit = f"at least {least_kw:,g}" if peak_kw < least_kw else f"at most {most_kw:,g}"
    return [
        f"{who} peaks at {peak_kw:,.0f} kW, but tariff {schedule.tariff.name} is for peaks of {limit} kW. "
        "The utility may bill it on another."
    ]


def export_warnings(schedule: Schedule, net_kw: np.ndarray) -> Iterator[str]:
    """For a site that has a surplus, whether it exports that or wastes it."""
    tariff = schedule.tariff
    if not tariff.has_export_rule:
        earned = "only the export price" if schedule.credits_exports else "nothing"
        yield (
            f"The file of tariff {tariff.name} has no dgrules, so the site's surplus earns {earned}. SAM would "
            f'assume net metering. Set export_credit under [tariffs.{tariff.name}], such as "net_metering" or "none".'
        )
    if schedule.carries_credit and not tariff.true_up_month and len(schedule.months) > 1:
        lines = bill(schedule, net_kw)
        if (lines["item"] == "credit_carried").any():
            last = schedule.months[schedule.billing_years[0][-1]]
            yield (
                f"Unused credit is taken to expire after {last.strftime('%B')}, only because of where the readings "
                f"start. Set the utility's true_up_month under [tariffs.{tariff.name}]."
            )


def _of_prices(schedule: Schedule) -> Iterator[str]:
    tariff = schedule.tariff
    yield from tariff.remarks
    if tariff.unbilled:
        yield f"The bills on tariff {tariff.name} leave out {'; and '.join(tariff.unbilled)}."
    used = [rate for rate, hours in zip(tariff.energy, schedule.hours_by_rate, strict=True) if hours.any()]
    if tariff.title and not schedule.energy_per_kwh.any() and not any(any(rate.prices) for rate in used):
        yield (
            f"Tariff {tariff.name} charges nothing for energy. Its file may be a rider to another rate, or for "
            "delivery alone. Use the full rate, or type in energy."
        )
    elif free := [rate.name for rate in used if rate.lacks_price]:
        yield (
            f"The file of tariff {tariff.name} has a tier with no rate in energy {some(free)}, which is billed "
            "as free. Check it against the rate sheet."
        )
    if schedule.power_factor == 1 and any(charge.unit == "kVA" for charge in tariff.demand):
        yield f"Tariff {tariff.name} charges by kVA, which is taken as kW, since power_factor is 1."


def _of_record(schedule: Schedule) -> Iterator[str]:
    tariff, months = schedule.tariff, schedule.months
    reading_minutes = schedule.reading_minutes or schedule.minutes
    if tariff.demand and schedule.window_minutes < reading_minutes:
        yield (
            f"Tariff {tariff.name} bills {tariff.demand_window_minutes}-minute peaks, which readings of "
            f"{reading_minutes} minutes understate. Give finer readings."
        )
    shares = zip(months, schedule.month_share, strict=True)
    if parts := [f"{month} ({share * 100:.4g}%)" for month, share in shares if share < NEARLY_WHOLE_MONTH]:
        yield (
            f"Only part of {some(parts)} is billed. Its demand, fixed and minimum charges and its tiers "
            "are in proportion to the days covered."
        )
    has_bare_ratchet = any(c.ratchet and not (c.min_kw or c.min_kva) for c in tariff.demand)
    if has_bare_ratchet and not (tariff.ratchet_wraps and len(months) >= 12):
        yield (
            f"The ratchet of tariff {tariff.name} knows no peak before {months[0]}, so the first months' bills may "
            "be low, and their savings high. Give a whole year and set ratchet_wraps = true, or type in min_kw."
        )
    if any(charge.is_yearly for charge in tariff.demand) and min(map(len, schedule.billing_years)) < 12:
        yield (
            f"Tariff {tariff.name} charges the year's peak, and the readings cover only part of a billing year, "
            "so that peak may be too low. Give whole years."
        )
    is_timed = any(np.diff(rate.when).any() for rate in (*tariff.energy, *tariff.demand))
    if is_timed and tariff.currency == "USD" and str(schedule.times.tz) == "UTC":
        yield (
            f"The hours of tariff {tariff.name} are local, but are read here in UTC, the load's clock. "
            "Unless the readings' stamps are really local time, set the utility's timezone."
        )
    if tariff.holidays and not any(day.year in months.year for day in tariff.holidays):
        yield f"No holiday of tariff {tariff.name} falls in a year that is billed. Add those dates."


def _of_export_price(schedule: Schedule) -> Iterator[str]:
    tariff, has_own_price = schedule.tariff, schedule.export_per_kwh is not None
    if not has_own_price and tuple(tariff.market_prices) != ("exports",):
        return
    price = "export_price_per_kwh" if has_own_price else "the market price"
    remedy = f'To earn only {price}, set export_credit = "none" under [tariffs.{tariff.name}].'
    if tariff.export_credit == "net_metering":
        yield f"Exports are credited by net metering, so {price} is not paid as well. {remedy}"
    elif tariff.export_credit == "net_billing" and any(rate.export_per_kwh for rate in tariff.energy):
        yield f"Exports earn both the export rate of tariff {tariff.name} and {price}. {remedy}"
