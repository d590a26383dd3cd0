"""What it costs to raise a peak, and what stored energy is worth against that.

A higher peak costs the demand charge only if no later day would have forced it anyway. The peak that the rest of the
month will need is taken to follow Gumbel's law of maxima, about the targets. So a cap gives way readily early in the
month, and hardly at all at its end.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from models.microgrid.replay.predictive.knowledge import Knowledge
from models.microgrid.replay.predictive.targets import peak_targets
from models.solvers.highs import Indices, Vector

LADDER = np.linspace(-1, 1, 13)
"""The excesses over the caps at which scenarios are tried, as shares of the power that the controller can move."""
RAISES = np.linspace(0, 1, 25) ** 1.5
"""Likewise, the amounts by which a cap may be raised."""
MONTH_SPREAD, DAY_SPREAD = 0.3, 0.1
"""As shares of `Knowledge.spread_kw`: how far a month's peak strays from its target, and a day's from a scenario."""
CAUTION, COMMITTED_HOURS = 3, 7
"""A scenario knows its own future, so it understates the worth of energy, and would put off raising a cap to the last
step. So that worth is multiplied, and a raise is judged as if nothing more would be learnt for some hours."""


@dataclass(frozen=True, kw_only=True)
class PeakRisk:
    """For one plan. An excess lifts the cap that is lowest beside its target, and the others as it reaches them."""

    scale_kw: float
    noise_kw: float
    caps_kw: Vector
    """Steps × `LADDER`."""
    headstart_kw: Vector
    """By step: the excess at which its cap begins to rise."""
    prices: Vector
    """Steps × `RAISES`: what one more kW of imports in that step would cost."""
    later_prices: Vector
    """The same if every cap in the plan had to rise."""

    def rungs(self, levels_kwh: Vector, hours: float) -> Vector:
        """What a kWh gains in value below each of `levels_kwh`, the contents that hold each excess of the ladder."""
        middles_kw = self.scale_kw * (LADDER[1:] + LADDER[:-1]) / 2
        prices = expit(middles_kw / self.noise_kw) * self._later_price(middles_kw)
        return np.diff(CAUTION * prices * self._kw_per_kwh(levels_kwh, hours), prepend=0, append=0)

    def raise_kw(
        self, row: int, levels_kwh: Vector, weights: Vector, held_kwh: float, most_kwh: float, hours: float
    ) -> float:
        """By how much to pass a step's cap, if holding it leaves `held_kwh` and no raise more than `most_kwh`."""
        excess_kw, rung_kw = self.scale_kw * RAISES, self.scale_kw * (LADDER[1] - LADDER[0])
        raises_kw = (excess_kw - self.headstart_kw[row]).clip(min=0)
        contents_kwh = (held_kwh + hours * raises_kw).clip(0, most_kwh)
        # Scenarios × rungs × raises, and then scenarios × raises.
        slopes = self._kw_per_kwh(levels_kwh, hours)[:, :, None]
        lacking = ((levels_kwh[:, :-1, None] - contents_kwh) * slopes / rung_kw).clip(0, 1)
        needed_kw = rung_kw * lacking.sum(axis=1) - self.scale_kw
        slope = (slopes * ((lacking > 0) & (lacking < 1))).max(axis=1)
        fails = expit((needed_kw - excess_kw) / self.noise_kw)
        later = np.maximum(self._later_price(needed_kw), self.later_prices)
        gain = COMMITTED_HOURS * weights @ (fails * slope * later)
        is_too_far = self.prices[row] * (1 - weights @ fails) > gain
        return raises_kw[np.append(is_too_far[1:], True).argmax()] * (not is_too_far[0])

    def _kw_per_kwh(self, levels_kwh: Vector, hours: float) -> Vector:
        """By how much a kWh lowers the peak between two rungs: one over the hours for which the cap binds."""
        rung_kw = self.scale_kw * (LADDER[1] - LADDER[0])
        return rung_kw / (-np.diff(levels_kwh)).clip(min=rung_kw * hours)

    def _later_price(self, needed_kw: Vector) -> Vector:
        return np.interp(needed_kw + self.noise_kw, self.scale_kw * RAISES, self.later_prices)


