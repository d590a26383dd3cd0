"""What can be wrong with the project's derived datasets: their sources, their settings, and cycles."""

from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from data_lake.datasets.settings import DatasetSettings
from flows.project.errors import Fault
from models.common.text import suggestion

SOURCE_MODELS = {"generation": "wind_portfolio", "price": "power_system"}


def derivation_faults(
    name: str, settings: DatasetSettings, kinds: Mapping[str, Any], studies: Mapping[str, Mapping[str, Any]]
) -> Iterator[Fault]:
    """`kinds` has None for a dataset whose own settings are wrong, and `studies` no scenario for such a study."""
    place, known = ("datasets", name), True
    for key, source, wanted in settings.upstream():
        kind = kinds.get(source)
        known &= kind is not None and kind in (wanted or [kind])
        if source not in kinds:
            hint = f'For a study, write from_study = "{source}".' if source in studies else ""
            others = kinds.keys() - {name}
            yield (
                (*place, key),
                f'there is no dataset "{source}". {hint or suggestion(source, others, "The datasets are")}',
            )
        elif kind and wanted and kind not in wanted:
            or_sql = ", or give sql" * (key == "from")
            yield (
                (*place, key),
                f'"{source}" is a {kind} dataset; name one of kind {" or ".join(wanted)}{or_sql}',
            )
    if known:
        yield from ((place, conflict) for conflict in settings.conflicts(settings.method(kinds)))
    if (study := settings.from_study) is None:
        return
    if study not in studies:
        yield (
            (*place, "from_study"),
            f'there is no study "{study}". {suggestion(study, studies, "The studies are")}',
        )
    elif other := {scenario.model for scenario in studies[study].values()} - {
        model := SOURCE_MODELS[settings.kind]
    }:
        yield (
            (*place, "from_study"),
            f'"{study}" is a {other.pop()} study; a {settings.kind} dataset needs one whose model is {model}',
        )
    elif studies[study] and settings.scenario not in studies[study]:
        hint = suggestion(settings.scenario, studies[study], "Its scenarios are")
        yield (*place, "scenario"), f'{study} has no scenario "{settings.scenario}". {hint}'


def describe_cycle(graph: Mapping[Any, set[Any]]) -> str | None:
    """`graph` gives each `Node` those that it is made from."""
    try:
        TopologicalSorter({node: sorted(above, key=str) for node, above in graph.items()}).prepare()
    except CycleError as error:
        first, *others = (
            f"dataset {node.dataset}" if node.study is None else f"study {node.study}"
            for node in error.args[1][::-1]
        )
        return f"there is a cycle: {first} needs {', which needs '.join(others)}. Break one of these links"
    return None
