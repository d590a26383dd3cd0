"""The battery over the plant's life: its sizes, and its dispatch in each year."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from models.common.errors import DataError
from models.common.outcome import Audit
from models.common.units import MINUTES_PER_HOUR
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.earnings import Earnings
from models.feed_in_tariff.appraisal.investment import NOTABLE_GAIN, Investment
from models.feed_in_tariff.battery.dispatch import Lots, day_ahead, forecast, with_foresight
from models.feed_in_tariff.battery.offers import NAMES, Conditions
from models.feed_in_tariff.battery.system import best_sizes, store_of, system_of
from models.feed_in_tariff.settings import PlantBattery, StudySettings
from models.finance.cash_flows import Asset
from models.system.audit import violations
from models.system.battery import health_at
from models.system.operation import Operation
from models.system.size_limit import refuse_too_many_flows
from models.system.timeline import Timeline

FLOWS_IN_A_STEP, MOST_FLOWS = 3, 3_600_000
MOST_SIZINGS = 4


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One case's flows in each interval."""

    case: Conditions
    kw: NDArray
    """What it takes of each of the `Offers`."""
    levels_kwh: NDArray
    marginal_wear: float
    is_under_tariff: bool

    @property
    def spare_kw(self) -> NDArray:
        return self.kw[0]

    @property
    def net_kw(self) -> NDArray:
        """What it adds to the power that is sold or used."""
        return self.kw[2] + self.kw[3] - self.kw[1]

    @property
    def supported_kw(self) -> NDArray:
        """What it adds to the sales that earn the tariff."""
        return (self.kw[3] - self.kw[1]) * self.is_under_tariff


@dataclass(frozen=True, kw_only=True)
class BatteryLife:
    settings: StudySettings
    """With the tariff for which it is run."""
    battery: PlantBattery
    size_kw: float
    size_kwh: float
    years: list[list[tuple[float, Dispatch]]]
    """Each year is a blend of one or two cases."""
    audits: tuple[Audit, ...] = ()

    @property
    def purchases(self) -> list[tuple[Asset, float]]:
        store = store_of(self.battery)
        return [(store.size.asset, self.size_kw), (store.energy_size.asset, self.size_kwh)]

    def discharged_kwh(self) -> NDArray:
        """What the cells give up in each year."""
        delivered = cache(lambda run: run.case.replay.hours_per_year @ (run.kw[2] + run.kw[3]))
        yearly = [sum(share * delivered(run) for share, run in year) for year in self.years]
        return np.array(yearly) / self.battery.discharge_efficiency

    @cached_property
    def wear(self) -> NDArray:
        store = store_of(self.battery)
        return store.wear_cost * (self.discharged_kwh() - store.free_cycles * self.size_kwh).clip(min=0)

    def lots(self, case: Conditions, series: NDArray | None = None) -> Lots:
        offers, store = case.offers(self.settings, self.battery, series), store_of(self.battery, case.health)
        return Lots.of(offers, case.replay.hours, store, self.size_kw, self.size_kwh)

    def dispatch(self, case: Conditions, lots: Lots, levels: NDArray, marginal_wear: float) -> Dispatch:
        changes = lots.changes(levels).round(9)
        kw = lots.in_order(changes.clip(min=0), (-changes).clip(min=0)) / lots.gains / lots.hours
        return Dispatch(case, kw, levels, marginal_wear, not self.battery.is_metered_apart)

    def best_dispatch(self, case: Conditions) -> Dispatch:
        lots, yearly = self.lots(case), case.replay.hours_per_year / case.replay.hours
        free_kwh = lots.store.free_cycles * self.size_kwh
        return self.dispatch(case, lots, *with_foresight(lots, yearly, free_kwh, case.wear_per_kwh))

    def scheduled_dispatch(self, best: Dispatch) -> Dispatch:
        case = best.case
        series = forecast(case.series(self.settings), case.replay, self.battery.prices_known_ahead)
        actual, expected = self.lots(case), self.lots(case, series).less_wear(best.marginal_wear)
        return self.dispatch(case, actual, day_ahead(actual, expected, case.replay), best.marginal_wear)

    def breach(self, run: Dispatch) -> float:
        """The largest breach of a rule of the shared model, as a share of the plant's capacity."""
        replay, store = run.case.replay, store_of(self.battery, run.case.health)
        timeline = Timeline(hours=replay.hours, hours_per_year=replay.hours_per_year)
        flows = {(name, "power"): kw for name, kw in zip(NAMES, run.kw, strict=True)} | {
            (store.name, "charge"): run.kw[0] + run.kw[1],
            (store.name, "discharge"): (run.kw[2] + run.kw[3]) / store.delivery_efficiency,
            (store.name, "stored"): run.levels_kwh[:-1],
        }
        operation = Operation(
            system=system_of(store, run.case.offers(self.settings, self.battery), timeline),
            sizes={store.power: self.size_kw, store.energy: self.size_kwh},
            flows=flows,
        )
        return max(violations(operation).values()) / self.settings.capacity_kw


