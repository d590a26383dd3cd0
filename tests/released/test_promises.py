"""What each release offered remains. Its folder has the names that it added and its example, and never changes."""

import inspect
from pathlib import Path

import pytest

import wattlake
from flows.project.load import load_project
from scripts.generate_reference import generated_files
from wattlake.arguments import build_parser

HERE = Path(__file__).parent
EXAMPLES = {
    "fa5c059": {"wind": 2, "tariff": 3, "expansion": 3, "microgrid": 2, "buying": 3},
    "0e68d34": {"wind": 2, "tariff": 3, "expansion": 2, "microgrid": 2, "buying": 3},
    "2027-01": {"wind": 1, "system": 1, "tariff": 2, "expansion": 1, "microgrid": 1, "buying": 1},
}
"""By the release's commit or month, how many scenarios each study of its example has."""


def documented_names(pages):
    """Each key and column of the generated references, under each table that it belongs to."""
    for path, text in pages.items():
        section, tables = "", []
        for line in text.splitlines() if path.suffix == ".md" else ():
            if line.startswith("## ") and path.stem == "settings":
                section, tables = line[3:], [""]
            elif line.startswith("### "):
                tables = line[4:].replace("`", "").split(", ")
            elif line.startswith("| `"):
                name, kind = (cell.strip("` ").partition(",")[0] for cell in line.split("|")[1:3])
                yield from (
                    " ".join(filter(None, (section, table, name, "" if section else kind)))
                    for table in tables
                )


def offered_names():
    yield from documented_names(generated_files())
    [commands] = build_parser()._subparsers._group_actions
    for command, parser in commands.choices.items():
        yield from (f"wattlake {command} {flag}" for flag in parser._option_string_actions)
    answer = [*dir(wattlake.Answer), *wattlake.Answer.__annotations__]
    yield from (f"Answer.{name}" for name in answer if not name.startswith("_"))
    from flows import ingest, refresh, study

    callables = [
        wattlake.run,
        wattlake.connect,
        wattlake.solve,
        wattlake.RunResult,
        ingest.ingest.fn,
        refresh.refresh.fn,
        study.study.fn,
    ]
    for function in callables:
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            position = "" if parameter.kind == parameter.KEYWORD_ONLY else f"{place}: "
            yield f"{function.__name__}({position}{parameter.name})"


@pytest.mark.parametrize("release", EXAMPLES)
def test_every_released_key_column_flag_and_argument_remains(release):
    released = (HERE / release / "names.txt").read_text(encoding="utf-8").splitlines()
    assert set(released) - set(offered_names()) == set()


@pytest.mark.parametrize("release", EXAMPLES)
def test_the_released_example_is_still_a_valid_project(release):
    scenarios = load_project(HERE / release).scenario_names
    assert {study: len(names) for study, names in scenarios.items()} == EXAMPLES[release]
