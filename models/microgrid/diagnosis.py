"""Why a study has no answer, in the terms of its settings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.microgrid.components import Rated
from models.microgrid.optimise import optimise
from models.microgrid.plan import Plan
from models.microgrid.problem import ENERGY, NO_BATTERY, POWER, Problem, parts_of
from models.microgrid.settings import StudySettings


def why_impossible(problem: Problem, settings: StudySettings) -> str:
    """Serve as much as the limits allow, then lift each in turn to find those that stand in the way."""

    def best(candidate: Problem) -> Plan:
        ranges = {name: (size.least, size.most) for name, size in candidate.sizes.items()}
        return optimise(candidate.least_shortfall(ranges), time_limit_s=settings.time_limit_s)

    plan, lifted = best(problem), dict(_lifted_limits(problem, settings))
    binding = [limit for limit, freer in lifted.items() if best(freer).objective < 0.9999 * plan.objective]
    share = plan.objective / (problem.hours_per_year @ problem.load_kw)
    limits = f" What stands in the way: {'; '.join(binding or lifted)}." if lifted else ""
    return (
        f"The load cannot be met. The largest system allowed still leaves {plan.objective:,.0f} kWh a year "
        f"unserved ({100 * share:.3g}%), for example {_moment(problem.steps.iloc[plan.unserved.argmax()])}."
        f"{limits} Lift a limit, add a source, or accept the shortfall with max_unserved_share."
    )


def why_unbounded(problem: Problem) -> str:
    """Only exports can grow without end."""
    gains = []
    for name, source in problem.sources.items():
        size = problem.sizes[name]
        margin = (source.to_ac * problem.export_price_per_kwh - source.cost_per_kwh).clip(min=0)
        income = problem.present_years * problem.hours_per_year @ (source.capacity_factor * margin)
        if source.exports and np.isinf([size.most, source.max_kwh_per_year]).all() and income > size.cost:
            gains.append(f"each kW of {name} costs {size.cost:,.0f} and earns {income:,.0f} by export")
    return (
        f"There is no best size, because larger is always better: {'; '.join(gains or ['a part is free'])}. "
        "Set grid.max_export_kw or the plant's max_kw, or check grid.export_price_per_kwh."
    )


def _lifted_limits(problem: Problem, settings: StudySettings) -> Iterator[tuple[str, Problem]]:
    """Each limit as the user wrote it, with the problem that lacks it."""

    def unsized(*names: str) -> Problem:
        return replace(
            problem, sizes={**problem.sizes, **{n: replace(problem.sizes[n], most=math.inf) for n in names}}
        )

    for name, part in parts_of(settings).items():
        table = f"generators.{name}" if name in settings.generators else name
        yield from ((limit, unsized(name)) for limit in _size_limit(table, part, "kw"))
        if (fuel_gj := getattr(part, "max_fuel_gj_per_year", None)) is not None:
            sources = {**problem.sources, name: replace(problem.sources[name], max_kwh_per_year=math.inf)}
            yield f"{table}.max_fuel_gj_per_year = {fuel_gj:.10g}", replace(problem, sources=sources)
    if problem.battery is NO_BATTERY:
        yield "there is no battery", unsized(ENERGY, POWER)
    else:
        yield from ((limit, unsized(ENERGY)) for limit in _size_limit("battery", problem.battery, "kwh"))
        yield from ((limit, unsized(POWER)) for limit in _size_limit("battery", problem.battery, "kw"))


def _size_limit(table: str, part: Rated, unit: str) -> list[str]:
    given = {key: getattr(part, key) for key in (f"size_{unit}", f"max_{unit}")}
    return [f"{table}.{key} = {value:.10g}" for key, value in given.items() if value is not None][:1]


def _moment(step: pd.Series) -> str:
    if pd.notna(step["time"]):
        return f"at {step['time']:%Y-%m-%d %H:%M}"
    hour, minute = divmod(round(step["hour"] * 60), 60)
    return f"at {hour:02}:{minute:02} in the pattern {step['period']}"
