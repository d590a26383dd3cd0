"""An expansion plan that is operated hour by hour, beside PyPSA's investment periods, and at a larger size.

It takes the same optional argument as `benchmarks.power_system`.
"""

import math
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import is_stopped_after, show
from benchmarks.pipeline import run
from benchmarks.power_system import NEW_ENGLAND, STUDY, THREE_REGIONS, first_year, write_project

PLAN = """
[studies.plan]
model = "capacity_expansion"
first_year = 2026
last_year = {last_year}
discount_rate = 0.05
demand_twh = {{ 2026 = 117, {last_year} = 140 }}
emissions_cap_mt = {{ 2026 = 38, {last_year} = 10 }}
hourly = {{ demand = "demand", unserved_price_per_mwh = 5000 }}
"""
TECHNOLOGY = """
[studies.plan.technologies.{}]
initial_mw = {}
max_added_mw = {}
fixed_cost_per_kw_year = {}
learning = {{ initial_cost_per_kw = {}, rate = {} }}
{}
"""
GAS = "capacity_factor = 0.9\nfuel_cost_per_mwh = 43\nemissions_t_per_mwh = 0.39"
FOUR = [
    ("wind", 2500, 2500, 43, 1700, 0.1, 'availability = "output"\nsite = "me_wind"'),
    ("solar", 6000, 4000, 18, 1000, 0.2, 'availability = "output"\nsite = "ma_solar"'),
    ("gas", 15000, 1500, 12, 1100, 0, GAS),
    ("battery", 500, 2000, 10, 1100, 0.18, "storage = { hours = 4, round_trip_efficiency = 0.85 }"),
]
FOUR_MORE = [
    ("coastal_wind", 500, 1500, 43, 1600, 0.1, 'availability = "output"\nsite = "ct_wind"'),
    ("nuclear", 2000, 500, 110, 7000, 0.03, "capacity_factor = 0.9\nfuel_cost_per_mwh = 9"),
    ("biomass", 800, 200, 100, 3500, 0.05, "capacity_factor = 0.8\nfuel_cost_per_mwh = 70"),
    ("long_store", 100, 1000, 20, 2500, 0.15, "storage = { hours = 100, round_trip_efficiency = 0.4 }"),
]


def project(last_year: int, technologies: list[tuple], *, learns: bool = True) -> str:
    tables = (TECHNOLOGY.format(*first, rate * learns, more) for *first, rate, more in technologies)
    return NEW_ENGLAND + PLAN.format(last_year=last_year) + "".join(tables)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch, year = Path(name), first_year()
        system = run(write_project(scratch / "system", year, NEW_ENGLAND + STUDY + THREE_REGIONS))
        base = run(write_project(scratch / "base", year, project(2035, FOUR)))
        times = f"{base.seconds:.0f} s, {base.seconds / system.seconds:.1f}× the power system's"
        show("10 years and 4 technologies", f"{times}; {base.peak_mb:,.0f} MB")
        large = run(write_project(scratch / "large", year, project(2050, FOUR + FOUR_MORE)))
        show("25 years and 8 technologies", f"{large.seconds:.0f} s, {large.peak_mb:,.0f} MB")
        level = run(folder := write_project(scratch / "level", year, project(2035, FOUR, learns=False)))
        for solver in ("hipo", "ipx"):
            limit_s = math.ceil(25 * level.seconds)
            peer = [sys.executable, "-m", "benchmarks.hourly_plan_pypsa", folder, solver]
            ending = "was stopped" if is_stopped_after(limit_s, peer) else "finished"
            show(
                f"Without learning, beside {solver}",
                f"{level.seconds:.0f} s; PyPSA {ending} within {limit_s} s",
            )
