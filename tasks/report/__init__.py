"""One self-contained HTML page for a version, built from the lake alone."""

from html import escape

from data_lake.lake import Lake
from data_lake.versions import read_manifest

REPORT = "report.html"


def render_report(lake: Lake, version: int) -> bytes:
    answers = read_manifest(lake, version).scenarios()
    lines = (f"<p>{escape(f'{study}, {name}: {record.answer.headline}')}</p>" for study, name, record in answers)
    return f'<!doctype html><meta charset="utf-8">{"".join(lines)}'.encode()
