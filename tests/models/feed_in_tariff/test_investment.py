import numpy as np
import numpy_financial as npf
import pytest
from scipy import stats

from models.feed_in_tariff.appraisal.variability import p50_and_p90, spread, years_on_record

STEADY = {"load_kw": 0, "fixed_price_per_mwh": 100}


@pytest.mark.parametrize(
    ("rules", "earns", "stops"),
    [
        ({}, lambda p: 1.4 * p, False),
        ({"price_floor_per_mwh": 20, "price_cap_per_mwh": 90}, lambda p: np.clip(1.4 * p, 20, 90), False),
        ({"curtail_at_negative_prices": True}, lambda p: 1.4 * p, True),
        ({"curtail_at_negative_prices": True, "fixed_price_per_mwh": 70}, lambda p: 70, False),
        (
            {
                "curtail_at_negative_prices": True,
                "fixed_price_per_mwh": 70,
                "premium_at_negative_prices": False,
            },
            lambda p: 70,
            True,
        ),
    ],
)
@pytest.mark.parametrize("metering", ["net", "gross"])
def test_the_replay_against_a_sum_over_half_hours(invest, series, spiky, rules, earns, stops, metering):
    prices, load = np.repeat(spiky, 2)[: 48 * 100] - 30, np.tile([5.0, 25], 100)
    output = np.clip(70 - prices, -1, 100)
    terms = {
        "premium_low": 0.4,
        "premium_high": 0.4,
        "price_growth_rate": 0.02,
        "generation_growth_rate": -0.01,
    }
    data = series(spiky - 30), series(output, 30), series(load, 720)
    case = invest(*data, metering=metering, support_years=10, life_years=20, **terms, **rules)

    def benefits(age):
        market, kw = prices * 1.02**age, output * 0.99**age
        if stops or (age >= 10 and "curtail_at_negative_prices" in rules):
            kw = kw * (market >= 0)
        sold = np.maximum(kw - np.repeat(load, 24) * (metering == "net"), 0)
        return (sold * (earns(market) if age < 10 else market) + (kw - sold) * market) / 2000

    assert case.benefits[[0, 9, 10]] == pytest.approx([3.65 * benefits(age).sum() for age in (0, 9, 10)])
    incomes = benefits(0) - np.repeat(load, 24) * prices / 2000
    months = np.array([incomes[48 * day : 48 * (day + 30)].sum() for day in range(71)])
    assert case.month_incomes[0] == pytest.approx(months)
    assert case.replay_risks[0] == pytest.approx(np.mean(months < case.markov.loan_payment))
    weights = np.maximum(output, 0) * (prices >= 0 if stops else 1)
    assert case.captured_price == pytest.approx(np.average(prices, weights=weights))


@pytest.mark.parametrize("fitted", [(), ("prices",), ("generation",), ("prices", "generation")])
def test_the_replay_and_the_states_agree_when_output_is_steady(invest, series, spiky, fitted):
    data = {"prices": series(spiky), "generation": series([40] * 730, 1440)}
    terms = {
        "load_kw": None,
        "load_states_kw": [10, 60],
        "load_probabilities": [0.8, 0.2],
        "price_cap_per_mwh": 500,
    }
    growth = {"price_growth_rate": 0.01, "generation_growth_rate": -0.01, "support_years": 20}
    degression = {"final_premium_low": 0.2, "years": 9}
    case = invest(**{name: data[name] for name in fitted}, **terms, **growth, degression=degression)
    assert case.site_incomes == pytest.approx(case.markov.incomes)
    assert case.public_cost == pytest.approx(case.markov.public_cost)


def test_the_sites_own_bill_is_not_charged_to_the_plant(invest):
    flat = {"levels_per_mwh": [110, 110], "peak_days": [1]}
    case = invest(price_states=flat, load_kw=500)
    saving = 36 * 8.76 * 110 - 1500
    assert case.markov.npv < 0
    assert case.npv == pytest.approx(npf.npv(0.02, [-200_000] + [saving] * 30))
    assert case.payback_at(0) == pytest.approx(200_000 / saving)
    assert case.discounted_payback_years == pytest.approx(npf.nper(0.02, -saving, 200_000))
    assert case.levelised_cost == pytest.approx((1500 - npf.pmt(0.02, 30, 200_000)) / (36 * 8.76))


