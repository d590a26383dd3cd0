"""The exact bill of any series, line by line."""

import numpy as np
import pandas as pd

from models.utility_tariff.charges import Account
from models.utility_tariff.piecewise import Flow
from models.utility_tariff.schedule import Schedule

NEGLIGIBLE = 1e-9
COLUMNS = ["month", "item", "name", "quantity", "unit", "cost"]


def bill(schedule: Schedule, net_kw: np.ndarray) -> pd.DataFrame:
    """`net_kw` is import less export in each interval. Lines with nothing on them are left out."""
    net_kw = np.asarray(net_kw, dtype=float)
    bills = Account(schedule, Flow(net_kw, net_kw, net_kw)).bills()
    rows = [
        (month, line.item, line.name, max(line.quantity.value, 0.0), line.unit, line.cost.value + 0.0)
        for month, lines in zip(schedule.months, bills, strict=True)
        for line in lines
        if not abs(line.cost.value) <= NEGLIGIBLE
        or (line.item in ("energy", "demand") and line.quantity.value > NEGLIGIBLE)
    ]
    types = {"month": "period[M]", "quantity": float, "cost": float}
    return pd.DataFrame(rows, columns=COLUMNS).astype(types)
