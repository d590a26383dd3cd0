"""The rules of a bill, written once. `bill.py` evaluates them, and `model.py` gives them to Pyomo."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from models.utility_tariff.piecewise import Amount, Flow, maximum, minimum, subtotal
from models.utility_tariff.rates import SLOTS_SHAPE, DemandRate, EnergyRate, Rate, Slots, Threshold
from models.utility_tariff.schedule import Schedule

ZERO = Amount()
ALWAYS = np.ones(SLOTS_SHAPE, bool)


@dataclass(frozen=True)
class Line:
    item: str
    name: str
    quantity: Amount
    unit: str
    cost: Amount


def total(lines: Iterable[Line]) -> Amount:
    return sum((line.cost for line in lines), ZERO)


@dataclass
class Account:
    """One meter's bills, month by month. Credits and yearly charges are settled in each billing year."""

    schedule: Schedule
    flow: Flow
    is_relaxed: bool = False
    """Where rates with different tiers share a month, assume the cheapest mix and not that of the series."""
    has_mixed_tiers: bool = field(default=False, init=False)
    _peaks: dict[tuple[int, bytes], Amount] = field(default_factory=dict, init=False)
    _demands: dict[tuple[tuple[int, ...], str], Amount] = field(default_factory=dict, init=False)

    def bills(self) -> list[list[Line]]:
        """The lines of each month's bill."""
        schedule, tariff = self.schedule, self.schedule.tariff
        bills = self._charges_and_credits()
        for months in schedule.billing_years:
            for month in months:
                lines = bills[month]
                lines += [*self._demand(month, months), *self._fixed(month)]
                least = self._for_month(month, tariff.min_per_month, tariff.min_per_day)
                lines += self._top_up("monthly minimum", month, total(lines), least)
            billed = sum((total(bills[month]) for month in months), ZERO)
            least = tariff.min_per_year * schedule.month_share[months].sum() / 12
            bills[months[-1]] += self._top_up("yearly minimum", months[-1], billed, least)
        return [
            [*lines, self._monthly("tax", "tax", month, total(lines) * tariff.tax_share)]
            for month, lines in enumerate(bills)
        ]

    def _charges_and_credits(self) -> list[list[Line]]:
        """Each month's lines for energy, exports and the credit that is carried between months."""
        schedule, tariff = self.schedule, self.schedule.tariff
        every_month = list(range(len(schedule.months)))
        bills = [list(self._energy(month)) for month in every_month]
        passed = [list(self._passed_through(month)) for month in every_month]
        if schedule.carries_credit and self.flow.least_kw.min() < 0:
            name = "net metering" if tariff.export_credit == "net_metering" else "export credit"
            owed = [total(lines) for lines in bills]
            if tariff.carry_credit:
                owed = [own + total(lines) for own, lines in zip(owed, passed, strict=True)]
            is_endless = tariff.true_up_month == "never"
            for months in [every_month] if is_endless else schedule.billing_years:
                repeats = is_endless and schedule.cycle_months is not None
                for month, paid in zip(months, _payments([owed[m] for m in months], repeats), strict=True):
                    bills[month].append(self._monthly("credit_carried", name, month, paid - owed[month]))
        return [own + lines for own, lines in zip(bills, passed, strict=True)]

    def _energy(self, month: int) -> Iterator[Line]:
        schedule, credit = self.schedule, self.schedule.tariff.export_credit
        rates, bought = [], []
        hours_by_rate = schedule.hours_by_rate * (schedule.month == month)
        for rate, hours in zip(schedule.tariff.energy, hours_by_rate, strict=True):
            if not hours.any():
                continue
            net_kwh, import_kwh = self.flow.net_and_imports(hours)
            bought_kwh = maximum(net_kwh, ZERO) if credit == "net_metering" else import_kwh
            price = {"none": 0, "net_metering": rate.prices[0], "net_billing": rate.export_per_kwh}[credit]
            yield Line("export", rate.name, bought_kwh - net_kwh, "kWh", (net_kwh - bought_kwh) * price)
            rates.append(rate)
            bought.append(bought_kwh)
        for rate, kwh, above in zip(rates, bought, self._in_upper_tiers(month, rates, bought), strict=True):
            yield from _tier_lines("energy", rate, "kWh", [kwh, *above], 1)
        if fuel := schedule.tariff.fuel_per_kwh[schedule.months[month].month - 1]:
            yield Line("energy", "fuel adjustment", sum(bought, ZERO), "kWh", sum(bought, ZERO) * fuel)

    def _in_upper_tiers(
        self, month: int, rates: list[EnergyRate], bought: list[Amount]
    ) -> list[list[Amount]]:
        """Each rate's energy above each of its thresholds.

        Tiers count the month's whole energy, and each rate has its share of every tier.
        """
        whole = sum(bought, ZERO)
        above = {}
        for starts in dict.fromkeys(r.thresholds[:n] for r in rates for n in range(1, len(r.prices))):
            n = len(starts)
            steps = np.array(
                [r.prices[n] - r.prices[n - 1] if r.thresholds[:n] == starts else 0 for r in rates]
            )
            is_mixed = not np.allclose(steps, steps[0], rtol=1e-9, atol=0)
            self.has_mixed_tiers |= is_mixed
            if self.is_relaxed or whole.value <= 0:
                shares = _cheapest_shares(bought, steps)
            else:
                shares = np.array([kwh.value for kwh in bought]) / whole.value
            limit = maximum(*(self._threshold_kwh(month, start) for start in _not_implied(starts)))
            excess = _excess(whole, limit, rises=steps @ shares > 0)
            # A share times the excess is not linear. The second term, 0 for the series itself, is its slope.
            slope = excess.value / whole.value if is_mixed and not self.is_relaxed and whole.value > 0 else 0
            above[starts] = [
                excess * share + (kwh - whole * share) * slope
                for share, kwh in zip(shares, bought, strict=True)
            ]
        return [[above[r.thresholds[:n]][i] for n in range(1, len(r.prices))] for i, r in enumerate(rates)]

    def _threshold_kwh(self, month: int, start: Threshold) -> Amount:
        limits = [Amount(start.amount)] if math.isfinite(start.amount) else []
        limits += [self._demand_of_tiers(month) * start.per_kw] if math.isfinite(start.per_kw) else []
        return minimum(*limits) * self._spans(month, start.is_daily)

    def _demand_of_tiers(self, month: int) -> Amount:
        """The kW of tiers in kWh per kW: the month's peak, or the higher demand that a ratchet bills."""
        ratcheted = [charge for charge in self._demand_charges(month) if charge.ratchet]
        billed = [self._billed_kw([month], charge) for charge in ratcheted]
        if any(charge.when[self.schedule.months[month].month - 1].all() for charge in ratcheted):
            return maximum(*billed)
        return maximum(self._peak(month, ALWAYS), *billed)

    def _passed_through(self, month: int) -> Iterator[Line]:
        hours = self.schedule.interval_hours * (self.schedule.month == month)
        import_price, export_price = self.schedule.passed_per_kwh
        if not (import_price.any() or export_price.any()):
            return
        net_kwh, import_kwh = self.flow.net_and_imports(hours)
        net_earned, imports_earned = self.flow.net_and_imports(hours * export_price)
        # As a margin over the export price, so that the sum of the two lines keeps its convex form.
        margin = self.flow.net_and_imports(hours * (import_price - export_price))[1]
        yield Line("energy", "market price", import_kwh, "kWh", imports_earned + margin)
        yield Line("export", "export price", import_kwh - net_kwh, "kWh", net_earned - imports_earned)

    def _demand_charges(self, month: int) -> list[DemandRate]:
        calendar_month = self.schedule.months[month].month - 1
        return [charge for charge in self.schedule.tariff.demand if charge.when[calendar_month].any()]

    def _demand(self, month: int, billing_year: list[int]) -> Iterator[Line]:
        for charge in self._demand_charges(month):
            billed = self._billed_kw(billing_year if charge.is_yearly else [month], charge)
            if charge.unit == "kVA":
                billed *= 1 / self.schedule.power_factor
            above = [
                _excess(billed, Amount(start.amount), rises=price > before)
                for start, (before, price) in zip(charge.thresholds, pairwise(charge.prices), strict=True)
            ]
            spans = self._spans(month, charge.is_daily)
            if charge.is_yearly:  # It is paid in equal parts, in the months in which it applies.
                spans /= charge.when.any(axis=(1, 2)).sum()
            yield from _tier_lines("demand", charge, charge.unit, [billed, *above], spans)

    def _billed_kw(self, months: list[int], charge: DemandRate) -> Amount:
        """The peak of these months, or the charge's floor if that is higher."""
        key = tuple(months), charge.name
        if key not in self._demands:
            floors = [Amount(max(charge.min_kw, charge.min_kva * self.schedule.power_factor))]
            if ratchet := charge.ratchet:
                earlier = self.schedule.months_before(months[0], ratchet.months)
                floors += [self._peak(month, ratchet.when) * ratchet.share for month in earlier]
            self._demands[key] = maximum(*(self._peak(month, charge.when) for month in months), *floors)
        return self._demands[key]

    def _peak(self, month: int, when: Slots) -> Amount:
        key = month, when[self.schedule.months[month].month - 1].tobytes()
        if key not in self._peaks:
            self._peaks[key] = self.flow.peak(self.schedule.windows(when, month))
        return self._peaks[key]

    def _fixed(self, month: int) -> Iterator[Line]:
        tariff = self.schedule.tariff
        cost = self._for_month(month, tariff.fixed_per_month, tariff.fixed_per_day)
        yield self._monthly("fixed", "fixed charge", month, Amount(float(cost)))

    def _top_up(self, name: str, month: int, cost: Amount, least: float) -> list[Line]:
        if not least:
            return []
        return [self._monthly("minimum", name, month, maximum(cost, Amount(float(least))) - cost)]

    def _monthly(self, item: str, name: str, month: int, cost: Amount) -> Line:
        return Line(item, name, Amount(self.schedule.month_share[month]), "month", cost)

    def _for_month(self, month: int, per_month: float, per_day: float) -> float:
        return per_month * self._spans(month, is_daily=False) + per_day * self._spans(month, is_daily=True)

    def _spans(self, month: int, is_daily: bool) -> float:
        """The days billed, or the share of the month."""
        days = self.schedule.months[month].days_in_month
        return self.schedule.month_share[month] * (days if is_daily else 1)


