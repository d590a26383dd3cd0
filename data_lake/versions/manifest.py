"""The lake's records. A field may be added with a default; any other change needs a new format."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from models.common.outcome import Audit
from models.common.settings import leaves
from models.common.tables import Table, displaced_name

# Format 1 wrote each manifest whole. Format 2 holds the same records in shared chunks, and both are read.
FORMAT = 2
WHAT_IFS = "what_ifs"
"""The step that holds the tables of a scenario's what-ifs."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    def stored_files(self) -> "Iterator[StoredFile]":
        """The lake's files that this record needs."""
        return iter(())


class StoredFile(Record):
    """A file under the lake's root. Its name is its hash, so it never changes."""

    path: str
    bytes: int
    rows: int = 0

    @property
    def sha256(self) -> str:
        return self.path.rpartition("/")[2].partition(".")[0]


class Part(Record):
    """Clean rows, and the span that they cover in microseconds since 1970."""

    file: StoredFile
    start_us: int = 0
    end_us: int = 0

    def stored_files(self) -> Iterator[StoredFile]:
        yield self.file


class Validation(Record):
    expectation: str
    severity: Literal["error", "warning"] = "error"
    failure: str | None = None
    """What failed and how to mend it; None if the expectation held."""
    observed: str | None = None

    @property
    def blocks(self) -> bool:
        return self.failure is not None and self.severity == "error"


class Code(Record):
    key: str
    wattlake: str
    libraries: dict[str, str]


class InputFile(Record):
    """One of the user's files, and what was read from it."""

    name: str
    raw: StoredFile
    format: str
    timezone: str
    currency: str | None = None
    snapshot_minutes: float | None = None
    understood: list[str] = []
    repairs: list[str] = []
    part: Part
    outline: StoredFile | None = None
    sites: StoredFile | None = None
    validations: list[Validation] = []

    def stored_files(self) -> Iterator[StoredFile]:
        return filter(None, (self.raw, self.part.file, self.outline, self.sites))


class Derivation(Record):
    """How a dataset was made from other datasets, or from a study."""

    method: Literal["wind", "pv", "sql", "study"]
    datasets: dict[str, str]
    """The content key of each dataset that it read."""
    study: str | None = None
    scenario: str | None = None
    solved: "ScenarioRecord | None" = None
    """That scenario as it then was, since the study may be solved again without this dataset."""
    includes_losses: bool = False
    is_uncalibrated: bool = False
    snapshot_minutes: float | None = None
    notes: list[str] = []
    tables: dict[str, StoredFile] = {}

    def stored_files(self) -> Iterator[StoredFile]:
        yield from self.tables.values()
        yield from self.solved.stored_files() if self.solved else ()


class DatasetRecord(Record):
    key: str
    """The cache key: a hash of the files, settings and code that made it."""
    content_key: str
    """A hash of the clean output. Studies are keyed on this, so renaming a file reruns none."""
    kind: str
    settings: dict[str, Any]
    code: Code
    synthetic: bool
    timezone: str
    currency: str | None
    heights_m: list[float] = []
    start_us: int = 0
    end_us: int = 0
    inputs: list[InputFile]
    side_files: dict[str, StoredFile]
    parts: list[Part]
    sites: StoredFile
    coverage: StoredFile | None = None
    gaps: StoredFile | None = None
    repairs: list[str] = []
    validations: list[Validation] = []
    derivation: Derivation | None = None

    @property
    def datasets(self) -> dict[str, str]:
        """The content key of each dataset that it was made from."""
        return self.derivation.datasets if self.derivation else {}

    @property
    def rows(self) -> int:
        return sum(part.file.rows for part in self.parts)

    def stored_files(self) -> Iterator[StoredFile]:
        for file in self.inputs:
            yield from file.stored_files()
        yield from self.side_files.values()
        yield from (part.file for part in self.parts)
        yield from filter(None, (self.sites, self.coverage, self.gaps))
        yield from self.derivation.stored_files() if self.derivation else ()


class Step(Record):
    name: str
    tables: dict[str, StoredFile]
    headline: str = ""
    figures: dict[str, float | None] = {}
    warnings: list[str] = []
    notes: list[str] = []
    audits: list[Audit] = []

    def stored_files(self) -> Iterator[StoredFile]:
        return iter(self.tables.values())


