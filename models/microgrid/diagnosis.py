"""Why a study has no answer, in the terms of its settings."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from models.microgrid.components import Rated
from models.microgrid.design import Design
from models.microgrid.inputs import ENERGY, NO_BATTERY, POWER, SizingInputs, parts_of
from models.microgrid.settings import StudySettings
from models.microgrid.solve import optimise


def why_impossible(inputs: SizingInputs, settings: StudySettings) -> str:
    """Serve as much as the limits allow, then lift each in turn to find those that stand in the way."""

    def best(candidate: SizingInputs) -> Design:
        ranges = {name: (size.least, size.most) for name, size in candidate.sizes.items()}
        return optimise(candidate.least_shortfall(ranges), time_limit_s=settings.time_limit_s)

    design, lifted = best(inputs), dict(_lifted_limits(inputs, settings))
    binding = [limit for limit, freer in lifted.items() if best(freer).objective < 0.9999 * design.objective]
    share = design.objective / (inputs.hours_per_year @ inputs.load_kw)
    limits = f" What stands in the way: {'; '.join(binding or lifted)}." if lifted else ""
    return (
        f"The load cannot be met. The largest system allowed still leaves {design.objective:,.0f} kWh a year "
        f"unserved ({100 * share:.3g}%), for example {_moment(inputs.steps.iloc[design.unserved.argmax()])}."
        f"{limits} Lift a limit, add a source, or accept the shortfall with max_unserved_share."
    )


def why_unbounded(inputs: SizingInputs) -> str:
    """Only exports can grow without end."""
    gains = []
    for name, source in inputs.sources.items():
        size = inputs.sizes[name]
        margin = (source.to_ac * inputs.export_price_per_kwh - source.cost_per_kwh).clip(min=0)
        income = inputs.present_years * inputs.hours_per_year @ (source.capacity_factor * margin)
        if source.exports and np.isinf([size.most, source.max_kwh_per_year]).all() and income > size.cost:
            gains.append(f"each kW of {name} costs {size.cost:,.0f} and earns {income:,.0f} by export")
    return (
        f"There is no best size, because larger is always better: {'; '.join(gains or ['a part is free'])}. "
        "Set grid.max_export_kw or the plant's max_kw, or check grid.export_price_per_kwh."
    )


def _lifted_limits(inputs: SizingInputs, settings: StudySettings) -> Iterator[tuple[str, SizingInputs]]:
    """Each limit as the user wrote it, with the problem that lacks it."""

    def unsized(*names: str) -> SizingInputs:
        return replace(
            inputs, sizes={**inputs.sizes, **{n: replace(inputs.sizes[n], most=math.inf) for n in names}}
        )

    for name, part in parts_of(settings).items():
        table = f"generators.{name}" if name in settings.generators else name
        yield from ((limit, unsized(name)) for limit in _size_limit(table, part, "kw"))
        if (fuel_gj := getattr(part, "max_fuel_gj_per_year", None)) is not None:
            sources = {**inputs.sources, name: replace(inputs.sources[name], max_kwh_per_year=math.inf)}
            yield f"{table}.max_fuel_gj_per_year = {fuel_gj:.10g}", replace(inputs, sources=sources)
    if inputs.battery is NO_BATTERY:
        yield "there is no battery", unsized(ENERGY, POWER)
    else:
        yield from ((limit, unsized(ENERGY)) for limit in _size_limit("battery", inputs.battery, "kwh"))
        yield from ((limit, unsized(POWER)) for limit in _size_limit("battery", inputs.battery, "kw"))


def _size_limit(table: str, part: Rated, unit: str) -> list[str]:
    given = {key: getattr(part, key) for key in (f"size_{unit}", f"max_{unit}")}
    return [f"{table}.{key} = {value:.10g}" for key, value in given.items() if value is not None][:1]


def _moment(step: pd.Series) -> str:
    if pd.notna(step["time"]):
        return f"at {step['time']:%Y-%m-%d %H:%M}"
    hour, minute = divmod(round(step["hour"] * 60), 60)
    return f"at {hour:02}:{minute:02} in the pattern {step['period']}"
