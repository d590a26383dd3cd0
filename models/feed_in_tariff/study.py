"""One scenario: chains and settings in, tables and findings out."""

import pandas as pd

from models.common.currency import currency_warnings
from models.common.outcome import Outcome
from models.common.shared_tables import CAPACITIES
from models.feed_in_tariff import findings
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.investment import NOTABLE_GAIN, Investment
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.inputs import Inputs
from models.feed_in_tariff.methods.convolution import Month
from models.feed_in_tariff.results import paper
from models.feed_in_tariff.results.distribution import distribution_table
from models.feed_in_tariff.results.investor import capacity_table, investor_tables
from models.feed_in_tariff.settings import Design, StudySettings

MOST_REDESIGNS = 3
IN_BOTH_VIEWS = ("npv", "discounted_payback_years", "public_cost")
"""The investor's figures have these names, and the paper's take the prefix `paper_`."""


def run_study(
    inputs: Inputs, settings: StudySettings, data_currency: str | None = None, kind: str = "generator"
) -> Outcome:
    """Give the investor's view of the designed tariff, or else of the given one, and then the paper's."""
    given = Investment.of(Appraisal(inputs, settings), Replay.of(inputs))
    currency = settings.currency or data_currency
    chosen, is_designed, design = _with_battery(given), False, Outcome()
    if settings.design:
        chosen, is_designed, design = _design(chosen, settings.design, currency)
    investor, by_paper = _investor(chosen, is_designed, currency), _by_paper(given, currency)
    battery, scheduled = _battery(chosen, is_designed, currency)
    answer = findings.headline(scheduled or chosen, design.headline * is_designed, currency, bool(scheduled))
    caveat = design.headline * (not is_designed) or battery.headline or findings.caveat(chosen)
    others = {
        "results.tariff_curve": paper.curve_table(chosen.markov),
        CAPACITIES.name: capacity_table(chosen, kind),
    }
    return Outcome(
        tables={**investor.tables, **battery.tables, **design.tables, **by_paper.tables, **others},
        headline=f"{answer} {caveat}".strip(),
        figures={**investor.figures, **battery.figures, **design.figures, **by_paper.figures},
        warnings=[
            *currency_warnings(currency, data_currency, "prices"),
            *design.warnings,
            *investor.warnings,
            *battery.warnings,
        ],
        notes=[*investor.notes, *battery.notes, *design.notes, *by_paper.notes],
        audits=[*battery.audits, *design.audits],
        peak_load_kw=settings.capacity_kw,
        settings_used=design.settings_used
        | {
            "loan_rate": settings.interest_rate,
            "support_years": settings.support_years or settings.life_years,
            "peak_states": len(inputs.prices.chain.levels) - 1,
            "high_states": int(tariff.is_high_state(inputs.prices, settings).sum()),
            "generation_states": len(inputs.generation.levels),
            "load_states": len(inputs.load.levels),
        },
    )


def _with_battery(plant: Investment) -> Investment:
    if plant.settings.battery is None:
        return plant
    from models.feed_in_tariff.battery.life import with_battery

    return with_battery(plant, plant.settings.battery)


def _battery(plant: Investment, is_designed: bool, currency: str | None) -> tuple[Outcome, Investment | None]:
    if plant.earnings.battery is None:
        return Outcome(), None
    from models.feed_in_tariff.results.battery import battery_outcome

    alone, limits = Investment.of(plant.paper, plant.replay), plant.settings.design if is_designed else None
    return battery_outcome(plant, plant.earnings.battery, alone, limits, currency)


def _design(plant: Investment, limits: Design, currency: str | None) -> tuple[Investment, bool, Outcome]:
    """The plant under the designed tariff and true, or else under the given one and false."""
    # Only a design needs Pyomo, which takes longer to import than an appraisal takes to run.
    from models.feed_in_tariff.results.design import design_outcome
    from models.feed_in_tariff.solve import solve

    design = solve(plant, limits)
    # The owner would suit the battery to the new tariff, which may then need less support.
    for _ in range(MOST_REDESIGNS if plant.settings.battery else 0):
        suited = _with_battery(design.best)
        if suited.npv - design.best.npv < NOTABLE_GAIN * plant.settings.capital:
            break
        redesign = solve(suited.with_levers(*tariff.levers(plant.settings)), limits)
        if redesign.obstacle and not design.obstacle:
            break
        design = redesign
    outcome = design_outcome(design.best.with_levers(*tariff.levers(plant.settings)), design, currency)
    return (plant, False, outcome) if design.obstacle else (design.best, True, outcome)


def _investor(plant: Investment, is_designed: bool, currency: str | None) -> Outcome:
    tables = investor_tables(plant, is_designed=is_designed, currency=currency)
    [row] = tables["results.tariff_investment"].to_dict("records")
    figures = {name: row[name] for name in IN_BOTH_VIEWS}
    figures |= {
        "capital_cost": float(plant.financing.capital),
        "equity_npv": plant.npv,
        "equity_irr": plant.irr,
        "equity_payback_years": plant.discounted_payback_years,
    }
    if plant.settings.has_debt:
        figures["debt"] = row["debt"]
    if_any = (
        "annual_benefit",
        "lcoe_per_mwh",
        "captured_price_per_mwh",
        "mean_price_per_mwh",
        "min_dscr",
        "highest_risk",
    )
    return Outcome(
        tables=tables,
        figures=figures | {name: row[name] for name in if_any if row[name] is not None},
        warnings=[*findings.data_warnings(plant), *findings.settings_warnings(plant)],
        notes=list(findings.notes(plant)),
    )


def _by_paper(given: Investment, currency: str | None) -> Outcome:
    plant, inputs, replay = given.markov, given.markov.inputs, given.replay
    months = {"independent": Month.independent(inputs.joint_probabilities)}
    if inputs.tracks:
        months["chain"] = Month.of([chain.days for chain in inputs.chains])
    summary, risks = _summary(plant, currency), paper.risk_table(given, months)
    tables = {
        "derived.cost_benefit_states": paper.cost_benefit_table(plant, replay.joint_probabilities),
        "results.tariff_summary": pd.DataFrame([summary]),
        "results.tariff_cash_flows": paper.cash_flow_table(plant),
        "results.tariff_risk": risks,
        "results.tariff_income_distribution": distribution_table(given, months),
    }
    if plant.settings.fixed_price_per_mwh is None:
        tables["results.tariff_windfall"] = paper.windfall_table(plant)
    if replay.shows_risk:
        tables["results.tariff_replay"] = pd.DataFrame([paper.replay_row(given)])
    notes = [*filter(None, [summary["null_reason"]]), *findings.paper_notes(given, risks)]
    return Outcome(
        tables=tables,
        figures={name: summary[name] for name in ("annual_income", "first_year_risk")}
        | {f"paper_{name}": summary[name] for name in IN_BOTH_VIEWS},
        notes=[f"The paper's method: {note[0].lower()}{note[1:]}" for note in notes],
    )


def _summary(plant: Appraisal, currency: str | None) -> paper.Row:
    reasons, growth = list(findings.null_reasons(plant)), None
    if plant.degression:
        if plant.offset:
            growth = plant.offset.settings.generation_growth_rate - plant.settings.generation_growth_rate
        else:
            reasons.append("No growth in generation of up to 100% a year offsets the degression.")
    return paper.tariff_row(plant) | {
        "present_cost": plant.present_cost,
        "offsetting_growth_rate": growth,
        "currency": currency,
        "null_reason": " ".join(reasons) or None,
    }
