"""The tariff design as a Pyomo model: the least public cost within the investor's and the public's limits.

Risk has no closed form, so the figures of an appraisal enter as external functions of the two variables.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from math import inf
from typing import Any

import pyomo.environ as pyo

from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.tariff import lever_values
from models.feed_in_tariff.settings import Design


def on_basis(tariff: Investment, limits: Design) -> Investment | Appraisal:
    """The appraisal that gives a design its payback, risk, windfall and public cost."""
    return tariff if limits.basis == "history" else tariff.markov


def build_model(plant: Investment, limits: Design) -> pyo.ConcreteModel:
    """`low` is the low premium or the fixed price, and `high` the high premium."""
    model = pyo.ConcreteModel()
    model.low = pyo.Var(bounds=(0, lever_values(plant.settings, limits.max_premium_low, 2)[-1]))
    model.high = pyo.Var(bounds=(0, 0 if plant.settings.fixed_price_per_mwh else limits.max_premium_high))
    appraise = lru_cache(maxsize=1)(plant.with_levers)

    def figure(name: str, of: Callable[[Investment], float | None]) -> Any:
        model.add_component(name, pyo.ExternalFunction(cache(lambda low, high: of(appraise(low, high)))))
        return model.component(name)(model.low, model.high)

    public_cost = figure("public_cost", lambda t: on_basis(t, limits).public_cost)
    model.cost = pyo.Objective(expr=public_cost / plant.markov.present_cost)

    # Limits that more income helps to meet, the quickest to evaluate first. The search's bound relies on this.
    investor = model.investor = pyo.Block()
    if limits.min_dscr is not None:
        investor.min_dscr = pyo.Constraint(expr=figure("dscr", lambda t: t.min_dscr) >= limits.min_dscr)
    if (rate := limits.min_irr) is not None:
        npv = figure("npv_at_min_irr", lambda t: t.npv_at(rate))
        investor.min_irr = pyo.Constraint(expr=npv / plant.financing.equity >= 0)
    if (years := limits.max_payback_years) is not None:
        repaid = figure(
            "repaid_per_year", lambda t: 1 / (on_basis(t, limits).discounted_payback_years or inf)
        )
        investor.max_payback_years = pyo.Constraint(expr=years * repaid >= 1)
    if (risk := limits.max_risk) is not None:
        investor.max_risk = pyo.Constraint(
            expr=figure("month_cover", lambda t: t.month_cover(risk)) >= 1
            if limits.basis == "history" and plant.replay.shows_risk
            else figure("risk", lambda t: t.markov.highest_risk(above=risk)) <= risk
        )

    # Limits that less income helps to meet.
    public = model.public = pyo.Block()
    if limits.max_windfall is not None:
        windfall = figure("windfall", lambda t: on_basis(t, limits).windfall)
        public.max_windfall = pyo.Constraint(expr=windfall <= limits.max_windfall)
    return model
