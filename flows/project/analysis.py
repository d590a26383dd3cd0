"""Check the project file's `[views]`, and the columns that a study's `rules` name."""

from collections.abc import Iterator, Mapping, Sequence

from expectations.rule_settings import Rule
from flows.project.errors import Fault
from models.common.tables import Table
from models.common.text import suggestion

NUMBERS = ("DOUBLE", "INTEGER", "BIGINT")


def view_faults(views: Mapping[str, str]) -> Iterator[Fault]:
    """Find what is wrong before anything runs. Whether the tables exist shows only in the catalogue."""
    seen: set[str] = set()
    for name, query in views.items():
        from data_lake.sql import fault_in_view  # A project with no views need not load DuckDB yet.

        if not name or "\0" in name or name.lower() in seen:
            yield ("views", name), "give it another name: SQL ignores case, and needs at least one letter"
        elif fault := fault_in_view(query):
            yield ("views", name), fault
        seen.add(name.lower())


def rule_faults(rules: Sequence[Rule], tables: Mapping[str, Table]) -> Iterator[Fault]:
    """A figure's name can be checked only once the study is solved."""
    columns = [
        f"{name.removeprefix('results.')}.{column.name}"
        for name, table in tables.items()
        for column in table.columns
        if name.startswith("results.") and column.type in NUMBERS
    ]
    for number, rule in enumerate(rules, 1):
        if "." in rule.result and (name := rule.result.removeprefix("results.")) not in columns:
            hint = suggestion(name, columns, "The columns are")
            yield (
                ("rules", f"item {number}"),
                f'the study\'s results have no column of numbers "{name}". {hint}',
            )
