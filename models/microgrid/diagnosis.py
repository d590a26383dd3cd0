"""Why a study has no answer, in the terms of its settings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.microgrid.components import Battery, Outage, Rated
from models.microgrid.design import Design
from models.microgrid.inputs import INVERTER, Inputs, Size, store_of
from models.microgrid.settings import StudySettings
from models.microgrid.solve import solve
from models.solvers.highs import InfeasibleError


def why_impossible(inputs: Inputs, settings: StudySettings) -> str:
    """Serve as much as the limits allow, then lift each in turn to find those that stand in the way."""

    def best(candidate: Inputs) -> Design:
        ranges = {name: (size.least, size.most) for name, size in candidate.sizes.items()}
        return solve(candidate.least_shortfall(ranges), time_limit_s=settings.time_limit_s)

    design, lifted = best(inputs), dict(_lifted_limits(inputs, settings))
    if design.objective <= (inputs.max_unserved_share + 1e-7) * (inputs.hours_per_year @ inputs.load_kw):
        return _why_rules_fail(inputs, settings, list(lifted))
    binding = [limit for limit, freer in lifted.items() if best(freer).objective < 0.9999 * design.objective]
    share = design.objective / (inputs.hours_per_year @ inputs.load_kw)
    limits = f" What stands in the way: {'; '.join(binding or lifted)}." if lifted else ""
    return (
        f"The load cannot be met. The largest system allowed still leaves {design.objective:,.0f} kWh a year "
        f"unserved ({100 * share:.3g}%), for example {_moment(inputs.steps.iloc[design.unserved.argmax()])}."
        f"{limits} Lift a limit, add a source, or accept the shortfall with max_unserved_share."
    )


def why_unbounded(inputs: Inputs) -> str:
    """Only exports can grow without end."""
    gains = []
    for name, source in inputs.sources.items():
        size = inputs.sizes[name]
        margin = (
            source.to_ac * inputs.export_price_per_kwh - source.cost_per_kwh - source.fuel_cost_per_kwh
        ).clip(min=0)
        income = inputs.present_years * inputs.hours_per_year @ (source.capacity_factor * margin)
        if source.exports and np.isinf([size.most, source.max_kwh_per_year]).all() and income > size.cost:
            gains.append(f"each kW of {name} costs {size.cost:,.0f} and earns {income:,.0f} by export")
    return (
        f"There is no best size, because larger is always better: {'; '.join(gains or ['a part is free'])}. "
        "Set grid.max_export_kw or the plant's max_kw, or check grid.export_price_per_kwh."
    )


def _why_rules_fail(inputs: Inputs, settings: StudySettings, limits: list[str]) -> str:
    """The energy is there, so some further rule stands in the way."""

    def is_feasible(candidate: Inputs) -> bool:
        try:
            return bool(solve(candidate, time_limit_s=settings.time_limit_s))
        except InfeasibleError:
            return False

    ranges = {name: (size.least, size.most) for name, size in inputs.sizes.items()}
    plain = replace(inputs.least_shortfall(ranges), max_unserved_share=inputs.max_unserved_share)
    rules = {"max_unserved_share, in the worst year": plain}
    rules |= (
        {f"outage.min_hours = {inputs.outage.min_hours:g}": replace(plain, outage=inputs.outage)}
        if inputs.outage != Outage()
        else {}
    )
    rules |= {"the reserve": replace(plain, reserve=inputs.reserve)} if inputs.reserve else {}
    rest = "the fuel that whole sets burn" if inputs.sets else "the reserve and the outage together"
    rule = next((rule for rule, candidate in rules.items() if not is_feasible(candidate)), rest)
    within = f" The limits are: {'; '.join(limits)}." if limits else ""
    return (
        f"The largest system allowed could serve the load, but cannot also allow for {rule}.{within} "
        "Lift a limit, add a generator or storage, or ask for less."
    )


def _lifted_limits(inputs: Inputs, settings: StudySettings) -> Iterator[tuple[str, Inputs]]:
    """Each limit as the user wrote it, with the problem that lacks it."""

    def lifted(name: str, part: Rated, size: str, unit: str) -> list[tuple[str, Inputs]]:
        freer = inputs.with_range(size, inputs.sizes[size].least, math.inf)
        return [(limit, freer) for limit in _size_limit(settings.table_of(name), part, unit)]

    for name, part in settings.sources.items():
        yield from lifted(name, part, name, "kw")
        for key in ("max_fuel_gj_per_year", "max_fuel_litres_per_year"):
            if (fuel := getattr(part, key, None)) is not None:
                sources = {**inputs.sources, name: replace(inputs.sources[name], max_kwh_per_year=math.inf)}
                yield f"{settings.table_of(name)}.{key} = {fuel:.10g}", replace(inputs, sources=sources)
    if settings.inverter:
        yield from lifted(INVERTER, settings.inverter, INVERTER, "kw")
    for name, battery in settings.stores.items():
        yield from lifted(name, battery, inputs.stores[name].energy, "kwh")
        yield from lifted(name, battery, inputs.stores[name].power, "kw")
    if not settings.stores:
        store = store_of("battery", Battery(cost_per_kwh=0), inputs.steps, settings)
        sizes = dict.fromkeys([store.energy, store.power], Size(cost=0, least=0, most=math.inf))
        yield (
            "there is no battery",
            replace(inputs, stores={"battery": store}, sizes={**inputs.sizes, **sizes}),
        )


def _size_limit(table: str, part: Rated, unit: str) -> list[str]:
    given = {key: getattr(part, key) for key in (f"size_{unit}", f"max_{unit}")}
    return [f"{table}.{key} = {value:.10g}" for key, value in given.items() if value is not None][:1]


def _moment(step: pd.Series) -> str:
    if pd.notna(step["time"]):
        return f"at {step['time']:%Y-%m-%d %H:%M}"
    hour, minute = divmod(round(step["hour"] * 60), 60)
    return f"at {hour:02}:{minute:02} in the pattern {step['period']}"
