"""The tables of the `meta` schema, and the columns that the catalogue adds to the other schemas' tables."""

from dataclasses import replace

from models.common.tables import Column, Table
from models.plants.calibration_tables import CALIBRATION_TABLES

VERSION = Column("version", "INTEGER", "The version of the lake.")
COMPUTED = Column(
    "version", "INTEGER", "The version that computed the row. It stays until the scenario is redone."
)
CURRENT_IN = Column("version", "INTEGER", "A version in which this row was the current answer.")
DATASET = Column("dataset", "VARCHAR", "The dataset's name in the project file.")
STUDY = Column("study", "VARCHAR", "The study's name in the project file.")
SCENARIO = Column("scenario", "VARCHAR", "The scenario. The unchanged study is 'base'.")
FILE = Column("file", "VARCHAR", "The file, relative to the project file.")
CONTENT_KEY = Column("content_key", "VARCHAR", "A hash of the dataset's clean content.")
SETTINGS = Column("settings", "VARCHAR", "The settings as written in the project file, as JSON.")
CODE = Column(
    "code", "VARCHAR", "A hash of the source code, with the versions of Wattlake and its libraries, as JSON."
)
SYNTHETIC = Column("synthetic", "BOOLEAN", "True if the data, or any data behind the result, is synthetic.")
SERIES = (
    Column("site", "VARCHAR", "The site."),
    Column("height_m", "DOUBLE", "The height, for wind.", nullable=True),
)
SPAN = (
    Column("start_time", "TIMESTAMPTZ", "Where the span starts.", nullable=True),
    Column("end_time", "TIMESTAMPTZ", "Where the span ends.", nullable=True),
)
SUBJECT = tuple(replace(column, nullable=True) for column in (DATASET, FILE, STUDY, SCENARIO))
STARTED = Column("started", "TIMESTAMPTZ", "When the run started.")

