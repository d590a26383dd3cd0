"""Australian meter data: a 200 record opens each channel, and a 300 record holds each of its days."""

import re

import numpy as np

from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats import aemo
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.formats.common.positional import FieldLine, read_lines
from data_lake.sources.reading import Reading, Request, Source

FORMAT = "NEM12"
# Estimates and substitutes may be replaced. A final substitute, F, is not.
_PRELIMINARY = ("E", "S")
_CHANNELS = {"load": "E", "generation": "B"}


def recognises(head: FileHead) -> bool:
    """Some retailers leave out the 100 record."""
    return head.has_row(r"200,([^,]*,){6}[km]?(wh|varh),\d+") and head.has_row(r"300,\d{8},")


def read(source: Source, request: Request) -> Reading:
    if request.settings.kind not in _CHANNELS:
        raise lacks_kind(source, request, FORMAT, _CHANNELS)
    offered: list[MarketSeries] = []
    channel = None
    for record in read_lines(source):
        if record.cells[0] == "200":
            channel = record if record.text(4).startswith(_CHANNELS[request.settings.kind]) else None
        elif channel and record.cells[0] == "300":
            offered.append(_day(channel, record))
        elif channel and offered and record.cells[0] == "400":
            _apply_quality(offered[-1], record)
    return market_reading(FORMAT, offered, source, request, timezone=aemo.MARKET_ZONE)


def _day(channel: FieldLine, record: FieldLine) -> MarketSeries:
    minutes = _whole(channel, 8)
    count = 1440 // minutes
    quality = record.text(2 + count)
    if not re.fullmatch(r"[AEFNSV]\d*", quality):
        raise record.error(f"the day does not have {count} readings of {minutes} minutes")
    values = np.array([record.number(2 + index) for index in range(count)])
    midnight = record.day(slice(1, 2)).astype("datetime64[s]") - aemo.UTC_OFFSET
    site = f"{channel.text(1)} {channel.text(4)}"
    return MarketSeries(
        site=site,
        header=site,
        unit=channel.text(7),
        times=midnight + np.arange(count) * np.timedelta64(minutes, "m"),
        minutes=np.full(count, minutes),
        values=values * np.nan if quality == "N" else values,
        lines=np.full(count, record.line),
        preliminary=np.full(count, quality.startswith(_PRELIMINARY)),
    )


def _apply_quality(day: MarketSeries, record: FieldLine) -> None:
    """A 400 record gives the quality of some of the day's intervals."""
    assert day.preliminary is not None
    intervals, quality = slice(_whole(record, 1) - 1, _whole(record, 2)), record.text(3)
    day.preliminary[intervals] = quality.startswith(_PRELIMINARY)
    if quality.startswith("N"):
        day.values[intervals] = np.nan


def _whole(record: FieldLine, field: int) -> int:
    if not 1 <= (number := record.number(field)) <= 1440:
        raise record.error(f'"{record.text(field)}" is not an interval')
    return int(number)
