"""What the first release offered remains. `names.txt` and `wattlake.toml` are of that release, and never change."""

import inspect
from pathlib import Path

import wattlake
from flows.project.load import load_project
from scripts.generate_reference import generated_files
from wattlake.cli import build_parser

HERE = Path(__file__).parent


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
    from flows import ingest, refresh, study

    callables = [
        wattlake.run,
        wattlake.connect,
        wattlake.RunResult,
        ingest.ingest.fn,
        refresh.refresh.fn,
        study.study.fn,
    ]
    for function in callables:
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            position = "" if parameter.kind == parameter.KEYWORD_ONLY else f"{place}: "
            yield f"{function.__name__}({position}{parameter.name})"


def test_every_released_key_column_flag_and_argument_remains():
    assert set((HERE / "names.txt").read_text(encoding="utf-8").splitlines()) - set(offered_names()) == set()


def test_the_released_example_is_still_a_valid_project():
    scenarios = load_project(HERE).scenario_names
    assert {study: len(names) for study, names in scenarios.items()} == {
        "wind": 2,
        "tariff": 3,
        "expansion": 3,
        "microgrid": 2,
        "buying": 3,
    }
