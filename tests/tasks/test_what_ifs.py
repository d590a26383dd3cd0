"""`sensitivity` and `break_even`, on a user's study whose answers are known and on a plant worked by hand."""

import math
import tomllib
from contextlib import chdir
from dataclasses import replace

import pytest

import wattlake
from models.common.outcome import Audit
from tasks.studies import feed_in_tariff
from tasks.what_ifs.search import find_break_even
from tests.samples import TYPED

PLANT = tomllib.loads(TYPED)["studies"]["typed"]
LOAN = """
import os
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Settings:
    price: float = 100
    years: int = 10
    note: str = ""


def solve(settings, data):
    with Path(os.environ["TRIALS_LOG"]).open("a") as log:
        log.write(f"{settings.price} {settings.years}\\n")
    if settings.price > 1000:
        raise ValueError("too dear")
    return {"headline": "Paid.", "figures": {"gain": 30 * settings.years - settings.price}}
"""


def search(figure, low, high, value=0, nearest=float):
    tried = []
    first = sorted({nearest(low + (high - low) * step / 4) for step in range(5)})
    found, words = find_break_even(lambda x: tried.append(x) or figure(x), nearest, first, value)
    assert len(tried) == len(set(tried))
    return found, words, len(tried)


@pytest.mark.parametrize(
    ("figure", "low", "high", "value", "expected", "most_trials"),
    [
        (lambda x: 5000 - 3 * x, 0, 4000, 0, 5000 / 3, 8),
        (lambda x: 5000 - 3 * x, 0, 1e9, 0, 5000 / 3, 8),
        (lambda x: 1 / x, 1e-6, 10, 250, 0.004, 30),
        (lambda x: x**3 + x, -1, 2, 0, 0, 16),
        (lambda x: x - 1, 0, 4, 0, 1, 22),
        (lambda x: max(0, 730 - x), 100, 2000, 0, 730, 22),
        (lambda x: max(0, x - 730), 100, 2000, 0, 730, 22),
        (lambda x: 50 * (x < 730), 100, 2000, 0, 730, 22),
        (lambda x: 1 / (3.3 - x) if x < 3.3 else None, 0, 8, 20, 3.25, 24),
    ],
    ids=[
        "line",
        "wide",
        "steep",
        "at zero",
        "at a trial",
        "falls flat",
        "rises from flat",
        "drops",
        "no payback",
    ],
)
def test_the_setting_is_found_to_a_hundredth_of_a_percent(figure, low, high, value, expected, most_trials):
    found, _, trials = search(figure, low, high, value)
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-9)
    assert trials <= most_trials


@pytest.mark.parametrize(
    ("figure", "nearest", "words"),
    [
        (
            lambda x: x + 2,
            float,
            "never crosses 0 at the 5 values tried between 0 and 10: the nearest is 2, at 0",
        ),
        (lambda x: math.floor(x / 3) - 1.5, float, "jumps over 0 at 6, from -0.5 to 0.5"),
        (lambda x: x - 6.4, round, "jumps over 0 between 6 and 7, from -0.4 to 0.6"),
        (lambda x: 0, float, "stays at 0 at the 5 values"),
        (lambda x: None, float, "has no value at the 5 values"),
        (
            lambda x: None if 5.5 < x < 7 else x - 6,
            float,
            "passes 0 between 5 and 7.5, but has no value at 6",
        ),
        (lambda x: None if 4 < x < 7 else x - 6, float, "passes 0 between 3.999 and 7.0"),
    ],
)
def test_it_says_why_there_is_no_setting(figure, nearest, words):
    found, said, _ = search(figure, 0, 10, nearest=nearest)
    assert found is None
    assert words in said


def test_a_second_crossing_is_told():
    found, words, _ = search(lambda x: (x - 3) * (x - 8), 0, 10)
    assert found == pytest.approx(3, rel=1e-4)
    assert "again between 7.5 and 10" in words


def test_a_loan_is_tried_in_whole_years():
    """Without interest, the cover ratio is in proportion to the loan's years."""
    loan = PLANT | {"loan_years": 10, "loan_rate": 0, "finance": {"debt_share": 0.5}}
    cover = wattlake.solve(loan).figures["min_dscr"]
    asked = {
        "sensitivity": {"figure": "min_dscr", "settings": "loan_years", "change": 0.22},
        "break_even": {
            "figure": "min_dscr",
            "value": 0.65 * cover,
            "setting": "loan_years",
            "between": [2, 15],
        },
    }
    answer = wattlake.solve(loan | asked)
    assert answer.tables["sensitivity"].result.tolist() == pytest.approx([0.8 * cover, 1.2 * cover])
    assert "between 6 and 7" in answer.tables["break_even"].reason[0]


