"""`wattlake check`."""

import math
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from flows.check import DryRun, dry_run, how_read
from flows.project.dataset_table import dataset_table
from flows.project.load import load_project
from flows.run.summary import dataset_lines, problems_text
from models.common.text import count, some
from wattlake.terminal import aligned, complain, progress, show


def main(arguments: Namespace) -> int:
    dry = dry_run(load_project(arguments.project, arguments.lake), progress)
    run = dry.run
    for name in run.project.datasets:
        show(_dataset(dry, name))
        if questions := dry.questions.get(name):
            show(['  it needs these settings; replace any "?", and paste this over its table:', ""])
            show(dataset_table(name, run.project.datasets[name].written, questions), fold=False)
        show([""])
    for name in run.project.tariffs:
        title, *charges = dry.tariffs.get(name, ["fails"])
        show([f"tariff {name}: {title}", *(f"  {charge}" for charge in charges), ""])
    show(_study(dry, name) for name in run.project.studies)
    show(_withdrawn(dry))
    problems = [*run.problems, *run.stale(run.datasets)]
    if problems:
        complain(problems_text(problems))
    return max((problem.exit_status for problem in problems), default=0)


def _dataset(dry: DryRun, name: str) -> Iterator[str]:
    run = dry.run
    if name in dry.derived:
        sources = sorted(str(node.dataset or node.study) for node in run.project.datasets[name].upstream)
        yield f"{name}: a run would derive it from {some(sources)}"
        return
    record = None if name in run.failed_datasets else run.datasets.get(name)
    if record:
        yield from dataset_lines(name, record, with_repairs=False)
        currency = f", in {record.currency}" * bool(record.currency)
        heights = f", at {' and '.join(f'{height:g}' for height in record.heights_m)} m" * bool(
            record.heights_m
        )
        if record.kind != "history":
            yield f"  days follow {record.timezone}{currency}{heights}"
        yield from (f"  repair: {repair}" for repair in record.repairs)
    else:
        yield f"{name}: {'fails' if name in run.failed_datasets else 'not downloaded yet'}"
    yield from _files(dry, name)
    if dry.requests.get(name):
        yield f"  a run would make {count(dry.requests[name], 'request')} to the provider"
    elif record:
        yield "  a run would ingest it" if name in run.changes.datasets else "  up to date"


def _files(dry: DryRun, dataset: str) -> Iterator[str]:
    """Files that were read in the same way share a line, and the first of them shows its rows."""
    files, alike = dry.files.get(dataset, []), defaultdict(list)
    for file in files:
        alike[how_read(file)].append(file.name)
    for how, names in alike.items():
        yield f"  {some(sorted(names), 2)}"
        yield f"    read as {how}"
        if (rows := dry.first_rows.get((dataset, min(names)))) is not None and len(rows):
            header = ["interval starts" if name == "time" else name for name in rows.columns]
            cells = [map(_cell, row) for row in rows.itertuples(index=False)]
            yield from (f"    {line}" for line in aligned([header, *cells]))
    yield from (f"  repair in {file.name}: {repair}" for file in files for repair in file.repairs)


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ", "minutes")
    return ("" if math.isnan(value) else f"{value:.10g}") if isinstance(value, float) else str(value)


def _study(dry: DryRun, study: str) -> str:
    due, total = dry.scenarios[study], len(dry.run.project.studies[study])
    if due:
        return f"{study}: a run would solve {len(due):,} of {count(total, 'scenario')} ({some(due)})"
    blocked = any(problem.study == study for problem in dry.run.problems)
    return f"{study}: {'cannot run' if blocked else 'up to date'}"


def _withdrawn(dry: DryRun) -> Iterator[str]:
    project, current = dry.run.project, dry.run.current
    gone = [name for name in current.datasets if name not in project.datasets]
    gone += [
        f"{study}/{name}"
        for study, name, _ in current.scenarios()
        if name not in project.studies.get(study, {})
    ]
    if gone:
        yield f"A run would leave these out of the next version, as the project no longer names them: {some(gone)}"
