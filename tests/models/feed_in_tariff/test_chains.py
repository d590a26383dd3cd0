import itertools

import numpy as np
import pytest

from models.common.errors import DataError
from models.feed_in_tariff.derive.markov_chain import fitted_chain, typed_chain
from models.feed_in_tariff.derive.natural_breaks import class_edges, classify
from models.feed_in_tariff.derive.price_chain import deflated, fitted_prices
from models.feed_in_tariff.derive.price_holdout import holdout_table
from models.feed_in_tariff.derive.state_tables import describe_states


def mean_of(chain):
    return chain.levels @ chain.probabilities


@pytest.mark.parametrize("seed", range(5))
def test_classes_have_the_least_variance_of_all_partitions(seed):
    random = np.random.default_rng(seed)
    values, weights = np.sort(random.lognormal(size=12)), random.uniform(1, 3, 12)

    def variance(edges):
        classes = classify(values, edges)
        means = np.bincount(classes, weights * values) / np.bincount(classes, weights)
        return weights @ (values - means[classes]) ** 2

    least = min(variance(edges) for edges in itertools.combinations(values[1:], 3))
    assert variance(class_edges(values, weights, 4)) == pytest.approx(least)


def test_three_days_by_hand(track):
    chain = fitted_prices(track([10, 50, 20, 30, 5, 5, 90, 15, 30, 0, 50, 10], 360), 0.25, 2).chain
    assert chain.levels == pytest.approx([125 / 9, 50, 90])
    assert chain.probabilities == pytest.approx([0.75, 0.25 * 2 / 3, 0.25 / 3])
    assert chain.rates_per_day[0] == pytest.approx([0, 2 / (3 * 0.75), 1 / (3 * 0.75)])
    assert chain.rates_per_day[:, 0] == pytest.approx([0, 4, 4])
    assert chain.days.steps.tolist() == [[0, 1], [1, 0]]


def test_an_interval_is_split_where_the_peak_ends(track):
    assert fitted_prices(track([100, 40], 720), 0.75, 1).chain.levels == pytest.approx([40, 80])


def test_spikes_get_states_of_their_own_and_the_mean_is_kept(track, spiky):
    chain = fitted_prices(track(spiky), 0.5, 9).chain
    assert mean_of(chain) == pytest.approx(spiky.mean(), rel=1e-12)
    assert chain.levels[-1] > 14_000 / 12
    assert chain.probabilities[-1] == pytest.approx(0.5 * 4 / 730)
    assert (chain.levels[1:] < 120).sum() >= 6


@pytest.mark.parametrize(("start", "hours"), [("2021-03-27", 23), ("2021-10-30", 25)])
def test_days_on_which_the_clocks_change(track, start, hours):
    prices = [10] * 24 + list(range(100, 100 + hours)) + [10] * 24
    fit = fitted_prices(track(prices, start=start, timezone="Europe/Berlin"), 0.5, 2)
    assert fit.history.track.day_hours.tolist() == [24, hours, 24]
    whole = hours // 2
    assert fit.chain.levels[2] == pytest.approx(
        (sum(prices[-24 - whole : -24]) + (100 + whole) / 2) / (hours / 2)
    )
    assert mean_of(fit.chain) == pytest.approx(np.mean(prices))


def test_a_change_from_30_to_5_minutes_changes_nothing(track, spiky):
    prices = spiky[:480]
    mixed = track([*prices[:240], *np.repeat(prices[240:], 6)], [30] * 240 + [5] * 1440)
    even, uneven = (fitted_prices(each, 0.3, 4).chain for each in (track(prices, 30), mixed))
    assert mixed.day_hours.tolist() == [24] * 10
    assert uneven.levels == pytest.approx(even.levels)
    assert uneven.probabilities == pytest.approx(even.probabilities)


def test_intervals_that_cross_midnight_are_shared_between_days(track):
    series = track([10, 20], 36 * 60)
    assert series.values.tolist() == [10, 10, 20, 20]
    assert series.hours.tolist() == [24, 12, 12, 24]


