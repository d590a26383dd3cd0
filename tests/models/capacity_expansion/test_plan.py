import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pytest import approx

from models.common.errors import DataError, SettingsError, SolveError

# Cost goes as one over the square root of capacity.
ROOT = 1 - 2**-0.5
# With this much learning, two years cost 1e6 × (n - 100 + (800 - n) × 10 / √n), where n is the first
# year's capacity. That is least where n^1.5 = 5n + 4000.
BEST_FIRST_MW = max(np.roots([1, -5, 0, -4000]).real) ** 2


def two_year_cost(first_mw, last_mw=800):
    return 1e6 * (first_mw - 100 + (last_mw - first_mw) * 10 / np.sqrt(first_mw))


def technology(targets=None, *, initial_mw=100, potential=None, **learning):
    return {
        "initial_mw": initial_mw,
        "learning": {"initial_cost_per_kw": 1000, "rate": ROOT} | learning,
        "potential": potential or {},
        "targets_mw": {2022: 800} if targets is None else targets,
    }


def final_floor(mw, year=2022):
    return {"renewable_share": 0.5, "share_rule": "final_floor", "system_capacity_mw": {year: 2 * mw}}


def budget(amount):
    return {"investment_share_of_gdp": 0.01, "gdp": {2021: 100 * amount, 2022: 100 * amount}}


def test_modest_growth_is_proved_optimal(plan):
    """Equal yearly growth is nearly best, and the proof needs a finer grid than its first."""
    outcome = plan(technologies={"wind": technology({2031: 120}, rate=0.2)}, last_year=2031)
    steps_mw = np.geomspace(100, 120, 12)
    even_cost = 1e6 * np.diff(steps_mw) @ (steps_mw[:-1] / 100) ** np.log2(0.8)
    assert outcome.tables["summary"].total_cost == approx(even_cost, rel=1e-5)
    assert outcome.tables["summary"].status == "optimal"


def test_two_years_by_hand(plan):
    outcome = plan(technologies={"wind": technology()}, currency="EUR")
    path, summary = outcome.tables["path"], outcome.tables["summary"]
    assert list(path.installed_mw) == approx([BEST_FIRST_MW, 800])
    assert summary.total_cost == approx(two_year_cost(BEST_FIRST_MW))
    assert summary.status == "optimal"
    assert summary.total_cost * (1 - 1e-4) <= summary.bound <= summary.total_cost
    assert path.target_shadow_price_per_mw[1] == approx(1e7 / np.sqrt(BEST_FIRST_MW), rel=1e-4)
    assert (summary.cost_if_no_learning, summary.cost_if_learning_ignored) == approx((7e8, 7e8))
    assert "800 MW of wind by 2022 for 488 million EUR" in outcome.headline


def test_capacities_are_given_by_year_with_the_kind_that_a_name_tells(plan):
    names = {"Offshore_Wind": "wind", "roof_pv": "solar", "coal": "coal"}
    outcome = plan(technologies={name: technology({2021: 400, 2022: 500}) for name in names})
    rows = outcome.tables["results.capacities"].set_index("component")
    assert rows["kind"].to_dict() == names
    built = rows.loc["coal", ["year", "capacity_mw", "new_capacity_mw"]].to_numpy().ravel()
    assert list(built) == approx([2021, 400, 300, 2022, 500, 100])


def test_the_first_year_is_discounted_once_and_the_floor_is_kept(plan):
    wind = technology({2021: 400, 2022: 500}, floor_cost_per_kw=600)
    outcome = plan(technologies={"wind": wind}, discount_factor=0.5)
    assert list(outcome.tables["path"].unit_cost_per_kw) == approx([1000, 800])
    assert outcome.figures["total_cost"] == approx(0.5 * 3e8 + 0.25 * 8e7)


@pytest.mark.parametrize(
    ("lag", "costs"), [(0, [500, 250, 125]), (1, [1000, 500, 250]), (2, [1000, 1000, 500])]
)
def test_the_lag(plan, lag, costs):
    wind = technology({2021: 400, 2022: 1600, 2023: 6400}, lag_years=lag)
    cap = {"renewable_share": 1, "system_capacity_mw": wind["targets_mw"]}
    path = plan(technologies={"wind": wind}, last_year=2023, **cap).tables["path"]
    assert list(path.unit_cost_per_kw) == approx(costs)


def test_a_long_lag_reaches_into_the_history(plan):
    history = {"technology": "wind", "year": [2019, 2020], "installed_mw": [25, 100]}
    wind = technology(initial_mw=None, lag_years=2, potential={"curve": "none"})
    assert list(plan(history, technologies={"wind": wind}).tables["path"].unit_cost_per_kw) == approx(
        [2000, 1000]
    )