class Result(NamedTuple):
    """A table of one scenario, which another study reads. Among that study's side files, it goes by its text."""

    study: str
    scenario: str
    table: str

    def __str__(self) -> str:
        return f"{self.table} of {self.study}:{self.scenario}"


class ScenarioRecord(Record):
    key: str
    model: str
    settings: dict[str, Any]
    code: Code
    datasets: dict[str, str]
    """The content key of each dataset that it read."""
    side_files: dict[str, StoredFile]
    synthetic: bool
    steps: list[Step]
    """The derive steps, and last the solve."""
    validations: list[Validation] = []
    version: int = 0
    """The version that computed it."""
    all_settings: dict[str, Any] = {}
    """The settings as the run used them, with their defaults filled in."""
    rules: list[dict[str, Any]] = []
    """The project's rules that it was checked against. They are not in `key`, so changing one solves nothing."""
    results_read: list[Result] = []
    what_ifs: dict[str, Any] = {}
    """Its `sensitivity` and `break_even`, as written. They are not in `key` either."""
    currency: str | None = None
    """The label of its money: empty if there is none, and None if an earlier release did not record it."""

    def model_post_init(self, _: Any) -> None:
        """Read a tariff study's figures by today's names. Earlier releases gave three of them to the paper's."""
        if self.model == "feed_in_tariff" and "paper_npv" not in (figures := self.answer.figures):
            for name in ("npv", "discounted_payback_years", "public_cost"):
                figures[f"paper_{name}"] = figures.pop(name, None)
            if "equity_npv" in figures:
                figures["npv"] = figures["equity_npv"]
                figures["discounted_payback_years"] = figures["equity_payback_years"]

    @property
    def answer(self) -> Step:
        return self.steps[-1]

    @property
    def what_ifs_found(self) -> str:
        """What its sensitivity and break-even show, in words."""
        return "".join(step.headline for step in self.steps[:-1] if step.name == WHAT_IFS)

    @property
    def tables(self) -> dict[str, StoredFile]:
        return {name: file for step in self.steps for name, file in step.tables.items()}

    @property
    def warnings(self) -> list[str]:
        broken_rules = [one.failure for one in self.validations if one.failure]
        return list(dict.fromkeys(broken_rules + [text for step in self.steps for text in step.warnings]))

    def stored_files(self) -> Iterator[StoredFile]:
        yield from self.side_files.values()
        yield from self.tables.values()


