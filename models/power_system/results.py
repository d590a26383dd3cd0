"""An operation as the tables of a power system."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from models.common.frames import frame_of
from models.common.units import HOURS_PER_YEAR, KW_PER_MW, T_PER_MT
from models.power_system import tables
from models.power_system.inputs import Inputs
from models.power_system.settings import PlantSettings, StudySettings
from models.power_system.system import CAP, RESERVE, SHARE, plant_of
from models.solvers.highs import Vector
from models.system.component import Equipment
from models.system.components.generator import Generator
from models.system.components.line import Line
from models.system.components.sites import Sites
from models.system.components.storage import Storage
from models.system.grid import curtailment_of, demand_of
from models.system.operation import BUSES, Operation
from models.system.results import system_tables

NEGLIGIBLE_SHARE = 1e-6


@dataclass(frozen=True, kw_only=True)
class _Run:
    """One plant or store, in each step."""

    part: Equipment
    region: str
    generated_mw: Vector
    output_mw: Vector
    """What is left of that after its share of the region's curtailment."""
    offered_mw: Vector
    """By the weather or a river. It is 0 for any other plant."""
    curtailed_mw: Vector
    power_mw: Vector
    """Output less charging."""


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    settings: StudySettings
    operation: Operation

    def tables(self) -> dict[str, pd.DataFrame]:
        year_of_step = self.inputs.years
        years = [{"year": year, **self.scores(year_of_step == year)} for year in np.unique(year_of_step)]
        frames = {
            tables.SUMMARY: frame_of(tables.SUMMARY, [self.summary]),
            tables.COMPONENTS: self.components,
            tables.REGIONS: frame_of(tables.REGIONS, self._region_rows()),
            tables.BALANCE: self.balance,
            tables.DISPATCH: self.dispatch,
            tables.YEARS: frame_of(tables.YEARS, years),
        }
        if self.settings.lines:
            frames[tables.LINES] = frame_of(tables.LINES, self._line_rows())
        return {table.name: frame for table, frame in frames.items()} | system_tables(self.operation)

    def scores(self, steps: np.ndarray | None = None) -> dict[str, float]:
        """The figures of the mean year, or of some steps scaled to a year."""
        hours = self.inputs.hours if steps is None else self.inputs.hours * steps
        weights = self.inputs.hours_per_year if steps is None else hours * HOURS_PER_YEAR / hours.sum()
        system, regions = self.operation.system, self.inputs.regions.index
        unserved_mw = np.sum([self.operation.flow(demand_of(bus), "unserved") for bus in regions], axis=0)
        cost_per_h, emissions_t_per_h, other_mw = np.zeros((3, len(hours)))
        for run in self._runs:
            if plant := self.settings.plants.get(plant_of(run.part)):
                cost_per_h += self._cost_per_mwh(plant) * run.generated_mw
                emissions_t_per_h += plant.emissions_t_per_mwh * run.generated_mw
                other_mw += 0 if plant.is_renewable else run.generated_mw
        cost_per_h += (self.settings.unserved_price_per_mwh or 0) * unserved_mw
        is_short = unserved_mw > NEGLIGIBLE_SHARE * system.mean_demand
        return {
            "annual_cost": self._capacity_cost(*system.of_kind(Equipment)) + weights @ cost_per_h,
            "emissions_mt": weights @ emissions_t_per_h / T_PER_MT,
            "unserved_mwh_per_year": weights @ (unserved_mw * is_short),
            "unserved_hours_per_year": weights @ is_short,
            "renewable_share": 1 - weights @ (other_mw + unserved_mw) / (weights @ system.demand),
            "hours": hours.sum(),
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        scores, system, weights = self.scores(), self.operation.system, self.inputs.hours_per_year
        offered_mwh = sum(weights @ run.offered_mw for run in self._runs)
        curtailed_mwh = sum(weights @ run.curtailed_mw for run in self._runs if run.offered_mw.any())
        plants = self.components[self.components["component"].isin(list(self.settings.plants))]
        return scores | {
            # Rounding must not leave the bound above the cost.
            "bound": min(self.operation.proof.bound, scores["annual_cost"]),
            "capacity_cost": self._capacity_cost(*system.of_kind(Equipment)),
            "cost_per_mwh": scores["annual_cost"] / (weights @ system.demand),
            "demand_mwh_per_year": weights @ system.demand,
            "curtailed_share": curtailed_mwh / (offered_mwh or 1),
            "new_capacity_mw": plants["new_capacity_mw"].sum(),
            "carbon_price_per_t": self.settings.carbon_price_per_t + self._price_of_cap(),
            "renewable_price_per_mwh": self._shadow_price(SHARE, "at_most"),
            "reserve_price_per_kw_year": self._shadow_price(RESERVE, "at_least") / KW_PER_MW,
            "currency": self.settings.currency,
        }

    @cached_property
    def components(self) -> pd.DataFrame:
        return frame_of(tables.COMPONENTS, map(self._component_row, self._runs))

    @cached_property
    def balance(self) -> pd.DataFrame:
        inputs, operation, frames = self.inputs, self.operation, []
        for region, demand_mw in zip(inputs.regions.index, inputs.demand_mw.T, strict=True):
            lines = [operation.accounts[name].injections.get(region, 0) for name in self.settings.lines]
            columns = {
                "time": inputs.times.tz_convert("UTC"),
                "region": region,
                "minutes": inputs.minutes,
                "hours_per_year": inputs.hours_per_year,
                "demand_mw": demand_mw,
                "unserved_mw": operation.flow(demand_of(region), "unserved"),
                "net_import_mw": sum(lines, 0.0),
                "curtailed_mw": sum((run.curtailed_mw for run in self._runs if run.region == region), 0.0),
                "price_per_mwh": self._prices[region],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        times, frames = self.inputs.times.tz_convert("UTC"), []
        for run, capacity_mw in zip(self._runs, self.components["capacity_mw"], strict=True):
            stored_mwh = self.operation.flows.get((run.part.name, "stored"), np.nan)
            columns = {"component": plant_of(run.part), "region": run.region, "power_mw": run.power_mw}
            rows = pd.DataFrame({"time": times, **columns, "stored_mwh": stored_mwh})
            frames.append(rows if capacity_mw else rows[:0])
        return pd.concat(frames, ignore_index=True)

    @property
    def imbalance_mw(self) -> Vector:
        """By how much the tables fail to add up, for the audit."""
        given_mw = self.dispatch.groupby(["region", "time"])["power_mw"].sum()
        balance = self.balance.set_index(["region", "time"])
        lacking_mw = balance["demand_mw"] - balance["unserved_mw"] - balance["net_import_mw"]
        return (given_mw.reindex(lacking_mw.index, fill_value=0) - lacking_mw).to_numpy()

    @cached_property
    def _prices(self) -> dict[str, Vector]:
        duals, weights = self.operation.proof.duals, self.inputs.hours_per_year
        return {region: (duals[BUSES, region] / weights).clip(min=0) for region in self.inputs.regions.index}

    @cached_property
    def _runs(self) -> list[_Run]:
        """A region's curtailment falls first on its choices of sites, and then on its other output, in proportion."""
        operation, runs = self.operation, []
        parts = [part for part in operation.system.of_kind(Equipment) if not isinstance(part, Line)]
        for region in self.inputs.regions.index:
            surplus_mw = operation.flow(curtailment_of(region), "power")
            local = [part for part in parts if region in operation.accounts[part.name].injections]
            for of_sites in (True, False):
                group = [part for part in local if isinstance(part, Sites) == of_sites]
                total_mw = sum((operation.flow(part.name, "output") for part in group), 0 * surplus_mw)
                share = np.divide(surplus_mw, total_mw, out=0 * surplus_mw, where=total_mw > 0).clip(max=1)
                runs += [self._run(part, region, share) for part in group]
                surplus_mw = (surplus_mw - total_mw).clip(min=0)
        return runs

    def _run(self, part: Equipment, region: str, curtailed_share: Vector) -> _Run:
        generated_mw = self.operation.flow(part.name, "output")
        output_mw = generated_mw * (1 - curtailed_share)
        offered_mw, held_back_mw = 0 * generated_mw, self.operation.flow(part.name, "spilled")
        if isinstance(part, Sites):
            offered_mw = generated_mw
        elif isinstance(part, Storage):
            offered_mw += part.inflow
        elif (
            isinstance(part, Generator)
            and np.ndim(part.availability)
            and self.settings.plants[part.name].is_renewable
        ):
            offered_mw = part.availability * self.operation.sizes[part.name]
            held_back_mw = (offered_mw - generated_mw).clip(min=0)
        return _Run(
            part=part,
            region=region,
            generated_mw=generated_mw,
            output_mw=output_mw,
            offered_mw=offered_mw,
            curtailed_mw=held_back_mw + generated_mw - output_mw,
            power_mw=output_mw - self.operation.flow(part.name, "charge"),
        )

    def _component_row(self, run: _Run) -> dict[str, Any]:
        part, weights, prices = run.part, self.inputs.hours_per_year, self._prices[run.region]
        built = pd.DataFrame(part.capacities(self.operation)).sum(numeric_only=True)
        plant, output_mwh = self.settings.plants.get(plant_of(part)), float(weights @ run.output_mw)
        is_used = output_mwh > NEGLIGIBLE_SHARE * self.operation.system.mean_demand
        charging_mw = self.operation.sizes[part.charging] if isinstance(part, Storage) and not plant else None
        emissions_t = plant.emissions_t_per_mwh * (weights @ run.generated_mw) if plant else 0
        return {
            "component": plant_of(part),
            "region": run.region,
            "kind": part.kind,
            **built,
            "charging_mw": charging_mw,
            "output_mwh_per_year": output_mwh,
            "curtailed_mwh_per_year": weights @ run.curtailed_mw,
            "emissions_mt": emissions_t / T_PER_MT,
            "capacity_cost": self._capacity_cost(part),
            "running_cost": weights @ (self._cost_per_mwh(plant) * run.generated_mw) if plant else 0,
            "market_income": weights @ (prices * run.power_mw),
            "captured_price_per_mwh": weights @ (prices * run.output_mw) / output_mwh if is_used else None,
        }

    def _region_rows(self) -> Iterator[dict[str, Any]]:
        weights, uses = self.inputs.hours_per_year, ("demand", "unserved", "curtailed", "net_import")
        for region, rows in self.balance.groupby("region"):
            yield {
                "region": region,
                **self.inputs.regions.loc[region, ["lat", "lon"]],
                **{f"{use}_mwh_per_year": weights @ rows[f"{use}_mw"] for use in uses},
                "mean_price_per_mwh": np.average(rows["price_per_mwh"], weights=weights),
            }

    def _line_rows(self) -> Iterator[dict[str, Any]]:
        operation, weights = self.operation, self.inputs.hours_per_year
        for line in operation.system.of_kind(Line):
            forward_mw, backward_mw = (operation.flow(line.name, way) for way in ("forward", "backward"))
            capacity_mw, arriving = operation.sizes[line.name], operation.accounts[line.name].injections
            is_full = np.maximum(forward_mw, backward_mw) > capacity_mw * (1 - NEGLIGIBLE_SHARE)
            yield {
                "line": line.name,
                "from_region": line.buses[0],
                "to_region": line.buses[1],
                "capacity_mw": capacity_mw,
                "new_capacity_mw": capacity_mw - line.size.existing,
                "capacity_cost": self._capacity_cost(line),
                "forward_mwh_per_year": weights @ forward_mw,
                "backward_mwh_per_year": weights @ backward_mw,
                "congested_hours_per_year": weights @ is_full,
                "congestion_rent": sum(weights @ (self._prices[bus] * mw) for bus, mw in arriving.items()),
            }

    def _cost_per_mwh(self, plant: PlantSettings) -> Vector:
        fuel = self.inputs.fuel_cost_per_mwh(plant)
        return fuel + self.settings.carbon_price_per_t * plant.emissions_t_per_mwh

    def _capacity_cost(self, *parts: Equipment) -> float:
        return sum(self.operation.costs.get((size, "fixed"), 0.0) for part in parts for size in part.sizes)

    def _price_of_cap(self) -> float:
        """Under a cap of 0, every price that keeps all the emitters off is a dual. The least is the one that tells."""
        keeping_off = [
            (self._prices[run.region] - self._cost_per_mwh(plant)).max() / plant.emissions_t_per_mwh
            for run in self._runs
            if (plant := self.settings.plants.get(plant_of(run.part))) and plant.emissions_t_per_mwh
        ]
        dual = self._shadow_price(CAP, "at_most")
        return min(dual, max([0, *keeping_off])) if self.settings.emissions_cap_mt == 0 else dual

    def _shadow_price(self, rule: str, side: str) -> float:
        return float(np.abs(self.operation.proof.duals.get((rule, side), 0)).sum())
