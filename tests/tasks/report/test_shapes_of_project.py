"""Projects that are empty, unfamiliar or huge. They are published straight to the lake, with nothing solved."""

from itertools import combinations

import numpy as np
import pandas as pd

from data_lake.storage.arrow import to_arrow
from data_lake.storage.lake import Lake
from data_lake.versions.commit import commit, latest_manifest
from data_lake.versions.manifest import Derivation, Problem
from tasks.report.lineage import lineage_of
from tasks.report.warnings import stale_reasons


def publish(project, **changes):
    commit(Lake.at(project.lake), lambda manifest: manifest.model_copy(update=changes))


def base_of(project, study):
    return latest_manifest(Lake.at(project.lake)).studies[study]["base"]


def rewritten(project, study, **edits):
    """The study's base scenario, with each named table passed through a function."""
    lake, record = Lake.at(project.lake), base_of(project, study)
    declared = latest_manifest(lake).tables

    def edited(name, file):
        edit = edits.get(name.partition(".")[2])
        return lake.keep_table(name, to_arrow(edit(lake.read_frame(file)), declared[name])) if edit else file

    steps = [
        step.model_copy(update={"tables": {name: edited(name, file) for name, file in step.tables.items()}})
        for step in record.steps
    ]
    return record.model_copy(update={"steps": steps})


def with_answer(record, **changes):
    return record.model_copy(update={"steps": [*record.steps[:-1], record.answer.model_copy(update=changes)]})


def test_a_lake_with_nothing_in_it(copy, report_of):
    publish(copy, studies={}, datasets={}, tables={})
    page = report_of(copy)
    assert "There are no answers yet" in page.text and page.charts == []


def test_a_model_with_no_charts_gets_its_headline_and_figures(copy, report_of):
    record = with_answer(
        base_of(copy, "buying"),
        headline="Dig here.",
        figures={"heat_output_mw": 12.5},
        tables={},
        warnings=[],
    )
    publish(copy, studies={"heat": {"base": record.model_copy(update={"model": "geothermal"})}})
    assert "heat Geothermal Dig here. Heat output 12.5 MW" in report_of(copy).text


def test_sites_with_no_coordinates_get_bars_for_a_map(copy, report_of):
    record = rewritten(copy, "wind", wind_sites=lambda sites: sites.assign(lat=None, lon=None))
    publish(copy, studies={"wind": {"base": record}})
    titles = {chart.title for chart in report_of(copy).charts}
    assert {"The windiest sites", "The largest shares"} <= titles and "Where to build" not in titles


def test_a_lost_table_stops_the_report(copy):
    (copy.lake / base_of(copy, "wind").tables["results.wind_duration"].path).unlink()
    said = copy.cli("report")
    assert said.status == 1 and "is lost or damaged" in said.err


def test_a_stale_answer_names_the_file_behind_a_derived_dataset(five_studies):
    manifest = latest_manifest(Lake.at(five_studies.lake))
    made = Derivation(method="sql", datasets={"farms": manifest.datasets["farms"].content_key})
    datasets = manifest.datasets | {
        "prices": manifest.datasets["prices"].model_copy(update={"derivation": made})
    }
    problems = [Problem(dataset=name, message=f"{name}.csv is broken.") for name in ("farms", "town")]
    reasons = stale_reasons(manifest.model_copy(update={"datasets": datasets}), problems, "tariff", "base")
    assert reasons == ["Dataset farms: farms.csv is broken."]


def test_national_scale_stays_small(copy, report_of):
    names, random = [f"cell {number}" for number in range(2148)], np.random.default_rng(0)

    def every_site(sites):
        places = {"lat": random.uniform(18, 53, 2148), "lon": random.uniform(74, 135, 2148)}
        return sites.sample(2148, replace=True, random_state=0).assign(site=names, **places)

    def spread(shares):
        rows = shares[["portfolio"]].drop_duplicates().merge(pd.DataFrame({"site": names}), how="cross")
        share = random.uniform(0, 1e-3, len(rows))
        return rows.assign(share=share, capacity_mw=1000 * share, new_capacity_mw=1000 * share)

    def ten_years(steps):
        shifts = [(hours, pd.Timedelta(hours=hours)) for hours in range(0, 87_600, 336)]
        return pd.concat(
            steps.assign(hour=steps.hour + hours, time=steps.time + span) for hours, span in shifts
        )

    wind = rewritten(copy, "wind", wind_sites=every_site, wind_allocations=spread)
    microgrid = rewritten(copy, "microgrid", microgrid_dispatch=ten_years, microgrid_flows=ten_years)
    publish(copy, studies={"wind": {"base": wind}, "microgrid": {"base": microgrid}})
    page = report_of(copy)
    assert len(page.html.encode()) < 7e6
    assert len(page.chart("The wind resource").marks()["Sites"]["x"]) == 2148
    assert len(page.chart("Dispatch and the battery's charge").figure["choices"]) <= 55
    assert "The menu has the year around the peak load" in page.text


def test_a_full_page_keeps_the_answers_and_says_what_it_left_out(five_studies, report_of, monkeypatch):
    monkeypatch.setattr("tasks.report.sections.MOST_BYTES", 5_000)
    page = report_of(five_studies)
    assert page.text.count("no room for this scenario's charts") == 6
    assert five_studies.value("SELECT headline FROM meta.scenarios WHERE study = 'buying'") in page.text


def test_every_scenario_has_charts_and_the_later_ones_only_the_peak_week(copy, report_of):
    publish(copy, studies={"site": {f"s{number}": base_of(copy, "microgrid") for number in range(10)}})
    weeks = [chart for chart in report_of(copy).charts if chart.title.startswith("Dispatch")]
    assert [len(chart.figure["choices"]) for chart in weeks] == [2] * 8 + [1] * 2
    assert "scenario = 's9'" in weeks[-1].sql
    assert max(weeks[-1].marks()["Load"]["y"]) == 109


def test_the_graph_runs_left_to_right_through_derived_datasets_and_studies(five_studies):
    manifest = latest_manifest(Lake.at(five_studies.lake))

    def made(**how):
        return manifest.datasets["farms"].model_copy(update={"derivation": Derivation(**how)})

    datasets = manifest.datasets | {
        "portfolio": made(method="study", datasets={"farms": ""}, study="wind"),
        "town": made(method="sql", datasets={"portfolio": "", "prices": ""}),
    }
    graph = lineage_of(manifest.model_copy(update={"datasets": datasets}))
    assert sorted((edge.source.name, edge.target.name) for edge in graph.edges) == [
        ("farms", "wind"),
        ("history", "expansion"),
        ("portfolio", "town"),
        ("prices", "tariff"),
        ("prices", "town"),
        ("sun", "microgrid"),
        ("town", "buying"),
        ("town", "microgrid"),
        ("wind", "portfolio"),
    ]
    assert all(edge.source.x < edge.target.x for edge in graph.edges)
    assert all(one.x != two.x or abs(one.y - two.y) > one.height for one, two in combinations(graph.boxes, 2))
