"""Why a power system has no plan, in the terms of its settings."""

import numpy as np

from models.common.text import listed, rounded
from models.power_system.inputs import Inputs
from models.power_system.settings import StudySettings
from models.power_system.system import CAP, NO_RULES, RESERVE, SHARE, UNSERVED, build_system
from models.system.grid import demand_of
from models.system.solve.choose import conflicting_limits, is_feasible, solve

AT_ANY_COST = 10_000
"""At this many times the typical price, it pays to build a plant for one hour in a year."""
REMEDIES = {
    CAP: "Plants that must run emit too much, or nothing else can serve the demand",
    SHARE: "Other plants must run too much, or the renewable plants allowed cannot give the rest",
    RESERVE: "Too little firm capacity is allowed; see max_mw and firm_share",
}


def why_unbounded(settings: StudySettings) -> str:
    """Surplus is curtailed for free, so a plant that is paid to run can grow without end."""
    unlimited = {name: plant for name, plant in settings.plants.items() if plant.max_mw is None}
    paid = [name for name, plant in unlimited.items() if np.min(plant.fuel_cost_per_mwh) < 0]
    return (
        f"There is no best plan, because each MW of {listed(paid)} earns more from its negative fuel_cost_per_mwh "
        "than it costs. Set its max_mw."
    )


def why_impossible(inputs: Inputs, settings: StudySettings) -> str:
    """Lift each rule in turn, and keep those without which the rest can be met (a deletion filter)."""
    time_limit_s = settings.time_limit_s
    if why := conflicting_limits(build_system(inputs, settings), time_limit_s):
        return why
    settings = settings.model_copy(update={"limits": {}})
    for key in settings.changed(*NO_RULES):
        lifted = settings.model_copy(update={key: NO_RULES[key]})
        settings = settings if is_feasible(build_system(inputs, lifted), time_limit_s) else lifted
    if keys := settings.changed(*NO_RULES):
        rules = listed([f"{key} = {getattr(settings, key):g}" for key in keys])
        causes = f"{REMEDIES[keys[0]]}. " if len(keys) == 1 else ""
        return f"No plan can meet {rules}. {causes}Ease {'it' if len(keys) == 1 else 'one'}, or allow more to be built."
    return _why_demand_fails(inputs, settings)


def _why_demand_fails(inputs: Inputs, settings: StudySettings) -> str:
    price = AT_ANY_COST * build_system(inputs, settings).typical_price
    last_resort = settings.model_copy(update={UNSERVED: price})
    system = build_system(inputs, last_resort)
    if not is_feasible(system, settings.time_limit_s):
        return "No store can have both its hours and its sizes. Check hours against existing_mwh, max_mwh and max_mw."
    operation = solve(system, time_limit_s=settings.time_limit_s, gap=0.01)
    unserved_mw = np.array([operation.flow(demand_of(region), "unserved") for region in inputs.regions.index])
    region, step = np.unravel_index(unserved_mw.argmax(), unserved_mw.shape)
    return (
        f"The demand cannot be met. With all that may be built, {inputs.regions.index[region]} is still short by "
        f"{rounded(unserved_mw.max())} MW at {inputs.times[step]:%Y-%m-%d %H:%M}. Raise a max_mw, add a plant "
        f"or a line, or set {UNSERVED}."
    )
