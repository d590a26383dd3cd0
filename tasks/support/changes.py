"""A run's finished work, and how it is laid over the current version."""

from dataclasses import dataclass, field, replace

from data_lake.versions.manifest import DatasetRecord, Manifest, ScenarioRecord
from models.common.tables import Table


@dataclass
class Changes:
    """What a run has redone, and what the project file still names. Whatever else it names is carried over."""

    dataset_names: list[str]
    scenario_names: dict[str, list[str]]
    datasets: dict[str, DatasetRecord] = field(default_factory=dict)
    scenarios: dict[tuple[str, str], ScenarioRecord] = field(default_factory=dict)

    read: dict[str, DatasetRecord] = field(default_factory=dict)
    """By content key, the datasets as its scenarios read them. On S3 another run may have replaced one since."""

    declared: dict[str, Table] = field(default_factory=dict)
    """The tables of the models that it solved."""

    def applied_to(self, current: Manifest) -> Manifest:
        known = current.datasets | self.datasets
        datasets = {name: known[name] for name in self.dataset_names if name in known}
        studies = {study: self._scenarios(study, current) for study in self.scenario_names}
        draft = Manifest(datasets=datasets, studies={study: own for study, own in studies.items() if own})
        earlier = current.superseded | {record.content_key: record for record in current.datasets.values()}
        earlier = self.read | earlier
        superseded = {
            key: earlier[key]
            for _, _, record in draft.scenarios()
            for name, key in record.datasets.items()
            if name not in datasets or datasets[name].content_key != key
        }
        return draft.model_copy(update={"superseded": superseded, "tables": self._tables(current)})

    def _scenarios(self, study: str, current: Manifest) -> dict[str, ScenarioRecord]:
        records = {}
        for name in self.scenario_names[study]:
            old, new = current.studies.get(study, {}).get(name), self.scenarios.get((study, name))
            # Redone with the same outcome, as in a forced run, is no change.
            if new and not (old and new.model_copy(update={"version": old.version}) == old):
                records[name] = new.model_copy(update={"version": current.version + 1})
            elif old:
                records[name] = old
        return records

    def _tables(self, current: Manifest) -> dict[str, Table]:
        """Declarations only ever grow, so that `history` can show every version's rows."""
        tables = dict(current.tables)
        for name, table in sorted(self.declared.items()):
            names = {column.name for column in table.columns}
            retired = [column for column in tables.get(name, table).columns if column.name not in names]
            tables[name] = replace(table, columns=(*table.columns, *retired))
        return tables
