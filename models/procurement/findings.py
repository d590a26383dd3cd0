"""The answer in words, and what should temper it."""

from collections.abc import Iterator

import numpy as np

from models.common.text import brief, brief_percent, largest, some, span
from models.procurement.results import Results
from models.system.components.meter import Meter
from models.system.components.storage import Storage
from models.system.solve.tariff_search import gap_warnings
from models.utility_tariff.findings import (
    NEARLY_WHOLE_MONTH,
    eligibility_warnings,
    export_warnings,
    schedule_warnings,
)

NOTICEABLE_LOSS = 1e-3
NOTICEABLE_UNSOLD = 0.05


def headline(results: Results) -> str:
    summary, consumers = results.summary.iloc[0], len(results.consumers)
    saving = round(summary["saving"], 2)
    amount = brief(abs(saving), summary["currency"])
    share = "" if np.isnan(summary["saving_share"]) else f" ({brief_percent(abs(summary['saving_share']))})"
    who = "the consumer" if consumers == 1 else f"the {consumers} consumers"
    effect = f"saves {who} {amount}" if saving >= 0 else f"costs {who} an extra {amount}"
    days, bought = summary["hours"] / 24, round(np.nan_to_num(summary["renewable_share"]), 3)
    period = span(days, "day") if days < 364 else span(round(days / 365.25, 1), "year")
    matched = f"buying {brief_percent(bought)} of the load from the plants"
    if results.parameters.settings.min_annual_match_share:
        yearly = brief_percent(np.nan_to_num(summary["annual_match_share"]))
        matched = f"matching {yearly} of the load by the year and {brief_percent(bought)} by the hour"
    worth = f"{matched} {effect}{share} over {period}"
    if not (saving or bought):
        cost = brief(summary["baseline_cost"], summary["currency"])
        worth = f"the utility alone is cheapest, at {cost} over {period}"
    sentence = ": ".join(filter(None, [", and ".join(_decisions(results)), worth]))
    caveat = ""
    if days < 360:
        caveat = " The rest of the year may differ."
    elif saving > 0 and results.bills["worse_off"].any():
        caveat = " In some months, a bill is higher than with the utility alone."
    return f"{sentence[0].upper()}{sentence[1:]}.{caveat}"


def _decisions(results: Results) -> Iterator[str]:
    """None, if every size was given."""
    operation, sized = results.operation, results.contracts.dropna(subset="max_kw")
    if len(sized):
        yield f"sign {largest(dict(zip(sized.plant, sized.capacity_kw, strict=True)), 'kW', 3) or 'none of the offers'}"
    for store in operation.system.of_kind(Storage):
        kw, kwh = (operation.sizes[name] for name in (store.power, store.energy))
        if not (store.size.is_fixed and (store.hours or store.energy_size.is_fixed)):
            yield (
                f"build {brief(kw)} kW and {brief(kwh)} kWh of {store.name}"
                if kwh
                else f"build no {store.name}"
            )


def bill_warnings(results: Results) -> Iterator[str]:
    bills, settings = results.bills, results.parameters.settings
    part = bills.loc[bills["month_share"] < NEARLY_WHOLE_MONTH].drop_duplicates("month")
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
    settings = parameters.settings
    # With a market, only what is worth nothing there is lost.
    if lost_kwh > NOTICEABLE_LOSS * produced_kwh and not settings.export_prices:
        is_credited = settings.exports == "credit"
        if not is_credited and any(schedule.credits_exports for schedule in parameters.schedules):
            remedy = ' If it may be exported on the tariff\'s terms, set exports = "credit".'
        else:
            remedy = " If it may be sold on the market, set export_prices." if settings.is_pooled else ""
        yield (
            f"{lost_kwh:,.0f} kWh ({lost_kwh / produced_kwh:.1%}) of the output that is paid as produced is lost"
            f"{', or could earn no further credit' if is_credited else ''}.{remedy}"
        )


def _contract_warnings(results: Results) -> Iterator[str]:
    """Wind and solar are mostly sold as produced, so the default contract can flatter the saving."""
    parameters = results.parameters
    offered_kwh = parameters.hours @ parameters.available_kw
    left_kwh = offered_kwh - parameters.hours @ results.purchases.taken_kw
    for (name, plant), offered, left in zip(
        parameters.settings.plants.items(), offered_kwh, left_kwh, strict=True
    ):
        is_assumed = plant.kind in ("wind", "solar") and "contract" not in plant.model_fields_set
        if is_assumed and left > NOTICEABLE_UNSOLD * offered:
            yield (
                f"Plant {name} is paid only for what is taken, and {left / offered:.0%} of its output is not. "
                'If all of it must be paid for, set contract = "as_produced"; if not, "on_demand".'
            )


def market_warnings(results: Results) -> Iterator[str]:
    """With foresight of prices, the cheapest plan may be a trade more than a supply."""
    parameters, contracts = results.parameters, results.contracts
    load_kwh, is_full = parameters.load_kwh, contracts["capacity_kw"] >= contracts["max_kw"] * (1 - 1e-6)
    profitable = contracts["plant"][is_full & (parameters.hours @ parameters.committed_per_kw_h < 0)]
    if len(profitable):
        yield (
            f"At these prices the market pays more for the output of {some(profitable)} than the contract costs, so "
            "all that is on offer is signed, whatever the load. That is a bet on prices: try other years."
        )
    sold_kw = results.purchases.sold_kw @ (parameters.delivered * parameters.as_produced)
    room_kw = (parameters.share_limit_kw - parameters.load_kw + results.utility_kw).sum(axis=1)
    if (swapped_kwh := parameters.hours @ np.minimum(sold_kw, room_kw)) > NOTICEABLE_LOSS * load_kwh:
        yield (
            f"{swapped_kwh:,.0f} kWh are sold while the consumers buy from the utility, since the market then pays "
            "more than the utility charges. Check that your contracts allow that."
        )
    years = results.years
    if years["is_whole"].sum() > 1 and (part := years["hours"][~years["is_whole"]].sum()) > 7 * 24:
        yield f"The worst years' cost (cvar) leaves out {part / 24:,.0f} days that make no whole year."
