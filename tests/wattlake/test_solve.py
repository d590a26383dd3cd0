"""`wattlake.solve`: what it takes, what it refuses, and what it leaves as it was."""

import pickle
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wattlake
from tests.samples import FITTED, income_by_hand, price_month

PLANT = tomllib.loads(FITTED)["studies"]["fitted"]
DIESEL = {
    "model": "microgrid",
    "load": "site",
    "objective": "min_cost",
    "life_years": 10,
    "discount_rate": 0,
    "generators": {
        "diesel": {"capital_cost_per_kw": 600, "fuel_litres_per_kwh": 0.25, "fuel_price_per_litre": 1}
    },
}
HOURS = pd.date_range("2021-03-01", periods=72, freq="h", tz="Europe/Berlin")
LOAD = pd.Series(np.tile([80.0, 120.0], 36), HOURS)
# The peak's capital, and ten years of fuel for the mean load.
COST = 120 * 600 + 10 * 8760 * 100 * 0.25
FARM = {"model": "wind_portfolio", "wind": "mast", "targets_mw": [0.5], "hub_height_m": 80}


def prices():
    return price_month(1).set_index("time").market.tz_localize("UTC")


def refusal(study, **data):
    with pytest.raises(wattlake.WattlakeError) as failure:
        wattlake.solve(study, data)
    assert "fault in Wattlake" not in str(failure.value)
    return str(failure.value)


@pytest.mark.parametrize(
    "site",
    [
        LOAD,
        LOAD.to_frame("a"),
        LOAD.iloc[::-1],
        LOAD.astype("Int64"),
        pd.concat([LOAD, LOAD[:5]]),
        LOAD.set_axis(pd.to_datetime(HOURS.astype(str)).as_unit("ns")),
        LOAD.resample("15min").ffill().reindex(pd.date_range(HOURS[0], periods=288, freq="15min")).ffill(),
        {"values": LOAD / 1000, "unit": "MW"},
    ],
    ids=["series", "frame", "reversed", "nullable", "repeated", "offsets", "quarter hours", "megawatts"],
)
def test_any_spelling_of_a_load_gives_the_cost_by_hand(site):
    assert wattlake.solve(DIESEL, {"site": site}).figures["present_cost"] == pytest.approx(COST)


def test_a_frame_that_is_edited_in_place_is_read_anew():
    load = LOAD.copy()
    wattlake.solve(DIESEL, {"site": load})
    load *= 2
    assert wattlake.solve(DIESEL, {"site": load}).figures["present_cost"] == pytest.approx(2 * COST)
    in_tokyo = wattlake.solve(DIESEL, {"site": load.tz_convert("Asia/Tokyo")})
    assert str(in_tokyo.tables["microgrid_dispatch"].time.dt.tz) == "Asia/Tokyo"


def test_the_answer_survives_pickling_and_shows_text_as_text():
    study = DIESEL | {"generators": {"<b>set": DIESEL["generators"]["diesel"]}}
    answer = pickle.loads(pickle.dumps(wattlake.solve(study, {"site": LOAD})))
    assert answer.tables["capacities"].capacity_mw.tolist() == pytest.approx([0.12])
    assert str(answer.tables["microgrid_dispatch"].time.dt.tz) == "Europe/Berlin"
    assert "&lt;b&gt;set" in answer._repr_html_()
    assert "<b>" not in answer._repr_html_() + "".join(str(chart.data) for chart in answer.charts)


