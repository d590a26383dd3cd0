"""How the expansion study's fits have fared: fit real histories up to a year, and compare with what followed.

The folder must hold four public files, under the names in which their publishers give them:
IRENA's costs and the PV module prices, both from Our World in Data, and the Energy Institute's solar and wind
capacities from Open Numbers (`ddf--datapoints--...`).
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from benchmarks.harness import show
from models.capacity_expansion.derive.diffusion import DiffusionFit
from models.capacity_expansion.derive.diffusion_step import DiffusionStep
from models.capacity_expansion.derive.forecast import CostForecast, fit_differences
from models.capacity_expansion.derive.histories import Histories
from models.capacity_expansion.derive.learning import fit_learning, log_residuals
from models.capacity_expansion.settings import CURVE_PARAMETERS, PotentialSettings

COSTS = {
    "wind": "Total installed cost onshore wind (2019 USD/kW)",
    "solar": "Total installed solar cost (2019 USD/kW)",
}
LEAST_YEARS, HORIZON_YEARS = 6, 10
CUTS = (2012, 2018)
MARGIN = 1.05


def read(folder: Path, pattern: str) -> pd.DataFrame:
    for path in sorted(folder.glob(pattern)):
        return pd.read_csv(path)
    raise SystemExit(f"{folder} has no file named like {pattern}")


def capacities(folder: Path) -> dict[tuple[str, str], pd.Series]:
    return {
        (technology, str(place)): rows.set_index("year").iloc[:, -1].sort_index()
        for technology in COSTS
        for place, rows in read(folder, f"ddf*--{technology}_installed_capacity--*.csv").groupby("geo")
    }


def cost_histories(folder: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each history's kind, and its years with both a capacity (`mw`) and a `cost`."""
    capacity_mw = capacities(folder)
    for entity, rows in read(folder, "Renewable energy costs*.csv").groupby("Entity"):
        place = "total_world" if entity == "World" else str(entity).lower().replace(" ", "_")
        for technology, column in COSTS.items():
            if (technology, place) not in capacity_mw:
                continue
            both = {"mw": capacity_mw[technology, place].cummax(), "cost": rows.set_index("Year")[column]}
            yield technology, pd.DataFrame(both).query("mw > 0 and cost > 0").sort_index()
    modules = read(folder, "Solar PV Module Costs*.csv").set_index("Year")
    yield (
        "PV modules",
        pd.DataFrame({"mw": modules["Cumulative capacity"], "cost": modules["Unit cost"]}).dropna(),
    )


def splits(folder: Path) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    for kind, history in cost_histories(folder):
        for seen in range(LEAST_YEARS, len(history)):
            past = history.iloc[:seen]
            later = history.iloc[seen:].loc[: past.index[-1] + HORIZON_YEARS]
            if len(later):
                yield kind, past, later


def forecast_of(past: pd.DataFrame, later: pd.DataFrame) -> CostForecast:
    return CostForecast(
        fit=fit_differences(past.index.to_numpy(), past["mw"].to_numpy(), past["cost"].to_numpy()),
        floor_cost_per_kw=0,
        last_cost_per_kw=past["cost"].iloc[-1],
        last_experience_mw=past["mw"].iloc[-1],
        years_ahead=later.index.to_numpy(float) - past.index[-1],
    )


def score_forecasts(folder: Path) -> None:
    years, totals = [], []
    for kind, past, later in splits(folder):
        forecast, built_mw = forecast_of(past, later), later["mw"].to_numpy()
        low, high = forecast.interval_per_kw(built_mw)
        held = later["cost"].between(low, high)
        years.append(
            pd.DataFrame({"kind": kind, "ahead": forecast.years_ahead, "held": held, "ratio": high / low})
        )
        added_mw = np.diff(built_mw, prepend=past["mw"].iloc[-1])
        sampled = forecast.costs_per_kw(built_mw, forecast.draw(4000, np.random.default_rng(0))) @ added_mw
        if added_mw.any():
            totals.append(0.025 <= np.mean(sampled < later["cost"] @ added_mw) <= 0.975)
    scores = pd.concat(years)
    groups = {f"{ahead} ahead": scores[scores["ahead"] == ahead] for ahead in (1, 4, 10)}
    for name, rows in (groups | dict(list(scores.groupby("kind"))) | {"all": scores}).items():
        held, ratio = rows["held"].mean(), rows["ratio"].median()
        show(
            f"Costs within the 95% interval, {name}",
            f"{held:.0%} of {len(rows)}; median high/low {ratio:.1f}",
        )
    show("Totals within the 95% interval", f"{np.mean(totals):.0%} of {len(totals)}")


def best_floor(past: pd.DataFrame) -> float:
    points = past["mw"].to_numpy(), past["cost"].to_numpy()

    def misfit(floor: float) -> float:
        return float(np.sum(log_residuals(fit_learning(*points, floor=floor, rate=None), *points) ** 2))

    return float(minimize_scalar(misfit, bounds=(0, 0.999 * points[1].min())).x)


def score_floors(folder: Path) -> None:
    broken = [
        later["cost"].min() < floor
        for _, past, later in splits(folder)
        if len(later) >= 5 and (floor := best_floor(past)) > 0.1 * past["cost"].min()
    ]
    show("Best-fitting floors that costs fell through within ten years", f"{sum(broken)} of {len(broken)}")


def score_potentials(folder: Path) -> None:
    rows = []
    for (technology, place), capacity_mw in capacities(folder).items():
        history = capacity_mw.rename("installed_mw").reset_index().assign(technology=technology)
        for cut in () if place.startswith(("total", "other")) else CUTS:
            past_mw = capacity_mw.loc[:cut][lambda mw: mw > 0]
            if len(past_mw) < 8 or past_mw.max() < 100:
                continue
            histories = Histories({"past": history}, ("past",)).before(cut + 1)
            curves, _ = DiffusionStep(technology, PotentialSettings.model_validate({}), histories).run()
            [curve] = (row for row in curves if row["chosen"])
            fit = DiffusionFit(curve["curve"], {key: curve[key] for key in CURVE_PARAMETERS[curve["curve"]]})
            later_mw = capacity_mw.loc[cut + 1 : cut + 5]
            potential_mw = np.maximum(fit.installed_mw(later_mw.index.to_numpy()), past_mw.iloc[-1])
            passed, above = (
                (later_mw > MARGIN * potential_mw).any(),
                capacity_mw.max() > MARGIN * curve["ceiling_mw"],
            )
            rows.append((passed, above, past_mw.max() >= 0.9 * curve["ceiling_mw"]))
    passed, above, levelled = np.transpose(rows)
    show("Fitted potentials passed by 5% within five years", f"{passed.mean():.0%} of {len(rows)}")
    show("Fitted ceilings passed by 5% since", f"{above.mean():.0%} of {len(rows)}")
    show("The same, where the history had reached 90% of it", f"{above[levelled].sum()} of {levelled.sum()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    if data := parser.parse_args().folder:
        score_forecasts(data)
        score_floors(data)
        score_potentials(data)
    else:  # As under `make bench`, which has no such files.
        print("Skipped: give the folder that holds the histories. --help lists them.")
