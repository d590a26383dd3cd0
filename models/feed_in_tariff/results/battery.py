"""What a battery adds with foresight, and what a schedule made one day ahead keeps of that."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.outcome import Outcome
from models.common.text import brief
from models.common.units import MINUTES_PER_HOUR
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.battery.life import BatteryLife, on_schedule
from models.feed_in_tariff.results.investor import returns_row
from models.feed_in_tariff.settings import Design, StudySettings

LEAST_KEPT_SHARE = 0.9
"""If a schedule keeps less of the battery's income, the headline's value is the schedule's."""


def battery_outcome(
    plant: Investment, life: BatteryLife, alone: Investment, limits: Design | None, currency: str | None
) -> tuple[Outcome, Investment | None]:
    """The outcome, whose headline is any caveat; and the plant on a schedule, if the answer must rest on that.

    `limits` are those to which the tariff was designed.
    """
    scheduled = on_schedule(plant, life)
    assert scheduled.earnings.battery is not None
    ways = {"none": alone, "foresight": plant, "day_ahead": scheduled}
    table = pd.DataFrame({"operation": name} | returns_row(way) | _use(way) for name, way in ways.items())
    best, kept = (
        (way.benefits - alone.benefits) @ plant.paper.discount_factors for way in (plant, scheduled)
    )
    gain, scheduled_gain = plant.npv - alone.npv, scheduled.npv - alone.npv

    is_built, caveat = life.size_kw or life.size_kwh, ""
    flips = gain > 0 > scheduled_gain or round(plant.npv, 2) >= 0 > scheduled.npv
    if loses_much := is_built and best > 0 and (kept < LEAST_KEPT_SHARE * best or flips):
        caveat = (
            f"The other figures assume foresight, which would give {brief(round(plant.npv, 2), currency)}."
        )
    elif is_built and plant.npv - scheduled.npv > (1 - LEAST_KEPT_SHARE) * abs(plant.npv) > 0.01:
        caveat = f"That assumes foresight: a day-ahead schedule gives {brief(scheduled.npv, currency)}."
    if is_built and (loss := -(scheduled_gain if loses_much else gain)) > 0:
        caveat = f"The battery lowers the value by {brief(loss, currency)}"
        caveat += ", though the other figures assume foresight." if loses_much else "."
    outcome = Outcome(
        tables={
            "results.tariff_battery": table,
            "results.tariff_dispatch": _dispatch_table(life, scheduled.earnings.battery, plant.settings),
        },
        headline=caveat,
        figures={
            "battery_power_kw": life.size_kw,
            "battery_energy_kwh": life.size_kwh,
            "battery_npv": gain,
            "day_ahead_npv": scheduled.npv,
            "day_ahead_annual_benefit": float(scheduled.benefits[0]),
        },
        warnings=[*_design_warnings(scheduled, limits), *_warnings(plant, life)],
        notes=["The tables of the paper's method describe the plant without its battery."],
        audits=life.audits,
    )
    return outcome, scheduled if loses_much else None


def _use(plant: Investment) -> dict[str, float]:
    life = plant.earnings.battery
    usable_kwh = life.size_kwh * life.battery.depth_of_discharge if life else 0
    return {
        "size_kw": life.size_kw if life else 0,
        "size_kwh": life.size_kwh if life else 0,
        "cycles_per_year": life.discharged_kwh()[0] / usable_kwh if life and usable_kwh else 0,
        "output_mwh": plant.output_mwh[0],
    }


def _dispatch_table(life: BatteryLife, scheduled: BatteryLife, settings: StudySettings) -> pd.DataFrame:
    [(_, best)], [(_, ahead)] = life.years[0], scheduled.years[0]
    replay, (market, _, generation, load) = best.case.replay, best.case.series(settings)
    is_running = tariff.is_running(market, best.case.is_supported, settings)
    return pd.DataFrame(
        {
            "time": pd.to_datetime(replay.starts_us, unit="us", utc=True),
            "minutes": np.rint(replay.hours * MINUTES_PER_HOUR).astype(int),
            "hour_of_day": replay.hours_of_day,
            "price_per_mwh": market * settings.growth(settings.price_growth_rate)[0],
            "generation_kw": generation,
            "charge_kw": best.kw[0] + best.kw[1],
            "discharge_kw": best.kw[2] + best.kw[3],
            "stored_kwh": best.levels_kwh[:-1],
            "delivered_kw": is_running * tariff.connected_kw(generation, load, settings) + best.net_kw,
            "day_ahead_stored_kwh": ahead.levels_kwh[:-1],
        }
    )


def _design_warnings(scheduled: Investment, limits: Design | None) -> Iterator[str]:
    if limits:
        from models.feed_in_tariff.solve import breaches_in_history  # It needs Pyomo, which is slow to load.

        if broken := breaches_in_history(scheduled, limits):
            yield f"With the battery scheduled one day ahead, the design breaks {' and '.join(broken)}. Leave a margin."


def _warnings(plant: Investment, life: BatteryLife) -> Iterator[str]:
    settings, battery = plant.settings, life.battery
    if battery.is_metered_apart:
        return
    market, sale, generation, load = life.years[0][0][1].case.series(settings)
    if settings.metering == "net" and ((sale > market) & (load > generation.clip(min=0))).any():
        yield (
            "At times a sale pays more than the load's own price, yet the battery must serve the load first. Its "
            "income is counted exactly, but a slightly better dispatch or size may exist."
        )
    if np.ptp(sale) == 0 and not load.any():
        yield (
            "Every sale earns the same price, so the battery gains nothing from the market's swings. If it may trade "
            "while the plant keeps its tariff, set battery.own_meter = true."
        )
