"""The answer in a few sentences."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from models.common.text import count, listed, money
from models.common.units import HOURS_PER_DAY
from models.microgrid.accounts import Figures
from models.microgrid.components import FUEL_LIMITS, LONGEST_OUTAGE_HOURS
from models.microgrid.parts import GRID
from models.microgrid.settings import StudySettings
from models.microgrid.system import Microgrid
from models.system.operation import Operation

NEGLIGIBLE_SHARE = 1e-6
LABELS = {"pv": "PV", "grid": "grid connection"}


def headline(
    operation: Operation,
    summary: Figures,
    controllers: pd.DataFrame,
    baseline: Mapping[str, Any],
    site: Microgrid,
    currency: str | None,
) -> str:
    settings, least = site.settings, NEGLIGIBLE_SHARE * max(operation.sizes.values())
    used = {name: size for name, size in operation.sizes.items() if size > least}
    added = {name: size - site.sizes[name].existing for name, size in used.items()}
    built = {name: size for name, size in added.items() if size > least}
    contract = []
    if settings.grid and site.sources[GRID].is_connected and built.pop(GRID, 0) and site.unit_cost(GRID):
        contract = [f"Contract for {quantity(used[GRID])} kW from the grid."]
    has_plant = any(size.existing for name, size in site.sizes.items() if name != GRID)
    return " ".join(
        [
            f"{'Add' if has_plant else 'Build'} {listed(list(_parts(built, settings))) or 'nothing'}.",
            *contract,
            *_money(summary, settings, currency),
            *_saving(summary, baseline, " with the plant that exists" * has_plant, settings, currency),
            *_without_foresight(controllers, baseline, settings, currency),
            *_outages(summary, settings),
            *round_trips(site, [name for name, store in site.stores.items() if store.energy in used]),
            *_left_out(used, settings),
        ]
    )


def best_controller(controllers: pd.DataFrame) -> pd.Series | None:
    """A controller that sheds more load than the optimum saves fuel by it, so its cost says nothing."""
    shares, real = controllers["worst_year_unserved_share"], controllers.iloc[1:]
    real = real[shares[1:] <= shares[0] + 100 * NEGLIGIBLE_SHARE]
    return real.loc[real["present_cost"].idxmin()] if len(real) else None


def round_trips(site: Microgrid, names: Iterable[str]) -> Iterator[str]:
    efficiency = site.settings.inverter_efficiency
    cause = f", with inverter_efficiency = {efficiency:g} each way" if efficiency < 1 else ""
    for name in names:
        label = "The battery" if name == "battery" else f"The {name} storage"
        yield f"{label} returns {site.stores[name].ac_round_trip:.0%} from AC to AC{cause}."


def quantity(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def _parts(built: Mapping[str, float], settings: StudySettings) -> Iterator[str]:
    for name in [*settings.sources, "inverter"] if settings.inverter else settings.sources:
        if name not in built:
            continue
        if unit_kw := getattr(settings.sources.get(name), "unit_kw", None):
            yield f"{count(round(built[name] / unit_kw), f'{name} set')} of {quantity(unit_kw)} kW"
        else:
            kind = " PV" if name in settings.pv_arrays else " wind" if name in settings.wind_sites else ""
            yield f"{quantity(built[name])} kW of {LABELS.get(name, name)}{kind}"
    for name in settings.stores:
        energy_kwh, power_kw = (built.get(f"{name}_{size}", 0) for size in ("energy", "power"))
        if energy_kwh or power_kw:
            kind = "a battery" if name == "battery" else f"{name} storage"
            yield f"{kind} of {quantity(energy_kwh)} kWh and {quantity(power_kw)} kW"


def _money(summary: Figures, settings: StudySettings, currency: str | None) -> Iterator[str]:
    def amount(name: str) -> str:
        return money(abs(summary[name] or 0), currency)

    text = (
        f"Over {settings.life_years} years it {'costs' if (summary['present_cost'] or 0) >= 0 else 'earns'} "
    )
    text += amount("present_cost") + (" after tax" if settings.finance.tax_rate else "")
    if summary["lcoe_per_kwh"] is not None:
        text += f" ({amount('lcoe_per_kwh')} per kWh served)"
    if summary["tariff_income"]:
        text += f", and tariffs leave a {'profit' if (summary['profit'] or 0) >= 0 else 'loss'} of {amount('profit')}"
    yield f"{text}."
    if (share := summary["worst_year_unserved_share"] or 0) > NEGLIGIBLE_SHARE:
        mean_share = (summary["unserved_kwh_per_year"] or 0) / (summary["load_kwh_per_year"] or 1)
        when = " in the worst year" if share > 1.001 * mean_share else ""
        yield f"{100 * share:.3g}% of the load goes unserved{when}."


def _saving(
    summary: Figures,
    baseline: Mapping[str, Any],
    existing: str,
    settings: StudySettings,
    currency: str | None,
) -> Iterator[str]:
    before, after = summary.get("annual_bill_before"), summary.get("annual_bill_after")
    if before is not None and after is not None and abs(before - after) > NEGLIGIBLE_SHARE * abs(before):
        yield f"The yearly bill goes from {money(before, currency)} to {money(after, currency)}."
    if not (saving := _worth_saying(baseline)):
        return
    text = f"It is {money(abs(saving), currency)} {'better' if saving > 0 else 'dearer'} than "
    text += baseline["alternative"].replace(" alone", existing or " alone")
    if payback := baseline.get("payback_years"):
        text += f", and repays the {'equity' if settings.finance.has_debt else 'extra outlay'} in {payback:.1f} years"
    yield f"{text} (IRR {baseline['irr']:.1%})." if baseline.get("irr") is not None else f"{text}."


def _worth_saying(baseline: Mapping[str, Any]) -> float:
    """The saving on the baseline, or 0 if that is only rounding."""
    saving = baseline.get("saving_npv", 0)
    return saving if abs(saving) > 10 * NEGLIGIBLE_SHARE * abs(baseline.get("present_cost", 0)) else 0


def _without_foresight(
    controllers: pd.DataFrame, baseline: Mapping[str, Any], settings: StudySettings, currency: str | None
) -> Iterator[str]:
    if (best := best_controller(controllers)) is None:
        return
    name = (
        "a predictive controller"
        if best["controller"] == "predictive"
        else best["controller"].replace("_", " ")
    )
    under = f"Under {name}, with no foresight{' and on real days' if settings.uses_patterns and settings.load else ''},"
    cost, kept = controllers["present_cost"].iloc[0], best["saving_npv"]
    if (saving := _worth_saying(baseline)) > 0:
        if kept < 0:
            yield f"{under} all of that saving is lost, and {money(-kept, currency)} more."
        elif kept < 0.995 * saving or best["controller"] == "predictive":
            yield f"{under} it keeps {money(kept, currency)} of that saving ({kept / saving:.0%})."
    elif cost > 0 and (extra := best["present_cost"] / cost - 1) >= 0.01:
        yield f"{under} it costs {extra:.1%} more."


def _outages(summary: Figures, settings: StudySettings) -> Iterator[str]:
    shortest, mean = summary.get("shortest_outage_hours") or 0, summary.get("mean_outage_hours") or 0
    chance = summary.get("survival_probability")
    if shortest >= LONGEST_OUTAGE_HOURS:
        yield f"It survives any outage of two weeks{'' if chance is None else ' if nothing fails'}."
    elif settings.outage or mean >= 1:
        yield f"It survives an outage for {quantity(mean)} hours on average, and {quantity(shortest)} at the worst."
    if settings.outage and chance is not None:
        hours = settings.outage.min_hours or HOURS_PER_DAY
        yield f"With its failure rates, the chance of lasting {hours:g} hours is {chance:.1%}."


def _left_out(built: Mapping[str, float], settings: StudySettings) -> Iterator[str]:
    ignored = [
        f"PV losses ({settings.table_of(name)}.loss_factor)"
        for name, pv in settings.arrays.items()
        if name in built and pv.loss_factor is None and not pv.dataset
    ]
    fuelled = [
        name
        for name, generator in settings.fuelled.items()
        if name in built and not (generator.no_load_fuel_share or generator.standby)
    ]
    ignored += [
        f"how much fuel {name} has in an outage (fuel_on_site_litres)"
        for name, generator in settings.fuelled.items()
        if name in built and settings.outage and not generator.changed(*FUEL_LIMITS)
    ]
    if fuelled:
        ignored.append(f"the part load of {listed(fuelled)} (unit_kw, no_load_fuel_share)")
    if ignored:
        yield f"The design ignores {listed(ignored)}."
