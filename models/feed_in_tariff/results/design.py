"""A design as tables, figures and warnings."""

from collections.abc import Iterator

import pandas as pd

from models.common.outcome import Outcome
from models.feed_in_tariff import findings
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.audit import audit
from models.feed_in_tariff.results.investor import returns_row
from models.feed_in_tariff.results.paper import Row, numbered, replay_payback_years, tariff_row
from models.feed_in_tariff.solve import TariffDesign, breaches_in_history
from models.feed_in_tariff.tables import INVESTOR_FIGURES

FIGURES = ("premium_low", "premium_high", "fixed_price_per_mwh")
BOUND_WITH_BATTERY = (
    "The design's status and bound hold for the published battery, run as published. Another battery or dispatch "
    "might meet the limits with less support."
)


def design_outcome(plant: Investment, design: TariffDesign, currency: str | None) -> Outcome:
    row = design_row(design)
    grid = (
        tariff_row(plant.markov.as_in_paper.with_levers(*point)) | {"meets_limits": meets}
        for point, meets in design.grid.items()
    )
    tables = {"results.tariff_design": pd.DataFrame([row]), "results.tariff_design_grid": numbered(grid)}
    warnings = list(findings.design_warnings(plant, design.limits))
    used = {"design": {"basis": design.limits.basis}}
    if design.obstacle:
        return Outcome(
            tables=tables,
            settings_used=used,
            headline="No tariff meets the design's limits.",
            warnings=[design.obstacle, *warnings],
        )
    breaches = [breaches_in_history(each, design.limits) if each else None for _, each in design.holdout]
    if design.holdout:
        tables["results.tariff_design_holdout"] = _holdout_table(design, breaches)
    figures = {f"design_{name}": row[name] for name in FIGURES if row[name] is not None}
    return Outcome(
        tables=tables,
        headline=findings.design_headline(design.best.settings, design.status, design.public_cost, currency),
        figures=figures | {"design_public_cost": design.public_cost},
        warnings=[*warnings, *_solution_warnings(design), *_holdout_warnings(design, breaches)],
        notes=[BOUND_WITH_BATTERY] if plant.earnings.battery else [],
        audits=[audit(plant, design.limits, row)],
        settings_used=used,
    )


def design_row(design: TariffDesign) -> Row:
    best, replay = design.best, design.best.replay
    figures = tariff_row(best.markov) | {
        "reason": " ".join(findings.null_reasons(best.markov)) or None,
        "highest_risk": best.markov.highest_risk(),
        "highest_replay_risk": best.highest_risk() if replay.shows_risk else None,
        "replay_discounted_payback_years": replay_payback_years(best) if replay.is_history else None,
        "replay_public_cost": best.public_cost if replay.is_history else None,
        "public_cost_bound": design.bound,
    }
    returns = returns_row(best)
    figures |= {f"investor_{name}": returns[name] for name in INVESTOR_FIGURES}
    if design.obstacle:
        figures = dict.fromkeys(figures) | {"reason": design.obstacle}
    return figures | {"status": design.status, "basis": design.limits.basis}


def _holdout_table(design: TariffDesign, breaches: list[list[str] | None]) -> pd.DataFrame:
    nothing = dict.fromkeys([*returns_row(design.best), "meets_limits"])
    return pd.DataFrame(
        {"first_year": years[0], "last_year": years[-1]}
        | (returns_row(scored) | {"meets_limits": not broken} if scored else nothing)
        for (years, scored), broken in zip(design.holdout, breaches, strict=True)
    )


def _solution_warnings(design: TariffDesign) -> Iterator[str]:
    if design.bound is None:
        is_tied = design.best.settings.loan_years == "payback"
        remedy = "Give loan_years as a number" if is_tied else "Set premium_at_negative_prices = false"
        yield (
            "The design meets its limits, but a cheaper one may exist, since more support can make them harder to "
            f"meet. {remedy} for a proof."
        )
    elif design.status == "feasible":
        yield f"The design meets its limits, but one that costs as little as {design.bound:,.0f} is not ruled out."
    on_states_by_choice = design.limits.basis == "markov" and design.best.replay.is_history
    if on_states_by_choice and (broken := breaches_in_history(design.best, design.limits)):
        yield f"When history is replayed, the design breaks {' and '.join(broken)}. Remove design.basis."


def _holdout_warnings(design: TariffDesign, breaches: list[list[str] | None]) -> Iterator[str]:
    failed = [(years, broken) for (years, _), broken in zip(design.holdout, breaches, strict=True) if broken]
    if failed:
        years, broken = failed[0]
        span = " to ".join(map(str, sorted({years[0], years[-1]})))
        yield (
            f"Designed without some years, the tariff breaks its limits in them in {len(failed)} of "
            f"{len(breaches)} trials: in {span}, {' and '.join(broken)}. See results.tariff_design_holdout."
        )
