"""The rival of the supply benchmark: the same problem in PyPSA with HiGHS, from CSV files. Prints the yearly cost."""

import logging
import sys
import warnings
from pathlib import Path

import pandas as pd
import pypsa


def least_cost(folder: Path) -> float:
    factors = pd.read_csv(folder / "output.csv", index_col=0, parse_dates=True)
    network = pypsa.Network()
    network.set_snapshots(factors.index)
    network.snapshot_weightings["objective"] = 8760 / len(factors)
    network.add("Bus", ["grid", "store"])
    demand_mw = pd.read_csv(folder / "demand.csv", index_col=0, parse_dates=True).load_mw
    network.add("Load", "demand", bus="grid", p_set=demand_mw[factors.index])
    limits_mw = pd.read_csv(folder / "sites.csv", index_col=0).capacity_mw[factors.columns]
    sized = {"p_nom_extendable": True}
    network.add(
        "Generator",
        factors.columns,
        bus="grid",
        p_max_pu=factors,
        p_nom_max=limits_mw,
        capital_cost=260e3,
        **sized,
    )
    network.add("Generator", "backup", bus="grid", p_nom=demand_mw.max(), marginal_cost=180)
    network.add("Store", "store", bus="store", e_nom_extendable=True, e_cyclic=True, capital_cost=5e3)
    network.add("Link", "charge", bus0="grid", bus1="store", efficiency=0.8, capital_cost=30e3, **sized)
    network.add("Link", "discharge", bus0="store", bus1="grid", **sized)
    model = network.optimize.create_model()
    power = model["Link-p_nom"]
    model.add_constraints(power.loc["charge"] - power.loc["discharge"] == 0, name="one_rating")
    network.optimize.solve_model(solver_name="highs", io_api="direct", solver_options={"output_flag": False})
    return network.objective


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")
    print(least_cost(Path(sys.argv[1])))
