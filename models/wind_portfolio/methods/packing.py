"""One planner's portfolios as plain arrays, to keep between runs."""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.methods.optimum import Optimum
from models.wind_portfolio.solve import Portfolio


def pack(portfolios: Sequence[Portfolio]) -> dict[str, np.ndarray]:
    labels = [
        _fields(portfolio) | {"optimum": portfolio.optimum and _fields(portfolio.optimum)}
        for portfolio in portfolios
    ]
    return {"shares": np.array([one.shares for one in portfolios]), "labels": np.array(json.dumps(labels))}


def unpack(arrays: Mapping[str, np.ndarray], limits: Limits) -> list[Portfolio]:
    portfolios = []
    for shares, labels in zip(arrays["shares"], json.loads(str(arrays["labels"])), strict=True):
        if claim := labels["optimum"]:
            labels["optimum"] = Optimum(shares=shares, limits=limits, **claim)
        portfolios.append(Portfolio(shares=shares, **labels))
    return portfolios


def _fields(item: Portfolio | Optimum) -> dict[str, object]:
    return {name: value for name, value in vars(item).items() if name not in ("shares", "limits")}
