"""The answer in words, and what should temper it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.common.text import money, some
from models.procurement.results import Results


def headline(summary: pd.Series, consumers: int) -> str:
    saving = round(summary["saving"], 2)
    amount = money(abs(saving), summary["currency"])
    share = "" if np.isnan(summary["saving_share"]) else f" ({abs(summary['saving_share']):.1%})"
    who = "the consumer" if consumers == 1 else f"the {consumers} consumers"
    effect = f"saves {who} {amount}" if saving >= 0 else f"costs {who} an extra {amount}"
    return (
        f"Buying {np.nan_to_num(summary['renewable_share']):.1%} of the load from the plants {effect}{share} "
        f"over {summary['hours'] / 24:,.4g} days. The peak drawn from the utility goes from "
        f"{summary['baseline_peak_kva']:,.0f} to {summary['optimal_peak_kva']:,.0f} kVA."
    )


def bill_warnings(results: Results) -> Iterator[str]:
    bills, settings = results.bills, results.parameters.settings
    part = bills.loc[bills["month_share"] < 1].drop_duplicates("month")
    if len(part):
        months = [f"{row.month} ({row.month_share * 100:.4g}%)" for row in part.itertuples()]
        yield f"Only part of {some(months)} is billed, with demand charges in proportion to the hours covered."
    if worse := bills.loc[bills["worse_off"], "consumer"].unique().tolist():
        yield (
            f"Worse off than with the utility alone, in at least one month: {some(worse)}. The total is what "
            "is minimised; see worse_off in results.procurement_bills."
        )
    if settings.prices and settings.energy_per_kwh:
        yield f"The utility's rate is the prices in {settings.prices} plus energy_per_kwh; set that to 0 if unwanted."
