"""The manual's study of one's own, and what-ifs on it."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import wattlake
from flows.project.load import load_project
from flows.project.overrides import parse_assignments
from models.common.errors import SettingsError
from tests.samples import PRICES, TYPED, hourly

PAGE = (Path(__file__).parents[2] / "docs/own-study.md").read_text(encoding="utf-8")
SOURCE, STUDY = re.findall(r"^```\w+\n(.*?)^```", PAGE, re.M | re.S)


@pytest.fixture
def own(project):
    project.write("prices/01.csv", hourly("2021-01-31 21:00", market=[90, 120, 160, 210, 40]))
    project.write("dear_hours.py", SOURCE)
    project.configure(PRICES + STUDY)
    return project


def test_it_is_swept_published_overridden_traced_and_rerun_when_its_file_changes(own):
    assert own.run().headlines["stopping"]["base"] == "Stopping for 3 hours saves 245."
    assert own.sql("select month, hours, saving from results.dear_hours where scenario = 'base'") == [
        ("2021-01", 2, (120 + 160) / 2),
        ("2021-02", 1, 210 / 2),
    ]
    assert "Stopping for 3 hours" in (own.lake / "report.html").read_text(encoding="utf-8")
    assert "dear_hours.py" in own.cli("trace", "stopping").out

    assert "saves 490" in own.cli("run", "--set", "studies.stopping.load_kw=1000").out
    assert own.sql("select overrides from meta.versions order by version") == [
        (None,),
        ('{"studies.stopping.load_kw": 1000}',),
    ]
    assert not own.run(overrides={"studies.stopping.load_kw": np.int64(1000)}).published

    own.write("dear_hours.py", SOURCE.replace("/ 1000", "/ (settings.limit_per_mwh != 150 or {}['rate'])"))
    line = SOURCE[: SOURCE.index("/ 1000")].count("\n") + 1
    assert f"scenario limit_per_mwh=150: dear_hours.py, line {line}: KeyError: 'rate'" in own.refusal(
        whole=True
    )
    assert own.value("select sum(saving) from results.dear_hours where scenario = 'base'") == 245_000


@pytest.mark.parametrize("first", [STUDY, TYPED, STUDY + TYPED], ids=["own", "built-in", "both"])
def test_its_table_keeps_a_shared_tables_name_whichever_is_published_first(own, first):
    # Even a column of the same name and another type.
    source = (
        SOURCE.replace('"dear_hours":', '"capacities":')
        .replace('"month"', '"year"')
        .replace("month=", "year=")
    )
    own.write("dear_hours.py", source)
    own.run(PRICES + first)
    own.run(PRICES + STUDY + TYPED.replace("capacity_kw = 100", "capacity_kw = 200"))

    mine = own.frame("from results.capacities where scenario = 'base'")
    assert list(mine) == ["study", "scenario", "version", "year", "hours", "saving"]
    assert mine["year"].tolist() == ["2021-01", "2021-02"]
    assert own.sql("select distinct study from history.capacities") == [("stopping",)]
    assert own.sql("select study, capacity_mw from results.wattlake_capacities") == [("typed", 0.2)]
    earlier = [(1, 0.1)] if TYPED in first else []
    assert own.sql("select version, capacity_mw from history.wattlake_capacities") == [*earlier, (2, 0.2)]
    assert own.value("select amount from results.cash_flows where item = 'capital'") == -400_000
    assert "An earlier release" not in (own.lake / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("import dataclass", "import dataclass as", "dear_hours.py: SyntaxError"),
        ("import dataclass", "import dataclas", "dear_hours.py, line 3: ImportError"),
        ("def solve", "def run", "a function solve"),
        ('"price"}', '"prices"}', "DATASETS should give"),
        ('"price"}', '"load"}', "name one of kind load"),
        ('"dear_hours": {', '"../up": {', "cannot name a table"),
        ('"dear_hours": {', '"tariff_summary": {', "one of Wattlake's own tables"),
        ("(str, ", "(list, ", "one of the types"),
        ("load_kw: float", "load_mw: float", 'Did you mean "load_mw"'),
    ],
)
def test_a_mistake_in_the_file_is_named(own, old, new, words):
    own.write("dear_hours.py", SOURCE.replace(old, new))
    assert words in own.refusal()


READER = """
from dataclasses import dataclass

from models import share

DATASETS = {"stops": "results.dear_hours"}


@dataclass
class Settings:
    stops: str


def solve(settings, data):
    from lib.money import to_euros

    return {"headline": "Kept.", "figures": {"kept": to_euros(share * data["stops"].saving.sum())}}
