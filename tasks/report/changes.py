"""What changed since the version before, in words, with the answers that moved first."""

from collections.abc import Iterator
from typing import NamedTuple

from data_lake.versions.diff import differences
from data_lake.versions.manifest import Manifest, ScenarioRecord
from models.common.figures import UNKNOWN_CURRENCY
from models.common.text import count, some
from tasks.report.assumptions import unlike_settings
from tasks.report.measures import measures_of, percent


class Change(NamedTuple):
    subject: str
    effects: list[str]
    causes: list[str]


def changes_between(before: Manifest, after: Manifest) -> list[Change]:
    moved, others = [], []
    for study in after.studies | before.studies:
        olds, news = before.studies.get(study, {}), after.studies.get(study, {})
        unmoved: dict[str, list[str]] = {}
        for name in (name for name in news if name in olds and news[name] != olds[name]):
            causes = list(_causes(olds[name], after, news[name]))
            if effects := list(_effects(before, olds[name], after, news[name])):
                moved.append(
                    (name != "base", Change(study if name == "base" else f"{study}: {name}", effects, causes))
                )
            else:
                unmoved[name] = causes
        if unmoved:
            effect = f"No figure moved in {some(unmoved)}."
            others.append(
                Change(study, [effect], list(dict.fromkeys(one for own in unmoved.values() for one in own)))
            )
        for verb, here, there in (("Added", news, olds), ("Removed", olds, news)):
            if names := [name for name in here if name not in there]:
                others.append(
                    Change(study, [f"{verb} {count(len(names), 'scenario')}: {some(names, 3)}."], [])
                )
    for one in differences(*(manifest.model_copy(update={"studies": {}}) for manifest in (before, after))):
        details = [text.replace(" -> ", " to ") for text in one.details if not text.startswith("code:")]
        subject, _, verb = one.subject.rpartition(": ")
        if details != ["its clean rows are the same"]:  # Only the code that reads it has changed.
            others.append(Change(subject, [f"It was {verb}."], details))
    return [change for _, change in sorted(moved, key=lambda pair: pair[0])] + others


def _effects(before: Manifest, old: ScenarioRecord, after: Manifest, new: ScenarioRecord) -> Iterator[str]:
    """A sentence for each tile that now reads differently, or for the headline if none does."""
    was, now, any_moved = old.answer.figures, new.answer.figures, False
    is_same_code = old.code.key == new.code.key
    old_measures = measures_of(old.model, was, before.currency_of(old) or UNKNOWN_CURRENCY)
    measures = measures_of(new.model, now, after.currency_of(new) or UNKNOWN_CURRENCY)
    for name, measure in (measures | old_measures | measures).items():
        first, last = was.get(name), now.get(name)
        start, end = old_measures.get(name, measure).with_unit(first), measure.with_unit(last)
        # A figure that only one release reports has not moved.
        if start == end or (name not in was.keys() & now.keys() and not is_same_code):
            continue
        any_moved = True
        if first is None or last is None or first == last:
            yield f"{measure.label} went from {start} to {end}."
        else:
            share = (
                f" ({percent(abs(last / first - 1))})" if first * last > 1e-9 and measure.unit != "%" else ""
            )
            yield f"{measure.label} {'rose' if last > first else 'fell'} from {start} to {end}{share}."
    if is_same_code and not any_moved and old.answer.headline != new.answer.headline:
        yield f"It now reads: {new.answer.headline}"


def _causes(old: ScenarioRecord, after: Manifest, new: ScenarioRecord) -> Iterator[str]:
    yield from (
        f"{label} went from {start} to {end}." for label, start, end in unlike_settings(after, old, new)
    )
    olds, news = (one.datasets | one.side_files for one in (old, new))
    if inputs := [name for name in news if olds.get(name) != news[name]]:
        yield f"Its data changed: {some(inputs)}."
    if old.code.key != new.code.key:
        yield "The code that solves it changed."