def test_a_plants_value_falls_by_what_more_it_costs():
    """100 kW, so each unit of capital cost takes 100 from the net present value."""
    asked = {
        "sensitivity": {
            "figure": "npv",
            "settings": ["om_cost_per_kw_year", "capital_cost_per_kw"],
            "change": 0.1,
        },
        "break_even": {
            "figure": "npv",
            "value": 1000,
            "setting": "capital_cost_per_kw",
            "between": [100, 9000],
        },
    }
    answer = wattlake.solve(PLANT | asked)
    npv, rows = answer.figures["npv"], answer.tables["sensitivity"].set_index("setting_value")
    assert rows.result[[1800, 2200]].tolist() == pytest.approx([npv + 20_000, npv - 20_000])
    assert answer.tables["break_even"].setting_value[0] == pytest.approx(2000 + (npv - 1000) / 100, rel=1e-4)
    assert answer.headline == wattlake.solve(PLANT).headline
    lower, higher = answer.charts[0].data
    assert lower.y == ("Capital cost per kW: 1,800 to 2,200", "O&amp;M cost per kW year: 13.5 to 16.5")
    assert higher.x[0] == pytest.approx(-20_000)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"sensitivty": {}}, 'Did you mean "sensitivity"?'),
        (
            {"sensitivity": {"figure": "npw", "settings": ["life_years"]}},
            'no figure "npw". Did you mean "npv"?',
        ),
        ({"sensitivity": {"figure": "npv", "settings": ["life_year"]}}, 'Did you mean "life_years"?'),
        ({"sensitivity": {"figure": "npv", "settings": ["finance.tax_rate"]}}, "Give its own two values"),
        ({"sensitivity": {"figure": "npv", "settings": [{"life_years": [9]}]}}, "needs two numbers"),
        (
            {"sensitivity": {"figure": "npv", "settings": [{"exposure": [0.5, 2]}]}},
            "exposure cannot be tried at 2",
        ),
        (
            {"break_even": {"figure": "npv", "setting": "exposure", "between": [1, 0]}},
            "a lower value, and then",
        ),
    ],
)
def test_a_mistake_is_named(asked, words):
    with pytest.raises(wattlake.WattlakeError) as failure:
        wattlake.solve(PLANT | asked)
    assert words in str(failure.value)


def test_a_trial_that_fails_its_audit_counts_for_nothing(monkeypatch):
    def sloppy(settings, context, solve=feed_in_tariff.solve):
        audit = Audit(
            problem="p", solver="s", status="optimal", objective=0, max_violation=settings.life_years - 30
        )
        return replace(solve(settings, context), audits=[audit])

    monkeypatch.setattr(feed_in_tariff, "solve", sloppy)
    answer = wattlake.solve(PLANT | {"sensitivity": {"figure": "npv", "settings": ["life_years"]}})
    assert answer.tables["sensitivity"].result.isna().tolist() == [False, True]
    assert (
        "With life_years = 36 there is no answer: the answer to p from s fails its audit"
        in answer.warnings[0]
    )


@pytest.fixture
def trials(project, monkeypatch):
    """A function that gives the settings solved since it was last called."""
    project.write("loan.py", LOAN)
    log = project.write("log", "")
    monkeypatch.setenv("TRIALS_LOG", str(log))

    def read():
        lines = sorted(log.read_text().splitlines())
        log.write_text("")
        return lines

    return read


def test_a_users_setting_and_table_keep_their_names(project, trials):
    own = 'TABLES = {"sensitivity": {"mine": (float, "Mine.")}}\nimport pandas\n'
    source = LOAN.replace(
        '"Paid.",', '"Paid.", "tables": {"sensitivity": pandas.DataFrame({"mine": [1.0]})},'
    )
    project.write("loan.py", own + source.replace("note", "break_even"))
    asked = {"break_even": "mine", "sensitivity": {"figure": "gain", "settings": {"price": [80, 120]}}}
    with chdir(project.folder):
        answer = wattlake.solve({"model": "loan.py"} | asked)
    assert list(answer.tables["sensitivity"]) == ["mine"]
    assert answer.tables["wattlake_sensitivity"].result.tolist() == [220, 180]
    assert len(answer.charts) == 1


def test_a_run_publishes_them_caches_their_trials_and_gives_way_to_a_users_table(project, trials):
    toml = """
        [studies.loan]
        model = "loan.py"
        sensitivity = { figure = "gain", settings = ["years", { price = [50, 2000] }], change = 0.22 }
        break_even = { figure = "gain", setting = "price", between = [0, 800] }
        scenarios.long = { years = 12, sensitivity = false }
    """
    result = project.run(toml)
    assert result.headlines["loan"]["long"] == "Paid."
    said = project.cli("run").out
    assert (
        '  base: Paid.\n    Of the settings tried, years moves "Gain" most: 140 at 8, and 260 at 12. As price'
        in said
    )
    assert result.warnings[0].startswith("Study loan: With price = 2,000 there is no answer: loan.py, line")
    assert project.sql("select scenario, setting, setting_value, result from results.sensitivity") == [
        ("base", "price", 50, 250),
        ("base", "price", 2000, None),
        ("base", "years", 8, 140),
        ("base", "years", 12, 260),
    ]
    assert project.sql("select scenario, setting_value from results.break_even") == [
        ("base", 300),
        ("long", 360),
    ]
    assert "What moves the answer" in (project.lake / "report.html").read_text(encoding="utf-8")
    assert trials().count("100 12") == 1

    other = LOAN.replace(
        '"Paid.",', '"Paid.", "tables": {"break_even": pandas.DataFrame({"setting": [1.0]})},'
    )
    project.write(
        "other.py", 'import pandas\nTABLES = {"break_even": {"setting": (float, "Mine.")}}\n' + other
    )
    project.run(toml.replace("50, 2000", "50, 70") + '[studies.other]\nmodel = "other.py"')
    assert trials() == ["100 10", "70.0 10"]
    assert project.sql("select study, setting from history.break_even") == [("other", 1)]
    assert project.value("select count(*) from history.wattlake_break_even") == 4
    assert not project.run().published
