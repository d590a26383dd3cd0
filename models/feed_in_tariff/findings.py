"""The headline, the reason for each null figure, and the warnings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.calendar.seasons import short_record_warnings
from models.common.text import brief, brief_percent, span
from models.feed_in_tariff.appraisal import tariff
from models.feed_in_tariff.appraisal.investment import Investment
from models.feed_in_tariff.appraisal.markov import Appraisal
from models.feed_in_tariff.settings import Design, StudySettings

NOTABLE_RISK = 0.05
FAR_IN_RISK = 0.05
FAR_IN_INCOME = 0.05
FEW_YEARS = 9
"""With fewer years than this, even the worst of them is exceeded less than 90% of the time."""


def terms(settings: StudySettings) -> str:
    """The tariff in words."""
    floor, cap = settings.price_floor_per_mwh, settings.price_cap_per_mwh
    if settings.fixed_price_per_mwh is not None:
        parts = [f"a fixed price of {brief(settings.fixed_price_per_mwh)} per MWh"]
    elif _is_contract_for_difference(settings):
        parts = [f"a contract for difference at a strike price of {brief(floor or 0)} per MWh"]
    else:
        low, high = map(brief_percent, (settings.premium_low, settings.premium_high))
        premiums = f"a premium of {low}" if low == high else f"premiums of {low} (low) and {high} (high)"
        parts = [premiums] if settings.premium_low or settings.premium_high else []
        limits = {"floor": floor, "cap": cap}
        parts += [
            f"a {name} of {brief(price)} per MWh" for name, price in limits.items() if price is not None
        ]
    if settings.indexation_rate:
        parts[-1] += f", indexed at {brief_percent(settings.indexation_rate)} a year"
    if not parts:
        return "no support"
    return " and ".join(parts) + (
        "" if tariff.is_supported(settings).all() else f" for {span(settings.support_years or 0, 'year')}"
    )


def _is_contract_for_difference(settings: StudySettings) -> bool:
    floor = settings.price_floor_per_mwh
    return settings.fixed_price_per_mwh is None and floor is not None and floor == settings.price_cap_per_mwh


def headline(plant: Investment, design: str, currency: str | None, is_scheduled: bool = False) -> str:
    """`design` describes the tariff, if it was designed."""
    settings, years, life = plant.settings, plant.discounted_payback_years, plant.earnings.battery
    given = "it" if design else terms(settings)
    if life and (life.size_kw or life.size_kwh):
        given += f" and a battery of {brief(life.size_kw)} kW and {brief(life.size_kwh)} kWh"
        given += " scheduled one day ahead" * is_scheduled
    elif life and life.battery.range_kw[1] and life.battery.range_kwh[1]:
        given += " and no battery, since none pays"
    value = brief(round(plant.npv, 2), currency) + (" after tax" if settings.finance.tax_rate else "")
    worth = f"the {'equity' if settings.has_debt else 'plant'} has an NPV of {value}"
    if design:
        return f"{design}; with {given}, {worth}."
    if years is None:
        return f"With {given}, {worth} and does not pay back at its discount rate."
    return f"With {given}, {worth} and pays back in {span(round(years, 1), 'year')}, discounted."


def caveat(plant: Investment) -> str:
    """The one that matters most, if any."""
    if not plant.replay.is_history:
        return "Prices and output are taken as unrelated."
    if (plant.min_dscr is not None or plant.settings.has_loan) and (
        risk := plant.highest_risk()
    ) >= NOTABLE_RISK:
        return f"Up to {brief(round(100 * risk, 1))}% of months fall short of the loan's payments."
    if "generation" in plant.markov.inputs.borrowed:
        return "Prices and output are of different years, so income is likely too high."
    return "" if len(plant.replay.years.whole) > 1 else "The record is too short to show how years differ."


def design_headline(settings: StudySettings, status: str, public_cost: float, currency: str | None) -> str:
    cost = (
        f"{'saves' if public_cost < 0 else 'costs'} the public {brief(round(abs(public_cost), 2), currency)}"
    )
    return f"The cheapest tariff{' found' * (status != 'optimal')} within the limits has {terms(settings)}, and {cost}"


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


def settings_warnings(plant: Investment) -> Iterator[str]:
    settings, markov, life = plant.settings, plant.markov, plant.settings.life_years
    if settings.has_loan and markov.loan_years > life:
        yield f"The loan outlasts the plant, so payments after year {life} are missed. Shorten loan_years."
    yield from settings.finance.warnings(life)
    if settings.finance.debt_dscr:
        financing = plant.financing
        if plant.min_dscr is None:
            yield "Benefit does not exceed upkeep in any year of the loan, so finance.debt_dscr lends nothing."
        elif financing.debt.amount >= (1 - 1e-9) * (financing.capital - financing.grant):
            yield "finance.debt_dscr lends the plant's whole cost, which no lender would. Set finance.max_debt_share."
    if settings.first_year and (last := max(markov.inputs.later, default=0) + 1) < life:
        yield f"The prices end in {settings.first_year + last - 1}, project year {last}. Later years repeat that one."
    if unused := [str(year) for year in settings.later_prices if year > life]:
        yield f"later_prices has year {unused[0]}, after the plant has closed. The years before it lead up to it."
    if markov.degression and markov.degression.final_premium_low > settings.premium_low:
        yield "degression.final_premium_low is above premium_low, so the premium stays as it is."
    if settings.fixed_price_per_mwh is None and markov.is_high.all():
        yield "high_states covers every price state, so premium_low is never paid. Lower high_states."


def data_warnings(plant: Investment) -> Iterator[str]:
    inputs, replay, is_high = plant.markov.inputs, plant.replay, plant.markov.is_high
    yield from inputs.borrowing_warnings
    if replay.is_history and "generation" in inputs.borrowed:
        yield (
            "Prices and output are of different years, so the replay keeps their daily and seasonal pattern but "
            "not how prices fall on windy or sunny days. Income is likely too high: give both for the same dates."
        )
    short = [
        warning
        for track in inputs.tracks.values()
        for warning in short_record_warnings(f"Dataset {track.name}", track.starts_us, track.hours)
    ]
    if not short and len(replay.tracks) > 1:
        short = short_record_warnings("The time that the datasets share", replay.starts_us, replay.hours)
    yield from short
    if len(plant.replay.years.whole) == 1:
        yield (
            "One year of history cannot show how years differ, so the benefit has no P90 and "
            "results.tariff_spread is far too narrow. Give more years before you lend or invest."
        )
    if {"prices", "generation"} <= inputs.tracks.keys() and not replay.is_history:
        yield "History is not replayed, since prices and generation share under 30 days. They are taken as unrelated."
    elif replay.is_history and not replay.shows_risk:
        yield (
            "Prices and generation share no 30 whole days in a row, so risk takes days as independent, which "
            "understates it. To fill short gaps, set max_gap_hours on the dataset."
        )
    elif len(replay.tracks) < len(inputs.tracks):
        yield "The load shares too few days with the other data, so its states are used instead."
    if inputs.prices.history and (peaks := len(is_high) - 1) < plant.settings.peak_states:
        yield (
            f"The days' peak prices are too few or too alike for {plant.settings.peak_states} peak states. "
            f"The chain has {peaks}, and {is_high.sum()} earn premium_high."
        )


def design_warnings(plant: Investment, limits: Design) -> Iterator[str]:
    settings = plant.settings
    if _is_contract_for_difference(settings):
        yield "No premium changes a contract for difference. To design its strike, give fixed_price_per_mwh."
    if limits.max_risk is not None and not settings.has_debt and plant.markov.inputs.load.levels.any():
        yield "Without finance.debt_share, max_risk charges the site's whole bill to the plant, as the paper does."
    if limits.max_risk is not None and not plant.replay.is_history:
        yield (
            "With no history of both prices and generation, the design takes days as independent. Real months "
            "vary more, so its risk is likely too low."
        )


def notes(plant: Investment) -> Iterator[str]:
    inputs, settings = plant.markov.inputs, plant.settings
    if 1 < (years := len(plant.replay.years.whole)) < FEW_YEARS:
        yield f"With {years} years on record, P90 is the worst of them, and a worse year is quite likely."
    if years and not plant.replay.is_history:
        yield f"results.tariff_spread varies only the {' and '.join(plant.replay.tracks)}: the rest has no history."
    if inputs.later:
        yield "A project year between two with prices is a blend of them. The paper's method has only year 1's."
    if plant.irr is None:
        yield "irr is null: the equity's cash flows have no rate of return, or several."
    if settings.fixed_price_per_mwh is not None:
        yield "fixed_price_per_mwh replaces the premiums, their degression, the floor and the cap."
    elif (
        tariff.premium_can_deepen_a_loss(inputs.prices, settings) and not settings.curtail_at_negative_prices
    ):
        yield "A premium deepens the loss at a negative price, unless premium_at_negative_prices = false."
    if inputs.load_track and inputs.load.probabilities @ inputs.load.levels > settings.capacity_kw:
        yield "The mean load exceeds capacity_kw. If the dataset only lends its shape, set load_scale."


def paper_notes(plant: Investment, risks: pd.DataFrame) -> Iterator[str]:
    """What should temper the paper's figures, on which the headline does not rest."""
    markov, life = plant.markov, plant.settings.life_years
    years = markov.discounted_payback_years
    if years and years > life:
        yield f"The discounted payback of {years:.1f} years falls after the plant's life of {life} years."
    if plant.settings.loan_years == "payback" and (years or np.inf) > life:
        yield "The loan cannot be tied to the payback, so it runs for the plant's life."
    if markov.loan_years > life and not plant.settings.has_loan:
        yield f"The loan outlasts the plant, so payments after year {life} are missed."
    if not markov.inputs.tracks:
        yield "chain_risk is null: typed-in states say nothing of how one day follows another."
    if not plant.replay.shows_risk:
        yield "replay_risk is null: it needs 30 whole days in a row of both prices and generation."
    replayed, modelled = plant.site_incomes[0], markov.incomes[0]
    if plant.replay.is_history and abs(replayed - modelled) > FAR_IN_INCOME * abs(modelled):
        yield f"Its income of {modelled:,.0f} a year is far from history, which gives {replayed:,.0f}."
    for column, source in (("replay_risk", "replaying history"), ("chain_risk", "the day-to-day chain")):
        gaps = np.nan_to_num(np.abs(risks[column].to_numpy() - risks["risk"].to_numpy()))
        if gaps.max() > FAR_IN_RISK:
            row = risks.iloc[gaps.argmax()]
            yield (
                f"In year {row['year']:.0f} independent days give a risk of {row['risk']:.1%}, but {source} "
                f"gives {row[column]:.1%}."
            )
            return
