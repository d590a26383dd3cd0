"""The rival of the wind pipeline: NetCDF files to a frontier with xarray, NumPy and cvxpy, and no checks."""

import json
from collections.abc import Sequence
from pathlib import Path

import cvxpy as cp
import numpy as np
import xarray as xr


def frontier_by_cvxpy(mean: np.ndarray, covariance: np.ndarray, targets_mw: Sequence[float]) -> list[float]:
    """The least variances. The problem is compiled once, and cvxpy is spared its test of convexity."""
    shares, target = cp.Variable(len(mean), nonneg=True), cp.Parameter()
    variance = cp.quad_form(shares, cp.psd_wrap(covariance))
    problem = cp.Problem(cp.Minimize(variance), [cp.sum(shares) == 1, mean @ shares >= target])
    variances = []
    # The last target is the best site's own mean, which rounding can put just out of reach.
    for target.value in np.minimum(targets_mw, mean.max() * (1 - 1e-8)):
        variances.append(problem.solve(cp.CLARABEL))
    return variances


def print_frontier(folder: str, targets_mw: Sequence[float]) -> None:
    wind = xr.concat([xr.open_dataset(path) for path in sorted(Path(folder).glob("*.nc"))], "valid_time")
    speed = np.hypot(wind.u100, wind.v100).to_numpy().reshape(len(wind.valid_time), -1)
    output = np.where(speed < 25, 0.25 * (speed.clip(4, 12) - 4), 0)
    variances = frontier_by_cvxpy(output.mean(axis=0, dtype=float), np.cov(output.T), targets_mw)
    print(json.dumps(np.sqrt(variances).tolist()))
