"""What should temper the answer, and the rules that were applied."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.text import brief, listed, money
from models.microgrid.accounts import Figures
from models.microgrid.derive.steps import Conditions
from models.microgrid.headline import NEGLIGIBLE_SHARE, best_controller, left_out
from models.microgrid.parts import EXPORTS, GRID, column_of
from models.microgrid.settings import StudySettings
from models.microgrid.system import Microgrid
from models.system.operation import Operation
from models.system.solve import tariff_search
from models.system.solve.commitment import TARGET_GAP, relative_gap
from models.utility_tariff.findings import eligibility_warnings, export_warnings, schedule_warnings


def design_warnings(operation: Operation, site: Microgrid, summary: Figures) -> Iterator[str]:
    if summary["lcoe_per_kwh"] is None:
        yield "No load is served, so there is no cost of energy. Check the settings for unserved load."
    elif summary["lcoe_per_kwh"] < 0:
        yield "The cost of energy is negative, because trade with the grid earns more than the system costs."
    capped = [
        name
        for name, size in site.sizes.items()
        if size.least < size.most <= operation.sizes[name] * (1 + 1e-9)
    ]
    if capped:
        yield f"At the largest size allowed: {', '.join(capped)}. More might do better."
    if GRID in capped and site.sources[GRID].size.most > site.sizes[GRID].most:
        yield "Under a tariff the connection is limited to four times the peak load. Set grid.max_kw to change that."
    if (shortest := summary.get("shortest_outage_hours") or 0) < site.outage.min_hours - 1e-3:
        yield (
            f"Under simple rules the site survives only {brief(shortest)} hours. Reaching outage.min_hours "
            "needs a controller that plans how storage and fuel share the load."
        )
    if (site.critical_kw > site.load_kw + NEGLIGIBLE_SHARE * site.load_kw.max()).any():
        yield "outage.critical_load is above the load in some steps. Check its unit and its clock."
    for name, store in site.stores.items():
        if site.settings.stores[name].exports and not store.exports:
            yield f"{site.settings.table_of(name)}.exports has no effect, since the grid takes or pays for none."
    terms = site.finance.terms
    parts = [terms.of_part(size.asset.incentives) for size in site.sizes.values() if size.asset.price]
    yield from dict.fromkeys(
        text for each in parts or [terms] for text in each.warnings(site.settings.life_years)
    )
    if site.settings.changed("loan_rate", "loan_years") and not (terms.has_debt or terms.construction_years):
        yield "loan_rate and loan_years have no effect without finance.debt_share or finance.debt_dscr."
    if GRID in site.sources:
        both = (
            np.minimum(operation.flow(GRID, "output"), operation.flow(EXPORTS, "power"))
            > NEGLIGIBLE_SHARE * site.load_kw.max()
        )
        if both.any():
            yield (
                f"For {site.timeline.hours_per_year[both].sum():,.0f} hours a year the design exports and imports at "
                "once, because exports pay more than imports cost. That needs a meter for each; "
                "grid.tariff bills one meter."
            )


def controller_warnings(controllers: pd.DataFrame, site: Microgrid) -> Iterator[str]:
    settings, best = site.settings, best_controller(controllers)
    if best is not None and best["emissions_t_per_year"] > 1.001 * (settings.emissions_cap_t or np.inf):
        yield (
            f"No controller aims at emissions_cap_t, and the best gives off {brief(best['emissions_t_per_year'])} t "
            "a year. Set carbon_price_per_t, which the predictive controller follows."
        )
    shares = (
        controllers.iloc[1:]
        .set_index("controller")["worst_year_unserved_share"]
        .rename(lambda n: n.replace("_", " "))
    )
    failing = shares[shares > settings.allowed_unserved_share + 10 * NEGLIGIBLE_SHARE]
    if failing.empty:
        return
    left = listed([f"{100 * share:.3g}% under {rule}" for rule, share in failing.items()])
    if len(failing) < len(shares):
        remedy = f"Run it under {shares.idxmin()}, which meets the limit."
    elif firm := [name for name, s in site.sources.items() if not (s.is_weather_bound or s.is_standby)]:
        remedy = f"Set {settings.table_of(firm[0])}.min_kw to cover the peak of {brief(site.unplanned_kw.max())} kW."
    else:
        remedy = "Add a generator, or a margin with reserve or a lower max_unserved_share."
    yield (
        f"Without foresight the design fails its limit of {100 * settings.allowed_unserved_share:.3g}% unserved load: "
        f"it leaves {left}. {remedy}"
    )


def peak_warnings(operation: Operation, site: Microgrid, conditions: Conditions) -> Iterator[str]:
    """Steps that are longer than the readings hide the peak that the plant must carry."""
    sizes, series, settings = operation.sizes, conditions.series, site.settings
    if (
        series is None
        or conditions.peak_kw <= 1.001 * series["load_kw"].max()
        or settings.allowed_unserved_share
    ):
        return
    stores_kw = sum(store.delivery_efficiency * sizes[store.power] for store in site.stores.values())
    firm_kw = min(stores_kw, site.inverter_kw(sizes)) + sum(
        site.grid_kw(sizes) if name == GRID else sizes[name]
        for name, source in site.sources.items()
        if not (source.is_weather_bound or source.is_standby)
    )
    if (peak_kw := conditions.peak_kw * (1 + settings.load_growth) ** (settings.life_years - 1)) > firm_kw:
        yield (
            f"The firm capacity of {brief(firm_kw)} kW is below the highest reading of {settings.load}, "
            f"{brief(peak_kw)} kW, which steps of {conditions.step_minutes} minutes average away. "
            f"Set reserve.load_share to {conditions.peak_kw / series['load_kw'].max() - 1:.2f} or more."
        )


def gap_warnings(operation: Operation, site: Microgrid, currency: str | None) -> Iterator[str]:
    proof = operation.proof
    if not proof.is_convex:
        yield from tariff_search.gap_warnings(proof.objective, proof.bound, currency)
    elif (
        gap := relative_gap(proof.objective, proof.bound, site)
    ) > TARGET_GAP and proof.status != "time_limit":
        yield (
            f"{'With whole sets, the' if site.has_units else 'The'} design is proven only to within {gap:.1%}: "
            f"another might save up to {money(proof.objective - proof.bound, currency)}. Its own dispatch and "
            "costs are exact."
        )


def tariff_warnings(operation: Operation, site: Microgrid) -> Iterator[str]:
    if meter := site.meter:
        year = meter.years[0]
        net_kw = meter.net_flow(operation)[year.steps]
        yield from schedule_warnings(year.schedule)
        yield from eligibility_warnings(year.schedule, net_kw, "The new site")
        # A plant that stops just short of a surplus may do so only because exports earn nothing.
        has_plant = any(
            operation.sizes[name] for name, source in site.sources.items() if source.is_weather_bound
        )
        negligible_kw = NEGLIGIBLE_SHARE * site.load_kw.max()
        if net_kw.min() < (negligible_kw if has_plant else -negligible_kw):
            yield from export_warnings(year.schedule, net_kw)


def rules_applied(
    operation: Operation, site: Microgrid, conditions: Conditions, summary: Figures
) -> Iterator[str]:
    settings = site.settings
    if (
        settings.grid
        and settings.grid.range_kw[1] < site.unplanned_kw.max()
        and summary["saving_npv"] is None
    ):
        yield "The grid alone cannot serve the load within its limit, so no saving is given."
    if site.stores and (column_of(site.steps, "import_price_per_kwh", 0) < 0).any():
        yield "The battery does not discharge while the import price is negative."
    if settings.uses_typed_patterns and settings.load:
        yield f"Every typed pattern has the mean day of {settings.load} as its load."
    for name, pv in settings.arrays.items():
        if name in conditions.sized_as_ac(settings):
            yield f"Dataset {pv.dataset} is AC and net of losses, so inverter_efficiency does not apply to it again."
        elif pv.loss_factor is None:
            key = f"{settings.table_of(name)}.loss_factor"
            yield f"{key} is unset, so no losses are taken from the panels' DC output. PVWatts takes 0.14."
    for what, keys in left_out(operation, settings).items():
        yield f"The design ignores {what}. To count that, set {keys}."
    efficiency = settings.inverter_efficiency
    cause = f", with inverter_efficiency = {efficiency:g} each way" if efficiency < 1 else ""
    for name, store in site.stores.items():
        label = "The battery" if name == "battery" else f"The {name} storage"
        yield f"{label} returns {store.ac_round_trip:.0%} from AC to AC{cause}."
    if len(shares := site.steps.groupby("year")["hours_per_year"].sum()) > 1:
        yield (
            "The project's life is modelled as a typical year and a worst one, which weighs "
            f"{shares.iloc[-1] / shares.sum():.1%}. Yearly figures are discounted means."
        )


def replay_warnings(days: pd.DataFrame | None, summary: Figures, settings: StudySettings) -> Iterator[str]:
    if days is None:
        if settings.uses_patterns and settings.arrays:
            hidden = "runs of dark days" + (", and the peaks of the load" if settings.load else "")
            yield f"Typed patterns hide {hidden}. Name an irradiance dataset to replay the design on real days."
        return
    unserved_kwh, load_kwh = summary["replay_unserved_kwh_per_year"] or 0, summary["load_kwh_per_year"] or 0
    if unserved_kwh > (summary["unserved_kwh_per_year"] or 0) + NEGLIGIBLE_SHARE * load_kwh:
        share = days["unserved_kwh"].sum() / days["load_kwh"].sum()
        yield (
            f"Run through the full series, this design leaves at least {brief(unserved_kwh)} kWh a year "
            f"unserved ({100 * share:.3g}% of the load), most on {days['date'][days['unserved_kwh'].idxmax()]}. "
            'Patterns hide peaks and runs of dark days: size with periods = "chronological" before you build.'
        )
