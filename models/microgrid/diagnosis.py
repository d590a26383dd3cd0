"""Why a study has no answer, in the terms of its settings."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.common.text import listed
from models.microgrid.components import Battery
from models.microgrid.parts import EXPORT_BUS, EXPORTS, INVERTER, LOAD, LOAD_BUS, column_of
from models.microgrid.settings import StudySettings
from models.microgrid.system import Microgrid, further_rules
from models.system.battery_settings import Rated
from models.system.solve.choose import is_feasible, solve

Builder = Callable[[StudySettings], Microgrid]


def why_impossible(site: Microgrid, build: Builder) -> str:
    """Serve as much as the limits allow, then lift each in turn to find those that stand in the way."""
    time_limit_s, lifted = site.settings.time_limit_s, dict(_lifted_limits(site, build))
    best = solve(site.least_shortfall(), time_limit_s=time_limit_s)
    share = best.cost / (site.timeline.hours_per_year @ site.unplanned_kw)
    if share <= site.settings.allowed_unserved_share + 1e-7:
        return _why_rules_fail(site, list(lifted))
    binding = [
        limit
        for limit, freer in lifted.items()
        if solve(freer.least_shortfall(), time_limit_s=time_limit_s).cost < 0.9999 * best.cost
    ]
    limits = f" What stands in the way: {'; '.join(binding or lifted)}." if lifted else ""
    worst = site.steps.iloc[best.flow(LOAD, "unserved").argmax()]
    return (
        f"The load cannot be met. The largest system allowed still leaves {best.cost:,.0f} kWh a year "
        f"unserved ({100 * share:.3g}%), for example {_moment(worst)}."
        f"{limits} Lift a limit, add a source, or accept the shortfall with max_unserved_share."
    )


def why_unbounded(site: Microgrid) -> str:
    """Only exports can grow without end."""
    gains, export_price = [], column_of(site.steps, "export_price_per_kwh", 0)
    for name, source in site.sources.items():
        earned = source.to_ac * export_price * site.step_weight(EXPORTS, "exports")
        margin = (
            earned - site.merit_per_kwh(source) - source.outlets[LOAD_BUS].income * site.weight("", "income")
        )
        income = site.timeline.hours_per_year @ (source.availability * margin.clip(min=0))
        is_unlimited = np.isinf([source.size.most, source.max_kwh_per_year]).all()
        if EXPORT_BUS in source.outlets and is_unlimited and income > site.unit_cost(name):
            gains.append(
                f"each kW of {name} costs {site.unit_cost(name):,.0f} and earns {income:,.0f} by export"
            )
    gains += [
        f"{name} earns more by trade than it costs"
        for name, store in site.stores.items()
        if store.exports and not gains
    ]
    return (
        f"There is no best size, because larger is always better: {'; '.join(gains or ['a part is free'])}. "
        "Set grid.max_export_kw or the plant's max_kw, or check grid.export_price_per_kwh."
    )


def _why_rules_fail(site: Microgrid, limits: list[str]) -> str:
    """The energy is there, so some further rule stands in the way."""
    plain = site.least_shortfall(site.settings.allowed_unserved_share)
    candidates = {"max_unserved_share, in the worst year": plain}
    candidates |= {
        words: replace(plain, rules=[*plain.rules, rule]) for words, rule in further_rules(site).items()
    }
    failing = (
        words for words, each in candidates.items() if not is_feasible(each, site.settings.time_limit_s)
    )
    rule = next(
        failing,
        "the fuel that whole sets burn"
        if site.has_units
        else f"{listed(list(further_rules(site)))} together",
    )
    limits += [
        f"{site.settings.table_of(name)}.{key} = {getattr(part, key):.10g}"
        for name, part in site.settings.fuelled.items()
        for key in part.changed("fuel_on_site_gj", "fuel_on_site_litres")
    ]
    within = f" The limits are: {'; '.join(limits)}." if limits else ""
    return (
        f"The largest system allowed could serve the load, but cannot also allow for {rule}.{within} "
        "Lift a limit, add a generator or storage, or ask for less."
    )


def _lifted_limits(site: Microgrid, build: Builder) -> Iterator[tuple[str, Microgrid]]:
    """Each limit as the user wrote it, with the site that lacks it."""
    settings = site.settings

    def lifted(name: str, part: Rated, size: str, unit: str) -> list[tuple[str, Microgrid]]:
        freer = replace(site, ranges={**site.ranges, size: (site.sizes[size].least, math.inf)})
        given = [key for key in (f"size_{unit}", f"max_{unit}") if getattr(part, key) is not None]
        return [(f"{settings.table_of(name)}.{key} = {getattr(part, key):.10g}", freer) for key in given[:1]]

    for name, part in settings.sources.items():
        yield from lifted(name, part, name, "kw")
        for key in ("max_fuel_gj_per_year", "max_fuel_litres_per_year"):
            if (fuel := getattr(part, key, None)) is not None:
                unlimited = replace(site.sources[name], max_kwh_per_year=math.inf)
                parts = [unlimited if each.name == name else each for each in site.components]
                yield f"{settings.table_of(name)}.{key} = {fuel:.10g}", replace(site, components=parts)
    if settings.inverter:
        yield from lifted(INVERTER, settings.inverter, INVERTER, "kw")
    for name, battery in settings.stores.items():
        yield from lifted(name, battery, site.stores[name].energy, "kwh")
        yield from lifted(name, battery, site.stores[name].power, "kw")
    if not settings.stores:
        yield "there is no battery", build(settings.model_copy(update={"battery": Battery(cost_per_kwh=0)}))


def _moment(step: pd.Series) -> str:
    if pd.notna(step["time"]):
        return f"at {step['time']:%Y-%m-%d %H:%M}"
    hour, minute = divmod(round(step["hour"] * 60), 60)
    return f"at {hour:02}:{minute:02} in the pattern {step['period']}"
