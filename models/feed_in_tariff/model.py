"""The tariff design as a Pyomo model: the least public cost within the investor's and the public's limits.

Risk has no closed form, so the figures of an appraisal enter as external functions of the two variables.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import pyomo.environ as pyo

from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.tariff import lever_values
from models.feed_in_tariff.settings import Design
from models.solvers.algebra import Expr, Relation


class TariffModel(pyo.ConcreteModel):
    low: pyo.ScalarVar
    """The low premium, or the fixed price."""
    high: pyo.ScalarVar
    """The high premium."""
    cost: pyo.Objective
    investor: pyo.ScalarBlock
    """Limits that more income helps to meet, the quickest to evaluate first. The search's bound relies on this."""
    public: pyo.ScalarBlock
    """Limits that less income helps to meet."""


def on_basis(tariff: Investment, limits: Design) -> Investment | Appraisal:
    """The appraisal that gives a design its payback, risk, windfall and public cost."""
    return tariff if limits.basis == "history" else tariff.markov


def _per_year(payback_years: float | None) -> float:
    """Unlike the payback itself, this is finite for a plant that never pays back, and for one without equity."""
    return 0 if payback_years is None else 1 / max(payback_years, 1e-9)


def build_model(plant: Investment, limits: Design) -> TariffModel:
    model = TariffModel()
    model.low = pyo.Var(bounds=(0, lever_values(plant.settings, limits.max_premium_low, 2)[-1]))
    model.high = pyo.Var(bounds=(0, 0 if plant.settings.fixed_price_per_mwh else limits.max_premium_high))
    appraise = lru_cache(maxsize=1)(plant.with_levers)

    def figure(name: str, of: Callable[[Investment], float | None]) -> Expr:
        function = pyo.ExternalFunction(cache(lambda low, high: of(appraise(low, high))))
        model.add_component(name, function)
        return function(model.low, model.high)

    def limit(block: pyo.ScalarBlock, setting: str, relation: Relation) -> None:
        block.add_component(setting, pyo.Constraint(expr=relation))

    public_cost = figure("public_cost", lambda t: on_basis(t, limits).public_cost)
    model.cost = pyo.Objective(expr=public_cost / plant.markov.present_cost)

    model.investor, model.public = pyo.Block(), pyo.Block()
    if limits.min_dscr is not None:
        limit(model.investor, "min_dscr", figure("dscr", lambda t: t.min_dscr or 0) >= limits.min_dscr)
    if (rate := limits.min_irr) is not None:
        npv = figure("npv_at_min_irr", lambda t: t.npv_at(rate))
        limit(model.investor, "min_irr", npv / plant.settings.capital >= 0)
    if (years := limits.max_payback_years) is not None:
        repaid = figure("repaid_per_year", lambda t: _per_year(on_basis(t, limits).discounted_payback_years))
        limit(model.investor, "max_payback_years", years * repaid >= 1)
    if (risk := limits.max_risk) is not None:
        if limits.basis == "history" and plant.replay.shows_risk:
            is_safe = figure("month_cover", lambda t: t.month_cover(risk)) >= 1
        else:
            is_safe = figure("risk", lambda t: t.markov.highest_risk(above=risk)) <= risk
        limit(model.investor, "max_risk", is_safe)
    if limits.max_windfall is not None:
        windfall = figure("windfall", lambda t: on_basis(t, limits).windfall)
        limit(model.public, "max_windfall", windfall <= limits.max_windfall)
    return model
