"""What an answer assumes, in words for a reader who has never seen the project file."""

import re
from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import PurePath
from textwrap import shorten
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from data_lake.catalog.meta_rows import instant
from data_lake.versions.manifest import Manifest, ScenarioRecord
from models.common.figures import key_in_words
from models.common.settings import leaves
from models.common.text import plain_number, sentence_case, some
from tasks.studies import MODELS

MATERIAL = re.compile(r"(discount_rate|life_years|tariff\.name)$")
"""The settings that are shown even when they are left to their defaults."""
RATE_OR_COST = re.compile(r"_rate$|(cost|price)_per_(?!gj)")
"""So are these, unless they are 0. A price per GJ only restates the price of fuel that was given."""
SHARE = re.compile(
    r"([._]rate|_share|_growth|capacity_factor|efficiency|depth_of_discharge|premium_low|premium_high)(\.\d+)?$"
)
MONEY = re.compile(
    r"((cost|price|floor|cap|credit|energy|wheeling|export|tariff|demand|fixed|backup)_|^)per_"
)


class Assumption(NamedTuple):
    part: str
    label: str
    value: str


def assumptions(manifest: Manifest, record: ScenarioRecord) -> list[Assumption]:
    """Each setting that was given or is material, part by part, and then each dataset."""
    given = {key: value for key, value in leaves(record.settings) if not key.endswith("tariff.name")}
    defaults = {
        key: float(f"{value:.4g}") if isinstance(value, float) else value  # It may have been fitted.
        for key, value in leaves(record.all_settings)
        if record.model not in MODELS or MATERIAL.search(key) or (value and RATE_OR_COST.search(key))
    }
    if record.model in MODELS and not any("debt_" in key or "loan_" in key for key in given):
        defaults.pop("loan_rate", None)
    parts: dict[str, list[Assumption]] = {"": []}
    for key, value in (given | defaults | given).items():
        if key != "model" and value is not None and not (isinstance(value, str) and value in record.datasets):
            *tables, name = key.split(".", 2)
            # Below the first table, a name may be the user's own.
            part = ", ".join([*map(label_of, tables[:1]), *tables[1:]])
            by_default = " (default)" * (key not in given and not key.endswith(".name"))
            words = setting_in_words(manifest, record, key, value) + by_default
            parts.setdefault(part, []).append(Assumption(part, label_of(name), words))
    return [*chain(*parts.values()), *_data(manifest, record)]


def _data(manifest: Manifest, record: ScenarioRecord) -> Iterator[Assumption]:
    for name, dataset in manifest.datasets_behind(record):
        facts = [dataset.kind, *["synthetic"] * dataset.synthetic]
        if dataset.end_us:
            zone = ZoneInfo(dataset.timezone)
            ends = (instant(time_us).astimezone(zone) for time_us in (dataset.start_us, dataset.end_us - 1))
            facts.append(" to ".join(map(day, ends)))
        study = dataset.derivation and dataset.derivation.study
        files = some([PurePath(file.name).name for file in dataset.inputs] or dataset.datasets, 2)
        origin = dataset.settings.get("provider") or (f"the study {study}" if study else files)
        yield Assumption("Data", name, ", ".join([*facts, *[f"from {origin}"] * bool(origin)]))


def unlike_settings(
    manifest: Manifest, old: ScenarioRecord, new: ScenarioRecord
) -> Iterator[tuple[str, str, str]]:
    """The label of each setting that differs, and its two values in words."""
    was, now = dict(leaves(old.settings)), dict(leaves(new.settings))
    for key in now | was:
        if was.get(key) != now.get(key):
            start, end = (
                setting_in_words(
                    manifest,
                    record,
                    key,
                    own[key] if key in own else dict(leaves(record.all_settings)).get(key),
                )
                for record, own in ((old, was), (new, now))
            )
            yield label_of(key), start, end


def day(when: date) -> str:
    return f"{when.day} {when:%b %Y}"


def label_of(key: str) -> str:
    """Such as "Battery, cost per kWh" for `battery.cost_per_kwh`."""
    words = ", ".join(map(key_in_words, key.split(".")))
    return words if words.startswith("kW") else sentence_case(words)


def setting_in_words(manifest: Manifest, record: ScenarioRecord, key: str, value: Any) -> str:
    # In a user's own study, a name says nothing sure of the unit.
    if record.model in MODELS and type(value) in (int, float):
        if SHARE.search(key):
            return f"{plain_number(100 * value)}%"
        if MONEY.search(key.rpartition(".")[2]):
            return f"{plain_number(value, 12)} {manifest.currency_of(record) or ''}".strip()
        if not key.endswith("_year"):
            return plain_number(value, 12)
    return PurePath(value).name if key.endswith("tariff.file") and value else in_words(value)


def _entry(key: str, value: Any) -> str:
    """A tariff's rate reads as on its sheet: "0.13 per kWh, hours 6 to 22"."""
    words = in_words(value).replace(", ", " to " if key == "hours" else ", ")
    return f"{words} {key_in_words(key)}" if key.startswith("per_") else f"{key_in_words(key)} {words}"


def in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(_entry(key, item) for key, item in value.items()) or "none"
    if isinstance(value, list):
        between = "; " if any(isinstance(item, dict | list) for item in value) else ", "
        return shorten(between.join(map(in_words, value)), 600, placeholder=" …") or "none"
    if value is None or isinstance(value, bool):
        return {None: "not set", True: "yes", False: "no"}[value]
    if isinstance(value, str):
        return value
    return plain_number(value, 12).replace(",", "" if abs(value) < 1e4 else ",")  # Four digits may be a year.
