"""Small synthetic power systems."""

import numpy as np
import pandas as pd

from models.power_system.inputs import Inputs
from models.power_system.settings import StudySettings
from models.power_system.study import run_study

GAS = {"cost_per_kw_year": 70, "fuel_cost_per_mwh": 50, "emissions_t_per_mwh": 0.4}


def steps(count, hours=1, start="2019-01-25"):
    return pd.date_range(start, periods=count, freq=f"{hours}h")


def wind(random, count):
    weather = np.convolve(random.normal(size=count + 11), np.ones(12) / 12**0.5, "valid")
    return (0.35 + 0.3 * weather).clip(0, 1)


def inputs_of(study, demand_mw, weather=None, places=None):
    """A plant reads the column of `weather` that its `site` names, or without one those in `places`."""
    tables = {
        name: pd.DataFrame({"region": None}, [plant["site"]]) if "site" in plant else places
        for name, plant in study["plants"].items()
        if "inflow" in plant or isinstance(plant.get("availability"), str)
    }
    return Inputs(
        times=demand_mw.index.tz_localize("UTC"),
        minutes=(demand_mw.index[1] - demand_mw.index[0]) // pd.Timedelta(minutes=1),
        regions=pd.DataFrame({"lat": np.nan, "lon": np.nan}, demand_mw.columns),
        demand_mw=demand_mw.to_numpy(float),
        weather={name: weather[table.index].to_numpy(float) for name, table in tables.items()},
        places={name: _as_stored(table) for name, table in tables.items()},
    )


def _as_stored(places):
    return places.assign(attributes=[row.to_json() for _, row in places.drop(columns="region").iterrows()])


def solved(study, demand_mw, weather=None, places=None):
    settings = StudySettings.model_validate({"demand": "demand", "gap": 1e-6, **study})
    outcome = run_study(inputs_of(study, demand_mw, weather, places), settings)
    assert max(audit.max_violation for audit in outcome.audits) < 1e-6
    return outcome


def seeded_system(seed, count):
    """Up to three regions, with a random choice of everything that a system may have."""
    random = np.random.default_rng(seed)
    regions, times = ["A", "B", "C"][: 1 + seed % 3], steps(count, hours=3 if seed % 2 else 1)
    day = np.cos(2 * np.pi * (times.hour.to_numpy() - 13) / 24)
    demand_mw = pd.DataFrame({name: random.uniform(50, 500) * (1 + 0.3 * day) for name in regions}, times)
    weather = pd.DataFrame({name: wind(random, count) for name in regions}, times)
    weather["sun"], weather["river"] = 0.8 * day.clip(0), 40 * wind(random, count)

    def sometimes(**keys):
        return keys if random.random() < 0.5 else {}

    def anywhere(**keys):
        return {"region": str(random.choice(regions)), **keys}

    def weather_plant(site, cost):
        return {"availability": "weather", "site": site, "cost_per_kw_year": cost * random.uniform(0.7, 1.3)}

    plants = {f"wind_{name}": {"region": name, **weather_plant(name, 130)} for name in regions}
    plants["solar"] = anywhere(**weather_plant("sun", 70), **sometimes(existing_mw=30, max_mw=300))
    plants["gas"] = anywhere(**GAS | sometimes(fuel_cost_per_mwh=random.uniform(30, 90, 12).tolist()))
    nuclear = {"existing_mw": 60, "max_mw": 60, "availability": 0.9, "min_load_share": 0.7}
    plants |= sometimes(nuclear=anywhere(**nuclear, fuel_cost_per_mwh=9))
    dam = {"inflow": "weather", "site": "river", "existing_mw": 50, "max_mw": 50, "reservoir_mwh": 900}
    plants |= sometimes(dam=anywhere(**dam))
    battery = {"cost_per_kw_year": 15, "cost_per_kwh_year": 8, "round_trip_efficiency": 0.85}
    hydrogen = {"charge_cost_per_kw_year": 20, "cost_per_kw_year": 30, "cost_per_kwh_year": 0.2}
    hydrogen |= {"charge_efficiency": 0.7, "discharge_efficiency": 0.55}
    line = {"existing_mw": 20, "cost_per_kw_year": 25, "loss_share": 0.03}
    study = {
        "plants": plants,
        "storage": {"battery": anywhere(**battery, **sometimes(hours=4))}
        | sometimes(hydrogen=anywhere(**hydrogen)),
        "lines": {f"A_{name}": {"between": ["A", name], **line} for name in regions[1:]},
        **sometimes(unserved_price_per_mwh=float(random.uniform(300, 5000))),
        **sometimes(emissions_cap_mt=demand_mw.mean().sum() * 8760e-6 * random.uniform(0, 0.1)),
        **sometimes(carbon_price_per_t=60),
        **sometimes(min_renewable_share=0.3),
        **sometimes(reserve_margin=0.1),
    }
    return study, demand_mw, weather
