"""Check a published design against the Pyomo model, and recompute its public cost price by price."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from models.common.outcome import Audit
from models.common.units import HOURS_PER_YEAR, KWH_PER_MWH
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.model import build_model, on_basis
from models.feed_in_tariff.settings import Design, StudySettings
from models.solvers.audit import max_violation


def audit(plant: Investment, limits: Design, row: Mapping[str, Any]) -> Audit:
    """`row` is that of `results.tariff_design`."""
    levers = row[tariff.main_lever(plant.settings)], row["premium_high"] or 0
    model, designed = build_model(plant, limits), plant.with_levers(*levers)
    model.low.value, model.high.value = levers
    if limits.basis == "history":
        support = designed.yearly(designed.earnings.support(designed.settings, interpolate=False))
        cost, published = float(support @ plant.markov.discount_factors), row["replay_public_cost"]
    else:
        cost, published = _public_cost(plant.markov.inputs, designed.settings), row["public_cost"]
    violations = [max_violation(model), abs(cost - published) / plant.markov.present_cost]
    if limits.max_risk is not None:  # On history the model bounds a quantile, so count the short months too.
        violations.append(on_basis(designed, limits).highest_risk() - limits.max_risk)
    return Audit(
        problem="tariff design",
        solver="Brent's method with branch and bound",
        status=row["status"],
        objective=cost,
        bound=row["public_cost_bound"],
        max_violation=max(violations),
    )


def _public_cost(inputs: Inputs, settings: StudySettings) -> float:
    is_high, cost = tariff.is_high_state(inputs.prices, settings), 0.0
    for age, premium_low in enumerate(tariff.low_premiums(settings)[: settings.support_years]):
        generation_kw = inputs.margin_generation_kw * (1 + settings.generation_growth_rate) ** age
        generation_kw = tariff.connected_kw(generation_kw, inputs.margin_load_kw, settings)
        index = settings.growth(settings.indexation_rate)[age]
        sold_kw, _ = tariff.metered_kw(generation_kw, inputs.margin_load_kw, settings.metering)
        sold_mwh = HOURS_PER_YEAR * sold_kw @ inputs.margin_probabilities / KWH_PER_MWH
        for members, high, share in zip(
            inputs.prices.members, is_high, inputs.prices.chain.probabilities, strict=True
        ):
            market = members.prices * settings.growth(settings.price_growth_rate)[age]
            sale = tariff.sale_price(market, settings.premium_high if high else premium_low, settings, index)
            support_per_mwh = (sale - market) @ np.diff(members.share_below)
            cost += share * sold_mwh * support_per_mwh / (1 + settings.discount_rate) ** (age + 1)
    return float(cost)