def test_gaps_are_named_and_break_the_day_to_day_chain(plant, series):
    inputs = plant(prices=series([10, 10, np.nan, 90, 90], 1440), peak_states=2).inputs
    assert inputs.prices.chain.days.steps.tolist() == [[1, 0], [0, 1]]
    assert "lacks 24 hours in 1 gap, the first on 2021-01-03" in describe_states(inputs, 2).warnings[0]


def test_a_site_without_readings_is_named(track):
    with pytest.raises(DataError, match="no readings at the site 'site'"):
        track([np.nan])


def test_deflation_goes_by_local_year(track):
    prices = track([100, 110], 60, start="2020-12-31 23:00", timezone="Australia/Brisbane")
    assert deflated(prices, rate=0.1, index=None, base_year=None).values == pytest.approx([100, 100])
    index = {2020: 80, 2021: 88, 2024: 160}
    assert deflated(prices, rate=0, index=index, base_year=2024).values == pytest.approx([200, 200])
    with pytest.raises(DataError, match="no positive value for 2021"):
        deflated(prices, rate=0, index={2020: 80}, base_year=None)


def test_generation_chain_by_hand(track):
    chain = fitted_chain(track([0, 2, 50, 52, 54, 1, np.nan, 52]), 2)
    assert chain.levels == pytest.approx([52, 1])
    assert chain.probabilities == pytest.approx([4 / 7, 3 / 7])
    assert chain.rates_per_day == pytest.approx(np.array([[0, 24 / 4], [24 / 3, 0]]))


def test_a_night_does_not_last_for_days_in_the_day_chain(track):
    days = fitted_chain(track([0, 80] * 40, 720), 2).days
    assert days.states.tolist() == [[0.5, 0.5]]


def test_equally_likely_states_are_left_24_times_a_day():
    assert typed_chain(range(10), None, 24).rates_per_day.sum(axis=1) == pytest.approx([24] * 10)


def test_the_published_rates_keep_the_published_probabilities_steady(plant):
    inputs = plant(load_kw=None, load_states_kw=[5, 20, 40], load_probabilities=[0.6, 0.3, 0.1]).inputs
    tables = describe_states(inputs, 9).tables
    for chain, rows in tables["derived.tariff_transitions"].groupby("chain"):
        states = tables.get(f"derived.{chain}_states")
        probabilities = inputs.joint_probabilities if states is None else states["probability"].to_numpy()
        origins, targets = (rows[end] - (chain != "price") for end in ("from_state", "to_state"))
        flows = probabilities[origins] * rows["rate_per_day"]
        assert np.bincount(targets, flows) == pytest.approx(np.bincount(origins, flows))
        if states is not None:
            assert states["frequency_per_day"].to_numpy() == pytest.approx(np.bincount(origins, flows))
    assert tables["derived.price_states"]["mean_duration_hours"].to_numpy() == pytest.approx(12)
    assert tables["derived.margin_states"]["margin_kw"][:4].tolist() == [67, 52, 32, 59]


def test_the_states_count_each_season_once(track):
    eighteen_months = track([90] * 182 + [10] * 183 + [90] * 182, 1440, start="2021-10-01")
    mean = (90 * 182 + 10 * 183) / 365
    assert mean_of(fitted_chain(eighteen_months, 2)) == pytest.approx(mean)
    assert mean_of(fitted_prices(eighteen_months, 0.5, 2).chain) == pytest.approx(mean)


def test_a_held_out_year_plays_no_part_in_its_own_fit(track):
    history = fitted_prices(track([10] * 300 + [30] * 65 + [30] * 365, 1440), 0.5, 2).history
    held = holdout_table(history, 2).set_index("year").loc[2022]
    assert held["fitted_price_per_mwh"] == pytest.approx((3000 + 1950) / 365)
    assert held["actual_price_per_mwh"] == pytest.approx(30)
    assert held["misplaced_share"] == pytest.approx(300 / 365)
    assert held["independent_log_loss"] == pytest.approx(-np.log(65 / 365))
    assert held["chain_log_loss"] == pytest.approx(-np.log((64 + 65 / 365) / 65))
