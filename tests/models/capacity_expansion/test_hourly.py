"""Plans that are operated step by step, beside one program that holds every step of every year. Data is synthetic."""

import numpy as np
import pandas as pd
import pyscipopt
import pytest

import wattlake
from tests.models.power_system.systems import wind

TIMES = pd.date_range("2019-06-01", periods=48, freq="h", tz="UTC")
DAY = np.cos(2 * np.pi * (TIMES.hour.to_numpy() - 13) / 24)
DEMAND_TWH, CAPS_MT, LOST_LOAD = [0.9, 1.0, 1.1], [0.3, 0.17, 0.04], 2000


def data_of(seed):
    weather = pd.DataFrame({"wind": wind(np.random.default_rng(seed), 48), "solar": 0.7 * DAY.clip(0)}, TIMES)
    return {"demand": pd.DataFrame({"a": 6e4 + 2e4 * DAY, "b": 3e4}, TIMES), "weather": weather}


def study_of(rate=0.0, **more):
    def technology(cost, initial_mw, rate, **keys):
        learning = {"initial_cost_per_kw": cost, "rate": rate}
        return {"initial_mw": initial_mw, "max_added_mw": 150, "learning": learning, **keys}

    gas = {"capacity_factor": 0.9, "fuel_cost_per_mwh": 50, "emissions_t_per_mwh": 0.4}
    return {
        "model": "capacity_expansion",
        "first_year": 2026,
        "last_year": 2028,
        "discount_rate": 0.05,
        "demand_twh": {2026: 0.9, 2028: 1.1},
        "emissions_cap_mt": {2026: 0.3, 2028: 0.04},
        "hourly": {"demand": "demand", "unserved_price_per_mwh": LOST_LOAD},
        "starts": 3,
        "technologies": {
            "wind": technology(
                1500, 30, rate, availability="weather", site="wind", fixed_cost_per_kw_year=40
            ),
            "solar": technology(900, 20, 2 * rate, availability="weather", site="solar"),
            "gas": technology(800, 110, 0, **gas, retirements_mw={2027: 40}),
            "battery": technology(700, 5, 2 * rate, storage={"hours": 4, "round_trip_efficiency": 0.85}),
        },
        **more,
    }


def least_cost_by_scip(study, data, budget=None):
    """In millions. With no learning this is one linear program."""
    scip, total, weight = pyscipopt.Model(), 0, 8760 / len(TIMES)
    scip.hideOutput()
    scip.setParam("limits/gap", 1e-4)
    shape = data["demand"].sum(axis=1).to_numpy() / data["demand"].sum(axis=None) / weight
    built = {name: each["initial_mw"] for name, each in study["technologies"].items()}
    for t, year in enumerate(range(2026, 2029)):
        spending, running, supply = scip.addVar(), 0, [scip.addVar() for _ in TIMES]
        running, costs = LOST_LOAD * weight * sum(supply) / 1e6, 0
        for name, each in study["technologies"].items():
            added, learning = scip.addVar(ub=each["max_added_mw"]), each["learning"]
            price = learning["initial_cost_per_kw"] / 1e3
            if t and learning["rate"]:
                experience = scip.addVar(lb=1, ub=100)
                scip.addCons(experience * each["initial_mw"] == built[name])
                price *= experience ** np.log2(1 - learning["rate"])
            costs, built[name] = costs + price * added, built[name] + added
            size = built[name] - sum(
                mw for when, mw in each.get("retirements_mw", {}).items() if when <= year
            )
            running += each.get("fixed_cost_per_kw_year", 0) * size / 1e3
            output = [scip.addVar() for _ in TIMES]
            shares = (
                data["weather"][name] if "site" in each else [each.get("capacity_factor", 1)] * len(TIMES)
            )
            for step, share in enumerate(shares):
                scip.addCons(output[step] <= share * size)
                supply[step] = supply[step] + output[step]
            if "storage" in each:
                charge, stored = ([scip.addVar() for _ in TIMES] for _ in range(2))
                for step in range(len(TIMES)):
                    scip.addCons(charge[step] <= size)
                    scip.addCons(stored[step] <= 4 * size)
                    scip.addCons(stored[step] == stored[step - 1] + 0.85 * charge[step] - output[step])
                    supply[step] = supply[step] - charge[step]
            if name == "gas":
                running += 50 * weight * sum(output) / 1e6
                scip.addCons(0.4 * weight * sum(output) <= CAPS_MT[t] * 1e6)
        for step, share in enumerate(shape):
            scip.addCons(supply[step] >= share * DEMAND_TWH[t] * 1e6)
        scip.addCons(spending >= costs)
        if budget:
            scip.addCons(spending <= budget)
        total += (spending + running) / 1.05 ** (t + 1)
    scip.setObjective(total)
    scip.optimize()
    return scip.getObjVal() * 1e6


