"""The design beside the obvious alternatives: the grid alone, and each generator alone.

Each has the plant that exists, may leave as much load unserved as the design, and runs flexible loads early.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from models.common.units import HOURS_PER_YEAR
from models.finance.discounting import payback_years, rate_of_return
from models.microgrid import accounts
from models.microgrid.money import beside
from models.microgrid.parts import GRID, INVERTER, LOAD_BUS, Source
from models.microgrid.reserve import ReserveRule
from models.microgrid.system import RESERVE, Microgrid, further_rules
from models.solvers.highs import InfeasibleError, UnboundedError
from models.system.component import Component, Equipment
from models.system.components.exchange import Exchange
from models.system.components.flexible_load import FlexibleLoad
from models.system.operation import Operation
from models.system.solve.choose import solve

DESIGN = "design"


def alternatives_to(design: Operation, site: Microgrid) -> dict[str, Operation]:
    """By source, the baseline first: that is the grid, or else the cheapest generator."""
    found = {
        name: other
        for name, source in site.sources.items()
        # A site that is billed keeps its meter, so a generator alone is no alternative there.
        if not (source.is_weather_bound or source.is_standby or (site.meter and name != GRID))
        and (other := design if _is_alone(design, site, name) else alone(site, name))
    }
    return dict(sorted(found.items(), key=lambda item: (item[0] != GRID, item[1].cost)))


def comparison(design: Operation, others: Mapping[str, Operation], site: Microgrid) -> list[dict[str, Any]]:
    """The rows of `results.microgrid_alternatives`. Savings count the tariffs that the objective counts."""
    savings = [_saving(design, other) for other in others.values()]
    rows = [{"alternative": DESIGN, **accounts.totals(design, site), **(savings[0] if savings else {})}]
    for (name, other), saving in zip(others.items(), savings, strict=True):
        rows.append({"alternative": f"{name} alone", **accounts.totals(other, site), **saving})
    return rows


def _saving(design: Operation, other: Operation) -> dict[str, float | None]:
    """Payback is undiscounted and counts no salvage. It and the return need an outlay of the owner's own."""
    project, finance = beside(design, other)[0], design.system.finance
    saving: dict[str, float | None] = {"saving_npv": finance.present_value(project.cash_flows)}
    if project.equity <= 1e-6 * sum(cost for (_, item), cost in design.costs.items() if item == "capital"):
        return saving
    plain = replace(finance, discount_rate=0).project(
        project.purchases, project.benefits, project.production_credits
    )
    years = payback_years(cost=plain.equity, incomes=replace(plain, salvage=0 * plain.salvage).cash_flows[1:])
    return saving | {
        "payback_years": years if years is not None and years <= finance.life_years else None,
        "irr": rate_of_return(project.cash_flows),
    }


def _is_alone(design: Operation, site: Microgrid, name: str) -> bool:
    """Whether the design is itself this alternative, so that a second search could only differ by its gap."""
    others = (
        design.sizes[each] - size.existing * (each != GRID)
        for each, size in site.sizes.items()
        if each != name
    )
    is_plain = not (site.early_kw or site.limits or further_rules(site).keys() - {RESERVE})
    return is_plain and max(others, default=0) <= 1e-9 * site.mean_demand


def alone(site: Microgrid, name: str) -> Operation | None:
    """The best operation in which only this source is added to what exists. None if it cannot serve the load."""
    parts: list[Component] = []
    for part in site.components:
        if isinstance(part, FlexibleLoad):
            part = replace(part, least=site.early_kw[part.name], most=site.early_kw[part.name])
        is_absent = (
            isinstance(part, Equipment) and part.name not in (name, INVERTER) and not part.size.existing
        )
        if not (is_absent or (name != GRID and (part.name == GRID or isinstance(part, Exchange)))):
            parts.append(part)
    existing = {each: size.existing for each, size in site.sizes.items()}
    ranges = {each: (existing[each],) * 2 for part in parts for each in part.sizes}
    ranges[name] = site.sizes[name].least, site.sizes[name].most
    if INVERTER in ranges:
        ranges[INVERTER] = existing[INVERTER], site.sizes[INVERTER].most
    other = replace(site, ranges=ranges).with_only(parts)
    has_choices = other.stores or sum(not source.is_standby for source in other.sources.values()) > 1
    if not (has_choices or site.settings.allowed_unserved_share):
        return _following_the_load(site, site.sources[name], existing)
    try:
        found = solve(
            replace(other, rules=[*other.rules, *site.of_kind(ReserveRule)]),
            time_limit_s=site.settings.time_limit_s,
        )
    except (InfeasibleError, UnboundedError):
        return None
    return Operation(system=site, sizes={**existing, **found.sizes}, flows=found.flows)


def _following_the_load(site: Microgrid, source: Source, existing: Mapping[str, float]) -> Operation | None:
    load_kw, reserve, by_year = site.unplanned_kw, site.settings.reserve, site.timeline.by_year
    needed_kw = np.maximum(load_kw, (1 + (reserve.load_share if reserve else 0)) * site.load_kw)
    name, size = source.name, site.sizes[source.name]
    running = np.ceil(needed_kw / size.unit - 1e-9) if size.unit else 0 * load_kw
    output = np.maximum(load_kw, source.min_load_share * size.unit * running)
    size_kw = max(size.least, (size.unit * running if size.unit else needed_kw).max())
    burnt_kwh_per_year = HOURS_PER_YEAR * by_year @ source.fuel_burnt(output, running) / by_year.sum(axis=1)
    if burnt_kwh_per_year.max() > source.max_kwh_per_year * (1 + 1e-12) or (
        size_kw > size.most and not math.isclose(size_kw, size.most)
    ):
        return None
    flows = {(name, "output"): output, (name, "running"): running, (name, f"to {LOAD_BUS}"): load_kw}
    flows |= {(load, "power"): power_kw for load, power_kw in site.early_kw.items()}
    return Operation(system=site, sizes={**existing, name: size_kw}, flows=flows)
