"""The answer in a sentence, and its main caveat."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from models.common.text import brief, count, listed, span
from models.microgrid.accounts import Figures
from models.microgrid.components import FUEL_LIMITS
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
    settings, used = site.settings, _used(operation)
    added = {name: size - site.sizes[name].existing for name, size in used.items()}
    built = {name: size for name, size in added.items() if size > NEGLIGIBLE_SHARE * max(used.values())}
    contract = ""
    if settings.grid and site.sources[GRID].is_connected and built.pop(GRID, 0) and site.unit_cost(GRID):
        contract = f", and contract for {brief(used[GRID])} kW from the grid"
    has_plant = any(size.existing for name, size in site.sizes.items() if name != GRID)
    decision = f"{'Add' if has_plant else 'Build'} {listed(list(_parts(built, site))) or 'nothing'}{contract}"
    worth = _worth(summary, baseline, " with the plant that exists" * has_plant, settings, currency)
    worth += _without_foresight(controllers, baseline, currency)
    worth = f"over {count(settings.life_years, 'year')} that {worth}"
    if settings.outage and (hours := summary.get("shortest_outage_hours")):
        decision += f", enough for an outage of {span(hours, 'hour')}"
    ignored = listed(list(left_out(operation, settings))[:2])  # The notes have them all.
    caveat = _unserved(summary) or (ignored and f"The design ignores {ignored}.")
    return f"{decision}: {worth}. {caveat}".strip()


def _used(operation: Operation) -> dict[str, float]:
    least = NEGLIGIBLE_SHARE * max(operation.sizes.values())
    return {name: size for name, size in operation.sizes.items() if size > least}


def best_controller(controllers: pd.DataFrame) -> pd.Series | None:
    """A controller that sheds more load than the optimum saves fuel by it, so its cost says nothing."""
    shares, real = controllers["worst_year_unserved_share"], controllers.iloc[1:]
    real = real[shares[1:] <= shares[0] + 100 * NEGLIGIBLE_SHARE]
    return real.loc[real["present_cost"].idxmin()] if len(real) else None


def _parts(built: Mapping[str, float], site: Microgrid) -> Iterator[str]:
    settings = site.settings
    for name in [*settings.sources, "inverter"] if settings.inverter else settings.sources:
        if name not in built:
            continue
        if unit_kw := getattr(settings.sources.get(name), "unit_kw", None):
            yield f"{count(round(built[name] / unit_kw), f'{name} set')} of {brief(unit_kw)} kW"
        else:
            kind = " PV" if name in settings.pv_arrays else " wind" if name in settings.wind_sites else ""
            yield f"{brief(built[name])} kW of {LABELS.get(name, name)}{kind}"
    for name, store in site.stores.items():
        energy_kwh, power_kw = (built.get(f"{name}_{size}", 0) for size in ("energy", "power"))
        if energy_kwh or power_kw:
            kind = "a battery" if name == "battery" else f"{name} storage"
            yield f"{kind} of {brief(energy_kwh)} kWh and {brief(power_kw)} kW ({store.ac_round_trip:.0%} round trip)"


def _worth(
    summary: Figures,
    baseline: Mapping[str, Any],
    existing: str,
    settings: StudySettings,
    currency: str | None,
) -> str:
    tax = " after tax" if settings.finance.tax_rate else ""
    if saving := _worth_saying(baseline):
        amount, other = brief(abs(saving), currency) + tax, baseline["alternative"]
        other = "the " * other.startswith(f"{GRID} ") + other.replace(" alone", existing or " alone")
        return f"saves {amount} against {other}" if saving > 0 else f"costs {amount} more than {other}"
    if summary["tariff_income"]:
        profit = summary["profit"] or 0
        return f"leaves a {'profit' if profit >= 0 else 'loss'} of {brief(abs(profit), currency)}{tax}"
    cost = summary["present_cost"] or 0
    return f"{'costs' if cost >= 0 else 'earns'} {brief(abs(cost), currency)}{tax}"


def _unserved(summary: Figures) -> str:
    if (share := summary["worst_year_unserved_share"] or 0) <= NEGLIGIBLE_SHARE:
        return ""
    mean_share = (summary["unserved_kwh_per_year"] or 0) / (summary["load_kwh_per_year"] or 1)
    return f"{brief(100 * share)}% of the load goes unserved{' in the worst year' * bool(share > 1.001 * mean_share)}."


def _worth_saying(baseline: Mapping[str, Any]) -> float:
    """The saving on the baseline, or 0 if that is only rounding."""
    saving = baseline.get("saving_npv", 0)
    return saving if abs(saving) > 10 * NEGLIGIBLE_SHARE * abs(baseline.get("present_cost", 0)) else 0


def _without_foresight(controllers: pd.DataFrame, baseline: Mapping[str, Any], currency: str | None) -> str:
    """What is left of the worth under the best real controller, as a clause."""
    if (best := best_controller(controllers)) is None:
        return ""
    cost, kept = controllers["present_cost"].iloc[0], best["saving_npv"]
    if (saving := _worth_saying(baseline)) > 0 and pd.notna(kept):
        if kept < 0:
            return f", but loses {brief(-kept, currency)} under a real controller"
        if kept < 0.995 * saving or best["controller"] == "predictive":
            return f", of which a real controller keeps {brief(kept, currency)}"
    elif cost > 0 and (extra := best["present_cost"] / cost - 1) >= 0.01:
        return f", with costs {brief(100 * extra)}% higher under a real controller"
    return ""


def left_out(operation: Operation, settings: StudySettings) -> dict[str, str]:
    """What the design ignores, each with the settings that would count it."""
    used, ignored = _used(operation), {}
    for name, pv in settings.arrays.items():
        if name in used and pv.loss_factor is None and not pv.dataset:
            ignored["PV losses"] = "loss_factor"
    for name, generator in settings.fuelled.items():
        if name in used and settings.outage and not generator.changed(*FUEL_LIMITS):
            ignored[f"how much fuel {name} has in an outage"] = "fuel_on_site_litres"
        if name in used and not (generator.no_load_fuel_share or generator.standby):
            ignored[f"the part load of {name}"] = "unit_kw and no_load_fuel_share"
    return ignored
