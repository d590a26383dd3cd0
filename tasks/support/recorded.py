"""The values that a setting takes from the data, so that they can be held to its plausible range."""

import pandas as pd

from models.common.site_columns import further_columns
from tasks.studies.context import Context


def largest_recorded(context: Context, given: object) -> float:
    """`given` may name a yearly series, or a column of a table of sites. Anything else gives 0."""
    series, values = getattr(given, "series", None), list[object]()
    for dataset in map(context.dataset, context.datasets):
        if dataset.kind != "history":
            is_column = type(given) is str  # The name of a dataset has a type of its own.
            values += [row.get(str(given)) for row in further_columns(dataset.sites)] if is_column else []
        elif series and getattr(given, "dataset", None) in (None, dataset.name):
            rows = dataset.history()
            values += rows.loc[rows["technology"] == series, "value"].tolist()
    return float(pd.to_numeric(pd.Series([0, *values]), errors="coerce").max())
