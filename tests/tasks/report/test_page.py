"""What the page says, and the command that writes it."""

import re
import subprocess
import sys

import pytest

from tasks.report import sections
from tasks.report.measures import Measure
from tasks.studies import MODELS


def test_every_answer_comes_with_its_warnings(report, five_studies):
    said = five_studies.sql(
        "SELECT headline FROM meta.scenarios UNION SELECT message FROM meta.notes WHERE level = 'warning'"
    )
    assert len(said) > 7
    assert [text for (text,) in said if " ".join(text.split()) not in report.text] == []


def test_only_the_study_on_synthetic_data_says_so(report):
    sections = report.body.split('class="study"')[1:]
    assert ["This rests on synthetic data" in section for section in sections] == [
        False,
        False,
        True,
        False,
        False,
    ]


def test_a_payback_that_never_comes_is_not_shown_as_a_number(report):
    assert "Discounted payback never" in report.text


def test_a_failed_run_tempers_the_answers_that_it_touches(copy, report_of, report):
    good = (copy.folder / "prices.csv").read_text()
    copy.write("prices.csv", good + "2020-12-07 00:00:00+00:00,999\n")
    copy.refusal(studies=["tariff"])
    page = report_of(copy)
    assert "Not everything is up to date" in page.text and "Not everything" not in report.text
    sections = page.body.partition('id="data"')[0].split('class="study"')[1:]
    assert ["Dataset prices:" in section for section in sections] == [False, True, False, False, False]


def test_a_new_version_shows_what_changed_and_what_was_left_behind(copy, report):
    copy.write("town.csv", (copy.folder / "town.csv").read_text().replace(",109,", ",110,"))
    copy.publish(studies=["buying"])

    said = copy.cli("report")
    assert said.out == f"{copy.lake / 'report.html'}\n"
    page = type(report)((copy.lake / "report.html").read_text("utf-8"))
    assert "Dataset town It was changed. file changed: town.csv" in page.text
    assert "This answer is from version 1, and its data has changed since:" in page.text

    assert copy.cli("report", "--version", 1).out == f"{copy.folder / 'report-v1.html'}\n"
    old = type(report)((copy.folder / "report-v1.html").read_text("utf-8"))
    assert "This is not the current version" in old.text
    assert old.charts == report.charts


def test_the_command_writes_where_it_is_told(five_studies, report, tmp_path):
    assert five_studies.cli("report", "--output", tmp_path / "page.html").status == 0
    assert (tmp_path / "page.html").read_bytes() == report.html.encode()
    refused = five_studies.cli("report", "--output", tmp_path / "nowhere/page.html")
    assert refused.status == 2 and "a folder that exists" in refused.err


def test_every_figure_has_a_unit_in_its_studys_currency(five_studies):
    assert five_studies.sql("select study, figure from meta.figures where unit is null") == []
    units = dict(five_studies.sql("select figure, unit from meta.figures"))
    assert units["lcoe_per_mwh"] == "EUR/MWh"
    assert units["present_cost"] == "INR"
    assert units["total_cost"] == "currency units"
    assert units["renewable_share"] == "fraction"


def test_one_table_holds_the_capacities_of_several_models(five_studies):
    built = dict(five_studies.sql("select study, max(capacity_mw) from results.capacities group by all"))
    assert built["tariff"] == 0.1
    assert built["expansion"] == pytest.approx(8500)
    assert "wind" not in built  # It has no total in MW.


def test_no_solver_or_orchestrator_is_imported():
    code = f"import sys, tasks.report.studies as s; [*map(s.presentation_of, {list(MODELS)})]; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"prefect", "pyomo", "great_expectations"} & set(modules.split())


