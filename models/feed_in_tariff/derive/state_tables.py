"""The chains as tables. They do not depend on the tariff, so scenarios share them."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from models.common.outcome import Outcome
from models.common.units import HOURS_PER_DAY
from models.feed_in_tariff.derive.markov_chain import Chain
from models.feed_in_tariff.derive.price_chain import PriceHistory
from models.feed_in_tariff.derive.price_holdout import holdout_table
from models.feed_in_tariff.inputs import Inputs

FAR_FROM_FITTED = 0.25
"""A held-out year whose mean price is further than this share from the fitted one earns a warning."""


def describe_states(inputs: Inputs, peak_states: int) -> Outcome:
    price, generation, load = inputs.chains
    tables = {
        "derived.price_states": states([price], first=0, price_per_mwh=price.levels),
        "derived.generation_states": states([generation], generation_kw=generation.levels),
        "derived.load_states": states([load], load_kw=load.levels),
        "derived.margin_states": _margin_states(inputs),
        "derived.tariff_transitions": _transitions(inputs),
    }
    warnings = [warning for track in inputs.tracks.values() for warning in track.gap_warnings()]
    if history := inputs.prices.history:
        tables["derived.price_days"] = _price_days(history)
        tables["derived.price_day_transitions"] = _day_transitions(price)
        if len(holdout := holdout_table(history, peak_states)):
            tables["derived.price_holdout"] = holdout
            warnings += _holdout_warnings(holdout)
    return Outcome(tables=tables, warnings=warnings)


def states(chains: Sequence[Chain], first: int = 1, **columns: NDArray) -> pd.DataFrame:
    """The states that independent chains make together, the last chain running fastest."""
    probabilities = reduce(np.multiply.outer, [chain.probabilities for chain in chains]).ravel()
    departures = reduce(np.add.outer, [chain.rates_per_day.sum(axis=1) for chain in chains]).ravel()
    return pd.DataFrame(
        {
            "state": first + np.arange(len(probabilities)),
            **columns,
            "probability": probabilities,
            "departure_rate_per_day": departures,
            "frequency_per_day": probabilities * departures,
            "mean_duration_hours": HOURS_PER_DAY / np.where(departures > 0, departures, np.nan),
        }
    )


def _margin_states(inputs: Inputs) -> pd.DataFrame:
    generation, load = np.indices((len(inputs.generation.levels), len(inputs.load.levels))).reshape(2, -1) + 1
    margin_kw = inputs.margin_generation_kw - inputs.margin_load_kw
    return states(inputs.chains[1:], generation_state=generation, load_state=load, margin_kw=margin_kw)


def _transitions(inputs: Inputs) -> pd.DataFrame:
    price, generation, load = (sparse.csr_array(chain.rates_per_day) for chain in inputs.chains)
    margin = sparse.kronsum(load, generation)
    rates = {"price": price, "generation": generation, "load": load, "margin": margin}
    rates["cost_benefit"] = sparse.kronsum(margin, price)
    return pd.concat([_rate_rows(chain, matrix) for chain, matrix in rates.items()], ignore_index=True)


def _rate_rows(chain: str, rates: sparse.sparray) -> pd.DataFrame:
    origins, targets, values = sparse.find(rates)
    first = 0 if chain == "price" else 1
    rows = {"from_state": origins + first, "to_state": targets + first, "rate_per_day": values}
    return pd.DataFrame({"chain": chain, **rows}).sort_values(["from_state", "to_state"])


def _price_days(history: PriceHistory) -> pd.DataFrame:
    days = {
        "date": history.track.calendar.dates.astype(object),
        "hours": history.track.day_hours,
        "state": history.day_classes + 1,
        "peak_price_per_mwh": history.day_peaks,
        "rest_price_per_mwh": history.day_rests,
    }
    return pd.DataFrame(days)[history.day_classes >= 0].reset_index(drop=True)


def _day_transitions(price: Chain) -> pd.DataFrame:
    origins, targets = np.indices(price.days.steps.shape).reshape(2, -1) + 1
    return pd.DataFrame({"from_state": origins, "to_state": targets, "probability": price.days.steps.ravel()})


def _holdout_warnings(holdout: pd.DataFrame) -> list[str]:
    fitted, actual = holdout["fitted_price_per_mwh"], holdout["actual_price_per_mwh"]
    excess = (actual - fitted).abs() - FAR_FROM_FITTED * fitted.abs()
    worst = excess.idxmax()
    if excess[worst] <= 0:
        return []
    return [
        f"Prices differ much between years: a chain fitted without {holdout['year'][worst]} expects a mean "
        f"of {fitted[worst]:,.2f}, but that year's was {actual[worst]:,.2f}. See derived.price_holdout."
    ]
