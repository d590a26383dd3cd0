"""AEMO's monthly price and demand files."""

from __future__ import annotations

import pandas as pd

from data_lake.sources.reading import Block, Reading, Request, Source
from data_lake.sources.refusals import lacks_kind
from data_lake.sources.sample import Sample


def recognises(sample: Sample) -> bool:
    return sample.text.startswith("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,")


def read(source: Source, request: Request) -> Reading:
    kind = request.settings.kind
    if kind not in ("price", "load"):
        raise lacks_kind(source, request, "AEMO", ["price", "load"])
    rows = pd.read_csv(source.path)
    ends = pd.to_datetime(rows.SETTLEMENTDATE, format="ISO8601")
    minutes = (ends > "2021-10-01").map({True: 5, False: 30}).to_numpy()
    block = Block(
        times=ends.to_numpy() - (minutes + 600).astype("timedelta64[m]"),
        minutes=minutes,
        sites=[rows.REGION[0]],
        values=rows[["RRP"]].to_numpy(float)
        if kind == "price"
        else rows[["TOTALDEMAND"]].to_numpy(float) * 1000,
        lines=rows.index.to_numpy() + 2,
    )
    currency = "AUD" if kind == "price" else None
    return Reading(format="AEMO", blocks=[block], timezone="Australia/Brisbane", currency=currency)
