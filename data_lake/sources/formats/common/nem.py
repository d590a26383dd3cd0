"""The clock of Australia's National Electricity Market, which AEMO's files share."""

import numpy as np
from numpy.typing import NDArray

from data_lake.sources.formats.common.market import MarketSeries
from data_lake.sources.formats.common.provider_table import ProviderTable
from data_lake.sources.stamp_convention import steps_minutes

MARKET_ZONE = "Australia/Brisbane"
VARIABLES = {"price": ("RRP", "AUD/MWh"), "load": ("TOTALDEMAND", "MW")}

_FEW_ROWS = 12
UTC_OFFSET = np.timedelta64(10, "h")
_LAST_HALF_HOUR_END = np.datetime64("2021-10-01T00:00")


def region_series(table: ProviderTable, region: str, *, dispatch: bool = False) -> MarketSeries:
    """One region's rows. Dispatch has always been by five minutes, and trading since October 2021."""
    name, unit = VARIABLES[table.request.settings.kind]
    ends = table.stamps(table.need("SETTLEMENTDATE"))
    minutes = np.where(dispatch | (ends > _LAST_HALF_HOUR_END), 5, 30)
    if stated := table.request.settings.interval_minutes:
        minutes[:] = stated
    else:
        _check_step(table, ends, minutes)
    return MarketSeries(
        site=region,
        header=name,
        unit=unit,
        times=ends - minutes.astype("timedelta64[m]") - UTC_OFFSET,
        minutes=minutes,
        values=table.numbers(table.need(rf"{name}\b.*")),
        lines=table.cells.lines,
        understood=["stamps mark the end of each interval, in market time (UTC+10)"],
    )


def _check_step(table: ProviderTable, ends: NDArray[np.datetime64], minutes: NDArray[np.integer]) -> None:
    """A file that someone has averaged or thinned keeps its columns, and only its stamps show it."""
    off_step = ends.astype("datetime64[m]").astype(np.int64) % minutes != 0
    if off_step.any() or (ends.size > _FEW_ROWS and steps_minutes(ends).min() > minutes.max()):
        row = off_step.argmax()
        raise table.cells.error(
            row,
            f"the rows are not the market's {minutes[row]}-minute intervals. Use the file as it was "
            f"downloaded, or set interval_minutes {table.request.section}.",
        )
