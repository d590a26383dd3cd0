"""Wattlake's search against SCIP, a global solver, on the same Pyomo model of synthetic rival technologies."""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.harness import show
from models.capacity_expansion.inputs import Inputs, Technology
from models.capacity_expansion.model import build_model
from models.capacity_expansion.settings import StudySettings
from models.capacity_expansion.solve import solve

SIZES = ((3, 12), (4, 15), (5, 20))
"""Technologies and years, taken in turn."""
CLOSE = 1e-4


def rival(name: str, years: int, random: np.random.Generator) -> Technology:
    """The smaller a technology starts, the dearer it is and the more it has to learn."""
    initial_mw = 10 ** random.uniform(2.5, 4)
    cost_per_kw = 1500 * (initial_mw / 1e4) ** -0.15 * random.uniform(0.85, 1.15)
    ceiling_mw, midpoint = random.uniform(8e4, 2e5), years * random.uniform(0.5, 0.9)
    elapsed = np.arange(1, years + 1)
    growth = np.log(ceiling_mw / initial_mw / 1.5 - 1) / midpoint
    potential_mw = ceiling_mw / (1 + np.exp(-growth * (elapsed - midpoint)))
    target_mw, due = np.full(years, np.nan), random.integers(years // 2, years)
    target_mw[due] = initial_mw + random.uniform(0, 0.2) * (potential_mw[due] - initial_mw)
    return Technology(
        name=name,
        initial_mw=initial_mw,
        initial_cost_per_kw=cost_per_kw,
        floor_cost_per_kw=cost_per_kw * random.uniform(0.1, 0.4),
        learning_rate=random.uniform(0.1, 0.3),
        lag_years=1,
        known_experience=np.where(elapsed == 1, 1, np.nan),
        potential_mw=potential_mw,
        target_mw=target_mw,
        retirements_mw=np.zeros(years),
    )


def instance(seed: int, technologies: int, years: int) -> Inputs:
    """Rivals for a final share, under a budget that an even split among them just fits."""
    random = np.random.default_rng(seed)
    rivals = tuple(rival(str(index), years, random) for index in range(technologies))
    share_mw = np.full(years, np.nan)
    share_mw[-1] = random.uniform(0.35, 0.6) * sum(technology.potential_mw[-1] for technology in rivals)
    free = Inputs(
        years=2026 + np.arange(years),
        technologies=rivals,
        discount_factor=random.uniform(0.92, 1),
        budget=np.full(years, np.nan),
        share_mw=share_mw,
        share_is_floor=True,
        energy_target_mwh=np.full(years, np.nan),
        emissions_cap_t=np.full(years, np.nan),
    )
    room_mw = free.most_mw - free.least_mw
    even_split = free.least_mw + room_mw * free.extra_mw[0] / room_mw[:, -1].sum()
    growth = 1.03 ** np.arange(years)
    first_budget = np.max(free.spending(even_split).sum(axis=0) / growth) * random.uniform(1, 1.3)
    return replace(free, budget=first_budget * growth)


def energy_instance(seed: int, technologies: int, years: int) -> Inputs:
    """Rivals with output, lives and yearly limits, which must displace a coal fleet as demand grows."""
    random, unlimited = np.random.default_rng(seed), np.full(years, np.nan)
    rivals = [
        replace(
            technology,
            capacity_factor=random.uniform(0.15, 0.45),
            fixed_cost_per_kw_year=random.uniform(10, 40),
            life_years=int(random.integers(max(years // 2, 2), 2 * years)),
            max_added_mw=technology.potential_mw[-1] / years * random.uniform(1, 2),
            retirements_mw=technology.initial_mw * random.uniform(0, 1 / years, years),
            target_mw=unlimited,
        )
        for technology in [rival(str(index), years, random) for index in range(technologies - 1)]
    ]
    possible_mwh = sum(each.mwh_per_mw * each.installed_mw(each.most_built_mw(np.inf)) for each in rivals)
    demand_mwh = possible_mwh[-1] * np.linspace(0.4, 0.6, years)
    coal = replace(
        rival("coal", years, random),
        initial_mw=demand_mwh[-1] / 7000,
        known_experience=np.ones(years),
        potential_mw=np.full(years, np.inf),
        target_mw=unlimited,
        max_added_mw=0,
        capacity_factor=0.8,
        fuel_cost_per_mwh=random.uniform(15, 40),
        emissions_t_per_mwh=1,
    )
    return Inputs(
        years=2026 + np.arange(years),
        technologies=(*rivals, coal),
        discount_factor=random.uniform(0.92, 1),
        budget=unlimited,
        share_mw=unlimited,
        share_is_floor=False,
        energy_target_mwh=demand_mwh,
        emissions_cap_t=demand_mwh - possible_mwh * random.uniform(0.3, 0.5),
    )


@dataclass(frozen=True)
class Run:
    cost: float
    bound: float
    cpu_s: float

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.cost


def run_wattlake(inputs: Inputs) -> Run:
    began = time.process_time()
    search, proof, _ = solve(inputs, StudySettings.model_construct())
    return Run(search.optima[0].cost, proof.bound, time.process_time() - began)


def run_scip(inputs: Inputs, time_limit_s: float) -> Run:
    """SCIP gets the same Pyomo model, and the same tightened bounds."""
    began, model = time.process_time(), build_model(inputs)
    for (i, year), size in model.size.items():
        size.bounds = np.array([inputs.least_mw[i, year], inputs.most_mw[i, year]]) / inputs.units_mw[i]
    result = SolverFactory("scip_direct").solve(
        model,
        time_limit=time_limit_s,
        rel_gap=CLOSE,
        solver_options={"timing/clocktype": 1},  # CPU seconds
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    cost, bound = result.incumbent_objective or np.inf, result.objective_bound
    return Run(cost * inputs.money_scale, bound * inputs.money_scale, time.process_time() - began)


def compare(make: Callable[[int, int, int], Inputs], seeds: range, time_limit_s: float) -> None:
    instances, count = [make(seed, *SIZES[seed % len(SIZES)]) for seed in seeds], len(seeds)
    pairs = [(run_wattlake(inputs), run_scip(inputs, time_limit_s)) for inputs in instances]
    close = sum(ours.cost <= scip.cost * (1 + CLOSE) for ours, scip in pairs)
    show("Plans within 0.01% of SCIP's best, or cheaper", f"{close} of {count}")
    for name, runs in zip(("Wattlake", "SCIP"), zip(*pairs, strict=True), strict=True):
        gaps, cpu_s = [run.gap for run in runs], statistics.median(run.cpu_s for run in runs)
        proved = f"{sum(gap <= CLOSE for gap in gaps)} of {count} proved to 0.01%"
        show(f"{name}'s bound", f"{proved}; median {cpu_s:.1f} s; gaps {min(gaps):.3%} to {max(gaps):.3%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scip-seconds", type=float, default=4)
    arguments = parser.parse_args()
    for make in (instance, energy_instance):
        print(make.__doc__)
        compare(
            make,
            range(arguments.first_seed, arguments.first_seed + arguments.instances),
            arguments.scip_seconds,
        )
