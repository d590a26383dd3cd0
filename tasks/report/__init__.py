"""One self-contained HTML page for a version, built from the lake alone."""

from functools import cache
from shlex import quote

import duckdb
from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from data_lake.catalog.open import open_catalog
from data_lake.storage.lake import Lake
from data_lake.versions.commit import list_versions, read_manifest, read_names
from models.common.errors import SettingsError, WattlakeError
from models.common.text import count, suggestion
from tasks.report.assumptions import in_words, label_of
from tasks.report.changes import changes_between
from tasks.report.chart_budget import ChartBudget
from tasks.report.comparison import LESS_IS_BETTER
from tasks.report.data_quality import data_quality
from tasks.report.figure_json import as_json, deflated
from tasks.report.lineage import WIDTH_PX, lineage_of
from tasks.report.measures import percent
from tasks.report.sections import study_sections
from tasks.report.stand_ins import StandIns
from tasks.report.warnings import read_problems


def render_report(
    lake: Lake,
    version: int,
    budget: ChartBudget | None = None,
    study: str | None = None,
    scenario: str | None = None,
) -> bytes:
    """A `budget` may bring the last report's charts, and is left holding this one's. A `study` gets the page alone."""
    manifest, versions = read_manifest(lake, version), list_versions(lake)
    for noun, name, known in (
        ("study", study, manifest.studies),
        ("scenario", scenario, manifest.studies.get(study or "", {})),
    ):
        if name is not None and name not in known:
            raise SettingsError(f'Version {version} has no {noun} "{name}". {suggestion(name, known)}')
    is_current = version == versions[-1]
    previous = max((number for number in versions if number < version), default=None)
    changes = changes_between(read_manifest(lake, previous), manifest) if previous and not study else []
    budget = budget or ChartBudget({})
    with open_catalog(lake, None if is_current else version, brief=True) as db:
        try:
            problems = read_problems(db)
            quality = None if study else data_quality(db, manifest)
            stand_ins = StandIns(db, manifest, lake.location)
            studies = study_sections(db, manifest, stand_ins, problems, budget, study, scenario)
        except duckdb.IOException as error:
            raise WattlakeError(f"The report cannot be made: {error}\nRun `wattlake verify`.") from None
    pieces = dict(quality.gallery.pieces) if quality else {}
    for section in studies:
        pieces |= section.pieces(section.whole)
    page = (
        _templates()
        .get_template("page.html")
        .render(
            manifest=manifest,
            names=[name for name, number in read_names(lake).items() if number == version],
            is_current=is_current,
            problems=problems,
            studies=studies,
            lineage=lineage_of(manifest),
            box_width=WIDTH_PX,
            quality=quality,
            previous=previous,
            changes=changes,
            pieces=pieces,
            plotly=get_plotlyjs(),
        )
    )
    return page.encode(errors="backslashreplace")


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__name__, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"count": count, "commas": "{:,}".format, "percent": percent}
    templates.filters |= {
        "in_words": in_words,
        "label": label_of,
        "quoted": quote,
        "as_json": as_json,
        "deflated": deflated,
        "less_is_better": LESS_IS_BETTER.search,
    }
    return templates
