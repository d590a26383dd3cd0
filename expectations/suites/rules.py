"""A study's `rules`: the user's limits on its results, and on how far they move between versions."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import ScenarioRecord, Validation
from expectations.checks import Expectation, validate
from expectations.rule_settings import RULE_PREFIX, Rule
from models.common.tables import Table
from models.common.text import plain_number, suggestion

ACCEPT = "Check what changed. If the new result is right, loosen the rule for one run."
# For each limit: how it reads, which bound it is, and what to do when it is broken.
LIMITS = {
    "min": ("at least", "min_value", "Check the data and the settings, or lower min."),
    "max": ("at most", "max_value", "Check the data and the settings, or raise max."),
    "max_change": ("moves by at most", "max_value", ACCEPT),
    "max_change_share": ("moves by a share of at most", "max_value", ACCEPT),
}


def validate_rules(
    lake: Lake,
    records: Mapping[str, ScenarioRecord],
    published: Mapping[str, ScenarioRecord],
    tables: Mapping[str, Table],
) -> dict[Hashable, list[Validation]]:
    """Return the verdicts on each record's rules. `published` holds the study's scenarios in the last version."""
    verdicts: dict[Hashable, list[Validation]] = {name: [] for name in records}
    rows: dict[Rule, list[dict]] = {}
    for name, record in records.items():
        last = published.get(name)
        if last and (last.key, last.rules, last.steps) == (record.key, record.rules, record.steps):
            # Redone to the same result, it keeps the verdicts on the move that first led to it.
            verdicts[name] = [one for one in last.validations if one.expectation.startswith(RULE_PREFIX)]
            continue
        for rule in dict.fromkeys(map(Rule.model_validate, record.rules)):
            rows.setdefault(rule, []).append({"scenario": name, **_measure(lake, rule, record, last, tables)})
    for rule, own in rows.items():
        measured = pd.DataFrame(own).reindex(
            columns=["scenario", "lacking", *LIMITS, *(f"{key}_text" for key in LIMITS)]
        )
        for scenario, found in validate(
            list(_suite(rule)), measured, "scenario", {"result": rule.result}
        ).items():
            verdicts[scenario] += found
    return verdicts


def _suite(rule: Rule) -> Iterator[Expectation]:
    severity = "critical" if rule.severity == "error" else "warning"
    yield {
        "description": f"{RULE_PREFIX}{rule.result} has a value",
        "type": "expect_column_values_to_not_be_null",
        "kwargs": {"column": "min"},
        "severity": severity,
        "meta": {"message": "the rule on {result} is not met, as {lacking}"},
    }
    for key, (words, bound, remedy) in LIMITS.items():
        if (limit := getattr(rule, key)) is not None:
            shown = plain_number(limit)
            yield {
                "description": f"{RULE_PREFIX}{rule.result} {words} {shown}",
                "type": "expect_column_values_to_be_between",
                "kwargs": {"column": key, bound: limit},
                "severity": severity,
                "meta": {
                    "message": f"{{result}} {{{key}_text}}, which breaks its rule {key} = {shown}. {remedy}",
                    "label": key.removeprefix("max_") if "change" in key else rule.result,
                },
            }


def _measure(
    lake: Lake, rule: Rule, record: ScenarioRecord, last: ScenarioRecord | None, tables: Mapping[str, Table]
) -> dict[str, Any]:
    """Find the value that comes nearest to breaking each limit, and words for it."""
    now = _values(lake, rule.result, record, tables)
    if now.empty:
        figures = record.answer.figures
        if "." in rule.result or rule.result in figures:
            return {"lacking": "it has no value in this scenario. See its warnings, or change the rule."}
        return {"lacking": f"there is no such figure. {suggestion(rule.result, figures, 'The figures are')}"}
    found: dict[str, Any] = {"lacking": ""}
    for key, place in (("min", now.argmin()), ("max", now.argmax())):
        found |= {
            key: now.iloc[place],
            f"{key}_text": f"is {plain_number(now.iloc[place])}{_row(now, place)}",
        }
    if last is None or (rule.max_change is None and rule.max_change_share is None):
        return found
    before = _values(lake, rule.result, last, tables).reindex(now.index)
    change = (now - before).abs()
    for key, moves in (
        ("max_change", change),
        ("max_change_share", (change / before.abs()).mask(change == 0, 0)),
    ):
        if moves.notna().any():
            place = moves.argmax()
            was, new = (plain_number(values.iloc[place]) for values in (before, now))
            text = f"moved from {was} in version {last.version} to {new}{_row(now, place)}"
            found |= {key: moves.iloc[place], f"{key}_text": text}
    return found


def _values(lake: Lake, result: str, record: ScenarioRecord, tables: Mapping[str, Table]) -> pd.Series:
    """Return a result's values that are not null, indexed by their table's key."""
    if result in record.answer.figures:
        return pd.Series([record.answer.figures[result]], dtype=float).dropna()
    name, _, column = result.removeprefix("results.").partition(".")
    file = record.tables.get(f"results.{name}")
    rows = lake.read_frame(file) if file else pd.DataFrame()
    key = list(tables[f"results.{name}"].key) if file else []
    if not {column, *key} <= set(rows.columns):
        return pd.Series(dtype=float)
    return (rows.set_index(key, drop=False) if key else rows)[column].astype(np.float64).dropna()


def _row(values: pd.Series, place: int) -> str:
    if values.index.names == [None]:
        return ""
    labels = values.index[place] if values.index.nlevels > 1 else (values.index[place],)
    key = zip(values.index.names, labels, strict=True)
    return f" ({', '.join(f'{name} {label}' for name, label in key if pd.notna(label))})"
