"""The microgrid benchmark's rivals, as plain scripts that use nothing of Wattlake's."""

import logging
import warnings

import numpy as np
import pandas as pd


def with_pypsa(hours: pd.DataFrame) -> float:
    """The same system, with the costs of 25 years worked out here."""
    import pypsa

    network = pypsa.Network()
    network.set_snapshots(range(len(hours)))
    network.add("Bus", ["ac", "dc", "cells"])
    network.add("Load", "village", bus="ac", p_set=hours["load_kw"].to_numpy())
    sun, sized = hours["sun"].to_numpy(), {"p_nom_extendable": True}
    network.add("Generator", "pv", bus="dc", p_max_pu=sun, capital_cost=6050 + 25 * 26.04, **sized)
    fuel = 25 * (5 + 14.24 * 1.35) / 1000
    network.add("Generator", "biomass", bus="ac", capital_cost=3860 + 25 * 100.5, marginal_cost=fuel, **sized)
    network.add(
        "Link", ["inverter", "rectifier"], bus0=["dc", "ac"], bus1=["ac", "dc"], efficiency=0.9, p_nom=1e6
    )
    network.add(
        "Link", "in", bus0="dc", bus1="cells", efficiency=0.883, capital_cost=2.5 * 173 + 25 * 23, **sized
    )
    network.add("Link", "out", bus0="cells", bus1="dc", efficiency=0.883, **sized)
    network.add(
        "Store",
        "cells",
        bus="cells",
        e_nom_extendable=True,
        e_cyclic=True,
        e_max_pu=0.8,
        capital_cost=2.5 * 346,
    )

    def one_power_rating(network: pypsa.Network, _: object) -> None:
        power = network.model["Link-p_nom"]
        network.model.add_constraints(power.loc["in"] - power.loc["out"] == 0, name="one_power_rating")

    network.optimize(
        solver_name="highs", io_api="direct", extra_functionality=one_power_rating, log_to_console=False
    )
    return float(network.objective)


def with_cvxpy(site: pd.DataFrame) -> float:
    """PV and a battery on time-of-use energy, a facility demand charge and an on-peak one, over 20 years at 6%."""
    import cvxpy as cp

    times, load_kw = pd.DatetimeIndex(site["time"]), site["load_kw"].to_numpy()
    on_peak = (times.hour >= 16) & (times.hour < 21) & (times.dayofweek < 5)
    pv_kw, energy_kwh, power_kw = (cp.Variable(nonneg=True) for _ in range(3))
    bought, charge, discharge, stored = (cp.Variable(len(site), nonneg=True) for _ in range(4))
    rules = [
        bought + pv_kw * site["sun"].to_numpy() + 0.95 * discharge - charge >= load_kw,
        cp.hstack([stored[1:], stored[:1]]) == stored + (0.95 * charge - discharge) / 4,
        stored <= 0.8 * energy_kwh,
        charge + discharge <= power_kw,
    ]
    bill = (0.11 + 0.09 * on_peak) @ bought / 4
    for month in range(1, 13):
        in_month = times.month == month
        bill += 300 + 18 * cp.max(bought[in_month]) + 15 * cp.max(bought[in_month & on_peak])
    years = (1 - 1.06**-20) / 0.06
    cost = 1600 * pv_kw + 400 * (1 + 1.06**-10) * (energy_kwh + power_kw) + years * (18 * pv_kw + bill)
    return float(cp.Problem(cp.Minimize(cost), rules).solve(solver=cp.HIGHS))


def decision_with_cvxpy(site: pd.DataFrame, solver: str) -> float:
    """The same tariff after tax, with exports from PV and the battery, vans to charge, and limits on carbon."""
    import cvxpy as cp

    times, load_kw, count = pd.DatetimeIndex(site["time"]), site["load_kw"].to_numpy(), len(site)
    on_peak = (times.hour >= 16) & (times.hour < 21) & (times.dayofweek < 5)
    new_pv_kw, energy_kwh, power_kw = (cp.Variable(nonneg=True) for _ in range(3))
    bought, pv_used, pv_stored, pv_sold, grid_stored, discharge, resold, stored, vans = (
        cp.Variable(count, nonneg=True) for _ in range(9)
    )
    kept, charge, imports = 0.998 ** (1 / 96), pv_stored + grid_stored, bought + grid_stored
    renewable = pv_used + 0.95**2 * pv_stored - resold - 0.95 * 4 * (1 - kept) * stored
    emitted_t = site["kg_per_kwh"].to_numpy() @ imports / 4000
    rules = [
        bought + pv_used + 0.95 * discharge - resold == load_kw + vans,
        pv_used + pv_stored + pv_sold <= (50 + new_pv_kw) * site["sun"].to_numpy(),
        cp.hstack([stored[1:], stored[:1]]) == kept * stored + (0.95 * charge - discharge) / 4,
        stored <= 0.8 * energy_kwh,
        charge + discharge <= power_kw,
        resold <= 0.95 * discharge,
        pv_sold + resold <= 200,
        vans <= 110 * ((times.hour >= 18) | (times.hour < 7)),
        cp.sum(cp.reshape(vans[np.roll(np.arange(count), -48)], (-1, 96), order="C"), axis=1) == 4 * 600,
        emitted_t <= 330,
        cp.sum(renewable) >= 0.5 * cp.sum(load_kw + vans),
    ]
    bill = (0.11 + 0.09 * on_peak) @ imports / 4 - 0.04 * cp.sum(pv_sold + resold) / 4
    for month in range(1, 13):
        in_month = times.month == month
        bill += 300 + 18 * cp.max(imports[in_month]) + 15 * cp.max(imports[in_month & on_peak])
    years = np.arange(1, 21)
    discount = 1.08**-years
    level, upkeep, energy = (0.74 * discount @ (1 + growth) ** (years - 1) for growth in (0, 0.025, 0.026))
    written_off = discount[:6] @ [0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576]
    capital = 1 - 0.3 / 1.08 - 0.26 * 0.85 * written_off
    cost = (1600 * capital + 18 * upkeep) * new_pv_kw + energy * bill + level * 50 * emitted_t
    cost += 400 * (capital + 0.74 * 0.5 * discount[9]) * (energy_kwh + power_kw)
    return float(cp.Problem(cp.Minimize(cost), rules).solve(solver=solver))


def main(peer: str, path: str) -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    peers = {"pypsa": with_pypsa, "cvxpy": with_cvxpy}
    site = pd.read_csv(path)
    print(peers[peer](site) if peer in peers else decision_with_cvxpy(site, solver=peer))