@pytest.mark.parametrize(
    ("site", "words"),
    [
        (LOAD.tz_localize(None), "Dataset site: the stamps do not say which time zone"),
        (LOAD.reset_index(), "its index should hold the time"),
        (LOAD.tolist(), "a pandas Series or DataFrame, not list"),
        (LOAD[:0], "holds no readings"),
        (LOAD * np.nan, "holds no readings"),
        (LOAD[:1], "Set interval_minutes"),
        (LOAD.astype(str), "not numbers"),
        (LOAD.cumsum(), "running total"),
        (LOAD.mask(LOAD.index == HOURS[3], -999), "-999 may stand for no reading"),
        (LOAD.mask(LOAD.index == HOURS[3], 9_999_999), "site at 2021-03-01 02:00 UTC is 9,999,999"),
        (LOAD.mask(LOAD.index == HOURS[3], np.inf), "outside"),
        (pd.concat([LOAD, LOAD[:1] + 1]), "the same time has different values"),
        (pd.concat([LOAD, LOAD], axis=1), "Set load_site"),
        ({"values": LOAD, "units": "MW"}, 'data.site.units: unknown setting. Did you mean "unit"?'),
        ({"values": LOAD, "unit": "m/s"}, "no unit of load"),
        ({"values": LOAD, "kind": "price"}, "load needs load"),
        ({"values": LOAD, "interval_minutes": 120}, "less than interval_minutes apart"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_data_is_refused_with_its_remedy(site, words):
    assert words in refusal(DIESEL, site=site)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"life_yeers": 5}, 'life_yeers: unknown setting. Did you mean "life_years"?'),
        ({"load": "sight"}, 'load: there is no dataset "sight". Did you mean "site"?'),
        ({"load": LOAD}, "A frame cannot be a setting"),
        ({"grid": {"tariff": "utility"}}, "Write the tariff here"),
        ({"rules": [{"result": "present_cost", "max": 1}]}, "breaks its rule max = 1"),
        ({"scenarios": {"small": {"generators": {"diesel": {"max_kw": 1}}}}}, "Scenario small: "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_settings_are_refused(changes, words):
    assert words in refusal(DIESEL | changes, site=LOAD)


def test_percentages_are_not_taken_for_capacity_factors():
    study = DIESEL | {"pv": {"dataset": "sun", "capital_cost_per_kw": 900}}
    assert "values of capacity_factor are outside -0.1 to 1.1" in refusal(study, site=LOAD, sun=LOAD / 2)


def test_one_bad_capacity_factor_does_not_make_speeds_of_the_rest():
    message = refusal(FARM, mast=(LOAD / 200).mask(LOAD.index == HOURS[3], 3))
    assert "is 3" in message
    assert "It was taken as generation. If it is wind, set kind." in message


def test_a_gap_is_told_and_may_be_filled():
    broken = prices().drop(prices().index[5:7])
    assert "market lacks 2 hours in 1 gap" in wattlake.solve(PLANT, {"prices": broken}).warnings[0]
    filled = wattlake.solve(PLANT, {"prices": {"values": broken, "max_gap_hours": 2}})
    assert not [text for text in filled.warnings if "lacks" in text]


def test_a_name_in_another_unit_is_warned_of():
    assert "its name says mw" in wattlake.solve(DIESEL, {"site": LOAD.rename("load_mw")}).warnings[0]


def test_speeds_are_taken_at_the_hub_unless_their_height_is_given():
    speeds = pd.DataFrame(np.random.default_rng(0).uniform(5, 11, (72, 2)), HOURS, ["a", "b"])
    at_hub = wattlake.solve(FARM, {"mast": speeds})
    lower = wattlake.solve(FARM, {"mast": {"values": speeds / 8 ** (1 / 7), "height_m": 10}})
    assert "taken as speeds in m/s at the hub, 80 m up" in at_hub.warnings[0]
    assert lower.figures == pytest.approx(at_hub.figures, rel=1e-5)


def test_an_answer_that_fails_its_audit_is_not_returned(monkeypatch):
    from tasks.studies import microgrid

    def sloppy(*arguments, solve=microgrid.solve):
        outcome = solve(*arguments)
        return replace(outcome, audits=[replace(outcome.audits[0], max_violation=0.1)])

    monkeypatch.setattr(microgrid, "solve", sloppy)
    assert "fails its audit" in refusal(DIESEL, site=LOAD)


def test_threads_may_call_at_once():
    def income(premium):
        answer = wattlake.solve(
            PLANT | {"premium_low": premium, "premium_high": premium}, {"prices": prices()}
        )
        return answer.figures["annual_income"]

    with ThreadPoolExecutor(3) as threads:
        found = list(threads.map(income, [0.1, 0.2, 0.3]))
    assert found == pytest.approx([income_by_hand(1, premium=premium) for premium in (0.1, 0.2, 0.3)])


SCRIPT = """
import asyncio, gc, os, pickle, sys
import models, pandas, wattlake

study, load = pickle.loads(sys.stdin.buffer.read())
before = dict(os.environ), gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), list(sys.path)

def watch(event, arguments):
    if event == "open" and arguments[2] & os.O_CREAT or event in ("os.mkdir", "subprocess.Popen"):
        print(event, arguments[0], file=sys.stderr)

async def main():
    return wattlake.solve(study, data={"site": load})

sys.addaudithook(watch)
answer = asyncio.run(main())
assert answer.charts and answer._repr_html_()
assert before == (dict(os.environ), gc.isenabled(), gc.get_threshold(), gc.get_freeze_count(), sys.path)
assert sys.modules["models"] is models
assert not {"prefect", "great_expectations"} & sys.modules.keys()
import tasks
assert tasks.MINE
print(pickle.loads(pickle.dumps(answer)).figures["present_cost"])
"""


def test_a_script_beside_its_own_models_is_left_as_it_was(project):
    project.write("models.py", "MINE = True")
    project.write("tasks.py", "MINE = True")
    project.write("script.py", SCRIPT)
    command = [sys.executable, "-B", "script.py"]
    done = subprocess.run(
        command, input=pickle.dumps((DIESEL, LOAD)), cwd=project.folder, capture_output=True
    )
    assert done.stderr.decode() == ""
    assert float(done.stdout) == pytest.approx(COST)
    assert sorted(path.name for path in project.folder.iterdir()) == ["models.py", "script.py", "tasks.py"]
