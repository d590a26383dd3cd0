"""Checks each table of the project file, and collects every fault so that all are reported together."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from data_lake.datasets.settings import DatasetSettings
from expectations.rule_settings import StudyRules
from flows.project.analysis import rule_faults
from flows.project.errors import faults_of
from flows.project.scenarios import BASE, Written, expand
from flows.project.specs import DatasetSpec, ScenarioSpec
from models.common.errors import SettingsError
from models.common.settings import DatasetName, Place, Settings, merged, nested, references
from models.common.tables import Table
from models.common.text import suggestion
from models.utility_tariff.settings import TariffName, TariffSettings
from tasks.studies import MODELS, settings_class, tables_of
from tasks.studies.local_modules import find_local_modules, read_source
from tasks.studies.user_study import StudyName, UserModel
from tasks.what_ifs.settings import BreakEven, Sensitivity, WhatIfs, first_trials

Parsed = TypeVar("Parsed", bound=Settings)


@dataclass
class Checker:
    folder: Path
    faults: dict[tuple[Place, str], list[str]] = field(default_factory=dict)
    """With the scenarios that have each."""
    kinds: dict[str, Any] = field(default_factory=dict)
    tariffs: dict[str, Written | None] = field(default_factory=dict)
    """As written, and None for one that has faults."""

    def add(self, place: Place, message: str, scenario: str = BASE) -> None:
        self.faults.setdefault((place, message), []).append(scenario)

    def parse(
        self, settings: type[Parsed], written: Written, place: Place, scenario: str = BASE
    ) -> Parsed | None:
        try:
            return settings.model_validate(written)
        except ValidationError as error:
            for inner, message in faults_of(error, settings, written):
                self.add((*place, *inner), message, scenario)
        except SettingsError as error:
            self.add(place, str(error), scenario)
        return None

    def dataset(self, name: str, written: Written) -> DatasetSpec | None:
        settings = self.parse(DatasetSettings, written, ("datasets", name))
        self.kinds[name] = settings and settings.kind
        return DatasetSpec(written, settings) if settings else None

    def tariff(self, name: str, written: Written) -> TariffSettings | None:
        written = {"name": name} | written
        settings = self.parse(TariffSettings, written, ("tariffs", name))
        self.tariffs[name] = written if settings else None
        return settings

    def study(self, place: Place, written: Written) -> dict[str, ScenarioSpec]:
        base = dict(written)
        model, scenarios, sweep = base.pop("model", ""), base.pop("scenarios", {}), base.pop("sweep", {})
        if isinstance(model, str) and model.endswith(".py"):
            try:
                model = self._user_model(model)
            except SettingsError as error:
                self.add((*place, "model"), str(error))
                return {}
        elif str(model) not in MODELS:
            found = f'there is no model "{model}". {suggestion(str(model), MODELS)}'
            self.add(
                (*place, "model"),
                found if model else f"this setting is needed; add one of {', '.join(MODELS)}",
            )
            return {}
        # Done first for the base, so that a scenario can change one key of its tariff. Faults are told below.
        if self.tariffs:
            with suppress(ValidationError, SettingsError):
                base = self._with_tariffs(base, settings_class(model).model_validate(base), place, BASE)
        try:
            variants = expand(base, scenarios, sweep)
        except ValueError as error:
            self.add(place, str(error))
            variants = {BASE: base}
        parsed = {}
        for scenario, table in variants.items():
            rules = table.pop("rules", [])
            # A user's study may have a setting of such a name itself.
            keys = [key for key in WhatIfs.model_fields if key not in settings_class(model).model_fields]
            what_ifs = {key: given for key in keys if (given := table.pop(key, None)) not in (None, False)}
            if settings := self.parse(settings_class(model), table, place, scenario):
                self._check_datasets(settings, place, scenario)
                if (whole := self._with_tariffs(table, settings, place, scenario)) != table:
                    table, settings = whole, settings_class(model).model_validate(whole)
                parsed[scenario] = spec = ScenarioSpec(model, table, settings, rules, what_ifs)
                self._check_what_ifs(spec, place, scenario)
            self._check_rules(
                rules, (parsed[scenario].tables if settings else tables_of(model)), place, scenario
            )
        return parsed

    def _with_tariffs(self, table: Written, settings: Settings, study: Place, scenario: str) -> Written:
        """Put each tariff in place of its name, so that a scenario's key and record hold all that it rests on."""
        for place, name in references(settings, TariffName):
            if name not in self.tariffs:
                hint = (
                    suggestion(name, self.tariffs, "The tariffs are")
                    if self.tariffs
                    else self.how_to_add("tariffs", name)
                )
                self.add((*study, *place), f'there is no tariff "{name}". {hint}', scenario)
            elif self.tariffs[name]:
                table = merged(table, nested(place, self.tariffs[name]))
        return table

    def _user_model(self, file: str) -> UserModel:
        model = UserModel(file)
        model.source = read_source(self.folder, file)
        model.modules = find_local_modules(self.folder, file, model.source)
        reserved = {
            name for built_in in MODELS for name, table in tables_of(built_in).items() if not table.shared
        }
        for table in tables_of(model):
            if table in reserved:
                raise SettingsError(
                    f"{file}: {table} is one of Wattlake's own tables. Give yours another name"
                )
        return model

    def _check_rules(self, written: Any, tables: dict[str, Table], study: Place, scenario: str) -> None:
        parsed = self.parse(StudyRules, {"rules": written}, study, scenario) if written != [] else None
        for place, message in rule_faults(parsed.rules, tables) if parsed else ():
            self.add((*study, *place), message, scenario)

    def _check_what_ifs(self, spec: ScenarioSpec, study: Place, scenario: str) -> None:
        for key, written in spec.what_ifs.items():
            place, kind = (*study, key), Sensitivity if key == "sensitivity" else BreakEven
            what_if: Any = self.parse(kind, written, place, scenario)
            try:
                trials = first_trials(spec.model, spec.written, what_if) if what_if else []
            except ValueError as error:
                self.add(place, str(error), scenario)
                continue
            for varied, values in trials:
                for value in (values[0], values[-1]):
                    trial = Checker(self.folder)
                    trial.parse(type(spec.settings), varied.at(value), ())
                    for _, message in trial.faults:
                        fault = f"{varied.key} cannot be tried at {value:g}: {message.rstrip('.')}"
                        self.add(place, f"{fault}. Give it other values", scenario)

    def _check_datasets(self, settings: Settings, study: Place, scenario: str) -> None:
        for place, name in references(settings, DatasetName, study):
            if name not in self.kinds:
                hint = (
                    suggestion(name, self.kinds, "The datasets are")
                    if self.kinds
                    else self.how_to_add("datasets", name)
                )
                self.add(place, f'there is no dataset "{name}". {hint}', scenario)
            elif self.kinds[name] not in (None, *name.kinds):
                wanted = " or ".join(name.kinds)
                if self.kinds[name] == "irradiance" and "generation" in name.kinds:
                    wanted += f', such as a PV plant with from = "{name}" and tilt_deg'
                self.add(
                    place, f'"{name}" is a {self.kinds[name]} dataset; name one of kind {wanted}', scenario
                )

    def check_results_read(self, studies: dict[str, dict[str, ScenarioSpec]]) -> None:
        """A study that has faults has no scenarios, and what reads it is not blamed."""
        for study, own in studies.items():
            for scenario, spec in own.items():
                for place, name in references(spec.settings, StudyName, ("studies", study)):
                    source, theirs, table = name.result
                    if source not in studies:
                        fault = (
                            f'there is no study "{source}". {suggestion(source, studies.keys() - {study})}'
                        )
                    elif theirs not in (known := studies[source]):
                        fault = (
                            f'{source} has no scenario "{theirs}". {suggestion(theirs, known)}'
                            if known
                            else ""
                        )
                    elif table not in (tables := known[theirs].tables):
                        fault = f'{source} has no table "{table}". {suggestion(table, tables)}'
                    else:
                        continue
                    if fault:
                        self.add(place, fault, scenario)

    def how_to_add(self, section: str, name: str) -> str:
        return f"Add [{section}.{name}]."

    def report(self, path: Path | str) -> str:
        lines = [f"{path} has {len(self.faults)} problem{'s' * (len(self.faults) > 1)}:"]
        for (place, message), scenarios in self.faults.items():
            where = ".".join(place).replace(".item ", ", item ")
            if BASE not in scenarios:
                where += (
                    f" (scenario {scenarios[0]}{f' and {len(scenarios) - 1} more' if scenarios[1:] else ''})"
                )
            lines.append(f"  {where}{': ' * bool(where)}{message}{'' if message[-1] in '.?' else '.'}")
        return "\n".join(lines)
