import pyomo.environ as pyo
import pytest

from models.common.storage import add_storage
from models.solvers.highs_pyomo import solve_with_highs


def test_a_store_is_sized_for_one_half_hour_of_charging_and_two_of_supply():
    model = pyo.ConcreteModel()
    model.steps, model.store = pyo.RangeSet(0, 2), pyo.Block()
    store = model.store
    add_storage(
        store, model.steps, hours=[0.5] * 3, following=[1, 2, 0], charge_efficiency=0.8, usable_share=0.5
    )
    for step in (0, 2):
        store.charge[step].fix(0)
        store.discharge[step].fix(4)
    model.cost = pyo.Objective(expr=store.energy + store.power)
    solve_with_highs(model)
    assert (store.energy.value, store.power.value) == pytest.approx((8, 10))
    assert [level.value for level in store.stored.values()] == pytest.approx([2, 0, 4])
