"""A study's scenarios, side by side."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import pandas as pd

from data_lake.versions.diff import flattened
from data_lake.versions.manifest import ScenarioRecord
from tasks.report.chart import BLUE, GREY, Chart, Choice, axis, dots, labelled_bars, name_axis
from tasks.report.measures import Measure
from tasks.report.queries import NothingToDraw, View, groups

MOST_BARS = 16
MOST_DOTS = 2_000


def comparison_chart(
    scenarios: Mapping[str, ScenarioRecord], measures: Mapping[str, Measure]
) -> Callable[[View], Chart]:
    def scenarios_compared(view: View) -> Chart:
        if len(scenarios) <= MOST_BARS:
            return _as_bars(view, list(scenarios), measures)
        return _as_dots(view, _most_varied_setting(scenarios), measures)

    return scenarios_compared


def _as_bars(view: View, order: list[str], measures: Mapping[str, Measure]) -> Chart:
    figures = view.need("""
        SELECT figure, scenario, value FROM meta.figures
        WHERE $study AND version = (SELECT version FROM meta.lake) ORDER BY figure, scenario""")

    def choice(measure: Measure, rows: pd.DataFrame) -> Choice:
        found = dict(zip(rows["scenario"], rows["value"], strict=True))
        values = [found.get(name) or 0 for name in order]
        texts = [measure.number(found[name]) if name in found else "" for name in order]
        shades = [GREY if name == "base" else BLUE for name in order]
        mark = labelled_bars(measure.label, order, values, shades, texts)
        return Choice(measure.label, [mark], {"xaxis": axis(measure.label, measure.unit)})

    choices = [choice(*pair) for pair in _by_measure(figures, measures)]
    return Chart(
        title="Scenarios compared",
        y=name_axis(),
        menu="Figure",
        choices=choices,
        wide=True,
        height_px=90 + 32 * len(order),
    )


def _as_dots(view: View, setting: str | None, measures: Mapping[str, Measure]) -> Chart:
    place = "row_number() OVER (PARTITION BY figure ORDER BY value, scenario)"
    if setting:
        place = "TRY_CAST(settings ->> $setting AS DOUBLE)"
    pointer = "/" + (setting or "").replace("~", "~0").replace("/", "~1").replace(".", "/")
    figures = view.need(
        f"""
        SELECT figure, scenario, value, {place} AS place
        FROM meta.figures JOIN meta.scenarios USING (version, study, scenario)
        WHERE $study AND version = (SELECT version FROM meta.lake)
        QUALIFY row_number() OVER (PARTITION BY figure ORDER BY md5(scenario)) <= $most
        ORDER BY figure, scenario""",
        setting=pointer,
        most=MOST_DOTS,
    )
    choices = [
        Choice(
            measure.label,
            [dots("", rows["place"], rows["value"], BLUE, size=7, opacity=0.75, text=rows["scenario"])],
            {"yaxis": axis(measure.label, measure.unit)},
        )
        for measure, rows in _by_measure(figures, measures)
    ]
    return Chart(
        title="Scenarios compared",
        caption=f"Each dot is a scenario, up to {MOST_DOTS:,} of them. Point at one for its name.",
        x=axis(f"The setting {setting}" if setting else "Scenarios, from the lowest", ""),
        menu="Figure",
        choices=choices,
        wide=True,
    )


def _by_measure(figures: pd.DataFrame, measures: Mapping[str, Measure]) -> list[tuple[Measure, pd.DataFrame]]:
    """In the study's own order, but with the figures that differ between scenarios first."""
    found = groups(figures, "figure")
    if not (pairs := [(measure, found[name]) for name, measure in measures.items() if name in found]):
        raise NothingToDraw
    return sorted(pairs, key=lambda pair: len(set(pair[1]["value"])) == 1)


def _most_varied_setting(scenarios: Mapping[str, ScenarioRecord]) -> str | None:
    """Of the settings that are numbers, the one that takes the most values."""
    values: dict[str, set[float]] = {}
    for record in scenarios.values():
        for key, text in flattened(record.settings):
            with suppress(ValueError):
                values.setdefault(key, set()).add(float(text))
    varied = [key for key in values if len(values[key]) > 1]
    return max(varied, key=lambda key: len(values[key])) if varied else None