def test_a_binding_budget_and_its_price(plan):
    tables = plan(technologies={"wind": technology()}, **budget(2.6e8)).tables
    first_mw = tables["path"].installed_mw[0]
    assert (800 - first_mw) * 1e7 / np.sqrt(first_mw) == approx(2.6e8)
    richer = plan(technologies={"wind": technology()}, **budget(2.6e8 + 1e4)).figures["total_cost"]
    slope = (richer - tables["summary"].total_cost) / 1e4
    assert list(tables["years"].budget_shadow_price) == approx([0, slope], rel=0.01)
    assert pd.isna(tables["summary"].cost_if_no_learning)


def test_rivals_have_two_optima_and_one_start_is_enough(plan):
    rivals = {"new": technology({}), "old": technology({}, initial_cost_per_kw=750, rate=0)}
    tables = plan(technologies=rivals, starts=20, **final_floor(900)).tables
    assert list(tables["optima"].total_cost) == approx([two_year_cost(BEST_FIRST_MW), 700 * 750e3])
    finals = tables["optima_paths"].query("year == 2022")
    assert list(finals.installed_mw) == approx([800, 100, 100, 800])
    assert tables["years"].share_shadow_price_per_mw[1] == approx(1e7 / np.sqrt(BEST_FIRST_MW), rel=1e-4)
    assert tables["summary"].cost_if_learning_ignored == approx(700 * 750e3)
    for seed in range(3):
        lone = plan(technologies=rivals, starts=1, seed=seed, **final_floor(900))
        assert lone.figures["total_cost"] == approx(two_year_cost(BEST_FIRST_MW))


def test_a_cap_holds_in_every_year(plan):
    cap = {"renewable_share": 0.5, "system_capacity_mw": {2021: 400, 2022: 1600}}
    tables = plan(technologies={"wind": technology()}, **cap).tables
    assert tables["summary"].total_cost == approx(two_year_cost(200))
    slope = (two_year_cost(200.001) - two_year_cost(200)) / 0.001
    assert tables["years"].share_shadow_price_per_mw[0] == approx(slope, rel=1e-3)
    assert pd.isna(tables["path"].target_shadow_price_per_mw[1]), "the cap leaves no room for one more MW"


def test_limits_that_coincide_are_priced_for_one_more_mw(plan):
    wind = technology({2021: 800, 2022: 800}, rate=0)
    tables = plan(technologies={"wind": wind}, discount_factor=0.9, **final_floor(800)).tables
    assert list(tables["path"].target_shadow_price_per_mw) == approx([0.9e6, 0.81e6], rel=1e-4)
    assert tables["years"].share_shadow_price_per_mw[1] == approx(0.81e6, rel=1e-4)


def test_the_potential_binds_and_is_never_below_what_is_built(plan):
    potential = {"curve": "logistic", "ceiling_mw": 2000, "rate": 5, "midpoint_year": 2022}
    path = plan(technologies={"wind": technology(potential=potential)}).tables["path"]
    assert list(path.potential_mw) == approx([100, 1000])
    assert list(path.installed_mw) == [100, 800]


def test_learning_can_follow_the_world_from_nothing(plan):
    wind = technology(initial_mw=0, world_mw={2020: 1000, 2022: 7000})
    path = plan(technologies={"wind": wind}).tables["path"]
    assert list(path.unit_cost_per_kw) == approx([1000, 500])
    assert list(path.added_mw) == approx([0, 800], abs=1e-5)


def test_gdp_and_system_size_from_a_dataset(plan):
    history = [
        {"technology": "gdp", "year": 2019, "value": 1e11},
        {"technology": "gdp", "year": 2021, "value": 2e11},
        {"technology": "grid", "year": 2020, "installed_mw": 1000},
        {"technology": "grid", "year": 2024, "installed_mw": 5000},
    ]
    limits = {
        "investment_share_of_gdp": 0.01,
        "renewable_share": 0.5,
        "system_capacity_mw": {"series": "grid"},
    }
    limits |= {"technologies": {"wind": technology()}}
    years = plan(history, gdp={"series": "gdp", "growth_rate": 0.1}, **limits).tables["years"]
    assert (list(years.budget), list(years.share_mw)) == (approx([2e9, 2.2e9]), approx([1000, 1500]))
    with pytest.raises(
        DataError, match=r"gdp covers 2019 to 2021, but the plan needs 2021 to 2022.*growth_rate"
    ):
        plan(history, gdp={"series": "gdp"}, **limits)
    with pytest.raises(DataError, match="has no gpd; its nearest names are gdp"):
        plan(history, gdp={"series": "gpd"}, **limits)


