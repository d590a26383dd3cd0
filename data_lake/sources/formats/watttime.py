"""WattTime's emission rates, as version 3 of its API returns them."""

import numpy as np
import pandas as pd

from data_lake.sources.documents import expected_layout, read_json
from data_lake.sources.errors import lacks_kind
from data_lake.sources.file_head import FileHead
from data_lake.sources.formats.common.market import MarketSeries, market_reading
from data_lake.sources.reading import Reading, Request, Source

FORMAT = "WattTime"


def recognises(head: FileHead) -> bool:
    return head.is_json_with("data", "point_time")


def read(source: Source, request: Request) -> Reading:
    document = read_json(source)
    with expected_layout(source, FORMAT):
        meta, points = document["meta"], pd.DataFrame(document["data"])
        series = MarketSeries(
            site=str(meta["region"]),
            header=str(meta["signal_type"]),
            unit=str(meta["units"]),
            times=pd.to_datetime(points["point_time"], utc=True, format="ISO8601").to_numpy("datetime64[s]"),
            minutes=np.full(len(points), int(meta["data_point_period_seconds"]) // 60),
            values=points["value"].to_numpy(float),
        )
    if request.settings.kind != "carbon":
        raise lacks_kind(source, request, FORMAT, [series.header])
    return market_reading(FORMAT, [series], source, request, timezone="UTC")
