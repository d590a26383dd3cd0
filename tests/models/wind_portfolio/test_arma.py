import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from models.wind_portfolio.derive.arma import fit_orders


def test_a_known_process_is_recovered_across_a_gap():
    scores = lfilter([1, 0.5], [1, -1.2, 0.4], np.random.default_rng(0).normal(0, 0.3, 4000))
    scores[1000:1200] = np.nan
    chosen = min(fit_orders(scores, 3), key=lambda order: order["bic"])
    assert chosen["ar"] + chosen["ma"] == pytest.approx([1.2, -0.4, 0.5], abs=0.05)
    assert chosen["noise_variance"] == pytest.approx(0.09, rel=0.06)


def test_a_simulation_is_seeded_and_keeps_the_bounds_the_profile_and_the_persistence(wind, weather):
    times = pd.date_range("2021-03-01", "2021-04-30 23:00", freq="h", tz="Europe/Berlin")
    mw = weather(len(times), 2) * (times.hour != 3)[:, None]
    given = {"times": times, "policies": [], "targets_mw": [0], "arma_max_order": 1, "simulation_runs": 6}

    def simulated(**more):
        return wind(mw, **given, **more).solve().table("simulation").query("series == 's001'")

    years = simulated(simulate=["s001", "frontier_01"])
    assert list(years.query("run == 1").time) == list(times)
    assert years.output_mw.between(0, 2).all()
    assert (years.output_mw[years.time.dt.hour == 3] == 0).all()
    assert years.output_mw.mean() == pytest.approx(mw[:, 1].mean(), rel=0.08)
    assert years.output_mw.autocorr() == pytest.approx(pd.Series(mw[:, 1]).autocorr(), abs=0.08)
    assert list(years.output_mw) == list(simulated(simulate=["s001"]).output_mw)
    assert list(years.output_mw) != list(simulated(simulate=["s001"], seed=1).output_mw)
