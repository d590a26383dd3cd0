import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from models.feed_in_tariff.derive.markov_chain import DayChain
from models.feed_in_tariff.methods.convolution import Month, shortfall_risk


def exact_risk(incomes, probabilities, payment):
    """For whole-number incomes: convolve over the whole range, with no window, tilt or spreading."""
    day = np.bincount(incomes - incomes.min(), probabilities)
    month = np.fft.irfft(np.fft.rfft(day, 2**17) ** 30)
    return month[np.arange(len(month)) + 30 * incomes.min() < payment].sum()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(st.integers(-20, 90), st.integers(1, 100)), min_size=1, max_size=8),
    st.sampled_from([0, 3000, -700]),
    st.floats(-3, 3),
    st.sampled_from([0, 0.5, 0.02, -0.02]),
)
@example([(0, 4), (21, 1)], -700, 0, 0.02)
def test_risk_is_exact_to_a_thousandth_with_atoms_and_spikes(states, spike, deviations, offset):
    incomes, weights = np.array([*states, (spike, 0)]).T
    probabilities = np.append(0.998 * weights[:-1] / weights.sum(), 0.002)
    payment = round(30 * probabilities @ incomes + deviations * 5 * incomes[:-1].std()) + offset
    found = shortfall_risk(incomes * 0.37, Month.independent(probabilities), payment * 0.37)
    assert found == pytest.approx(exact_risk(incomes, probabilities, payment), abs=1e-3)


@pytest.mark.parametrize(("payment", "good_days"), [(150, 14), (150.01, 15), (149.99, 14)])
def test_earning_exactly_the_payment_is_no_miss(payment, good_days):
    risk = shortfall_risk(np.array([0.0, 10]), Month.independent(np.array([0.5, 0.5])), payment)
    assert risk == pytest.approx(stats.binom.cdf(good_days, 30, 0.5), abs=1e-3)


@pytest.mark.parametrize(("payment", "risk"), [(2.9, 0), (3, 0), (3.1, 1)])
def test_a_certain_income(payment, risk):
    assert shortfall_risk(np.array([0.1]), Month.independent(np.ones(1)), payment) == risk


def test_spiky_prices_against_simulation(plant, series, spiky):
    case = plant(prices=series(spiky), premium_low=0.1)
    days = np.random.default_rng(0).multinomial(30, case.inputs.joint_probabilities, 50_000)
    simulated = (days @ case.day_incomes(1) < case.loan_payment).mean()
    assert 0.1 < simulated < 0.9
    assert case.risks([1]) == pytest.approx([simulated], abs=0.007)


def test_two_chains_against_a_recursion_over_whole_numbers():
    first = DayChain(
        np.array([0.6, 0.4]), np.array([[0.9, 0.1], [0.15, 0.85]]), np.array([[0.7, 0.3], [0.1, 0.9]])
    )
    steps = np.array([[0.6, 0.4, 0], [0, 0.6, 0.4], [0.4, 0, 0.6]])
    second = DayChain(np.array([0.5, 0.3, 0.2]), steps, np.eye(3))
    incomes = np.array([[0, 2, 5], [1, 7, 16]])
    chances = np.zeros((2, 3, 500))
    chances[:, :, 0] = np.outer(first.shares, second.shares)
    for _ in range(30):
        earned = np.zeros_like(chances)
        for a, b, state in itertools.product(range(2), range(3), range(2)):
            earned[a, b] += first.states[a, state] * np.roll(chances[a, b], incomes[state, b])
        chances = np.einsum("abs,ac,bd->cds", earned, first.steps, second.steps)
    risk = shortfall_risk(incomes.ravel() * 1.0, Month.of([first, second]), 120.5)
    assert risk == pytest.approx(chances[:, :, :121].sum(), abs=1e-3)


def test_a_chain_without_memory_is_the_papers_method(plant):
    case = plant()
    peaks = 2 * case.inputs.prices.chain.probabilities[1:]
    prices = DayChain(peaks, np.tile(peaks, (9, 1)), np.column_stack([np.full(9, 0.5), np.eye(9) / 2]))
    assert case.risks([1], Month.of([prices, case.inputs.generation.days])) == pytest.approx(case.risks([1]))
