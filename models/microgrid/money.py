"""A microgrid's finance: how each running cost recurs, and a design's cash flows beside another's."""

from collections import defaultdict

import numpy as np

from models.finance.cash_flows import Finance, Project
from models.microgrid.components import Generator, Plant
from models.microgrid.derive.ageing import modelled_years
from models.microgrid.parts import EXPORTS, GRID, LOAD, METER
from models.microgrid.settings import StudySettings
from models.solvers.highs import Vector
from models.system.operation import Operation
from models.system.system import Stream


def finance_of(settings: StudySettings) -> Finance:
    return Finance(
        discount_rate=settings.discount_rate,
        life_years=settings.life_years,
        terms=settings.finance,
        loan_rate=settings.interest_rate,
        loan_years=settings.debt_years,
    )


def streams_of(settings: StudySettings) -> dict[tuple[str, str], Stream]:
    """Each item's price in each year, times that year's mix of the modelled years."""
    finance, (_, shares, mix) = finance_of(settings), modelled_years(settings)

    def stream(prices: Vector, is_tax_credit: bool = False) -> Stream:
        factors = prices[:, None] * mix / shares
        # Prices that fall fast would give the worst year a negative weight. They are paid on the mean year instead.
        if min(finance.worth(credits=each) for each in factors.T) <= 0:
            factors = prices[:, None] * np.ones(len(shares))
        return Stream(factors, is_tax_credit)

    level, traded = (
        stream(finance.growth(rate)) for rate in (0, getattr(settings.grid, "price_growth_rate", 0))
    )
    streams = {(GRID, "imports"): traded, (EXPORTS, "exports"): traded, (METER, "bill"): traded}
    streams[LOAD, "penalty"] = level
    for name, part in settings.sources.items():
        streams[name, "income"] = streams[name, "carbon"] = level
        if isinstance(part, Plant):
            streams[name, "variable"] = stream(finance.growth(settings.finance.om_growth_rate))
            streams[name, "production_credit"] = stream(finance.production_credits(part.finance), True)
        if isinstance(part, Generator):
            streams[name, "fuel"] = stream(finance.growth(part.fuel_price_growth))
    return streams


def yearly_costs(operation: Operation) -> dict[tuple[str, str], Vector]:
    """Each running cost in each year from 1, before tax."""
    system, costs = operation.system, {}
    for name, account in operation.accounts.items():
        for item, cost in account.costs.items():
            stream, level = system.streams.get((name, item)), np.full(system.finance.life_years, np.sum(cost))
            costs[name, item] = stream.factors @ np.atleast_1d(cost) if stream else level
    return costs


def beside(design: Operation, other: Operation | None) -> tuple[Project, dict[str, Vector]]:
    """The design less the other as one project, and its cash flows from year 0 by item. Income is positive."""
    system, purchases = design.system, []
    running = defaultdict[str, Vector](lambda: np.zeros(system.finance.life_years))
    for operation, sign in [(design, 1), *([(other, -1)] if other else [])]:
        purchases += [
            (size.asset, sign * (operation.sizes[n] - size.existing)) for n, size in system.sizes.items()
        ]
        for (_, item), costs in yearly_costs(operation).items():
            running[item] -= sign * costs
    credits = running.pop("production_credit")
    project = system.finance.project(purchases, sum(running.values()), credits)
    return project, project.items | {item: np.append(0, amounts) for item, amounts in running.items()}
