import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from models.common.calendar.grid import NamedSeries
from models.common.timeseries import Series
from models.wind_portfolio.derive.moments import Moments
from models.wind_portfolio.derive.output import Output
from models.wind_portfolio.derive.sites import candidate_sites, caps_of
from models.wind_portfolio.inputs import Inputs, OutputBasis
from models.wind_portfolio.methods.limits import Limits
from models.wind_portfolio.settings import StudySettings
from models.wind_portfolio.study import run_study


class Wind:
    """A study of output in MW (intervals × sites), without the lake. The sites are s000, s001, ..."""

    def __init__(
        self, mw, *, times=None, minutes=60, places=None, spool=None, rated_mw=2.0, load=None, **settings
    ):
        self.mw = mw = np.asarray(mw)
        times = pd.date_range("2021-01-01", periods=len(mw), freq="h", tz="UTC") if times is None else times
        minutes = np.broadcast_to(minutes, len(mw))
        names = pd.Index([f"s{site:03}" for site in range(mw.shape[1])], name="site")
        blank = {"lat": np.nan, "lon": np.nan, "altitude_m": np.nan, "region": None, "attributes": None}
        self.settings = StudySettings(wind="w", **settings)
        self.places = candidate_sites(pd.DataFrame(blank | (places or {}), names), self.settings)
        sites, columns = tuple(self.places.index), names.isin(self.places.index)
        month = times.year * 12 + times.month
        pieces = (
            Series(times[month == one], minutes[month == one], sites, mw[month == one][:, columns])
            for one in month[times.month.isin(self.settings.months)].unique()
        )
        self.output = Output.gather(sites, pieces, spool)
        end = times[-1] + pd.Timedelta(minutes=minutes[-1])
        self.record = Inputs.of(
            self.output,
            self.settings,
            places=self.places,
            rated_mw=rated_mw,
            basis=OutputBasis(is_uncalibrated=True, includes_losses=bool(self.settings.loss_factor)),
            span_us=(times[0].value // 1000, end.value // 1000),
            moments_in=lambda year: Moments.of(self.output.during([year])),
        )
        self.moments, self.load_kw = self.record.moments, None
        if load is not None:  # in MW, on the same times unless it has its own
            own = load.index if isinstance(load, pd.Series) else times
            step = np.full(len(own), (own[1] - own[0]) // pd.Timedelta(minutes=1))
            series = Series(own, step, ("all",), 1000.0 * np.array(load)[:, None])
            self.load_kw = NamedSeries(dataset="d", series=series)

    @property
    def limits(self):
        return Limits.of(caps_of(self.places, self.moments.mean, self.settings))

    def solve(self):
        self.outcome = run_study(self.record, self.settings, load_kw=self.load_kw)
        assert all(audit.max_violation <= audit.tolerance for audit in self.outcome.audits)
        return self

    def table(self, name, *key):
        table = self.outcome.tables[f"results.wind_{name}"]
        return table.set_index(list(key)) if key else table

    def shares(self, portfolio):
        shares = self.table("allocations", "portfolio", "site").share[portfolio]
        return shares.reindex(self.places.index, fill_value=0).to_numpy()


@pytest.fixture(scope="session")
def wind():
    return Wind


@pytest.fixture(scope="session")
def weather():
    """Synthetic output of a 2 MW turbine, correlated between neighbouring sites and hours."""

    def make(hours, sites, seed=0):
        random = np.random.default_rng(seed)
        noise = lfilter([0.6], [1, -0.8], random.standard_normal((hours, sites + 5)), axis=1)[:, 5:]
        speed = random.uniform(6, 9, sites) + 3.5 * lfilter([0.44], [1, -0.9], noise, axis=0)
        return (0.25 * (speed - 4)).clip(0, 2)

    return make


@pytest.fixture(scope="session")
def awkward(wind, weather):
    """A seeded study with some of: twin sites, a calm site, few hours, float32, and caps of each kind."""

    def make(seed, **settings):
        random = np.random.default_rng(seed)
        sites = int(random.integers(6, 70))
        mw = weather(int(random.choice([5, 40, 300])), sites, seed).astype(random.choice(["f4", "f8"]))
        if random.random() < 0.5:
            mw[:, 0] = mw[:, mw.mean(axis=0).argmax()]
        if random.random() < 0.3:
            mw[:, 1] = 0
        caps = [
            {},
            {"max_share": random.choice([0.25, 0.5, 2 / sites, 1 / sites])},
            {"region_caps": {"a": 0.2, "b": 0.5}, "site_caps": {"s002": 0.05}},
            {"region_caps": {"a": 0.25, "b": 0.25, "c": 0.5}, "max_share": 0.3},
        ][seed % 4]
        return wind(mw, places={"region": np.resize(list("abc"), sites)}, **caps, **settings)

    return make