class Peaks:
    """Each demand charge's peak so far, and its target."""

    def __init__(self, known: Knowledge, scale_kw: float) -> None:
        self.known, self.scale_kw = known, scale_kw
        self.peaks_kw = np.zeros((len(known.charges), known.month.max() + 1))
        self.targets_kw: dict[tuple[int, int], Vector] = {}

    def record(self, steps: Indices, imports_kw: Vector) -> None:
        for peaks_kw, charge in zip(self.peaks_kw, self.known.charges, strict=True):
            np.maximum.at(peaks_kw, self.known.month[steps], imports_kw * charge.applies[steps])

    def outlook(self, steps: Indices) -> tuple[Vector, PeakRisk | None]:
        """Each step's cap, and the risk of passing it if any charge applies."""
        known, now, months = self.known, steps[0], self.known.month[steps]
        applies = np.reshape([charge.applies[steps] for charge in known.charges], (-1, len(steps)))
        if not applies.any():
            return np.full(len(steps), np.inf), None
        spread_kw, in_plan = known.spread_kw(now) + 0.01 * self.scale_kw, applies.any(axis=1)
        width_kw, excess_kw = MONTH_SPREAD * spread_kw, self.scale_kw * LADDER
        ladder_kw = np.empty((*applies.shape, len(LADDER)))
        for month in np.unique(months)[::-1]:  # The present month comes last, and its prices stand.
            billed_kw = self._billed_kw(month)
            targets_kw = self._targets_kw(month, now, billed_kw)
            # A target is about the median of a week's peak, and so the mode of a fortnight's.
            fortnights = 2 * np.mean(np.flatnonzero(known.month == month) >= now)
            likeliest_kw = targets_kw + width_kw * np.log(fortnights)
            caps_kw = np.maximum(billed_kw, likeliest_kw - width_kw)
            ahead_kw = (caps_kw - targets_kw - (caps_kw - targets_kw)[in_plan].min()).clip(min=0)[:, None]
            lifts_kw = np.where(excess_kw < 0, excess_kw, (excess_kw - ahead_kw).clip(min=0))
            ladder_kw[:, months == month] = (caps_kw[:, None] + lifts_kw)[:, None]
        ladder_kw[~applies] = np.inf
        raises_kw = self.scale_kw * RAISES - ahead_kw
        below = ((likeliest_kw - caps_kw)[:, None] - raises_kw.clip(min=0)) / width_kw
        full = np.array([charge.price_per_kw[months[0]] for charge in known.charges])
        prices = full[:, None] * np.exp(-np.exp(below)) * (raises_kw >= 0)
        by_charge_kw = ladder_kw[:, :, len(LADDER) // 2]
        return by_charge_kw.min(axis=0), PeakRisk(
            scale_kw=self.scale_kw,
            noise_kw=DAY_SPREAD * spread_kw,
            caps_kw=ladder_kw.min(axis=0),
            headstart_kw=ahead_kw[by_charge_kw.argmin(axis=0), 0],
            prices=applies.T @ prices,
            later_prices=in_plan @ prices,
        )

    def _billed_kw(self, month: int) -> Vector:
        """The demand that is paid for whatever the controller does. A yearly charge was sized on the design's peak."""
        billed = self.peaks_kw[:, month].copy()
        for row, charge in enumerate(self.known.charges):
            billed[row] = max(billed[row], charge.rate.min_kw)
            if charge.rate.is_yearly:
                designed_kw = self.known.design_peak_kw * charge.applies.all()
                billed[row] = max(billed[row], designed_kw, self.peaks_kw[row, month // 12 * 12 :].max())
            if ratchet := charge.rate.ratchet:
                earlier = self.peaks_kw[row, max(0, month - ratchet.months) : month].max(initial=0)
                billed[row] = max(billed[row], ratchet.share * earlier)
        return billed

    def _targets_kw(self, month: int, now: int, billed_kw: Vector) -> Vector:
        """They are revised while history is short. With none, the design's peak stands in."""
        days = self.known.days_seen(now)
        if not days:
            return np.maximum(self.known.design_peak_kw, billed_kw)
        key = month, days if days < 7 else days // 7 * 7
        if key not in self.targets_kw:
            self.targets_kw[key] = peak_targets(self.known, month, now, billed_kw)
        return self.targets_kw[key]
