"""Wattlake's search against SCIP, a global solver, on the same Pyomo model of synthetic rival technologies."""

import argparse
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks.harness import show, timed
from models.capacity_expansion.bound import Proof
from models.capacity_expansion.model import build_model
from models.capacity_expansion.problem import Array, Problem, Technology
from models.capacity_expansion.search import Lead, Search, spread_starts
from models.capacity_expansion.settings import StudySettings
from models.solvers.ipopt import Options

DEFAULTS = {name: field.default for name, field in StudySettings.model_fields.items()}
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
    )


def instance(seed: int, technologies: int, years: int) -> Problem:
    """Rivals for a final share, under a budget that an even split among them just fits."""
    random = np.random.default_rng(seed)
    rivals = tuple(rival(str(index), years, random) for index in range(technologies))
    share_mw = np.full(years, np.nan)
    share_mw[-1] = random.uniform(0.35, 0.6) * sum(technology.potential_mw[-1] for technology in rivals)
    free = Problem(
        years=2026 + np.arange(years),
        technologies=rivals,
        discount_factor=random.uniform(0.92, 1),
        budget=np.full(years, np.nan),
        share_mw=share_mw,
        share_is_floor=True,
    )
    room_mw = free.most_mw - free.least_mw
    even_split = free.least_mw + room_mw * free.shortfall_mw / room_mw[:, -1].sum()
    growth = 1.03 ** np.arange(years)
    first_budget = np.max(free.spending(even_split).sum(axis=0) / growth) * random.uniform(1, 1.3)
    return replace(free, budget=first_budget * growth)


@dataclass(frozen=True)
class Run:
    plans: list[tuple[float, float]]
    """The seconds at which each plan was found, and its cost."""
    seconds: float
    bound: float

    @property
    def cost(self) -> float:
        return min((cost for _, cost in self.plans), default=np.inf)

    def seconds_to(self, best: float) -> float:
        """When it first held a plan close to the best, or the whole run if it never did."""
        return min((at for at, cost in self.plans if cost <= best * (1 + CLOSE)), default=self.seconds)


class TimedSearch(Search):
    """Notes when it holds each plan: once the audit has passed it, and once Ipopt has too."""

    def __init__(self, problem: Problem) -> None:
        self.began = time.perf_counter()
        self.audited: list[tuple[float, float]] = []
        self.confirmed: list[tuple[float, float]] = []
        super().__init__(problem)

    def follow(self, start: Array) -> Lead | None:
        if lead := super().follow(start):
            self.audited.append((time.perf_counter() - self.began, lead.cost))
        return lead

    def solve_from(self, start: Array, options: Options, *, starts: int) -> bool:
        solved = super().solve_from(start, options, starts=starts)
        self.confirmed += [(time.perf_counter() - self.began, optimum.cost) for optimum in self.optima[:1]]
        return solved


def run_wattlake(problem: Problem) -> tuple[Run, Run, Run]:
    """The search's audited plans and its confirmed ones, setting up included; then the proof."""
    search = TimedSearch(replace(problem))
    search.descend_from(*spread_starts(search.problem, count=DEFAULTS["starts"], seed=DEFAULTS["seed"]))
    seconds = time.perf_counter() - search.began
    found, confirmed = (
        Run(search.audited + search.confirmed, seconds, 0),
        Run(search.confirmed[:], seconds, 0),
    )
    proof = timed(Proof(search, max_gap=DEFAULTS["max_gap"], time_limit_s=DEFAULTS["time_limit_s"]).run)
    return found, confirmed, Run([(proof.seconds, search.optima[0].cost)], proof.seconds, proof.result.bound)


def run_scip(problem: Problem, time_limit_s: float) -> Run:
    """SCIP's own clock, which leaves out building the model. It gets the same tightened bounds."""
    model = build_model(problem)
    for (i, year), size in model.size.items():
        size.bounds = np.array([problem.least_mw[i, year], problem.most_mw[i, year]]) / problem.most_mw[i, -1]
    result = SolverFactory("scip_direct").solve(
        model,
        time_limit=time_limit_s,
        rel_gap=CLOSE,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    scip, scale = result.solution_loader._solver_model, problem.money_scale
    plans = [(scip.getSolTime(plan), scip.getSolObjVal(plan) * scale) for plan in scip.getSols()]
    return Run(plans, scip.getSolvingTime(), scip.getDualbound() * scale)


def compare(seeds: range, time_limit_s: float) -> None:
    problems, count = [instance(seed, *SIZES[seed % len(SIZES)]) for seed in seeds], len(seeds)
    Search(problems[0]).descend_from(problems[0].least_mw)
    rows = [(*run_wattlake(problem), run_scip(problem, time_limit_s)) for problem in problems]
    found, confirmed, proofs, scips = zip(*rows, strict=True)
    close = sum(ours.cost <= scip.cost * (1 + CLOSE) for ours, scip in zip(confirmed, scips, strict=True))
    better = sum(ours.cost < scip.cost * (1 - CLOSE) for ours, scip in zip(proofs, scips, strict=True))
    measured = f"{close} of {count} before the proof; cheaper than SCIP's on {better}"
    show("Expansion plan within 0.01% of SCIP's best", measured, "all", close == count)
    ratio, measured = _speed(found, scips)
    show("Time until each first holds that plan", measured, "10×", ratio >= 10)
    show("The same, counting only plans that Ipopt has confirmed", _speed(confirmed, scips)[1])
    show("The whole search", f"median {statistics.median(run.seconds for run in found):.2f} s")
    best = [min(ours.cost, scip.cost) for ours, scip in zip(proofs, scips, strict=True)]
    for name, runs in (("Wattlake", proofs), ("SCIP", scips)):
        gaps = [1 - run.bound / cost for run, cost in zip(runs, best, strict=True)]
        seconds = statistics.median(run.seconds for run in runs)
        proved = f"{sum(gap <= CLOSE for gap in gaps)} of {count} proved to 0.01%"
        show(f"{name}'s bound", f"{proved}; median {seconds:.2f} s; gap {min(gaps):.3%} to {max(gaps):.3%}")


def _speed(searches: Sequence[Run], scips: Sequence[Run]) -> tuple[float, str]:
    pairs = [
        (s.seconds_to(scip.cost), scip.seconds_to(scip.cost)) for s, scip in zip(searches, scips, strict=True)
    ]
    ours, theirs = np.median(pairs, axis=0)
    ratios = [scip / wattlake for wattlake, scip in pairs]
    ratio = statistics.median(ratios)
    return ratio, f"median {ratio:.1f}× ({ours:.4f} s against {theirs:.2f} s); least {min(ratios):.1f}×"


def show_large() -> None:
    search, _, proof = run_wattlake(instance(0, 10, 40))
    measured = (
        f"search {search.seconds:.1f} s; bound {proof.seconds:.1f} s; gap {1 - proof.bound / proof.cost:.3%}"
    )
    show("Expansion, 10 technologies × 40 years", measured)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--scip-seconds", type=float, default=6)
    arguments = parser.parse_args()
    compare(range(arguments.first_seed, arguments.first_seed + arguments.instances), arguments.scip_seconds)
    show_large()
