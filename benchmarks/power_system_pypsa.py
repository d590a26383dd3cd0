"""A power system's settings as a PyPSA network: the independent answer for tests, and the benchmark's rival.

As a script it takes a folder that `benchmarks.power_system` wrote and HiGHS's solver, and prints the yearly cost.
"""

import logging
import sys
import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

Table = dict[str, Any]


def solved_network(
    study: Table, demand_mw: pd.DataFrame, weather: pd.DataFrame, **options: Any
) -> pypsa.Network:
    """`weather` has a column for each plant's `site`: its availability, or its inflow in MW."""
    network, regions = pypsa.Network(), demand_mw.columns
    network.set_snapshots(demand_mw.index)
    network.snapshot_weightings[["objective", "generators"]] = 8760 / len(demand_mw)
    network.snapshot_weightings["stores"] = (demand_mw.index[1] - demand_mw.index[0]) / pd.Timedelta(hours=1)
    network.add("Bus", regions)
    network.add("Load", regions, bus=regions, p_set=demand_mw)
    ample = {"bus": regions, "p_nom": 100 * demand_mw.sum(axis=1).max()}
    if any("min_load_share" in plant for plant in study["plants"].values()):
        network.add("Generator", regions, suffix=" curtailed", p_min_pu=-1, p_max_pu=0, **ample)
    if price := study.get("unserved_price_per_mwh"):
        most = demand_mw / ample["p_nom"]
        network.add("Generator", regions, suffix=" unserved", marginal_cost=price, p_max_pu=most, **ample)
    for name, plant in study["plants"].items():
        _add_plant(network, name, plant, weather, study.get("carbon_price_per_t", 0))
    ties = [
        tie for name, store in study.get("storage", {}).items() for tie in _add_store(network, name, store)
    ]
    for name, line in study.get("lines", {}).items():
        (first, second), kept = line["between"], 1 - line.get("loss_share", 0)
        network.add("Link", name, bus0=first, bus1=second, efficiency=kept, **_sized(line))
        network.add("Link", f"{name} back", bus0=second, bus1=first, efficiency=kept, p_nom_extendable=True)
        ties.append((("Link-p_nom", name), 1, ("Link-p_nom", f"{name} back")))
    if (cap_mt := study.get("emissions_cap_mt")) is not None:
        network.add(
            "GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=cap_mt * 1e6
        )
    model = network.optimize.create_model(include_objective_constant=False)
    for (kind, name), factor, (other_kind, other) in ties:
        model.add_constraints(model[kind].loc[name] - factor * model[other_kind].loc[other] == 0)
    _add_rules(network, study, demand_mw)
    status, _ = network.optimize.solve_model(
        io_api="direct", solver_options={"output_flag": False, **options}
    )
    assert status == "ok"
    return network


def yearly_cost(network: pypsa.Network) -> float:
    """PyPSA's objective charges for what exists too."""
    sized = [(network.generators, "p_nom_min"), (network.links, "p_nom_min"), (network.stores, "e_nom_min")]
    return network.objective - sum(parts.capital_cost @ parts[least] for parts, least in sized)


def _sized(part: Table, cost_key: str = "cost_per_kw_year", scale: float = 1) -> Table:
    return {
        "p_nom_extendable": True,
        "p_nom_min": scale * part.get("existing_mw", 0),
        "p_nom_max": scale * part.get("max_mw", np.inf),
        "capital_cost": 1000 * part.get(cost_key, 0) / scale,
    }


def _add_plant(
    network: pypsa.Network, name: str, plant: Table, weather: pd.DataFrame, carbon_price: float
) -> None:
    bus, tonnes = plant["region"], plant.get("emissions_t_per_mwh", 0)
    if "inflow" in plant:
        hours = plant["reservoir_mwh"] / plant["existing_mw"]
        fixed = {
            "p_nom": plant["existing_mw"],
            "max_hours": hours,
            "p_min_pu": 0,
            "cyclic_state_of_charge": True,
        }
        network.add("StorageUnit", name, bus=bus, inflow=weather[plant["site"]], **fixed)
        return
    available = weather[plant["site"]] if "site" in plant else plant.get("availability", 1)
    fuel = plant.get("fuel_cost_per_mwh", 0)
    fuel = np.take(fuel, network.snapshots.month - 1) if isinstance(fuel, list) else fuel
    network.add("Carrier", name, co2_emissions=tonnes)
    network.add(
        "Generator",
        name,
        bus=bus,
        carrier=name,
        p_max_pu=available,
        p_min_pu=plant.get("min_load_share", 0) * available,
        marginal_cost=fuel + carbon_price * tonnes,
        **_sized(plant),
    )


def _add_store(network: pypsa.Network, name: str, store: Table) -> list[tuple]:
    """Return the sizes that must be multiples of others. A link is rated by what it draws."""
    into = store.get("round_trip_efficiency", store.get("charge_efficiency", 1))
    out, bus, hours = store.get("discharge_efficiency", 1), store["region"], store.get("hours")
    network.add("Bus", name)
    cost = 1000 * store.get("cost_per_kwh_year", 0)
    network.add("Store", name, bus=name, e_nom_extendable=True, e_cyclic=True, capital_cost=cost)
    charging = _sized(store, "charge_cost_per_kw_year")
    network.add("Link", f"{name} in", bus0=bus, bus1=name, efficiency=into, **charging)
    network.add("Link", f"{name} out", bus0=name, bus1=bus, efficiency=out, **_sized(store, scale=1 / out))
    giving = ("Link-p_nom", f"{name} out")
    ties = [] if "charge_cost_per_kw_year" in store else [(("Link-p_nom", f"{name} in"), out, giving)]
    return [*ties, (("Store-e_nom", name), hours * out, giving)] if hours else ties


def _add_rules(network: pypsa.Network, study: Table, demand_mw: pd.DataFrame) -> None:
    model, plants = network.model, study["plants"]
    if share := study.get("min_renewable_share"):
        others = [name for name, plant in plants.items() if "site" not in plant]
        others += [name for name in network.generators.index if name.endswith(" unserved")]
        model.add_constraints(
            model["Generator-p"].loc[:, others].sum() <= (1 - share) * demand_mw.sum(axis=None)
        )
    if margin := study.get("reserve_margin"):
        firm = [name for name, plant in plants.items() if "site" not in plant]
        firm_mw = sum(
            plants[name].get("availability", 1) * model["Generator-p_nom"].loc[name] for name in firm
        )
        hydro_mw = network.storage_units.p_nom.sum()
        model.add_constraints(firm_mw >= (1 + margin) * demand_mw.sum(axis=1).max() - hydro_mw)


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    study = tomllib.loads((folder / "wattlake.toml").read_text(encoding="utf-8"))["studies"]["grid"]
    series = pd.read_csv(folder / "series.csv", index_col=0, parse_dates=True)
    regions = sorted({plant["region"] for plant in study["plants"].values()})
    options = {"solver": sys.argv[2], "run_crossover": "off", "ipm_optimality_tolerance": 1e-3}
    print(yearly_cost(solved_network(study, series[regions], series, **options)))
