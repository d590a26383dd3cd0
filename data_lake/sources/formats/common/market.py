"""What the market formats share: choosing among a file's series, and making them a reading."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from data_lake.sources.arrays import Flags, Floats, Times, Wholes
from data_lake.sources.errors import NoReadings, listed, needs_column, one_currency
from data_lake.sources.formats.common.conversion import Conversion, is_named, not_a_column
from data_lake.sources.reading import Block, Reading, Request, Source


@dataclass(frozen=True, kw_only=True)
class MarketSeries:
    """Some or all of one site's readings, in the file's own unit."""

    site: str
    header: str
    unit: str
    times: Times
    minutes: Wholes
    values: Floats
    lines: Wholes | None = None
    preliminary: Flags | None = None
    optional: bool = False
    """Read only if `columns` names it, as a residual load is no load."""
    understood: Sequence[str] = ()
    repairs: Sequence[str] = ()


def market_reading(
    format: str, offered: Sequence[MarketSeries], source: Source, request: Request, *, timezone: str
) -> Reading:
    wanted, kind = _choose(offered, source, request), request.settings.kind
    chosen = [series for series in wanted if not np.isnan(series.values).all()]
    if not chosen:
        raise NoReadings(
            f"{source.name}: the file has no {kind} readings. Check kind and files {request.section}."
        )
    spellings = dict.fromkeys((series.unit, series.header) for series in chosen)
    conversions = {spelling: Conversion.of(*spelling, source, request) for spelling in spellings}
    understood = [f'{kind} from "{header}" {conversion}' for (_, header), conversion in conversions.items()]
    empty = sorted({series.site for series in wanted} - {series.site for series in chosen})
    repairs = [f'"{site}" has no readings, and was left out' for site in empty]
    by_site = defaultdict(list)
    for series in chosen:
        values = conversions[series.unit, series.header].apply(series.values, series.minutes)
        by_site[series.site].append(replace(series, values=values[:, None]))
    return Reading(
        format=format,
        blocks=[_block(parts) for parts in by_site.values()],
        timezone=timezone,
        currency=one_currency((each.unit.currency for each in conversions.values()), source.name, request),
        understood=list(dict.fromkeys([*understood, *(note for each in chosen for note in each.understood)])),
        repairs=list(dict.fromkeys([*repairs, *(note for each in chosen for note in each.repairs)])),
    )


def _choose(offered: Sequence[MarketSeries], source: Source, request: Request) -> list[MarketSeries]:
    """Select the series to read. The `columns` setting may name a header or a site."""
    settings = request.settings
    sites = list(dict.fromkeys(series.site for series in offered))
    for name in settings.columns or ():
        if not any(_answers_to(series, [name]) for series in offered):
            raise not_a_column(name, sites, source, request)
    names = settings.columns
    chosen = [each for each in offered if (_answers_to(each, names) if names else not each.optional)]
    # One nameplate cannot serve several kinds of plant.
    metered = {each.site for each in chosen if each.unit != "pu"}
    shares_nameplate = settings.kind == "generation" and len(metered) > 1
    if shares_nameplate or (sites and not chosen):
        raise needs_column(f"{source.name}: the file has {listed(sites)}", sites, request)
    return chosen


def _answers_to(series: MarketSeries, names: Sequence[str]) -> bool:
    return is_named(series.header, names) or is_named(series.site, names)


def _block(parts: Sequence[MarketSeries]) -> Block:
    """Join a site's series. An XML document has one for each day, and ingest is faster with one block."""
    joined: dict[str, Any] = {}
    for name in ("times", "minutes", "values", "lines", "preliminary"):
        arrays = [getattr(part, name) for part in parts]
        joined[name] = None if any(array is None for array in arrays) else np.concatenate(arrays)
    return Block(sites=[parts[0].site], **joined)