def with_battery(plant: Investment, battery: PlantBattery) -> Investment:
    """The plant with the battery that is best under its tariff, run with foresight."""
    if not plant.replay.shows_risk or plant.replay.load_kw.values.shape[1] > 1:
        raise DataError(
            "A battery is run on history, so prices, generation and any load must share 30 whole days in a row. "
            "Give them for the same dates, or fill short gaps with max_gap_hours on the dataset."
        )
    refuse_too_many_flows(
        FLOWS_IN_A_STEP,
        hours=plant.replay.hours.sum(),
        step_minutes=MINUTES_PER_HOUR * plant.replay.hours.mean(),
        most=MOST_FLOWS,
        longest_minutes=0,
        otherwise="give fewer years, or average the readings over longer steps in a dataset from SQL",
    )
    settings, years = plant.settings, _cases(plant, battery)
    (least_kw, most_kw), (least_kwh, most_kwh) = battery.range_kw, battery.range_kwh
    if least_kw == most_kw and least_kwh == most_kwh:
        return _operated(plant, battery, years, least_kw, least_kwh)
    trials = [plant]
    # Unless the finance is linear, what the battery's income and cost are worth depends on its own size.
    for _ in range(1 if settings.finance.is_linear else MOST_SIZINGS):
        finance = plant.finance.at_margin_of(trials[-1].financing)
        weights: dict[Conditions, float] = defaultdict(float)
        for growth, year in zip(np.diag(settings.growth(settings.price_growth_rate)), years, strict=True):
            for share, case in year:
                weights[case] += share * finance.worth(benefits=growth)
        trials.append(_operated(plant, battery, years, *best_sizes(settings, battery, weights, finance)))
        if abs(trials[-1].npv - trials[-2].npv) < NOTABLE_GAIN * settings.capital:
            break
    return max(trials[1:], key=lambda trial: trial.npv)


def on_schedule(plant: Investment, life: BatteryLife) -> Investment:
    """The same battery and the same debt, with each day scheduled on the day before."""
    scheduled = cache(life.scheduled_dispatch)
    years = [[(share, scheduled(run)) for share, run in year] for year in life.years]
    return replace(_beside(plant, replace(life, years=years)), debt=plant.financing.debt)


def _beside(plant: Investment, life: BatteryLife) -> Investment:
    return replace(plant, earnings=Earnings(plant.replay, plant.settings, battery=life))


def _operated(
    plant: Investment,
    battery: PlantBattery,
    years: list[list[tuple[float, Conditions]]],
    size_kw: float,
    size_kwh: float,
    *audits: Audit,
) -> Investment:
    life = BatteryLife(settings=plant.settings, battery=battery, size_kw=size_kw, size_kwh=size_kwh, years=[])
    cases = dict.fromkeys(case for year in years for _, case in year)
    runs = {case: life.best_dispatch(case) for case in cases}
    checked = Audit(
        problem="the battery's dispatch",
        solver="dynamic programming",
        status="optimal",
        objective=None,
        max_violation=max(map(life.breach, runs.values())),
    )
    operated = [[(share, runs[case]) for share, case in year] for year in years]
    return _beside(plant, replace(life, years=operated, audits=(*audits, checked)))


def _cases(plant: Investment, battery: PlantBattery) -> list[list[tuple[float, Conditions]]]:
    settings, ages = plant.settings, np.arange(float(plant.settings.life_years))
    growth, is_supported = plant.finance.growth(settings.price_growth_rate), tariff.is_supported(settings)
    # A battery with its own meter is not paid the tariff, which then only says when the plant curtails.
    is_paid = is_supported & (not battery.is_metered_apart)
    by_year = zip(
        (1 + settings.generation_growth_rate) ** ages,
        health_at(battery, ages),
        is_supported,
        tariff.low_premiums(settings) * is_paid,
        np.where(is_paid & settings.has_strike, plant.finance.growth(settings.indexation_rate) / growth, 1),
        plant.finance.production_credits() / (1 - settings.finance.tax_rate) / growth,
        store_of(battery).wear_cost / growth,
        strict=True,
    )
    return [
        [(share, Conditions(replay, *terms)) for share, replay in plant.replay.blend(age)]
        for age, terms in enumerate(by_year)
    ]
