"""The answer in words, and what should temper it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.text import money, some
from models.procurement.results import Results
from models.system.components.meter import Meter
from models.system.solve.tariff_search import gap_warnings
from models.utility_tariff.findings import eligibility_warnings, export_warnings, schedule_warnings

NOTICEABLE_LOSS = 1e-3
NOTICEABLE_UNSOLD = 0.05


def headline(summary: pd.Series, consumers: int) -> str:
    saving = round(summary["saving"], 2)
    amount = money(abs(saving), summary["currency"])
    share = "" if np.isnan(summary["saving_share"]) else f" ({abs(summary['saving_share']):.1%})"
    who = "the consumer" if consumers == 1 else f"the {consumers} consumers"
    effect = f"saves {who} {amount}" if saving >= 0 else f"costs {who} an extra {amount}"
    return (
        f"Buying {np.nan_to_num(summary['renewable_share']):.1%} of the load from the plants {effect}{share} "
        f"over {summary['hours'] / 24:,.4g} days. The peak drawn from the utility goes from "
        f"{summary['baseline_peak_kva']:,.0f} to {summary['optimal_peak_kva']:,.0f} kVA."
    )


def bill_warnings(results: Results) -> Iterator[str]:
    bills, settings = results.bills, results.parameters.settings
    part = bills.loc[bills["month_share"] < 1].drop_duplicates("month")
    if settings.has_tariffs:
        yield from _tariff_warnings(results)
    elif len(part):
        months = [f"{row.month} ({row.month_share * 100:.4g}%)" for row in part.itertuples()]
        yield f"Only part of {some(months)} is billed, with demand charges in proportion to the hours covered."
    if len(settings.zones) > 1 and settings.demand_per_kva_month:
        yield (
            "Each zone's demand rate is weighted by the zone's share of the month's hours, as in the paper. Most "
            "utilities charge each peak in full: to bill so, write a [tariffs.NAME] table and set tariff."
        )
    yield from _surplus_warnings(results)
    yield from _contract_warnings(results)
    if worse := bills.loc[bills["worse_off"], "consumer"].unique().tolist():
        yield (
            f"Worse off than with the utility alone, in at least one month: {some(worse)}. The total is what "
            "is minimised; see worse_off in results.procurement_bills."
        )
    if settings.prices and settings.energy_per_kwh:
        yield f"The utility's rate is the prices in {settings.prices} plus energy_per_kwh; set that to 0 if unwanted."


def _tariff_warnings(results: Results) -> Iterator[str]:
    parameters, summary = results.parameters, results.summary.iloc[0]
    found = [warning for schedule in parameters.schedules for warning in schedule_warnings(schedule)]
    for meter in results.operation.system.of_kind(Meter):
        net_kw = meter.net_flow(results.operation)
        if net_kw.min() < -1e-6 or (parameters.settings.exports == "credit" and summary["lost_kwh"] > 0):
            found += export_warnings(meter.years[0].schedule, net_kw)
    yield from dict.fromkeys(found)
    meters = zip(parameters.intervals.consumers, parameters.schedules, parameters.load_kw.T, strict=True)
    ineligible = [w for name, each, kw in meters for w in eligibility_warnings(each, kw, f"Consumer {name}")]
    if ineligible:
        others = len(ineligible) - 1
        yield f"{ineligible[0]} The same holds for {others} more." if others else ineligible[0]
    if not results.operation.proof.is_convex:
        yield from gap_warnings(summary["optimal_cost"], summary["bound"], results.currency)
    if parameters.settings.exports == "credit" and not any(s.credits_exports for s in parameters.schedules):
        yield "No tariff credits exports, so they earn nothing. Set the tariff's export_credit or export_per_kwh."


def _surplus_warnings(results: Results) -> Iterator[str]:
    parameters, lost_kwh = results.parameters, results.summary.iloc[0]["lost_kwh"]
    produced_kwh = parameters.hours @ parameters.available_kw @ parameters.as_produced
    if lost_kwh > NOTICEABLE_LOSS * produced_kwh:
        could_export = parameters.settings.exports != "credit" and any(
            s.credits_exports for s in parameters.schedules
        )
        yield (
            f"{lost_kwh:,.0f} kWh ({lost_kwh / produced_kwh:.1%}) of the output that is paid as produced is lost"
            + (", or could earn no further credit." if parameters.settings.exports == "credit" else ".")
            + (
                ' If it may be exported on the tariff\'s terms, set exports = "credit".'
                if could_export
                else ""
            )
        )


def _contract_warnings(results: Results) -> Iterator[str]:
    """Wind and solar are mostly sold as produced, so the default contract can flatter the saving."""
    parameters = results.parameters
    offered_kwh = parameters.hours @ parameters.available_kw
    left_kwh = offered_kwh - parameters.hours @ results.bought_kw.sum(axis=1)
    for (name, plant), offered, left in zip(
        parameters.settings.plants.items(), offered_kwh, left_kwh, strict=True
    ):
        is_assumed = plant.kind in ("wind", "solar") and "contract" not in plant.model_fields_set
        if is_assumed and left > NOTICEABLE_UNSOLD * offered:
            yield (
                f"Plant {name} is paid only for what is taken, and {left / offered:.0%} of its output is not. "
                'If all of it must be paid for, set contract = "as_produced"; if not, "on_demand".'
            )
