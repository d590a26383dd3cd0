"""A study's scenarios, side by side. The page's script sorts this table, marks the best, and draws its charts."""

import json
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from data_lake.versions.manifest import ScenarioRecord
from models.common.settings import leaves

LESS_IS_BETTER = re.compile("cost|lcoe|payback|risk|unserved|emissions|regret|std|lull|gap|curtail|bill|peak")
"""Only where the page starts: it says which end it takes as best, and the reader can choose the other."""


@dataclass(frozen=True)
class Comparison:
    settings: dict[str, dict[str, Any]]
    """Each setting that differs between scenarios, with its value in each."""
    figure: str | None
    """What the scenarios are ranked by, until the reader chooses."""
    best: str | None


def compare(scenarios: Mapping[str, ScenarioRecord], failed: list[str], figures: list[str]) -> Comparison:
    def values(figure: str) -> dict[str, float]:
        found = {name: record.answer.figures.get(figure) for name, record in scenarios.items()}
        return {name: value for name, value in found.items() if value is not None and math.isfinite(value)}

    if any(record.settings.get("objective") == "max_profit" for record in scenarios.values()):
        figures = sorted(figures, key=lambda name: name != "profit")
    figure = next((name for name in figures if len(set(values(name).values())) > 1), None)
    choose = min if LESS_IS_BETTER.search(figure or "") else max
    best = choose(values(figure).items(), key=lambda pair: pair[1])[0] if figure else None
    return Comparison(_varied_settings(scenarios, failed), figure, best)


def _varied_settings(scenarios: Mapping[str, ScenarioRecord], failed: list[str]) -> dict[str, dict[str, Any]]:
    written = {name: dict(leaves(record.settings)) for name, record in scenarios.items()}
    base = next(iter(written.values()))
    written |= {name: base | swept for name in failed if (swept := _swept(name))}
    keys = dict.fromkeys(key for own in written.values() for key in own)
    varied = [key for key in keys if any(own.get(key) != base.get(key) for own in written.values())]
    for name, record in scenarios.items():
        if not written[name].keys() >= set(varied):
            written[name] = dict(leaves(record.all_settings)) | written[name]
    return {key: {name: own.get(key) for name, own in written.items()} for key in varied}


def _swept(name: str) -> dict[str, Any]:
    """The settings in a name such as `life_years=20,premium_low=0.2`. A scenario that failed has no record of them."""
    settings = dict(re.findall(r"([^,=]+)=(.*?)(?=,[^,=]+=|$)", name))
    for key, text in settings.items():
        with suppress(ValueError):
            settings[key] = json.loads(text)
    return settings