class Manifest(Record):
    """One version. It names every file that it needs, and no other manifest."""

    format: int = FORMAT
    version: int = 0
    published: datetime | None = None
    overrides: dict[str, Any] = {}
    """Settings that were given to a run in place of the project file's, by dotted key."""
    tables: dict[str, Table] = {}
    datasets: dict[str, DatasetRecord] = {}
    studies: dict[str, dict[str, ScenarioRecord]] = {}
    superseded: dict[str, DatasetRecord] = {}
    """Earlier states of datasets, by content key, that out-of-date scenarios or derived datasets rest on."""
    views: dict[str, str] = {}
    """The project's SQL views, by name."""
    title: str = ""

    def scenarios(self) -> Iterator[tuple[str, str, ScenarioRecord]]:
        for study, scenarios in self.studies.items():
            for scenario, record in scenarios.items():
                yield study, scenario, record

    @property
    def displaced(self) -> dict[str, str]:
        """The shared tables whose names a user's study has taken, each with the name that it is shown by."""
        shared = {name for name, table in self.tables.items() if table.shared}
        return {name: displaced_name(name) for name in self.tables if displaced_name(name) in shared}

    def study_files(self) -> Iterator[tuple[str, str, ScenarioRecord, str, StoredFile]]:
        """Each scenario's files, with the name of the table that shows each."""
        displaced = self.displaced
        for study, scenario, record in self.scenarios():
            for step in record.steps:
                renamed = {} if record.model.endswith(".py") and step.name != WHAT_IFS else displaced
                for name, file in step.tables.items():
                    yield study, scenario, record, renamed.get(name, name), file

    def same_as(self, other: "Manifest") -> bool:
        keys = ("datasets", "studies", "views", "title")
        return all(getattr(self, key) == getattr(other, key) for key in keys)

    def dataset_behind(self, reader: ScenarioRecord | DatasetRecord, name: str) -> DatasetRecord:
        current, content_key = self.datasets.get(name), reader.datasets[name]
        return current if current and current.content_key == content_key else self.superseded[content_key]

    def datasets_behind(self, *readers: ScenarioRecord | DatasetRecord) -> list[tuple[str, DatasetRecord]]:
        """Every dataset that these rest on, however indirectly, as it was when it was read. Nearest first."""
        found: dict[tuple[str, str], DatasetRecord] = {}
        waiting = list(readers)
        for reader in waiting:
            for name, key in reader.datasets.items():
                if (name, key) not in found:
                    found[name, key] = self.dataset_behind(reader, name)
                    waiting.append(found[name, key])
        return [(name, record) for (name, _), record in found.items()]

    def changed_since(self, record: ScenarioRecord) -> list[str]:
        """What a scenario rests on, however indirectly, that has changed since. If any has, it is out of date."""
        changed = [name for name, one in self.datasets_behind(record) if self.is_outdated(name, one)]
        for result in record.results_read:
            if self.file_of(result) != record.side_files[str(result)]:
                changed.append(str(result))
            else:
                changed += self.changed_since(self.studies[result.study][result.scenario])
        return list(dict.fromkeys(changed))

    def is_outdated(self, name: str, dataset: DatasetRecord) -> bool:
        """Whether a dataset has been replaced, or was made from a study whose answer has changed."""
        if (made := dataset.derivation) and made.solved:
            now = self.studies.get(str(made.study), {}).get(str(made.scenario))
            if now is None or (now.key != made.solved.key and now.tables != made.solved.tables):
                return True
        return dataset is not self.datasets.get(name)

    def file_of(self, result: Result) -> StoredFile | None:
        record = self.studies.get(result.study, {}).get(result.scenario)
        return record.tables.get(result.table) if record else None

    def timezone_of(self, scenario: ScenarioRecord) -> str:
        """Return the zone of the scenario's load, or else of another of its datasets."""
        datasets = [self.dataset_behind(scenario, name) for name in sorted(scenario.datasets)]
        return min(datasets, key=lambda dataset: dataset.kind != "load").timezone if datasets else "UTC"

    def currency_of(self, scenario: ScenarioRecord) -> str | None:
        """Return the scenario's currency. If none was recorded, take that of its settings, or else its datasets."""
        if scenario.currency is not None:
            return scenario.currency
        typed = {label for key, label in leaves(scenario.settings) if key.split(".")[-1] == "currency"}
        of_datasets = (self.dataset_behind(scenario, name).currency for name in scenario.datasets)
        labels = typed or set(of_datasets) - {None}
        return scenario.settings.get("currency") or (labels.pop() if len(labels) == 1 else None)

    def stored_files(self) -> Iterator[StoredFile]:
        for dataset in (*self.datasets.values(), *self.superseded.values()):
            yield from dataset.stored_files()
        for _, _, scenario in self.scenarios():
            yield from scenario.stored_files()


class Problem(Record):
    """Why a dataset or scenario was not brought up to date, or is stale."""

    dataset: str | None = None
    study: str | None = None
    scenario: str | None = None
    file: str | None = None
    expectation: str | None = None
    message: str
    observed: str | None = None
    exit_status: int = 1

    def __str__(self) -> str:
        if self.dataset:
            return f"Dataset {self.dataset}: {self.message}"
        if not self.study:
            return f"The run: {self.message}"
        scenario = f", scenario {self.scenario}" if self.scenario not in (None, "base") else ""
        return f"Study {self.study}{scenario}: {self.message}"


class RunRecord(Record):
    """A run that published or failed. Failures make no version, so they are kept here."""

    started: datetime
    finished: datetime
    version: int
    published: bool
    problems: list[Problem] = []
    carried: list[Problem] = []
    """Earlier runs' problems with datasets and studies that this one did not attempt."""

    @property
    def open_problems(self) -> list[Problem]:
        return [*self.problems, *self.carried]