def _payments(owed: list[Amount], repeats: bool) -> Iterator[Amount]:
    """What is paid each month when credit waits for later charges. The sum paid is the highest running total.

    If these months repeat and credit never expires, what is left at the end meets the charges at the start.
    The last month is then given that saving.
    """
    running = paid = ZERO
    for number, amount in enumerate(owed, 1):
        running, paid_before = running + subtotal(amount), paid
        paid = maximum(ZERO if repeats and number == len(owed) else paid, running)
        yield paid - paid_before


def _cheapest_shares(parts: list[Amount], prices: np.ndarray) -> np.ndarray:
    """The shares of their sum that the parts can have, with as much as possible at the lowest prices."""
    least, most = np.maximum([[part.least for part in parts], [part.most for part in parts]], 0)
    with np.errstate(invalid="ignore"):
        shares = np.nan_to_num(least / (least + most.sum() - most), nan=0)
        highest = np.nan_to_num(most / (most + least.sum() - least), nan=1)
    for part in np.argsort(prices):
        shares[part] = min(highest[part], shares[part] + max(1 - shares.sum(), 0))
    return shares


def _not_implied(starts: tuple[Threshold, ...]) -> list[Threshold]:
    """A tier never starts below an earlier one. In the same unit that holds already."""
    last = starts[-1]
    return [last] + [
        start
        for start in starts[:-1]
        if start.amount > last.amount or start.per_kw > last.per_kw or start.is_daily != last.is_daily
    ]


def _excess(quantity: Amount, limit: Amount, *, rises: bool) -> Amount:
    """The quantity above the limit. The two forms are equal, and each keeps the cost rising in `quantity`."""
    return maximum(quantity - limit, ZERO) if rises else quantity - minimum(quantity, limit)


def _tier_lines(item: str, rate: Rate, unit: str, above: Sequence[Amount], spans: float) -> Iterator[Line]:
    """`above` is the whole quantity, and then what lies above each threshold."""
    tiers = zip(rate.prices, pairwise([*above, ZERO]), strict=True)
    for number, (price, (start, end)) in enumerate(tiers, 1):
        name = f"{rate.name}, tier {number}" if rate.thresholds else rate.name
        yield Line(item, name, start - end, unit, (start - end) * (price * spans))
