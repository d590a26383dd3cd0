"""The design beside the obvious alternatives: each generator alone, and the grid alone."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from models.common.frames import frame_of
from models.common.units import HOURS_PER_YEAR
from models.finance.cash_flows import Finance, cash_flow_table
from models.finance.discounting import payback_years
from models.microgrid import accounts
from models.microgrid.parts import GRID, LOAD_BUS, WEATHER_BOUND
from models.microgrid.system import Microgrid
from models.microgrid.tables import ALTERNATIVES
from models.solvers.highs import Vector
from models.system.operation import Operation
from models.system.results import cash_flows

DESIGN = "design"


def compare(design: Operation, site: Microgrid) -> tuple[pd.DataFrame, dict[str, Any], pd.DataFrame]:
    """Return the table of alternatives, the baseline's row, and the design's cash flows beside the baseline.

    The baseline is the grid alone, or else the best alternative. If there is none, its row is empty and the
    cash flows are the design's own. Savings count the tariffs that the objective counts.
    """
    others = dict(_alone(site))
    rows = {
        name: {
            "alternative": name,
            **accounts.totals(other, site),
            "saving_npv": other.cost - design.cost,
            "payback_years": _payback_years(design, other),
        }
        for name, other in others.items()
    }
    best = min(rows, key=lambda name: (name != f"{GRID} alone", rows[name]["saving_npv"]), default="")
    table = frame_of(ALTERNATIVES, [{"alternative": DESIGN, **accounts.totals(design, site)}, *rows.values()])
    return table, rows.get(best, {}), cash_flow_table(_beside(design, others.get(best), site.finance))


def _beside(design: Operation, other: Operation | None, finance: Finance) -> Mapping[str, Vector]:
    ours, theirs = cash_flows(design, finance), cash_flows(other, finance) if other else {}
    return {item: flows - theirs.get(item, 0) for item, flows in ours.items()}


def _payback_years(design: Operation, other: Operation) -> float | None:
    """When the savings, undiscounted and without salvage, have repaid the extra outlay within the project's life."""
    finance = replace(design.system.finance, discount_rate=0)
    flows = sum(each for item, each in _beside(design, other, finance).items() if item != "salvage")
    extra, *savings = np.asarray(flows)
    if -extra <= 1e-6 * sum(cost for (_, item), cost in design.costs.items() if item == "capital"):
        return None
    years = payback_years(cost=-extra, incomes=np.array(savings))
    return years if years is not None and years <= finance.life_years else None


def _alone(site: Microgrid) -> Iterator[tuple[str, Operation]]:
    """Each plant that can serve the whole load and its reserve within its limits."""
    load_kw, reserve, by_year = site.load_kw, site.settings.reserve, site.timeline.by_year
    needed_kw = (1 + (reserve.load_share if reserve else 0)) * load_kw
    for name, source in site.sources.items():
        # A site that is billed keeps its meter, so a generator alone is no alternative there.
        if name in WEATHER_BOUND or (site.meter and name != GRID):
            continue
        size = site.sizes[name]
        running = np.ceil(needed_kw / size.unit - 1e-9) if size.unit else 0 * load_kw
        output = np.maximum(load_kw, source.min_load_share * size.unit * running)
        size_kw = max(size.least, (size.unit * running if size.unit else needed_kw).max())
        burnt_kwh_per_year = (
            HOURS_PER_YEAR * by_year @ source.fuel_burnt(output, running) / by_year.sum(axis=1)
        )
        if burnt_kwh_per_year.max() <= source.max_kwh_per_year * (1 + 1e-12) and (
            size_kw <= size.most or math.isclose(size_kw, size.most)
        ):
            flows = {(name, "output"): output, (name, "running"): running, (name, f"to {LOAD_BUS}"): load_kw}
            sizes = dict.fromkeys(site.sizes, 0.0) | {name: size_kw}
            yield f"{name} alone", Operation(system=site, sizes=sizes, flows=flows)