@pytest.mark.parametrize(("seed", "rate", "budget"), [(0, 0, None), (1, 0.1, None), (3, 0.1, 150)])
def test_the_plan_and_its_bound_agree_with_one_program(seed, rate, budget):
    limits = (
        {"investment_share_of_gdp": 0.01, "gdp": {2026: budget * 1e8, 2028: budget * 1e8}} if budget else {}
    )
    study, data = study_of(rate, **limits), data_of(seed)
    answer, least = wattlake.solve(study, data=data), least_cost_by_scip(study, data, budget)
    summary, years = answer.tables["expansion_summary"].iloc[0], answer.tables["expansion_years"]
    assert least * (1 - 2e-4) <= summary["total_cost"] <= least * 1.001
    assert least * 0.989 <= summary["bound"] <= least * (1 + 1e-6)
    assert (years["emissions_mt"] <= np.add(CAPS_MT, 1e-7)).all()
    assert summary["cost_if_hours_ignored"] > summary["total_cost"]
    running = answer.tables["expansion_path"].groupby("year")["running_cost"].sum().to_numpy()
    paid = years["spending"] + running + years["unserved_cost"]
    assert paid @ 1.05 ** -np.arange(1, 4) == pytest.approx(summary["total_cost"])


def test_a_fleet_that_is_only_run_has_the_figures_of_a_hand_calculation():
    fixed = {"max_added_mw": 0, "learning": {"initial_cost_per_kw": 1, "rate": 0}}
    technologies = {
        "solar": {"initial_mw": 200, "availability": "sun", **fixed},
        "battery": {"initial_mw": 50, "storage": {"hours": 4, "round_trip_efficiency": 0.5}, **fixed},
        "gas": {"initial_mw": 100, "capacity_factor": 0.6, "fuel_cost_per_mwh": 50, **fixed},
    }
    study = study_of(last_year=2026, technologies=technologies, demand_twh={2026: 0.876}, emissions_cap_mt={})
    data = {"demand": pd.Series(7.0, TIMES), "sun": pd.Series((TIMES.hour < 12) * 1.0, TIMES)}
    tables = wattlake.solve(study, data=data).tables
    [year], path = tables["expansion_years"].itertuples(), tables["expansion_path"].set_index("technology")
    # Each day has 1,200 MWh to spare, of which 400 fill the battery. Each night lacks 480 MWh, of which it gives 200.
    assert year.curtailed_twh == pytest.approx(800 * 365e-6)
    assert year.unserved_mwh == pytest.approx(280 * 365)
    assert year.mean_price_per_mwh == pytest.approx(LOST_LOAD / 2, rel=1e-4)
    assert path["storage_cycles"]["battery"] == pytest.approx(365)
    assert path["captured_price_per_mwh"]["solar"] == pytest.approx(0, abs=1e-3)
    assert path["energy_twh"]["gas"] == pytest.approx(60 * 4380e-6)


def test_alternatives_for_the_regret_are_operated_too():
    study = study_of(0.1)
    for name in ("wind", "solar"):
        study["technologies"][name]["learning"]["cost_volatility"] = 0.3
        study["technologies"][name] |= {"life_years": 2, "retirements_mw": {}}
    answer = wattlake.solve(study, data=data_of(1))
    costs = answer.tables["expansion_alternatives"].groupby("alternative")["total_cost"].first()
    assert len(costs) > 1
    assert costs.idxmin() == "plan"
    assert answer.figures["total_cost_low"] < answer.figures["total_cost"] < answer.figures["total_cost_high"]


def test_a_plan_by_yearly_energy_says_that_its_hours_are_unchecked(plan):
    def headline(name):
        technology = {
            "initial_mw": 1,
            "capacity_factor": 0.3,
            "learning": {"initial_cost_per_kw": 900, "rate": 0},
        }
        return plan(technologies={name: technology}, energy_targets_twh={2022: 1}).headline

    assert "its hours are unchecked: set hourly" in headline("wind")
    assert "unchecked" not in headline("biomass")


@pytest.mark.parametrize("first_row", [2001, 2016])
def test_a_history_that_starts_late_retires_its_fleet_as_the_whole_one_does(plan, first_row):
    years = np.arange(first_row, 2025)
    history = {"technology": "wind", "year": years, "installed_mw": 100.0 * (years - 2000)}
    learning = {"initial_cost_per_kw": 900, "rate": 0}
    wind = {
        "life_years": 20,
        "targets_mw": {2035: 2800},
        "learning": learning,
        "potential": {"curve": "none"},
    }
    outcome = plan(history, first_year=2025, last_year=2035, technologies={"wind": wind})
    assert outcome.tables["path"]["added_mw"].sum() == pytest.approx(1500)
    assert any("built evenly from 2001" in warning for warning in outcome.warnings) == (first_row == 2016)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"demand_share": 0.5}, "serve the whole demand"), ({"hourly": None}, "storage needs hourly")],
)
def test_settings_that_do_not_go_with_the_hours_are_refused(change, words):
    with pytest.raises(wattlake.WattlakeError, match=words):
        wattlake.solve({key: value for key, value in study_of(**change).items() if value}, data=data_of(0))
