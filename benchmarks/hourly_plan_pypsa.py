"""The rival of the hourly plan without learning: PyPSA's investment periods, with HiGHS. Prints the total cost."""

import logging
import sys
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa


def total_cost(folder: Path, solver: str) -> float:
    plan = tomllib.loads((folder / "wattlake.toml").read_text(encoding="utf-8"))["studies"]["plan"]
    series = pd.read_csv(folder / "series.csv", index_col=0, parse_dates=True)
    years = np.arange(plan["first_year"], plan["last_year"] + 1)
    discounts = (1 + plan["discount_rate"]) ** -np.arange(1.0, len(years) + 1)

    def by_year(key: str) -> np.ndarray:
        return np.interp(years, list(map(int, plan[key])), list(plan[key].values())) * 1e6

    network = pypsa.Network()
    network.set_snapshots(pd.MultiIndex.from_product([years, series.index]))
    network.investment_periods = years
    network.investment_period_weightings["objective"] = discounts
    network.investment_period_weightings["years"] = 1
    network.snapshot_weightings[["objective", "generators"]] = 8760 / len(series)
    network.add("Bus", "grid")
    shape = series[["MA", "CT", "ME"]].sum(axis=1)
    network.add(
        "Load",
        "demand",
        bus="grid",
        p_set=np.outer(by_year("demand_twh"), shape / shape.mean() / 8760).ravel(),
    )
    network.add(
        "Generator", "unserved", bus="grid", p_nom=1e6, marginal_cost=plan["hourly"]["unserved_price_per_mwh"]
    )
    upkeep = 0
    for name, each in plan["technologies"].items():
        network.add("Carrier", name, co2_emissions=each.get("emissions_t_per_mwh", 0))
        kind, keys = "Generator", {"marginal_cost": each.get("fuel_cost_per_mwh", 0)}
        if store := each.get("storage"):
            kind, keys = (
                "StorageUnit",
                {"max_hours": store["hours"], "efficiency_store": store["round_trip_efficiency"]},
            )
            keys |= {"cyclic_state_of_charge": True, "cyclic_state_of_charge_per_period": True}
        else:
            keys["p_max_pu"] = (
                np.tile(series[each["site"]], len(years)) if "site" in each else each["capacity_factor"]
            )
        keys |= {"bus": "grid", "carrier": name, "lifetime": 100}
        network.add(kind, name, p_nom=each["initial_mw"], build_year=years[0], **keys)
        fixed, price = 1000 * each["fixed_cost_per_kw_year"], 1000 * each["learning"]["initial_cost_per_kw"]
        upkeep += fixed * each["initial_mw"] * discounts.sum()
        for t, year in enumerate(years):
            # PyPSA charges a capital cost in every period in which a plant stands.
            yearly = fixed + price * discounts[t] / discounts[t:].sum()
            sized = {"p_nom_extendable": True, "p_nom_max": each["max_added_mw"], "capital_cost": yearly}
            network.add(kind, f"{name} {year}", build_year=year, **sized, **keys)
    for year, cap_t in zip(years, by_year("emissions_cap_mt"), strict=True):
        cap = {"carrier_attribute": "co2_emissions", "sense": "<=", "constant": cap_t}
        network.add("GlobalConstraint", f"cap {year}", investment_period=year, **cap)
    options = {
        "output_flag": False,
        "solver": solver,
        "run_crossover": "off",
        "ipm_optimality_tolerance": 1e-3,
    }
    network.optimize(multi_investment_periods=True, io_api="direct", solver_options=options)
    return network.objective + upkeep


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    print(total_cost(Path(sys.argv[1]), sys.argv[2]))
