"""One scenario: chains and settings in, tables and findings out."""

import numpy as np
import pandas as pd

from models.common.currency import currency_warnings
from models.common.outcome import Outcome
from models.common.text import money
from models.feed_in_tariff import findings, results
from models.feed_in_tariff.appraisal.distribution import distribution_table
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay, replay_of
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.methods.convolution import Month
from models.feed_in_tariff.results import Row, tariff_row
from models.feed_in_tariff.settings import Design, StudySettings

FIGURES = ("annual_income", "npv", "discounted_payback_years", "first_year_risk", "public_cost")
DESIGN_FIGURES = ("premium_low", "premium_high", "fixed_price_per_mwh", "public_cost")


def run_study(inputs: Inputs, settings: StudySettings, data_currency: str | None = None) -> Outcome:
    """Appraise the tariff that is given and, if there are limits, design the cheapest within them."""
    plant, replay = Appraisal(inputs, settings), replay_of(inputs)
    currency = settings.currency or data_currency
    given = _appraise(plant, replay, currency)
    if settings.design:
        designed = _design(plant, settings.design, replay, currency)
    else:
        designed = Outcome(tables={"results.tariff_curve": results.curve_table(plant)})
    return Outcome(
        tables={**given.tables, **designed.tables},
        headline=f"{given.headline} {designed.headline}".strip(),
        figures={**given.figures, **designed.figures},
        warnings=[*currency_warnings(currency, data_currency, "prices"), *designed.warnings, *given.warnings],
        notes=given.notes,
        audits=designed.audits,
    )


def _appraise(plant: Appraisal, replay: Replay | None, currency: str | None) -> Outcome:
    months = _months(plant.inputs)
    summary, risks = _summary(plant, currency), _risk_table(plant, months, replay)
    replayed = replay.month_incomes(plant) if replay else None
    tables = {
        "derived.cost_benefit_states": results.cost_benefit_table(plant),
        "results.tariff_summary": pd.DataFrame([summary]),
        "results.tariff_cash_flows": results.cash_flow_table(plant),
        "results.tariff_risk": risks,
        "results.tariff_income_distribution": distribution_table(plant, months, replayed),
    }
    if plant.settings.fixed_price_per_mwh is None:
        tables["results.tariff_windfall"] = results.windfall_table(plant)
    if replay:
        tables["results.tariff_replay"] = pd.DataFrame([results.replay_row(plant, replay)])
    return Outcome(
        tables=tables,
        headline=findings.headline(plant, currency),
        figures={name: summary[name] for name in FIGURES},
        warnings=[
            *filter(None, [summary["null_reason"]]),
            *findings.plant_warnings(plant),
            *findings.data_warnings(plant),
            *findings.replay_warnings(plant, replay),
            *findings.risk_warnings(risks),
        ],
        notes=list(findings.notes(plant)),
    )


def _months(inputs: Inputs) -> dict[str, Month]:
    months = {"independent": Month.independent(inputs.joint_probabilities)}
    if inputs.tracks:
        months["chain"] = Month.of([chain.days for chain in inputs.chains])
    return months


def _summary(plant: Appraisal, currency: str | None) -> Row:
    reasons, growth = list(findings.null_reasons(plant)), None
    if plant.degression:
        if plant.offset:
            growth = plant.offset.settings.generation_growth_rate - plant.settings.generation_growth_rate
        else:
            reasons.append("No growth in generation of up to 100% a year offsets the degression.")
    return tariff_row(plant) | {
        "present_cost": plant.present_cost,
        "offsetting_growth_rate": growth,
        "currency": currency,
        "null_reason": " ".join(reasons) or None,
    }


def _risk_table(plant: Appraisal, months: dict[str, Month], replay: Replay | None) -> pd.DataFrame:
    years = plant.years_of_loan
    return pd.DataFrame(
        {
            "year": np.array(years),
            "risk": plant.risks(years),
            "chain_risk": plant.risks(years, months["chain"]) if "chain" in months else np.nan,
            "replay_risk": replay.risks(plant) if replay else np.nan,
        }
    )


def _design(plant: Appraisal, limits: Design, replay: Replay | None, currency: str | None) -> Outcome:
    # Only a design needs Pyomo, which takes longer to import than an appraisal takes to run.
    from models.feed_in_tariff.audit import audit
    from models.feed_in_tariff.solve import solve

    design = solve(plant, limits)
    best, row = design.best, _design_row(design.best, replay)
    if design.obstacle:
        row = dict.fromkeys(row) | {"status": "unreachable", "reason": design.obstacle}
    tables = {
        "results.tariff_design": pd.DataFrame([row]),
        "results.tariff_design_grid": pd.DataFrame(
            {"point": number, "meets_limits": meets} | tariff_row(plant.with_levers(*point))
            for number, (point, meets) in enumerate(design.grid.items(), 1)
        ),
        "results.tariff_curve": results.curve_table(plant if design.obstacle else best),
    }
    if design.obstacle:
        return Outcome(
            tables=tables, headline="No tariff meets the design's limits.", warnings=[design.obstacle]
        )
    return Outcome(
        tables=tables,
        headline=f"The cheapest tariff within the limits has {findings.terms(best)}, and costs the public "
        f"{money(best.public_cost, currency)}.",
        figures={f"design_{name}": row[name] for name in DESIGN_FIGURES if row[name] is not None},
        warnings=list(findings.design_warnings(limits, row)) if replay else [],
        audits=[audit(plant, limits, row)],
    )


def _design_row(best: Appraisal, replay: Replay | None) -> Row:
    return tariff_row(best) | {
        "status": "optimal",
        "reason": " ".join(findings.null_reasons(best)) or None,
        "highest_risk": best.highest_risk(),
        "highest_replay_risk": max(replay.risks(best)) if replay else None,
        "replay_discounted_payback_years": replay.discounted_payback_years(best) if replay else None,
    }