LAKE = Table(
    "meta.lake",
    "The lake that this catalogue was built from.",
    (
        Column("format", "INTEGER", "The lake's format version."),
        VERSION,
        Column("location", "VARCHAR", "Where the lake was. Large tables are views that read from there."),
    ),
)
VERSIONS = Table(
    "meta.versions",
    "Each version that is kept.",
    (
        VERSION,
        Column("published", "TIMESTAMPTZ", "When it was committed."),
        Column("name", "VARCHAR", "Its names, if any. A named version is never pruned.", nullable=True),
        Column("datasets", "INTEGER", "How many datasets it holds."),
        Column("scenarios", "INTEGER", "How many scenarios it holds, over all studies."),
        Column(
            "computed", "INTEGER", "How many of those it computed; the rest it shares with earlier versions."
        ),
        Column("overrides", "VARCHAR", "Settings given with `--set`, as JSON by dotted key.", nullable=True),
    ),
)
DATASETS = Table(
    "meta.datasets",
    "Each dataset, in every version kept.",
    (
        VERSION,
        DATASET,
        Column("kind", "VARCHAR", "The table of `clean` that holds it."),
        Column("timezone", "VARCHAR", "Its local zone, for days, seasons and tariff hours."),
        Column("readings", "BIGINT", "Its rows in the clean table."),
        *SPAN,
        SYNTHETIC,
        CONTENT_KEY,
        SETTINGS,
        CODE,
    ),
)
INPUTS = Table(
    "meta.inputs",
    "Each input file, in every version kept.",
    (
        VERSION,
        DATASET,
        CONTENT_KEY,
        FILE,
        Column("sha256", "VARCHAR", "The hash of its bytes, and their name under raw/."),
        Column("bytes", "BIGINT", "Its size."),
        Column(
            "format",
            "VARCHAR",
            "The format that it was read as; null for a file of sites or shapes.",
            nullable=True,
        ),
        Column("understood", "VARCHAR", "How it was read.", nullable=True),
    ),
)
SCENARIOS = Table(
    "meta.scenarios",
    "Each scenario and what it was computed from, in every version kept.",
    (
        VERSION,
        STUDY,
        SCENARIO,
        Column("model", "VARCHAR", "The model."),
        Column("computed_version", "INTEGER", "The version that computed it."),
        Column("headline", "VARCHAR", "The answer in a sentence or two."),
        SYNTHETIC,
        SETTINGS,
        CODE,
        Column(
            "outdated", "BOOLEAN", "True if it is out of date: data or a study that it rests on has changed."
        ),
    ),
)
LINEAGE = Table(
    "meta.lineage",
    "Every dataset that each scenario rests on. Join to meta.inputs on version, dataset and content_key for the files.",
    (
        VERSION,
        STUDY,
        SCENARIO,
        DATASET,
        CONTENT_KEY,
        Column(
            "outdated", "BOOLEAN", "True if the dataset, or the study it is made from, has changed since."
        ),
    ),
)
DERIVATIONS = Table(
    "meta.derivations",
    "What each derived dataset was made from, in every version kept: a row for each dataset that it read.",
    (
        VERSION,
        DATASET,
        Column("method", "VARCHAR", "How it was made.", choices=("wind", "pv", "sql", "study")),
        Column("from_dataset", "VARCHAR", "A dataset that it read."),
        Column("from_content_key", "VARCHAR", "That dataset's content_key when it was read."),
        Column("from_study", "VARCHAR", "The study whose portfolio or prices it holds.", nullable=True),
        Column("from_scenario", "VARCHAR", "That study's scenario.", nullable=True),
    ),
)
FIGURES = Table(
    "meta.figures",
    "The numbers behind each headline, in every version kept.",
    (
        VERSION,
        STUDY,
        SCENARIO,
        Column("figure", "VARCHAR", "Its name, as rules and diffs use it."),
        Column("value", "DOUBLE", "Its value.", nullable=True),
        Column(
            "unit", "VARCHAR", "Such as EUR/MWh, or fraction for 0.25 as 25%. Null if unknown.", nullable=True
        ),
        Column("label", "VARCHAR", "What the report calls it."),
    ),
)
AUDITS = Table(
    "meta.audits",
    "Each optimum, recomputed from the published decisions, in every version kept.",
    (
        VERSION,
        STUDY,
        SCENARIO,
        Column("problem", "VARCHAR", "Which of the scenario's optimisations."),
        Column("solver", "VARCHAR", "The solver or method."),
        Column("status", "VARCHAR", "How it ended."),
        Column("objective", "DOUBLE", "The objective, in the problem's own unit.", nullable=True),
        Column("bound", "DOUBLE", "A proven bound on the objective, where there is one.", nullable=True),
        Column("max_violation", "DOUBLE", "The largest relative breach of a constraint or the objective."),
        Column("tolerance", "DOUBLE", "The largest breach that would have been published."),
    ),
)
VALIDATIONS = Table(
    "meta.validations",
    "The expectations checked on the current version, and those that now block newer data or results.",
    (
        *SUBJECT,
        Column("expectation", "VARCHAR", "What was expected."),
        Column("severity", "VARCHAR", "An error blocks; a warning shows.", choices=("error", "warning")),
        Column("success", "BOOLEAN", "Whether it held."),
        Column("message", "VARCHAR", "What failed, and the remedy.", nullable=True),
        Column("observed", "VARCHAR", "What was found: a value, a range, or a count of rows.", nullable=True),
    ),
)
NOTES = Table(
    "meta.notes",
    "Repairs to the data and remarks on the results of the current version.",
    (
        *SUBJECT,
        Column("level", "VARCHAR", "The kind of remark.", choices=("repair", "note", "warning")),
        Column("message", "VARCHAR", "The remark."),
    ),
)
RUNS = Table(
    "meta.runs",
    "Each run that published or failed, and the first success after a failure.",
    (
        STARTED,
        Column("finished", "TIMESTAMPTZ", "When it ended."),
        Column("version", "INTEGER", "The version that was current at its end; 0 if there was none."),
        Column("published", "BOOLEAN", "Whether it made that version."),
        Column("success", "BOOLEAN", "False if it met any problem."),
    ),
)
PROBLEMS = Table(
    "meta.problems",
    "What was wrong at the end of each run: failures, stale data, and earlier problems that it did not attempt.",
    (STARTED, *SUBJECT, Column("message", "VARCHAR", "What went wrong, and the remedy.")),
)
FILES = Table(
    "meta.files",
    "The Parquet file behind each scenario's tables, in every version kept. Equal tables share one.",
    (
        VERSION,
        STUDY,
        SCENARIO,
        Column("computed_version", "INTEGER", "The version that computed it."),
        Column("table_name", "VARCHAR", "The table, with its schema."),
        Column("path", "VARCHAR", "The file, relative to the lake."),
        Column("intact", "BOOLEAN", "False if the file is lost or damaged, and so its rows are missing."),
        Column("rows", "BIGINT", "How many rows it holds."),
    ),
)
# These two are stored with each dataset, and the catalogue adds the `dataset` column.
COVERAGE = Table(
    "meta.coverage",
    "The span of each series in the current version.",
    (
        *SERIES,
        *SPAN,
        Column("hours", "DOUBLE", "The time that has readings, filled ones included."),
        Column("gap_hours", "DOUBLE", "The time within the span that has none."),
    ),
)
GAPS = Table(
    "meta.gaps",
    "Each gap within a series in the current version.",
    (
        *SERIES,
        *SPAN,
        Column("hours", "DOUBLE", "Its length."),
        Column("filled", "BOOLEAN", "True if it was interpolated, as `max_gap_hours` allows."),
    ),
)
META_TABLES = (
    LAKE,
    VERSIONS,
    DATASETS,
    INPUTS,
    SCENARIOS,
    LINEAGE,
    DERIVATIONS,
    FIGURES,
    AUDITS,
    VALIDATIONS,
    NOTES,
    RUNS,
    PROBLEMS,
    FILES,
)

PER_DATASET = (COVERAGE, GAPS, *CALIBRATION_TABLES)


def with_owner(table: Table) -> Table:
    """Prepend the columns that the catalogue adds: the dataset, or the study, scenario and version."""
    owner = (STUDY, SCENARIO, COMPUTED) if table.name.startswith(("derived.", "results.")) else (DATASET,)
    return replace(table, columns=(*owner, *table.columns))


def history_of(table: Table) -> Table:
    return replace(
        table,
        name=table.name.replace("results.", "history.", 1),
        comment=f"In every version kept: {table.comment}",
        columns=(STUDY, SCENARIO, CURRENT_IN, *table.columns),
    )
