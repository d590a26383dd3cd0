"""The report's section on data quality: datasets, coverage, validations and audits."""

from dataclasses import dataclass

import duckdb
import pandas as pd

from data_lake.versions.manifest import Manifest
from tasks.report.axes import name_axis, time_axis
from tasks.report.calibration import fitted_curves, unseen_errors
from tasks.report.chart import Chart, Spec
from tasks.report.chart_budget import Gallery, draw_gallery
from tasks.report.marks import dots, line
from tasks.report.palette import INK, ORANGE, SKY
from tasks.report.queries import View, groups

MOST_GAPS_DRAWN = 200


@dataclass(frozen=True)
class DataQuality:
    datasets: pd.DataFrame
    gallery: Gallery
    checks: pd.DataFrame
    remarks: pd.DataFrame
    audits: pd.DataFrame


def data_quality(db: duckdb.DuckDBPyConnection, manifest: Manifest) -> DataQuality:
    view = View(db)
    return DataQuality(
        datasets=view.rows(
            """
            SELECT dataset, kind, synthetic, readings, timezone, sites, coalesce(gap_share, 0) AS gap_share,
                   timezone(timezone, start_time)::DATE AS first_day,
                   timezone(timezone, end_time - INTERVAL 1 SECOND)::DATE AS last_day
            FROM meta.datasets LEFT JOIN (
                SELECT dataset, count(DISTINCT site) AS sites, sum(gap_hours) / sum(hours + gap_hours) AS gap_share
                FROM meta.coverage GROUP BY ALL) USING (dataset)
            WHERE version = $version ORDER BY dataset""",
            version=manifest.version,
        ),
        gallery=draw_gallery([coverage, fitted_curves, unseen_errors], view),
        checks=view.rows("""
            SELECT if(study IS NULL, 'Dataset ' || dataset, 'Study ' || study) AS subject,
                   count_if(success)::INT AS passed,
                   count_if(NOT success AND severity = 'warning')::INT AS warned,
                   count_if(NOT success AND severity = 'error')::INT AS failed
            FROM meta.validations GROUP BY ALL ORDER BY failed = 0, warned = 0, subject"""),
        remarks=view.rows("""
            SELECT level, coalesce(dataset, study) AS subject, min(file) AS file, count(DISTINCT file) AS files, message
            FROM (SELECT severity AS level, dataset, study, file, message FROM meta.validations WHERE NOT success
                  UNION ALL SELECT level, dataset, study, file, message FROM meta.notes WHERE level = 'repair')
            GROUP BY level, subject, message ORDER BY level = 'repair', level, subject, file, message"""),
        audits=view.rows(
            """
            SELECT study, string_agg(DISTINCT status, ', ' ORDER BY status) AS status, count(*) AS optima,
                   max(max_violation) AS max_violation
            FROM meta.audits WHERE version = $version GROUP BY ALL ORDER BY ALL""",
            version=manifest.version,
        ),
    )


def coverage(view: View) -> Chart:
    spans = view.need("""
        SELECT dataset, min(start_time)::TIMESTAMP AS start_time, max(end_time)::TIMESTAMP AS end_time
        FROM meta.coverage GROUP BY ALL ORDER BY dataset""")
    gaps = view.rows(
        """
        SELECT dataset, start_time::TIMESTAMP AS start_time, end_time::TIMESTAMP AS end_time, filled
        FROM (SELECT DISTINCT dataset, start_time, end_time, hours, filled FROM meta.gaps)
        QUALIFY row_number() OVER (PARTITION BY dataset ORDER BY hours DESC, start_time, filled) <= $most
        ORDER BY ALL""",
        most=MOST_GAPS_DRAWN,
    )
    marks = [_spans("Readings", spans, SKY)]
    for filled, rows in groups(gaps, "filled").items():
        name, colour = ("Filled gap", ORANGE) if filled else ("Gap at one or more sites", INK)
        marks += [_spans(name, rows, colour), _ticks(name, rows, colour)]
    return Chart(
        title="Coverage",
        caption=f"The span of each series, with up to {MOST_GAPS_DRAWN} of its longest gaps."
        if len(gaps)
        else "The span of each series. None has a gap.",
        x=time_axis("UTC"),
        y=name_axis() | {"autorange": False, "range": [len(spans) - 0.5, -0.5]},
        marks=marks,
        wide=True,
        height_px=110 + 24 * len(spans),
    )


def _spans(name: str, rows: pd.DataFrame, colour: str) -> Spec:
    times = [time for row in rows.itertuples() for time in (row.start_time, row.end_time, None)]
    names = [dataset for row in rows.itertuples() for dataset in (row.dataset, row.dataset, None)]
    return line(name, times, names, colour, width=12, legendgroup=name)


def _ticks(name: str, rows: pd.DataFrame, colour: str) -> Spec:
    """An hour's gap in ten years would be too thin to see."""
    return dots(
        name,
        rows["start_time"],
        rows["dataset"],
        colour,
        symbol="line-ns-open",
        size=14,
        legendgroup=name,
        showlegend=False,
    )