def test_two_winters_and_one_summer_count_as_one_of_each(invest, series):
    output = series([50] * 182 + [10] * 183 + [50] * 182, 1440, start="2021-10-01")
    case = invest(series([50] * 547, 1440, start="2021-10-01"), output, **STEADY)
    assert case.benefits[0] == pytest.approx(2.4 * (50 * 182 + 10 * 183))
    # A month is short with 24 or more days of summer, so 166 of a year's months are. Unweighted, 32% would be.
    assert case.highest_risk() == pytest.approx(166 / 365, abs=0.03)


def test_with_debt_a_month_must_earn_its_share_of_upkeep_and_debt_service(invest, series):
    terms = {"finance": {"debt_share": 0.7}, "loan_years": 15, "loan_rate": 0.05, "metering": "gross"}
    due = 30 / 365 * (1500 - npf.pmt(0.05, 15, 140_000))
    typed = invest(generation_states_kw=[0, 40], load_kw=500, fixed_price_per_mwh=100, **terms)
    assert typed.highest_risk() == pytest.approx(stats.binom.cdf(due // 96, 30, 0.5), abs=1e-3)
    output = np.linspace(0, 40, 365)
    case = invest(
        series([50] * 365, 1440), series(output, 1440), load_kw=500, fixed_price_per_mwh=100, **terms
    )
    risk = np.mean(np.convolve(2.4 * output, np.ones(30), "valid") < due)
    assert case.highest_risk() == pytest.approx(risk)
    assert case.month_cover(risk - 0.001) < 1 <= case.month_cover(risk)


def test_months_with_a_gap_are_skipped(invest, series):
    output = np.full(70 * 24, 40.0)
    output[35 * 24 + 3] = np.nan
    replay = invest(series([50] * 70, 1440), series(output)).replay
    assert np.flatnonzero(replay.whole_months).tolist() == [*range(6), *range(36, 41)]


def test_the_observed_joint_states_by_hand(invest, series):
    prices, output = series([20, 100] * 40, 720), series([80, 0, 80, 0, 80, 0, 80, 80] * 10, 720)
    case = invest(prices, output, load_kw=None, load_states_kw=[0, 9], peak_states=1)
    assert case.replay.joint_probabilities * 16 == pytest.approx([4, 4, 0, 0, 1, 1, 3, 3])
    case = invest(prices, output, series([0, 9] * 40, 720), peak_states=1)
    assert case.replay.joint_probabilities * 8 == pytest.approx([0, 4, 0, 0, 1, 0, 3, 0])


def test_p50_and_p90_use_every_whole_year_of_output(invest, series):
    days = np.arange("2001-01-01", "2020-07-01", dtype="datetime64[D]")
    output = series(days.astype("datetime64[Y]").astype(int) - 30, 1440, start="2001-01-01")  # 1 to 20 kW.
    years = years_on_record(invest(series([50] * 730, 1440, start="2005-01-01"), output, **STEADY))
    assert years["year"].tolist() == list(range(2001, 2020))
    assert p50_and_p90(years["output_mwh"]) == pytest.approx((87.6, 2 * 8.76))
    assert p50_and_p90(years["benefit"]) == pytest.approx((5.5 * 876, 5 * 876))


def test_the_bootstrap_keeps_the_differences_between_years(invest, series):
    case = invest(generation=series(np.repeat([30, 50], 365), 1440), finance={"debt_share": 0.5}, **STEADY)
    lives = spread(case).set_index("exceedance")
    deviation = 8760 * np.sqrt(np.sum(1.02 ** (-2.0 * np.arange(1, 31))))
    assert lives["npv"][[0.9, 0.5, 0.1]].to_numpy() - case.npv == pytest.approx(
        deviation * stats.norm.ppf([0.1, 0.5, 0.9]), abs=0.1 * deviation
    )
    assert lives["min_dscr"][0.9] == pytest.approx((30 * 876 - 1500) / -npf.pmt(0.02, 20, 100_000))
    assert spread(case).equals(spread(case))


def test_the_bootstrap_keeps_seasons_and_keeps_price_with_output(invest, series):
    def width(prices, output):
        case = invest(series(prices, 1440), series(output, 1440), load_kw=0, premium_low=0, premium_high=0)
        return np.ptp(spread(case)["npv"]) / (case.benefits @ case.markov.discount_factors)

    seasons = 40 + 35 * np.cos(np.arange(365) * 2 * np.pi / 365)
    weather = np.random.default_rng(0).uniform(5, 95, 365)
    assert 0 < width([50] * 365, seasons) < 0.03  # Blocks from any season would give about 0.15.
    assert width(2000 / weather, weather) < 1e-9 < width([50] * 365, weather)
