"""The answer in words, and what should temper it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from models.common.text import money
from models.microgrid.inputs import ENERGY, GRID, POWER, SizingInputs
from models.microgrid.results import Operation
from models.microgrid.settings import StudySettings

Figures = Mapping[str, float | None]
NEGLIGIBLE_SHARE = 1e-6


def headline(operation: Operation, summary: Figures, settings: StudySettings, currency: str | None) -> str:
    def amount(name: str) -> str:
        return money(abs(summary[name] or 0), currency)

    cost = f"{'costs' if (summary['present_cost'] or 0) >= 0 else 'earns'} {amount('present_cost')}"
    text = f"Build {_parts(operation.size_of)}. Over {settings.life_years} years it {cost}"
    if summary["lcoe_per_kwh"] is not None:
        text += f" ({amount('lcoe_per_kwh')} per kWh served)"
    if summary["tariff_income"]:
        text += f", and tariffs leave a {'profit' if (summary['profit'] or 0) >= 0 else 'loss'} of {amount('profit')}"
    share = (summary["unserved_kwh_per_year"] or 0) / (summary["load_kwh_per_year"] or 1)
    return (
        f"{text}. {100 * share:.3g}% of the load goes unserved." if share > NEGLIGIBLE_SHARE else f"{text}."
    )


def design_warnings(operation: Operation, inputs: SizingInputs, summary: Figures) -> Iterator[str]:
    if summary["lcoe_per_kwh"] is None:
        yield "No load is served, so there is no cost of energy. Check the settings for unserved load."
    elif summary["lcoe_per_kwh"] < 0:
        yield "The cost of energy is negative, because trade with the grid earns more than the system costs."
    capped = [
        name
        for name, size in inputs.sizes.items()
        if size.least < size.most <= operation.size_of[name] * (1 + 1e-9)
    ]
    if capped:
        yield f"At the largest size allowed: {', '.join(capped)}. More might do better."
    if GRID in inputs.sources:
        imports = operation.by_source("generated_kw")[list(inputs.sources).index(GRID)]
        both = np.minimum(imports, operation.dispatch["to_grid_kw"]) > NEGLIGIBLE_SHARE * inputs.load_kw.max()
        if both.any():
            yield (
                f"For {inputs.hours_per_year[both].sum():,.0f} hours a year the design exports and imports at "
                "once, because exports pay more than imports cost. That needs a meter for each."
            )


def rules_applied(inputs: SizingInputs, settings: StudySettings) -> Iterator[str]:
    if settings.battery and not inputs.may_discharge.all():
        yield "The battery does not discharge while the import price is negative."
    if settings.uses_typed_patterns and settings.load:
        yield f"Every typed pattern has the mean day of {settings.load} as its load."


def replay_warnings(days: pd.DataFrame | None, summary: Figures, settings: StudySettings) -> Iterator[str]:
    if days is None:
        if settings.uses_patterns and settings.pv:
            hidden = "runs of dark days" + (", and the peaks of the load" if settings.load else "")
            yield f"Typed patterns hide {hidden}. Name an irradiance dataset to replay the design on real days."
        return
    unserved_kwh, load_kwh = summary["replay_unserved_kwh_per_year"] or 0, summary["load_kwh_per_year"] or 0
    if unserved_kwh > (summary["unserved_kwh_per_year"] or 0) + NEGLIGIBLE_SHARE * load_kwh:
        share = days["unserved_kwh"].sum() / days["load_kwh"].sum()
        yield (
            f"Run through the full series, this design leaves at least {_quantity(unserved_kwh)} kWh a year "
            f"unserved ({100 * share:.3g}% of the load), most on {days['date'][days['unserved_kwh'].idxmax()]}. "
            'Patterns hide peaks and runs of dark days: size with periods = "chronological" before you build.'
        )


def _parts(sizes: Mapping[str, float]) -> str:
    built = {
        name: _quantity(size) for name, size in sizes.items() if size > NEGLIGIBLE_SHARE * max(sizes.values())
    }
    labels = {"pv": "PV", GRID: "grid connection"}
    parts = [
        f"{size} kW of {labels.get(name, name)}"
        for name, size in built.items()
        if name not in (ENERGY, POWER)
    ]
    if ENERGY in built:
        parts.append(f"a battery of {built[ENERGY]} kWh and {built.get(POWER, 0)} kW")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) or "nothing"


def _quantity(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"
