"""The tariff design as a Pyomo model: the least public cost within limits on payback, risk and windfall.

Risk has no closed form, so the figures of an appraisal enter as external functions of the two variables.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from math import inf
from typing import Any

import pyomo.environ as pyo

from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.tariff import lever_values
from models.feed_in_tariff.settings import Design


def build_model(plant: Appraisal, limits: Design) -> pyo.ConcreteModel:
    """`low` is the low premium or the fixed price, and `high` the high premium."""
    model = pyo.ConcreteModel()
    model.low = pyo.Var(bounds=(0, lever_values(plant.settings, limits.max_premium_low, 2)[-1]))
    model.high = pyo.Var(bounds=(0, 0 if plant.settings.fixed_price_per_mwh else limits.max_premium_high))
    appraise = lru_cache(maxsize=1)(plant.with_levers)

    def figure(name: str, of: Callable[[Appraisal], float]) -> Any:
        model.add_component(name, pyo.ExternalFunction(cache(lambda low, high: of(appraise(low, high)))))
        return model.component(name)(model.low, model.high)

    model.cost = pyo.Objective(expr=figure("public_cost", lambda t: t.public_cost) / plant.present_cost)

    # Limits that more support helps to meet, the quickest to evaluate first.
    investor = model.investor = pyo.Block()
    if (years := limits.max_payback_years) is not None:
        repaid_per_year = figure("repaid_per_year", lambda t: 1 / (t.discounted_payback_years or inf))
        investor.max_payback_years = pyo.Constraint(expr=years * repaid_per_year >= 1)
    if (risk := limits.max_risk) is not None:
        investor.max_risk = pyo.Constraint(expr=figure("risk", lambda t: t.highest_risk(above=risk)) <= risk)

    # Limits that less support helps to meet.
    public = model.public = pyo.Block()
    if (windfall := limits.max_windfall) is not None:
        public.max_windfall = pyo.Constraint(expr=figure("windfall", lambda t: t.windfall) <= windfall)
    return model
