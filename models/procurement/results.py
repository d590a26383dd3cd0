"""A solution, as the tables that are published."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.common.units import KG_PER_TONNE
from models.procurement import tables
from models.procurement.billing import bill_items
from models.procurement.derive.parameters import Parameters
from models.procurement.pool import POOL, share_of
from models.procurement.purchases import Purchases
from models.procurement.risk import cvar
from models.procurement.settings import UTILITY
from models.procurement.tie_break import TieBreak
from models.system.operation import BUSES, Operation
from models.system.results import system_tables

ADDED_UP = ["baseline_cost", "optimal_cost", "annual_saving", "load_kwh", "renewable_kwh"]
NOTICEABLE_SHARE = 1e-6
"""A bill must rise by more than this share to count as worse, so that rounding flags no one."""


@dataclass(frozen=True)
class Results:
    offered: Parameters
    operation: Operation
    currency: str | None = None

    def tables(self) -> dict[str, pd.DataFrame]:
        frames = {
            tables.SUMMARY: self.summary,
            tables.CONSUMERS: self.consumers,
            tables.CONTRACTS: self.contracts,
            tables.YEARS: self.years,
            tables.BILLS: _dated(self.bills),
            tables.BILL_ITEMS: _dated(self.items),
            tables.SCHEDULE: self._schedule(),
            tables.PLANTS: self._plants(),
            tables.LOAD_CURVE: self.load_curve,
        }
        own = {table.name: frame[table.column_names] for table, frame in frames.items()}
        return own | system_tables(self.operation)

    @cached_property
    def purchases(self) -> Purchases:
        return Purchases.of(self.operation, self.offered)

    @property
    def parameters(self) -> Parameters:
        return self.purchases.parameters

    @property
    def tie_break(self) -> TieBreak:
        return self.operation.system.of_kind(TieBreak)[0]

    @property
    def bound(self) -> float:
        """No schedule has lower bills."""
        return self.operation.proof.bound - self.tie_break.largest

    @cached_property
    def utility_kw(self) -> np.ndarray:
        return np.maximum(self.purchases.net_kw, 0)

    @cached_property
    def exported_kw(self) -> np.ndarray:
        """The plants' surplus that leaves each meter."""
        return np.maximum(-self.purchases.net_kw, 0)

    @cached_property
    def items(self) -> pd.DataFrame:
        return bill_items(self.purchases)

    @cached_property
    def bills(self) -> pd.DataFrame:
        parameters, intervals = self.parameters, self.parameters.intervals
        hours, power_factor = parameters.hours[:, None], parameters.settings.power_factor
        consumers = pd.Index(intervals.consumers, name="consumer")

        def monthly(values: np.ndarray, how: str) -> pd.Series:
            frame = pd.DataFrame(np.broadcast_to(values, parameters.load_kw.shape), columns=consumers)
            return frame.groupby(intervals.months.rename("month")).agg(how).unstack()

        keys = monthly(hours, "sum").index
        sums = self.items.groupby(["bill", "consumer", "month"])["cost"].sum()
        costs = sums.unstack("bill").reindex(index=keys, columns=["baseline", "optimal"])
        costs = costs.fillna(0).add_suffix("_cost")
        bills = costs.rename_axis(columns=None).assign(
            month_share=monthly(hours / intervals.month_hours[:, None], "sum").round(12),
            baseline_peak_kva=monthly(parameters.metered_kw(parameters.load_kw), "max") / power_factor,
            optimal_peak_kva=monthly(parameters.metered_kw(self.utility_kw), "max") / power_factor,
            load_kwh=monthly(hours * parameters.load_kw, "sum"),
            renewable_kwh=monthly(hours * (parameters.load_kw - self.utility_kw), "sum"),
        )
        repeats = monthly(intervals.repeats_per_year[:, None], "mean")
        bills["annual_saving"] = (bills["baseline_cost"] - bills["optimal_cost"]) * repeats
        return self._compared(bills.reset_index())

    @cached_property
    def consumers(self) -> pd.DataFrame:
        bills = self.bills.groupby("consumer")
        sums = bills[ADDED_UP].sum()
        return self._compared(sums.join(bills[["baseline_peak_kva", "optimal_peak_kva"]].max()).reset_index())

    @cached_property
    def contracts(self) -> pd.DataFrame:
        parameters, purchases, plants = self.parameters, self.purchases, self.parameters.settings.plants
        lines = self.items[self.items["item"].str.match("plant_|wheeling")]
        return pd.DataFrame(
            {
                "plant": list(plants),
                "contract": parameters.of_plants("contract"),
                "capacity_kw": parameters.capacity_kw,
                "max_kw": parameters.of_plants("max_kw").astype(float),
                "taken_kwh": parameters.hours @ purchases.taken_kw,
                "sold_kwh": parameters.hours @ purchases.sold_kw,
                "lost_kwh": parameters.hours @ purchases.lost_kw,
                "cost": lines.groupby("name")["cost"].sum().reindex(list(plants)).to_numpy(),
            }
        )

    @cached_property
    def years(self) -> pd.DataFrame:
        parameters, purchases = self.parameters, self.purchases
        months = self.bills.groupby("month")[ADDED_UP].sum().to_numpy()
        years = pd.DataFrame(parameters.by_year(parameters.month) @ months, columns=ADDED_UP)
        paid_kwh = np.bincount(parameters.year, parameters.hours * purchases.output_kw.sum(axis=1))
        return years.assign(
            **{name: np.bincount(parameters.year, t) for name, t in self._emissions_t.items()},
            first_month=parameters.year_start.unique().to_timestamp().date,
            hours=parameters.year_hours,
            is_whole=parameters.is_whole_year,
            saving=years["baseline_cost"] - years["optimal_cost"],
            renewable_share=_share(years["renewable_kwh"], years["load_kwh"]),
            annual_match_share=_share(paid_kwh, years["load_kwh"]),
        )

    @cached_property
    def _emissions_t(self) -> dict[str, np.ndarray]:
        """In each interval, by column. An interval with no intensity counts as 0, unless none has one."""
        parameters, kg_per_kwh = self.parameters, self.parameters.intervals.emissions_kg_per_kwh
        known = kg_per_kwh if np.isnan(kg_per_kwh).all() else np.nan_to_num(kg_per_kwh)
        t_per_kw = parameters.hours * known / KG_PER_TONNE
        elsewhere_kw = self.purchases.sold_kw.sum(axis=1) + self.exported_kw.sum(axis=1)
        return {
            "emissions_t": t_per_kw * self.utility_kw.sum(axis=1),
            "emissions_avoided_t": t_per_kw * (parameters.load_kw - self.utility_kw).sum(axis=1),
            "emissions_avoided_elsewhere_t": t_per_kw * elsewhere_kw,
        }

    def _cvar(self, bill: str) -> float:
        yearly = self.years[f"{bill}_cost"].to_numpy() * self.parameters.per_year
        costs = yearly[self.parameters.is_whole_year]
        return cvar(costs, self.parameters.settings.cvar_share) if len(costs) > 1 else np.nan

    @cached_property
    def summary(self) -> pd.DataFrame:
        curve, power_factor = self.load_curve, self.parameters.settings.power_factor
        row = self.consumers[ADDED_UP].sum().to_dict()
        for bill in ("baseline", "optimal"):
            system_kw = curve[f"system_{bill}_kw"].dropna()
            peak_kw = system_kw.max()
            hours = curve["hours"][system_kw.index]
            mean_kw = np.average(system_kw, weights=hours) if peak_kw > 0 else np.nan
            metered_kw = self.parameters.metered_kw(curve[f"{bill}_kw"].to_numpy())
            row[f"{bill}_peak_kva"] = metered_kw.max() / power_factor
            row[f"system_{bill}_peak_kw"] = peak_kw
            row[f"system_{bill}_load_factor"] = mean_kw / (peak_kw or np.nan)
        energy_kwh = self.contracts[["taken_kwh", "sold_kwh", "lost_kwh"]]
        return self._compared(pd.DataFrame([row])).assign(
            currency=self.currency,
            hours=self.parameters.hours.sum(),
            exported_kwh=curve["hours"] @ curve["export_kw"],
            lost_kwh=energy_kwh["lost_kwh"].sum(),
            sold_kwh=energy_kwh["sold_kwh"] @ self.parameters.as_produced,
            annual_match_share=energy_kwh.to_numpy().sum() / (row["load_kwh"] or np.nan),
            **{name: t.sum() for name, t in self._emissions_t.items()},
            baseline_cvar=self._cvar("baseline"),
            cvar=self._cvar("optimal"),
            bound=min(self.bound, row["optimal_cost"]),
            consumers_worse_off=self.consumers["worse_off"].sum(),
        )

    @cached_property
    def load_curve(self) -> pd.DataFrame:
        parameters, intervals = self.parameters, self.parameters.intervals
        # Summed as one array, so that both round alike and the peak cannot seem to rise.
        baseline_kw, optimal_kw = np.array([parameters.load_kw, self.utility_kw], order="C").sum(axis=2)
        stores = parameters.settings.storage
        charge_kw, discharge_kw, stored_kwh = (
            sum(self.operation.flow(store, flow) for store in stores) if stores else np.nan
            for flow in ("charge", "output", "stored")
        )
        return self._by_interval().assign(
            local_hour=intervals.times.hour + intervals.times.minute / 60,
            zone=parameters.zone,
            utility_per_kwh=parameters.utility_per_kwh,
            baseline_kw=baseline_kw,
            optimal_kw=optimal_kw,
            export_kw=(self.exported_kw + intervals.own_export_kw).sum(axis=1),
            charge_kw=charge_kw,
            discharge_kw=discharge_kw,
            stored_kwh=stored_kwh,
            system_baseline_kw=intervals.system_kw,
            system_optimal_kw=intervals.system_kw - (baseline_kw - optimal_kw + self.exported_kw.sum(axis=1)),
        )

    @cached_property
    def schedule_kw(self) -> np.ndarray:
        """Intervals × consumers × suppliers, as delivered: the plants, the stores, and the utility."""
        parameters = self.parameters
        delivered_kw = self.purchases.bought_kw * parameters.delivered
        if self.exported_kw.any():  # Exports come from the plants that are paid as produced, in proportion.
            surplus_kw = delivered_kw @ parameters.as_produced
            exported = np.minimum(share_of(self.exported_kw, surplus_kw), 1)
            delivered_kw *= 1 - exported[:, :, None] * parameters.as_produced
        return np.dstack([delivered_kw, self.purchases.from_storage_kw, self.utility_kw])

    @property
    def imbalance_kw(self) -> np.ndarray:
        """By how much the schedule fails to add up, for the audit."""
        return self.schedule_kw.sum(axis=2) - self.parameters.load_kw

    def _schedule(self) -> pd.DataFrame:
        suppliers = (*self.parameters.settings.plants, *self.parameters.settings.storage, UTILITY)
        rows = self._by_interval(consumer=self.parameters.intervals.consumers, supplier=suppliers)
        return rows.assign(power_kw=self.schedule_kw.ravel())

    def _plants(self) -> pd.DataFrame:
        parameters, purchases = self.parameters, self.purchases
        burnt_t = (
            np.cumsum(purchases.output_kw * parameters.hours[:, None], axis=0) * parameters.fuel_t_per_kwh
        )
        return self._by_interval(plant=tuple(parameters.settings.plants)).assign(
            available_kw=parameters.available_kw.ravel(),
            output_kw=purchases.output_kw.ravel(),
            sold_kw=purchases.sold_kw.ravel(),
            lost_kw=purchases.lost_kw.ravel(),
            marginal_value_per_kwh=self._marginal_values().ravel(),
            fuel_stock_t=np.maximum(parameters.fuel_received_t[parameters.month] - burnt_t, 0).ravel(),
        )

    def _marginal_values(self) -> np.ndarray:
        """The worth of a kWh to the consumer, store or market that values it most; 0 when none can take any."""
        parameters = self.offered
        can_take = (parameters.most_delivered_kw > 0)[:, :, None]
        prices = np.array([self.operation.proof.duals[BUSES, bus] for bus in parameters.intervals.consumers])
        worth = (prices / parameters.hours).T[:, :, None] * parameters.delivered
        worth = worth.max(axis=1, where=can_take, initial=-np.inf)
        if parameters.settings.storage:
            pool_per_kwh = self.operation.proof.duals[BUSES, POOL] / parameters.hours
            pooled = np.outer(pool_per_kwh, parameters.delivered)
            worth = np.where(parameters.is_in_pool, pooled, worth)
        worth = np.where(np.isfinite(worth), worth - parameters.of_plants("wheeling_per_kwh"), 0)
        market = parameters.market_per_kwh
        return np.select([parameters.is_financial, market > 0], [market, np.maximum(worth, market)], worth)

    def _by_interval(self, **labels: tuple[str, ...]) -> pd.DataFrame:
        """`time` and `hours`, with a row for each combination of labels, in the order of a raveled array."""
        times = self.parameters.intervals.times.tz_convert("UTC")
        rows = pd.MultiIndex.from_product([times, *labels.values()], names=["time", *labels])
        hours = np.repeat(self.parameters.hours, len(rows) // len(times))
        return rows.to_frame(index=False).assign(hours=hours)

    def _compared(self, totals: pd.DataFrame) -> pd.DataFrame:
        saving = totals["baseline_cost"] - totals["optimal_cost"]
        return totals.assign(
            saving=saving,
            saving_share=_share(saving, totals["baseline_cost"]),
            peak_cut_share=1 - _share(totals["optimal_peak_kva"], totals["baseline_peak_kva"]),
            renewable_share=_share(totals["renewable_kwh"], totals["load_kwh"]),
            worse_off=saving < -NOTICEABLE_SHARE * totals["baseline_cost"].abs(),
        )


def _share(part: pd.Series | np.ndarray, whole: pd.Series) -> pd.Series:
    return part / whole.where(whole > 0)


def _dated(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(month=frame["month"].dt.to_timestamp().dt.date)
