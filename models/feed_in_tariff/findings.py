"""The headline, the reason for each null figure, and the warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from models.common.text import money
from models.common.units import HOURS_PER_YEAR
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.appraisal.replay import Replay
from models.feed_in_tariff.settings import Design

FAR_IN_RISK = 0.05
FAR_IN_INCOME = 0.05
NEARLY_A_YEAR = 0.9 * HOURS_PER_YEAR


def terms(plant: Appraisal) -> str:
    settings = plant.settings
    if settings.fixed_price_per_mwh is not None:
        return f"a fixed price of {settings.fixed_price_per_mwh:,.2f} per MWh"
    return f"premiums of {settings.premium_low:.1%} (low) and {settings.premium_high:.1%} (high)"


def headline(plant: Appraisal, currency: str | None) -> str:
    years, life = plant.discounted_payback_years, plant.settings.life_years
    payback = f"pays back in {years:.1f} years" if years and years <= life else "does not pay back"
    return (
        f"With {terms(plant)} the plant earns {money(plant.incomes[0], currency)} in year 1 and {payback}, "
        f"discounted (net present value {money(plant.npv, currency)}). The chance of missing a monthly loan "
        f"payment of {money(plant.loan_payment, currency)} in year 1 is {plant.first_and_last_risk[0]:.1%}."
    )


def null_reasons(plant: Appraisal) -> Iterator[str]:
    """Why a figure of `tariff_row` is null."""
    if plant.payback_years is None:
        yield "No payback: income never adds up to the present cost."
    elif plant.discounted_payback_years is None:
        yield "No discounted payback: income does not cover the interest on the present cost."
    if not plant.rates_of_return:
        yield "No internal rate of return: the cash flows have a negative present value at every rate."
    elif len(plant.rates_of_return) > 1:
        rates = " and ".join(f"{rate:.2%}" for rate in plant.rates_of_return)
        yield f"No single internal rate of return: the cash flows have no present value at {rates}."


def plant_warnings(plant: Appraisal) -> Iterator[str]:
    settings, life = plant.settings, plant.settings.life_years
    years = plant.discounted_payback_years
    if years and years > life:
        yield f"The discounted payback of {years:.1f} years falls after the plant's life of {life} years."
    if settings.loan_years == "payback" and (years or np.inf) > life:
        yield "The loan cannot be tied to the payback, so it runs for the plant's life."
    if plant.loan_years > life:
        yield f"The loan outlasts the plant, so payments after year {life} are missed. Shorten loan_years."
    if plant.degression and plant.degression.final_premium_low > settings.premium_low:
        yield "degression.final_premium_low is above premium_low, so the premium stays as it is."
    if settings.fixed_price_per_mwh is None and plant.is_high.all():
        yield "high_states covers every price state, so premium_low is never paid. Lower high_states."


def data_warnings(plant: Appraisal) -> Iterator[str]:
    inputs = plant.inputs
    for track in inputs.tracks:
        if (hours := track.hours.sum()) < NEARLY_A_YEAR:
            yield f"Dataset {track.name!r} covers only {hours / 24:.3g} days, scaled to a whole year."
    if inputs.prices.history and (peaks := len(plant.is_high) - 1) < plant.settings.peak_states:
        yield (
            f"The days' peak prices are too few or too alike for {plant.settings.peak_states} peak states. "
            f"The chain has {peaks}, and {plant.is_high.sum()} earn premium_high."
        )
    if inputs.load_track and inputs.load.probabilities @ inputs.load.levels > plant.settings.capacity_kw:
        yield "The mean load exceeds capacity_kw. If the dataset only lends its shape, set load_scale."


def replay_warnings(plant: Appraisal, replay: Replay | None) -> Iterator[str]:
    if replay is None:
        if plant.inputs.prices.history and plant.inputs.generation_track:
            yield "History is not replayed: prices and generation share no 30 whole days in a row."
        return
    if plant.inputs.load_track and not replay.replays_load:
        yield "The load does not cover 30 whole days of the replay, which therefore uses the load states."
    replayed, modelled = replay.annual_income(plant), plant.incomes[0]
    if abs(replayed - modelled) > FAR_IN_INCOME * abs(modelled):
        yield (
            f"The Markov model is far from history: it gives {modelled:,.0f} a year, but replaying "
            f"{replay.hours.sum() / 24:,.0f} days gives {replayed:,.0f}. See results.tariff_replay."
        )


def risk_warnings(risks: pd.DataFrame) -> Iterator[str]:
    for column, source in (("replay_risk", "replaying history"), ("chain_risk", "the day-to-day chain")):
        gaps = np.nan_to_num(np.abs(risks[column].to_numpy() - risks["risk"].to_numpy()))
        if gaps.max() > FAR_IN_RISK:
            row = risks.iloc[gaps.argmax()]
            yield (
                f"In year {row['year']:.0f} the paper's independent days give a risk of "
                f"{row['risk']:.1%}, but {source} gives {row[column]:.1%}."
            )
            return


def notes(plant: Appraisal) -> Iterator[str]:
    inputs, settings = plant.inputs, plant.settings
    if not inputs.tracks:
        yield "chain_risk is null: typed-in states say nothing of how one day follows another."
    if not (inputs.prices.history and inputs.generation_track):
        yield "replay_risk is null: a replay needs datasets of both prices and generation."
    if settings.fixed_price_per_mwh is not None:
        yield "fixed_price_per_mwh replaces the premiums, their degression, the floor and the cap."
    elif settings.premium_at_negative_prices and min(each.prices[0] for each in inputs.prices.members) < 0:
        yield "A premium deepens the loss at a negative price, unless premium_at_negative_prices = false."


def design_warnings(limits: Design, row: Mapping[str, Any]) -> Iterator[str]:
    """The limits that a design meets in the Markov model but breaks in the replay."""
    years, risk = row["replay_discounted_payback_years"], row["highest_replay_risk"]
    if limits.max_payback_years is not None and round(years or np.inf, 1) > limits.max_payback_years:
        payback = f"takes {years:.1f} years to pay back" if years else "never pays back"
        yield f"The design breaks max_payback_years when history is replayed: it {payback}."
    if limits.max_risk is not None and risk > limits.max_risk:
        yield f"The design breaks max_risk when history is replayed: its risk is {risk:.1%}."
