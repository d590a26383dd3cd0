"""Numbers as a headline writes them."""

import pytest

from models.common.text import brief, largest, span


@pytest.mark.parametrize(
    ("value", "written"),
    [
        (66_282, "66,300 EUR"),
        (2_713_451, "2.71 million EUR"),
        (999_600, "1 million EUR"),
        (-76.88e9, "-76.9 billion EUR"),
        (0.06154, "0.0615 EUR"),
        (-1e-9, "0 EUR"),
    ],
)
def test_three_significant_digits(value, written):
    assert brief(value, "EUR") == written


@pytest.mark.parametrize(("years", "written"), [(1, "1 year"), (1.001, "1 year"), (7.6, "7.6 years")])
def test_one_year_is_singular(years, written):
    assert span(years, "year") == written


@pytest.mark.parametrize(
    ("most", "written"),
    [
        (4, "1,230 MW of sun, 30 MW of wind, 2 MW of gas and 1 MW of lines"),
        (3, "1,230 MW of sun, 30 MW of wind, 2 MW of gas and smaller amounts of lines"),
        (1, "1,230 MW of sun and smaller amounts of 3 others"),
    ],
)
def test_the_largest_sizes_are_given_and_never_added_up(most, written):
    assert largest({"gas": 2, "coal": 0, "sun": 1234, "lines": 1, "wind": 30}, "MW", most) == written
