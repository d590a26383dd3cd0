"""A study's scenarios and sweep, spelled out as one table of settings for each."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from models.common.settings import Place, merged, nested

Written = dict[str, Any]

BASE = "base"
MOST_COMBINATIONS = 100_000


def expand(base: Written, scenarios: Any, sweep: Any) -> dict[str, Written]:
    """The base, each named scenario, and each combination of the sweep laid over the base."""
    if not isinstance(scenarios, dict) or not all(
        isinstance(changes, dict) for changes in scenarios.values()
    ):
        raise ValueError("each of its scenarios should be a table, as in dear = { discount_rate = 0.08 }")
    if BASE in scenarios:
        raise ValueError(f'"{BASE}" is the unchanged study; give that scenario another name')
    swept = dict(_combinations(sweep))
    if clash := sorted(swept.keys() & scenarios.keys()):
        raise ValueError(f'the sweep makes a scenario "{clash[0]}" too; rename the one under scenarios')
    return {name: merged(base, changes) for name, changes in {BASE: {}, **scenarios, **swept}.items()}


def _combinations(sweep: Any) -> Iterator[tuple[str, Written]]:
    axes = dict(sorted(_axes(sweep, ())))
    if (count := math.prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise ValueError(
            f"its sweep has {count:,} combinations; shorten the lists to {MOST_COMBINATIONS:,} at most"
        )
    for values in product(*axes.values()) if axes else ():
        changes: Written = {}
        for place, value in zip(axes, values, strict=True):
            changes = merged(changes, nested(place, value))
        labels = (f"{'.'.join(place)}={_label(value)}" for place, value in zip(axes, values, strict=True))
        yield ",".join(labels), changes


def _axes(sweep: Any, place: Place) -> Iterator[tuple[Place, list]]:
    if isinstance(sweep, Mapping):
        for key, values in sweep.items():
            # "battery.cost_per_kwh" in quotes is a path too, but a site's name further in may hold dots.
            yield from _axes(values, (*place, key) if place else tuple(key.split(".")))
    elif place and isinstance(sweep, list) and sweep:
        yield place, sweep
    else:
        raise ValueError(
            f"{'.'.join(('sweep', *place))} should list the values to try, as in max_share = [0.1, 0.2]"
        )


def _label(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False)
