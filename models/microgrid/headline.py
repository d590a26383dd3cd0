"""The answer in a few sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from models.common.text import count, listed, money
from models.microgrid.accounts import Figures
from models.microgrid.components import LONGEST_OUTAGE_HOURS
from models.microgrid.settings import StudySettings
from models.system.operation import Operation

NEGLIGIBLE_SHARE = 1e-6
LABELS = {"pv": "PV", "grid": "grid connection"}


def headline(
    operation: Operation,
    summary: Figures,
    controllers: pd.DataFrame,
    baseline: Mapping[str, Any],
    settings: StudySettings,
    currency: str | None,
) -> str:
    sizes = operation.sizes
    built = {name: size for name, size in sizes.items() if size > NEGLIGIBLE_SHARE * max(sizes.values())}
    return " ".join(
        [
            f"Build {listed(list(_parts(built, settings))) or 'nothing'}.",
            *_money(summary, settings, currency),
            *_saving(summary, baseline, currency),
            *_without_foresight(controllers, settings),
            *_outages(summary, settings),
            *_left_out(built, settings),
        ]
    )


def quantity(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def _parts(built: Mapping[str, float], settings: StudySettings) -> Iterator[str]:
    for name in [*settings.sources, "inverter"] if settings.inverter else settings.sources:
        if name not in built:
            continue
        if unit_kw := getattr(settings.sources.get(name), "unit_kw", None):
            yield f"{count(round(built[name] / unit_kw), f'{name} set')} of {quantity(unit_kw)} kW"
        else:
            yield f"{quantity(built[name])} kW of {LABELS.get(name, name)}"
    for name in settings.stores:
        if energy_kwh := built.get(f"{name}_energy"):
            kind = "a battery" if name == "battery" else f"{name} storage"
            yield f"{kind} of {quantity(energy_kwh)} kWh and {quantity(built.get(f'{name}_power', 0))} kW"


def _money(summary: Figures, settings: StudySettings, currency: str | None) -> Iterator[str]:
    def amount(name: str) -> str:
        return money(abs(summary[name] or 0), currency)

    text = (
        f"Over {settings.life_years} years it {'costs' if (summary['present_cost'] or 0) >= 0 else 'earns'} "
    )
    text += amount("present_cost")
    if summary["lcoe_per_kwh"] is not None:
        text += f" ({amount('lcoe_per_kwh')} per kWh served)"
    if summary["tariff_income"]:
        text += f", and tariffs leave a {'profit' if (summary['profit'] or 0) >= 0 else 'loss'} of {amount('profit')}"
    yield f"{text}."
    if (share := summary["worst_year_unserved_share"] or 0) > NEGLIGIBLE_SHARE:
        mean_share = (summary["unserved_kwh_per_year"] or 0) / (summary["load_kwh_per_year"] or 1)
        when = " in the worst year" if share > 1.001 * mean_share else ""
        yield f"{100 * share:.3g}% of the load goes unserved{when}."


def _saving(summary: Figures, baseline: Mapping[str, Any], currency: str | None) -> Iterator[str]:
    before, after = summary.get("annual_bill_before"), summary.get("annual_bill_after")
    if before is not None and after is not None and abs(before - after) > NEGLIGIBLE_SHARE * abs(before):
        yield f"The yearly bill goes from {money(before, currency)} to {money(after, currency)}."
    if not baseline or abs(saving := baseline["saving_npv"]) <= 10 * NEGLIGIBLE_SHARE * abs(
        baseline["present_cost"]
    ):
        return
    text = f"It is {money(abs(saving), currency)} {'better' if saving > 0 else 'dearer'} than {baseline['alternative']}"
    payback = baseline["payback_years"]
    yield f"{text}, and repays the extra outlay in {payback:.1f} years." if payback else f"{text}."


def _without_foresight(controllers: pd.DataFrame, settings: StudySettings) -> Iterator[str]:
    """A rule that sheds more load than the optimum saves fuel by it, so its cost says nothing."""
    optimum, rules = controllers.iloc[0], controllers.iloc[1:]
    rules = rules[
        rules["worst_year_unserved_share"] <= optimum["worst_year_unserved_share"] + 100 * NEGLIGIBLE_SHARE
    ]
    if len(rules) and optimum["present_cost"] > 0:
        best = rules.loc[rules["present_cost"].idxmin()]
        if (extra := best["present_cost"] / optimum["present_cost"] - 1) >= 0.01:
            where = " and on real days" if settings.uses_patterns and settings.load else ""
            yield f"Under {best['controller'].replace('_', ' ')}, with no foresight{where}, it costs {extra:.1%} more."


def _outages(summary: Figures, settings: StudySettings) -> Iterator[str]:
    shortest, mean = summary.get("shortest_outage_hours") or 0, summary.get("mean_outage_hours") or 0
    if shortest >= LONGEST_OUTAGE_HOURS:
        yield "It survives any outage of two weeks."
    elif settings.outage or mean >= 1:
        yield f"It survives an outage for {quantity(mean)} hours on average, and {shortest:g} at the worst."


def _left_out(built: Mapping[str, float], settings: StudySettings) -> Iterator[str]:
    pv, ignored = settings.pv, []
    if pv and "pv" in built and pv.loss_factor is None and not pv.dataset:
        ignored.append("PV losses (pv.loss_factor)")
    fuelled = [
        name
        for name, generator in settings.fuelled.items()
        if name in built and not generator.no_load_fuel_share
    ]
    if fuelled:
        ignored.append(f"the part load of {listed(fuelled)} (unit_kw, no_load_fuel_share)")
    if ignored:
        yield f"The design ignores {listed(ignored)}."
