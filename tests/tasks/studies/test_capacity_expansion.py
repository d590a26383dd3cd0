import numpy as np
import pandas as pd
from pytest import approx

PROJECT = """
[datasets.past]
kind = "history"
files = "past.csv"

[datasets.costs]
kind = "history"
files = "costs.csv"
currency = "EUR"

[studies.plan]
model = "capacity_expansion"
history = ["past", "costs"]
first_year = 2021
last_year = 2023
technologies.wind.targets_mw = { 2023 = 8000 }

[studies.plan.scenarios]
discounted = { discount_rate = 1.0 }
"""


def history(years):
    """Synthetic: logistic growth, and costs that fall by a fifth at each doubling."""
    installed_mw = 10_000 / (1 + np.exp(-0.4 * (years - 2019)))
    cost_per_kw = 1000 * 0.8 ** np.log2(installed_mw / 5000)
    return pd.DataFrame(
        {"technology": "wind", "year": years, "installed_mw": installed_mw, "cost_per_kw": cost_per_kw}
    )


def test_a_history_becomes_a_plan_and_a_new_year_refits_it(project):
    project.write("costs.csv", history(np.arange(2005, 2024)).drop(columns="installed_mw"))
    project.write("past.csv", history(np.arange(2005, 2020)).drop(columns="cost_per_kw"))
    project.publish(PROJECT)
    curves = "select distinct learning_rate, initial_mw from derived.learning_curves"
    assert project.sql(curves) == [approx((0.2, 5000))]
    summary = (
        "select total_cost, currency, status from results.expansion_summary where scenario = 'discounted'"
    )
    assert project.sql(summary) == [(approx(3000 * 1e6 / 8), "EUR", "optimal")]

    project.write("past.csv", history(np.arange(2005, 2021)))
    project.publish()
    assert project.sql(curves) == [approx((0.2, 10_000 / (1 + np.exp(-0.4))))]

    refusal = project.refusal(PROJECT.replace("8000", "9000"))
    assert "wind's 2023 target of 9,000 MW is above its potential of 8,320 MW" in refusal
    assert "The potential of wind was fitted" in refusal
    assert "The fit warned: A history cannot identify a ceiling" in refusal
