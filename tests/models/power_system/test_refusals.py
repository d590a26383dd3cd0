"""A system that has no plan names its cause."""

import pandas as pd
import pytest

from models.common.errors import SettingsError, SolveError
from models.power_system.checks import MOST_FLOWS, flows_in_a_step, refuse_faulty_layout
from models.power_system.settings import StudySettings
from models.system.size_limit import refuse_too_many_flows
from tests.models.power_system.systems import GAS, solved, steps

IMPOSSIBLE = [
    ({"plants": {"gas": GAS | {"max_mw": 70}}}, "A is still short by 30.0 MW"),
    ({"plants": {"gas": GAS}, "emissions_cap_mt": 0.01}, "No plan can meet emissions_cap_mt = 0.01"),
    (
        {"plants": {"gas": GAS}, "min_renewable_share": 0.5, "reserve_margin": 0.1},
        "meet min_renewable_share = 0.5. Other",
    ),
    ({"plants": {"gas": GAS | {"max_mw": 105}}, "reserve_margin": 0.1}, "meet reserve_margin = 0.1"),
    ({"plants": {"gas": GAS}, "limits": {"small": {"sizes": {"gas": 1}, "at_most": 5}}}, "meet limits.small"),
    (
        {"plants": {"waste": {"fuel_cost_per_mwh": -20, "cost_per_kw_year": 5}}},
        "each MW of waste earns more",
    ),
]


@pytest.mark.parametrize("count", [24, 700])
@pytest.mark.parametrize(("study", "cause"), IMPOSSIBLE)
def test_the_cause_is_named(study, cause, count):
    with pytest.raises(SolveError, match=cause):
        solved(study, pd.DataFrame({"A": 100.0}, steps(count)))


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({}, "Nothing can serve South"),
        ({"lines": {"link": {"between": ["North", "South"], "max_mw": 0}}}, "Nothing can serve South"),
        ({"lines": {"link": {"between": ["North", "Suoth"]}}}, 'no region "Suoth". Did you mean "South"'),
        ({"storage": {"battery": {}}}, "storage.battery.region: the demand has 2 regions"),
    ],
)
def test_a_faulty_layout_is_refused_before_any_solve(more, cause):
    settings = StudySettings(demand="demand", plants={"gas": {"region": "North"}}, **more)
    with pytest.raises(SettingsError, match=cause):
        refuse_faulty_layout(settings, ["North", "South"], {})


def test_a_system_too_large_is_told_the_step_that_fits():
    settings = StudySettings(demand="demand", plants={f"plant{number}": {} for number in range(98)})
    flows = flows_in_a_step(settings, regions=1)
    with pytest.raises(SettingsError, match="Set step_minutes to 180 or more"):
        refuse_too_many_flows(flows, hours=200_000, step_minutes=60, most=MOST_FLOWS)
    refuse_too_many_flows(flows, hours=200_000, step_minutes=180, most=MOST_FLOWS)