"""
READING = """
[studies.kept]
model = "reader.py"
stops = "stopping"
scenarios.rare.stops = "stopping:limit_per_mwh=200"
"""


@pytest.fixture
def reader(own):
    own.write("reader.py", READER)
    own.write("models.py", "share = 0.5")
    own.write("lib/money.py", "from . import rates\n\ndef to_euros(amount):\n    return amount * rates.RATE")
    own.write("lib/rates.py", "RATE = 2")
    return own


def test_one_with_no_tables_reads_anothers_and_reruns_when_they_or_its_modules_change(reader):
    def kept():
        figures = "meta.figures where figure = 'kept' and version = (select version from meta.lake)"
        return dict(reader.sql(f"select scenario, value from {figures}"))

    reader.run(PRICES + "synthetic = true\n" + STUDY + READING)
    assert kept() == {"base": 245, "rare": 105}
    assert reader.value("select bool_and(synthetic) from meta.scenarios where study = 'kept'")
    traced = reader.cli("trace", "kept").out
    assert "lib/rates.py" in traced
    assert "results.dear_hours of stopping:base" in traced

    reader.write("lib/rates.py", "RATE = 4")
    assert "solved 2 scenarios" in reader.cli("run").out
    assert kept() == {"base": 490, "rare": 210}

    # The dearest hour is as it was, and so is what the scenario that reads only that hour rests on.
    reader.write("prices/01.csv", hourly("2021-01-31 21:00", market=[90, 130, 160, 210, 40]))
    assert "kept: a run would solve" in reader.cli("check").out
    reader.run(studies="stopping")
    assert "changed since: results.dear_hours of stopping:base" in (reader.lake / "report.html").read_text(
        "utf-8"
    )
    assert "solved 1 scenario" in reader.cli("run").out
    assert kept() == {"base": 500, "rare": 210}

    reader.write("dear_hours.py", SOURCE.replace("/ 1000", "/ {}['rate']"))
    assert "Study kept: not run, because the study stopping failed" in reader.refusal()


def test_from_python_it_reads_an_answer_and_a_fault_in_a_module_is_told_by_its_line(reader, monkeypatch):
    monkeypatch.chdir(reader.folder)
    prices = hourly("2021-01-31 21:00", market=[90, 120, 160, 210, 40]).set_index("time").tz_localize("UTC")
    first = wattlake.solve(tomllib.loads(STUDY)["studies"]["stopping"], {"prices": prices})
    study = tomllib.loads(READING)["studies"]["kept"]
    assert wattlake.solve(study, {"stopping": first}).scenarios["rare"].figures == {"kept": 105}
    with pytest.raises(wattlake.WattlakeError, match=r"should be an answer of wattlake\.solve"):
        wattlake.solve(study, {"stopping": prices})
    reader.write("lib/rates.py", "\nRATE = 1 / 0")
    with pytest.raises(wattlake.WattlakeError, match=r"lib/rates\.py, line 2: ZeroDivisionError"):
        wattlake.solve(study, {"stopping": first})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"stopping"', '"stoping"', 'there is no study "stoping". Did you mean "stopping"?'),
        ("mwh=200", "mwh=300", 'stopping has no scenario "limit_per_mwh=300"'),
        ('"stopping"', '"kept"', 'kept has no table "results.dear_hours"'),
    ],
)
def test_a_study_to_read_must_exist(reader, old, new, words):
    assert words in reader.refusal(PRICES + STUDY + READING.replace(old, new))


def test_a_frame_as_an_override_is_pointed_to_solve(own):
    assert "wattlake.solve" in own.refusal(overrides={"datasets.prices.files": hourly("2021", a=[1, 2])})


def test_overrides_read_as_the_project_file_does(project):
    project.configure(PRICES + TYPED.replace("studies.typed", 'studies."v1.2"'))
    typed = ['studies."v1.2".price_states.peak_days = [5, 2]', "datasets.prices.timezone=Europe/Oslo"]
    loaded = load_project(project.folder, overrides=parse_assignments(typed))
    states = loaded.studies["v1.2"]["base"].written["price_states"]
    assert states == {"levels_per_mwh": [30, 40, 60], "peak_days": [5, 2]}
    assert loaded.datasets["prices"].settings.timezone == "Europe/Oslo"


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("premium_low", "has no value"),
        ("premium_low=1", "no setting of a dataset, study or tariff"),
        ("studies.typo.premium_low=1", 'Did you mean "typed"'),
        ("studies.typed.premium_lo=1", 'Did you mean "premium_low"'),
        ("studies..x=1", "is no key"),
    ],
)
def test_a_mistyped_override_is_refused(project, typed, words):
    project.configure(TYPED)
    with pytest.raises(SettingsError, match=words):
        load_project(project.folder, overrides=parse_assignments([typed]))


@pytest.mark.parametrize(
    "deep",
    ["a = " + "[" * 5000 + "]" * 5000, "a." * 5000 + "a = 1", "sweep." + "a." * 400 + "a = [1]"],
    ids=len,
)
def test_a_deeply_nested_project_is_refused(project, deep):
    assert "more than 20 deep" in project.refusal(TYPED + deep)


def test_settings_in_place_of_a_path_are_refused():
    with pytest.raises(wattlake.WattlakeError, match=r"not a dict.*pass overrides"):
        wattlake.run({"studies": {}})
