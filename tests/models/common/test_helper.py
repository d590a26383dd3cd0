import os

import pytest

from models.common import helper
from models.common.helper import map_on_two_cores


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(helper, "HAS_SECOND_CORE", True)


def test_every_other_item_is_done_in_another_process_and_the_order_is_kept():
    assert map_on_two_cores(abs, [-1, 2, -3, 4, -5]) == [1, 2, 3, 4, 5]
    here, there = map_on_two_cores(eval, ["__import__('os').getpid()"] * 2)
    assert here == os.getpid() != there


@pytest.mark.parametrize("items", [["x", "1"], ["1", "x"]])
def test_an_error_on_either_side_is_raised_here(items):
    with pytest.raises(ValueError, match="'x'"):
        map_on_two_cores(int, items)
