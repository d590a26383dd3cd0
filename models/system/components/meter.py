"""A meter, which bills a net flow on a utility's tariff."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.solvers.highs import Indices, Vector
from models.system.component import Account, Amount, Component
from models.system.model import Model
from models.system.operation import Operation
from models.utility_tariff.bill import bill
from models.utility_tariff.model import add_charges
from models.utility_tariff.piecewise import Flow
from models.utility_tariff.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class BilledYear:
    period: str = ""
    steps: Indices
    schedule: Schedule
    month_weights: Vector
    """How often each month's bill counts."""


@dataclass(frozen=True, kw_only=True)
class Meter(Component):
    imports: tuple[str, str]
    """A component and its flow."""
    exports: tuple[str, str] | None = None
    own_exports: Amount = 0
    """What the site exports in any case."""
    years: Sequence[BilledYear]
    least: Vector
    """Finite limits within which the rest of the system keeps the net flow."""
    most: Vector
    guesses: Sequence[Vector] = ()
    """Extreme net flows, from which to search if the tariff is not convex."""
    around: Vector | None = None
    """The net flow at which charges that are not convex are linearised. Without it they are relaxed."""

    @property
    def typical_price(self) -> float:
        return float(np.mean([np.abs(year.schedule.energy_per_kwh).mean() for year in self.years]))

    def add_to(self, model: Model) -> None:
        net = model.flows[self.imports] - model.series(self.own_exports)
        if self.exports:
            net -= model.flows[self.exports]
        guess = self.least if self.around is None else self.around.clip(self.least, self.most)
        for year in self.years:
            flow = Flow(self.least[year.steps], self.most[year.steps], guess[year.steps])
            cost, is_convex = add_charges(
                model,
                year.schedule,
                model.at(year.steps, net),
                flow,
                steps=year.steps,
                is_relaxed=self.around is None,
                month_weights=year.month_weights,
            )
            model.pay_yearly(cost, "bill", year.steps[0])
            model.is_convex &= is_convex

    def net_flow(self, operation: Operation) -> Vector:
        exports = operation.flow(*self.exports) if self.exports else 0
        return operation.flow(*self.imports) - exports - self.own_exports

    def lines(self, net: Vector) -> pd.DataFrame:
        """Every line of every month's bill, with its `period` and its `cost_per_year`."""
        frames = []
        for year in self.years:
            lines = bill(year.schedule, net[year.steps])
            weights = year.month_weights[year.schedule.months.get_indexer(lines["month"])]
            frames.append(lines.assign(period=year.period, cost_per_year=lines["cost"] * weights))
        return pd.concat(frames, ignore_index=True)

    def account(self, operation: Operation) -> Account:
        lines, timeline = self.lines(self.net_flow(operation)), operation.system.timeline
        first_steps = lines["period"].map({year.period: year.steps[0] for year in self.years})
        booked = np.bincount(first_steps.to_numpy(int), lines["cost_per_year"], len(timeline))
        return Account(costs={"bill": timeline.by_stage(booked)})
