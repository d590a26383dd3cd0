"""A lower bound on the public cost, by monotonic branch and bound (Tuy, 2000) over the high premium.

If no income falls as a premium rises, then neither does the cost. Between two high premiums, every tariff that
meets the investor's limits has at least the smaller of them, and at least the low premium that the larger
needs. That corner's cost bounds the whole interval, and if it breaks a public limit, so does the interval.
"""

import heapq
from itertools import pairwise
from math import inf

import numpy as np

from models.common.units import MONTHS_PER_YEAR
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.methods.search import Point, Search
from models.feed_in_tariff.settings import Design, StudySettings

GAP = 0.01
"""A design is optimal if no other can cost less by this share of its cost."""
SMALLEST_GAP = 1e-6
"""As a share of the present cost, for a design that costs next to nothing."""
MOST_SPLITS = 300


def is_monotone(plant: Investment, limits: Design) -> bool:
    """Whether it is certain that a higher premium or price lowers no income that the limits look at."""
    settings = plant.settings
    if limits.max_risk is not None and settings.loan_years == "payback":
        return False  # A quicker payback shortens the loan, and so raises the payment.
    if settings.finance.debt_dscr and not _more_debt_helps(settings, limits):
        return False
    curtails = limits.basis == "history" and settings.curtail_at_negative_prices
    never_sells_below_zero = curtails and not settings.battery
    years = plant.paper.inputs, *plant.paper.inputs.later.values()
    can_lose_more = any(tariff.premium_can_deepen_a_loss(year.prices, settings) for year in years)
    if never_sells_below_zero or not can_lose_more:
        return True
    if not tariff.is_linear_in_levers(settings):
        return False
    # Each income is linear in the year's premiums, so the sign of one step holds for all.
    none, low, high = (_incomes(plant.with_levers(*point), limits) for point in ((0, 0), (1, 0), (0, 1)))
    return bool((np.minimum(low, high) >= none - 1e-9 * np.abs(none).max()).all())


def _more_debt_helps(settings: StudySettings, limits: Design) -> bool:
    """More income brings more sculpted debt. That can raise the risk, and costs the equity if it is dear."""
    terms = settings.finance
    limits_own_payback = limits.max_payback_years and limits.basis == "history"
    if limits.max_risk is not None or limits.min_dscr or limits_own_payback:
        return False
    if limits.min_irr is None:
        return True
    # Each 1 of benefit leaves 1 - tax_rate, and at worst its debt and reserve cost the equity this much.
    years = int(settings.loan_years)
    dearer = max(0, 1 - min(1, (1 + limits.min_irr) / (1 + settings.interest_rate)) ** years)
    reserve = terms.debt_reserve_months / MONTHS_PER_YEAR * max(limits.min_irr, 0)
    return terms.debt_sized_on == "p50" and (dearer + reserve) / (terms.debt_dscr or 1) <= 1 - terms.tax_rate


def _incomes(plant: Investment, limits: Design) -> np.ndarray:
    incomes = [plant.benefits]
    if limits.basis == "markov":
        incomes.append(plant.markov.incomes)
    if limits.max_risk is not None:
        replayed = limits.basis == "history" and plant.replay.shows_risk
        incomes.append(plant.month_incomes if replayed else plant.markov.sale_prices)
    return np.concatenate(incomes, axis=None)


def branch_and_bound(search: Search, best: Point) -> tuple[Point, float, bool]:
    """The best point, a lower bound on the objective, and whether the two are within the gap."""

    def cost(point: Point) -> float:
        return search.value(point, search.model.cost) if search.is_feasible(point) else inf

    def bounded(start: float, end: float) -> tuple[float, float, float]:
        needed = search.least_low(end)
        corner = needed[0], start
        is_too_low = search.violation(needed, search.investor) > 0
        is_empty = is_too_low or search.violation(corner, search.public) > 0
        return inf if is_empty else search.value(corner, search.model.cost), start, end

    def gap() -> float:
        return max(GAP * abs(upper), SMALLEST_GAP) if upper < inf else 0

    upper = cost(best)
    intervals = sorted(bounded(*ends) for ends in pairwise([search.highs[0], *search.highs]))
    for _ in range(MOST_SPLITS):
        lower, start, end = intervals[0]
        if lower >= upper - gap() or start == end:
            break
        middle = (start + end) / 2
        # A gain far inside the gap is no reason to leave the point that the search has refined.
        if cost(rival := search.least_low(middle)) < upper - gap() / 10:
            best, upper = rival, cost(rival)
        heapq.heapreplace(intervals, bounded(start, middle))
        heapq.heappush(intervals, bounded(middle, end))
    return best, min(intervals[0][0], upper), intervals[0][0] >= upper - gap()