def test_nothing_to_build(plan):
    outcome = plan(technologies={"wind": technology({2022: 50})})
    assert (outcome.figures["total_cost"], outcome.figures["gap"]) == (0, 0)
    assert outcome.headline.startswith("Nothing needs to be built")


def test_a_plan_is_not_called_optimal_without_the_proof(plan):
    outcome = plan(technologies={"wind": technology()}, time_limit_s=1e-9)
    assert outcome.tables["summary"].status == outcome.audits[0].status == "best_found"
    assert "best plan found" in outcome.headline
    assert "not proved optimal" in outcome.warnings[0]


def test_with_no_time_at_all_the_plan_at_level_costs_stands_in(plan, monkeypatch):
    monkeypatch.setattr("models.capacity_expansion.methods.effort.GRACE_S", 0)
    outcome = plan(technologies={"wind": technology()}, time_limit_s=1e-9)
    assert (outcome.figures["total_cost"], outcome.tables["summary"].status) == (approx(7e8), "best_found")
    assert outcome.tables["path"].target_shadow_price_per_mw.isna().all()
    assert "The clock reached time_limit_s" in outcome.warnings[1]


def test_too_large_a_plan_is_refused(plan):
    many = {str(number): technology() for number in range(50)}
    with pytest.raises(ValidationError, match="50 technologies over 150 years is beyond the limit of 2,000"):
        plan(technologies=many, last_year=2170)


def test_the_order_of_technologies_does_not_matter(plan):
    rivals = {"new": technology({}), "old": technology({}, initial_cost_per_kw=750, rate=0.05)}
    first, second = (
        plan(technologies=dict(order(rivals.items())), **final_floor(900)) for order in (list, reversed)
    )
    for name in ("path", "years", "optima"):
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], check_exact=True)


SMALL = {"curve": "logistic", "ceiling_mw": 1400, "rate": 1, "midpoint_year": 2022}


@pytest.mark.parametrize(
    ("wind", "limits", "message"),
    [
        (technology(potential=SMALL), {}, "wind's 2022 target of 800 MW is above its potential of 700 MW"),
        (
            technology({}, potential=SMALL),
            final_floor(900),
            "needs 900 MW in 2022, but the potentials add up to 700",
        ),
        (
            technology({2021: 800}),
            {"renewable_share": 0.5, "system_capacity_mw": {2021: 2000, 2022: 1000}},
            r"800 MW in 2022 \(wind 800\), above the renewable share's cap of 500 MW",
        ),
        (
            technology(rate=0),
            budget(1e8),
            "No plan fits the budget.*wind's 2022 target of 800 MW takes 3.5 times",
        ),
        (
            technology({}),
            final_floor(1000) | budget(1e8),
            "No plan fits.*share of 1,000 MW in 2022 takes 3 times",
        ),
    ],
)
def test_an_impossible_plan_names_its_cause(plan, wind, limits, message):
    with pytest.raises(SolveError, match=message):
        plan(technologies={"wind": wind}, **limits)


@pytest.mark.parametrize(
    ("wind", "limits", "message"),
    [
        (technology(initial_mw=0), {}, "wind starts from 0 MW"),
        (technology(rate=0.6, lag_years=0), {}, "building more would cost less"),
        (technology(rate=None), {}, "Set rate under technologies.wind.learning, or name a history"),
        (technology(), {"investment_share_of_gdp": 0.1, "gdp": {2021: 1}}, "gdp covers 2021 to 2021"),
        (technology({2030: 1}), {}, "names 2030, outside the plan's years"),
        (technology({2022: True}), {}, "valid number"),
        (technology(rate=20), {}, "less than 1"),
        (technology(floor_cost_per_kw=2000), {}, "above initial_cost_per_kw"),
        (technology(potential={"curve": "bass", "rate": 1}), {}, "remove rate"),
        (technology(), {"renewable_share": 0.2}, "renewable_share needs system_capacity_mw"),
        (technology(), {"gdp": "china"}, "give a table of years"),
        (technology(), {"gdp": {"series": "china"}}, "give it a dataset or set history"),
        (technology(), {"last_year": 2020}, "last_year must be"),
    ],
)
def test_bad_settings(plan, wind, limits, message):
    with pytest.raises((SettingsError, ValidationError), match=message):
        plan(technologies={"wind": wind}, **limits)
