"""A run's finished work, and how it is laid over the current version."""

from dataclasses import dataclass, field, replace

from data_lake.versions.manifest import DatasetRecord, Manifest, ScenarioRecord
from models.common.tables import Table, displaced_name


@dataclass
class Changes:
    """What a run has redone, and what the project file still names. Whatever else it names is carried over."""

    dataset_names: list[str]
    scenario_names: dict[str, list[str]]
    views: dict[str, str]
    title: str = ""
    datasets: dict[str, DatasetRecord] = field(default_factory=dict)
    scenarios: dict[tuple[str, str], ScenarioRecord] = field(default_factory=dict)

    read: dict[str, DatasetRecord] = field(default_factory=dict)
    """By content key, the datasets as its scenarios read them. On S3 another run may have replaced one since."""

    declared: set[Table] = field(default_factory=set)
    """The tables of the models that it solved."""

    def laid_over(self, current: Manifest) -> Manifest:
        """All that is known so far, for planning. It is safe to call while other threads add their work."""
        studies = {study: dict(own) for study, own in current.studies.items()}
        for (study, name), record in dict(self.scenarios).items():
            studies.setdefault(study, {})[name] = record
        earlier = current.superseded | {record.content_key: record for record in current.datasets.values()}
        return Manifest.model_construct(
            datasets=current.datasets | self.datasets, studies=studies, superseded=self.read | earlier
        )

    def applied_to(self, current: Manifest) -> Manifest:
        known = self.laid_over(current)
        datasets = {name: known.datasets[name] for name in self.dataset_names if name in known.datasets}
        studies = {study: own for study in self.scenario_names if (own := self._scenarios(study, current))}
        draft = Manifest(datasets=datasets, studies=studies, superseded=known.superseded, views=self.views)
        readers: list[ScenarioRecord | DatasetRecord] = [
            *(record for _, _, record in draft.scenarios()),
            *datasets.values(),
        ]
        superseded = {
            record.content_key: record
            for name, record in draft.datasets_behind(*readers)
            if record is not datasets.get(name)
        }
        return draft.model_copy(
            update={"superseded": superseded, "tables": self._tables(current), "title": self.title}
        )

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
        for table in sorted(self.declared, key=repr):
            name, holder = table.name, tables.get(table.name, table)
            # A user's table keeps its name, whichever of the two was published first.
            if table.shared and not holder.shared:
                name = displaced_name(name)
            elif holder.shared and not table.shared:
                tables[displaced_name(name)] = replace(tables.pop(name), name=displaced_name(name))
            retired = [c for c in tables.get(name, table).columns if c.name not in table.column_names]
            tables[name] = replace(table, name=name, columns=(*table.columns, *retired))
        return tables
