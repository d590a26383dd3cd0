"""`wattlake.solve`: a light study in a loop, and a cold script beside PyPSA's.

python -m benchmarks.from_python
"""

import sys
import tempfile
import tomllib
from itertools import count
from pathlib import Path
from statistics import median

import pandas as pd

import wattlake
from benchmarks.harness import apart, show, timed, timed_process
from benchmarks.microgrid import EXAMPLE, LINEAR, PROJECT, village

ROUNDS = 3
PLANT = {
    "model": "feed_in_tariff",
    "prices": "prices",
    "generation": "farm",
    "capacity_kw": 2000,
    "capital_cost_per_kw": 1600,
    "life_years": 25,
    "discount_rate": 0.06,
}
OURS = """
import sys, pandas, wattlake
hours = pandas.read_csv(sys.argv[1], index_col="time", parse_dates=True)
print(wattlake.solve({study}, data={{"load": hours.load_kw, "sun": hours.sun}}).figures["present_cost"])
"""
THEIRS = "import sys, benchmarks.microgrid_peers as peers; peers.main('pypsa', sys.argv[1])"


def again() -> None:
    files = {"prices": "denmark_prices_2021.csv.gz", "farm": "wind_farm_2021.csv.gz"}
    data = {
        name: pd.read_csv(EXAMPLE / file, index_col="time", parse_dates=True) for name, file in files.items()
    }
    prices = count(90)

    def solve() -> None:
        wattlake.solve(PLANT | {"fixed_price_per_mwh": next(prices)}, data)

    solve()
    seconds = timed(solve, repeats=9).seconds
    show("A tariff study on a year of hours, again with a new price", f"{seconds:.2f} s")


def cold() -> None:
    scripts = OURS.format(study=tomllib.loads(PROJECT + LINEAR)["studies"]["site"]), THEIRS
    with tempfile.TemporaryDirectory() as folder:
        village().to_csv(file := Path(folder, "site.csv"))
        rounds = [
            [timed_process([sys.executable, "-c", one, file]) for one in scripts] for _ in range(ROUNDS)
        ]
    ours, theirs = zip(*rounds, strict=True)
    ours_s, theirs_s = (median(one.seconds for one in runs) for runs in (ours, theirs))
    ours_cpu_s, theirs_cpu_s = (median(one.cpu_s for one in runs) for runs in (ours, theirs))
    difference = apart(float(ours[0].result), float(theirs[0].result.split()[-1]), 1e-5)
    measured = (
        f"{theirs_s / ours_s:.2f}× ({ours_s:.1f} s against {theirs_s:.1f} s; {theirs_cpu_s / ours_cpu_s:.2f}× in CPU "
        f"time); optima within {difference:.0e}"
    )
    show("The linear microgrid year from a cold Python, beside PyPSA", measured)


if __name__ == "__main__":
    again()
    cold()
