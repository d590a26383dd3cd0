"""What a run did, and the few lines that say so."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from data_lake.catalog.meta_rows import instant
from data_lake.versions.manifest import DatasetRecord, Manifest, Problem, ScenarioRecord
from models.common.text import count, some

MOST_LINES = 5


@dataclass(frozen=True)
class RunSummary:
    lake: str
    manifest: Manifest
    published: bool
    studies: list[str]
    datasets_redone: list[str]
    files_read: int
    scenarios_redone: list[tuple[str, str]]
    problems: list[Problem]
    warnings: list[str]
    report: str | None

    @property
    def exit_status(self) -> int:
        return max((problem.exit_status for problem in self.problems), default=0)

    def all_warnings(self) -> list[str]:
        """Those on the whole of the current version, and the run's own."""
        found = [
            Problem(dataset=name, message=text)
            for name, record in self.manifest.datasets.items()
            for text in _dataset_warnings(record)
        ]
        found += [
            Problem(study=study, scenario=name, message=text)
            for study, name, record in self.manifest.scenarios()
            for text in record.warnings
        ]
        return [*map(str, found), *self._out_of_date(), *self.warnings]

    def _out_of_date(self) -> Iterator[str]:
        for study, scenarios in self.manifest.studies.items():
            if changed := {name for one in scenarios.values() for name in self.manifest.changed_since(one)}:
                yield f"Study {study} is out of date, as its data has changed ({some(sorted(changed))}). Run it again."

    def lines(self) -> list[str]:
        lines = [
            line
            for name in self.datasets_redone
            for line in dataset_lines(name, self.manifest.datasets[name])
        ]
        for study in self.studies:
            if study in self.manifest.studies:
                lines += ["", *self._study_lines(study, self.manifest.studies[study])]
        lines += [
            "",
            *(f"warning: {warning}" for warning in (*self._out_of_date(), *self.warnings)),
            self._verdict(),
        ]
        lines += [f"Report: {self.report}"] * bool(self.report)
        return lines[1:] if not lines[0] else lines

    def _study_lines(self, study: str, scenarios: dict[str, ScenarioRecord]) -> Iterator[str]:
        redone = [name for of, name in self.scenarios_redone if of == study]
        first = next(iter(scenarios.values()))
        synthetic = ", on synthetic data" if any(record.synthetic for record in scenarios.values()) else ""
        failed = len({problem.scenario for problem in self.problems if problem.study == study} - {None})
        tally = {"solved": len(redone), "kept as before": len(scenarios) - len(redone), "failed": failed}
        state = ", ".join(f"{count(number, 'scenario')} {fate}" for fate, number in tally.items() if number)
        yield f"{study} ({first.model}{synthetic}): {state}"
        others = [name for name in redone if name != "base"]
        shown = ["base"] * ("base" in scenarios) + others[:MOST_LINES]
        for name in shown:
            yield f"  {name}: {scenarios[name].answer.headline}"
            if found := scenarios[name].what_ifs_found:
                yield f"    {found}"
        if others[MOST_LINES:]:
            yield f"  and {len(others) - MOST_LINES:,} more, in meta.scenarios"
        warned: dict[str, str] = {}
        for name in redone:
            warned = dict.fromkeys(scenarios[name].warnings, "" if name == "base" else f" ({name})") | warned
        ordered = sorted(warned, key=lambda text: bool(warned[text]))
        yield from (f"  warning{warned[text]}: {text}" for text in ordered[:MOST_LINES])
        if ordered[MOST_LINES:]:
            yield f"  and {count(len(ordered) - MOST_LINES, 'more warning')}, in meta.notes"

    def _verdict(self) -> str:
        version = self.manifest.version
        if self.published:
            work = f"read {count(self.files_read, 'file')}, solved {count(len(self.scenarios_redone), 'scenario')}"
            return f"Published version {version} in {self.lake} ({work})."
        if self.problems:
            return "Nothing was published." + (f" Version {version} stays current." if version else "")
        state = "stays current" if any(self._out_of_date()) else "is up to date"
        return f"Nothing changed: version {version} in {self.lake} {state}."

    def failure(self) -> str:
        return problems_text(self.problems)


def problems_text(problems: list[Problem]) -> str:
    """The first few problems of each dataset and study. One that many scenarios share is told once."""
    alike: dict[tuple, list[Problem]] = {}
    for problem in problems:
        alike.setdefault((problem.dataset, problem.study, problem.message), []).append(problem)
    seen: Counter[tuple] = Counter()
    lines = []
    for (*subject, _), (first, *others) in alike.items():
        seen[*subject] += 1
        if seen[*subject] <= MOST_LINES:
            lines.append(str(first) + f" (So too in {count(len(others), 'other scenario')}.)" * bool(others))
    if hidden := len(alike) - len(lines):
        lines.append(f"And {count(hidden, 'more problem')}, in meta.problems.")
    return "\n".join(lines)


def dataset_lines(name: str, record: DatasetRecord, *, with_repairs: bool = True) -> Iterator[str]:
    about = [f"synthetic {record.kind}" if record.synthetic else record.kind, count(record.rows, "row")]
    if record.kind != "history":
        about += [
            count(record.sites.rows, "site"),
            f"{instant(record.start_us):%Y-%m-%d} to {instant(record.end_us - 1):%Y-%m-%d} UTC",
        ]
    yield f"{name}: {', '.join(about)}"
    yield from (f"  {note}" for note in record.derivation.notes[:MOST_LINES]) if record.derivation else ()
    warnings = _dataset_warnings(record)
    yield from (f"  warning: {warning}" for warning in warnings[:MOST_LINES])
    if warnings[MOST_LINES:]:
        yield f"  and {count(len(warnings) - MOST_LINES, 'more warning')}, in meta.validations"
    repairs = len(record.repairs) + sum(len(file.repairs) for file in record.inputs)
    if repairs and with_repairs:
        yield f"  {count(repairs, 'repair')}, in meta.notes"


def _dataset_warnings(record: DatasetRecord) -> list[str]:
    return [item.failure for item in record.validations if item.failure] + [
        f"{file.name}: {item.failure}" for file in record.inputs for item in file.validations if item.failure
    ]
