"""Find where a figure reaches a value, in few trials. The figure may be flat, jump, or have no value in places."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

from models.common.text import count, plain_number

TOLERANCE = 1e-4
# A figure this near the value, as a share of how far it ranges, is at the value but for rounding.
ROUNDING = 1e-12
# A figure that is steep, and not broken, comes to the value by the time that the setting is known this closely.
JUMP_WIDTH = 1e-8
EDGE_HALVINGS = 10


class _NoValue(Exception):
    pass


def find_break_even(
    figure_at: Callable[[float], float | None],
    nearest: Callable[[float], float],
    first: Sequence[float],
    value: float,
) -> tuple[float | None, str]:
    """The setting, or None; and what the figure does, in words. `nearest` rounds to a value that the setting takes."""
    from scipy.optimize import bisect, brentq

    misses: dict[float, float] = {}

    def miss(setting: float) -> float:
        if (setting := nearest(setting)) not in misses:
            misses[setting] = math.nan if (found := figure_at(setting)) is None else found - value
        return misses[setting]

    noise = ROUNDING * max([abs(value), *(abs(one) for one in map(miss, first) if not math.isnan(one))])

    def side(setting: float) -> float:
        return 0 if abs(miss(setting)) <= noise else miss(setting) / abs(miss(setting))

    def crossings(settings: Iterable[float] = misses) -> list[tuple[float, float]]:
        return [(low, high) for low, high in pairwise(sorted(settings)) if abs(side(low) - side(high)) > 0]

    # A payback grows without bound before it has no value, so the crossing may lie near that edge.
    for _ in range(EDGE_HALVINGS):
        for low, high in () if crossings() else pairwise(sorted(misses)):
            if math.isnan(misses[low]) != math.isnan(misses[high]):
                miss((low + high) / 2)
    known = [setting for setting in misses if not math.isnan(misses[setting])]
    # Failing a plain crossing, the figure may still pass the value across a stretch in which it has none.
    if not (found := crossings() or crossings(known)):
        return None, _never(misses, value, noise)
    low, high = found[0]
    near_enough = TOLERANCE * (abs(value) or abs(misses[low] - misses[high]))
    later = [pair for pair in found[1:] if side(pair[0])]
    again = f", and crosses it again between {_listed(later[0])}" if later else ""

    def signed(setting: float) -> float:
        if math.isnan(miss(setting)):
            raise _NoValue
        # Where the figure stays at the value, as a size does at 0, the edge of that stretch is wanted.
        return (side(setting) or -side(low) - side(high)) if is_flat else miss(setting)

    is_flat = not (side(low) and side(high))
    least_step = ROUNDING * (first[-1] - first[0])
    for share in (TOLERANCE / 2, JUMP_WIDTH):
        with suppress(_NoValue):
            (bisect if is_flat else brentq)(signed, low, high, xtol=least_step, rtol=share, disp=False)
        inside = sorted(one for one in misses if low <= one <= high)
        if holes := [one for one in inside if math.isnan(misses[one])]:
            passed = f"passes {plain_number(value)} between {_listed((low, high))}"
            return None, f"{passed}, but has no value at {plain_number(holes[0], 5)}"
        low, high = min(set(crossings()) & set(pairwise(inside)), key=lambda pair: pair[1] - pair[0])
        if abs(misses[best := min(low, high, key=lambda one: abs(misses[one]))]) <= near_enough:
            return best, f"reaches {plain_number(value)} at {plain_number(best, 5)}{again}"
    is_one_place = math.isclose(low, high, rel_tol=TOLERANCE, abs_tol=2 * least_step)
    where = f"at {plain_number(best, 5)}" if is_one_place else f"between {_listed((low, high))}"
    before, after = (plain_number(misses[one] + value, 5) for one in (low, high))
    return None, f"jumps over {plain_number(value)} {where}, from {before} to {after}{again}"


def _never(misses: dict[float, float], value: float, noise: float) -> str:
    known = {setting: miss for setting, miss in misses.items() if not math.isnan(miss)}
    tried = f"at the {count(len(misses), 'value')} tried between {_listed((min(misses), max(misses)))}"
    if not known:
        return f"has no value {tried}"
    if abs(known[best := min(known, key=lambda one: abs(known[one]))]) <= noise:
        return f"stays at {plain_number(value)} {tried}"
    nearest = f"{plain_number(known[best] + value, 5)}, at {plain_number(best, 5)}"
    return f"never crosses {plain_number(value)} {tried}: the nearest is {nearest}"


def _listed(pair: tuple[float, float]) -> str:
    return " and ".join(plain_number(one, 5) for one in pair)