@pytest.mark.parametrize(
    ("unit", "value", "written"),
    [
        ("MW", 1.0, "1.00"),
        ("MW", 0.06104, "0.0610"),
        ("MW", -1e-12, "0"),
        ("MW", 99.96, "100"),
        ("EUR", -387_979.4, "−387,979"),
        ("EUR", 999_999_999.9, "1.000 billion"),
        ("EUR", 577.53e9, "577.5 billion"),
        ("EUR", None, "–"),
        ("%", 0.409, "40.9%"),
        ("%", 0.2, "20%"),
        ("%", 2e-5, "<0.1%"),
    ],
)
def test_numbers_are_written_for_people(unit, value, written):
    assert Measure("", unit).number(value) == written


def test_charts_are_drawn_again_only_for_the_study_that_changed(copy, report_of, monkeypatch):
    drawn, draw = set(), sections.draw_gallery
    monkeypatch.setattr(
        sections, "draw_gallery", lambda charts, view: drawn.add(view.study) or draw(charts, view)
    )
    copy.run((copy.folder / "wattlake.toml").read_text().replace("premium_low = 0.2", "premium_low = 0.3"))
    assert drawn == {"tariff"}
    assert (copy.lake / "report.html").read_text("utf-8") == report_of(copy).html


def test_a_what_if_says_so_and_leads_with_the_answer_that_moved(copy, report_of, report):
    copy.run(overrides={"studies.buying.energy_per_kwh": 4})
    text = report_of(copy).text
    assert "What-if: Harbour <b>works</b> Version 2" in text
    assert "studies.buying.energy_per_kwh = 4" in text
    assert "what-if" not in report.text.lower()
    # The plant saves 1 a kWh at the old rate, and 2 at the new.
    saving = copy.value("SELECT saving FROM results.procurement_summary", version=1)
    moved = (
        f"Saving over the period rose from {saving:,.0f} <u>INR</u> to {2 * saving:,.0f} <u>INR</u> (100%)."
    )
    assert f"Of What changed Why buying {moved}" in text
    assert "Energy per kWh went from 3 <u>INR</u> to 4 <u>INR</u>." in text


def test_a_new_title_is_published(copy, report_of):
    copy.run((copy.folder / "wattlake.toml").read_text().replace("Harbour <b>works</b>", "Pier"))
    assert "Pier Version 2" in report_of(copy).text


def test_wind_tiles_are_in_the_headlines_unit_with_the_papers_score_apart(report, five_studies):
    profit = five_studies.value("SELECT value FROM meta.figures WHERE figure = 'firm_profit'")
    tile = f"Mean output less penalties {Measure('').number(profit)} MW per turbine"
    assert report.text.index("A published score") < report.text.index(tile)
    assert "price units" not in report.html


def test_one_study_has_its_own_page_with_its_assumptions(five_studies, report, tmp_path):
    five_studies.cli("report", "--study", "tariff", "--output", tmp_path / "one.html")
    page = type(report)((tmp_path / "one.html").read_text("utf-8"))
    assert "microgrid" not in page.text
    assert "Outlay 150,000 EUR" in page.text
    assert "Capital cost per kW 1,500 EUR" in page.text
    assert "Discount rate 4%" in page.text
    assert "prices price, 7 Dec 2020 to 25 Jan 2021, from prices.csv" in page.text
    assert (
        page.text.index("Cash flows") < page.text.index("A published method") < page.text.index("Paper's NPV")
    )


def test_a_study_that_is_not_there_is_refused(five_studies):
    assert (
        'has no study "tarif". Did you mean "tariff"?' in five_studies.cli("report", "--study", "tarif").err
    )


def test_headlines_are_short_with_three_significant_digits(five_studies):
    for (headline,) in five_studies.sql("SELECT headline FROM meta.scenarios"):
        numbers = re.findall(r"\d[\d,.]*", re.sub(r"by \d{4}", "", headline))
        assert max(len(re.sub("[,.]", "", number).strip("0")) for number in numbers) <= 3, headline
        assert len(headline.split()) < 50, headline
        assert len(re.findall(r"\.( |$)", headline)) <= 2, headline
