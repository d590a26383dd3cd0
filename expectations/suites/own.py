"""A dataset's `suite`: the user's own Great Expectations file, checked on the clean rows themselves."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from data_lake.datasets.file_coverage import format_time
from data_lake.datasets.schema import CLEAN_TABLES, VALUE_COLUMNS
from data_lake.sources.reading import Source
from data_lake.storage.arrow import ARROW_TYPES
from data_lake.storage.lake import Lake
from data_lake.versions.manifest import InputFile, Part, Validation
from expectations.checks import COLUMN_ARGUMENTS, Expectation, severity_of, unexpected_rows
from expectations.validator import Result, run_suite
from models.common.errors import SettingsError
from models.common.tables import Table
from models.common.text import some, suggestion

# Great Expectations needs about 140 bytes for a row, and both processes hold the rows.
ROWS_AT_ONCE = 3_000_000
SEVERITIES = ("critical", "warning", "info")
ROW_BY_ROW = ("expect_column_values_to_", "expect_column_value_lengths_", "expect_column_pair_values_")
ACROSS_ROWS = ("unique", "increasing", "decreasing")


def validate_own_suite(
    lake: Lake, suite: Source, kind: str, parts: list[Part], inputs: list[InputFile]
) -> list[Validation]:
    table = CLEAN_TABLES[f"clean.{kind}"]
    expectations, parameters = _read_suite(suite, table)
    if (total := sum(part.file.rows for part in parts)) > ROWS_AT_ONCE:
        _require_row_by_row(suite, expectations, total)
    results: list[list[Result]] = [[] for _ in expectations]
    examples: dict[int, str] = {}
    for rows in _batches(lake, table, parts, inputs):
        for place, result in enumerate(run_suite(expectations, rows.drop(columns="file"), parameters, False)):
            if result.error:
                raise SettingsError(
                    f"{_where(suite, place)} ({expectations[place]['type']}) cannot be checked: "
                    f"{result.error.rstrip('.')}. Correct it; the columns are {', '.join(table.column_names)}."
                )
            results[place].append(result)
            if result.rows:
                examples.setdefault(place, _describe(rows.loc[min(result.rows)], kind))
    return [
        _verdict(suite, one, results[place], examples.get(place)) for place, one in enumerate(expectations)
    ]


def _where(suite: Source, place: int) -> str:
    return f"{suite.name}, expectation {place + 1}"


def _read_suite(suite: Source, table: Table) -> tuple[list[Expectation], dict[str, Any]]:
    try:
        content = json.loads(suite.path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"{suite.name} is not valid JSON: {error}. Correct it there.") from None
    listed = content.get("expectations") if isinstance(content, dict) else None
    if not isinstance(listed, list) or not listed:
        raise SettingsError(
            f'{suite.name} lists no expectations. Write {{"expectations": [{{"type": ..., "kwargs": {{...}}}}]}}.'
        )
    parameters = content.get("suite_parameters") or content.get("evaluation_parameters")
    expectations = [_expectation(_where(suite, place), one, table) for place, one in enumerate(listed)]
    return expectations, parameters if isinstance(parameters, dict) else {}


def _expectation(where: str, written: Any, table: Table) -> Expectation:
    one = written if isinstance(written, dict) else {}
    # Files from before Great Expectations 1.0 say `expectation_type`.
    one = {"type": one.get("expectation_type"), "kwargs": {}, "severity": "critical"} | one
    if not isinstance(one["type"], str) or not isinstance(one["kwargs"], dict):
        raise SettingsError(f'{where}: give it a "type" and "kwargs", as Great Expectations writes them.')
    if one["severity"] not in SEVERITIES:
        raise SettingsError(f"{where}: its severity should be one of {', '.join(SEVERITIES)}.")
    for column in (one["kwargs"][key] for key in COLUMN_ARGUMENTS if key in one["kwargs"]):
        if column not in table.column_names:
            hint = suggestion(str(column), table.column_names, "The columns are")
            raise SettingsError(f'{where}: {table.name} has no column "{column}". {hint}')
    return one


def _require_row_by_row(suite: Source, expectations: list[Expectation], rows: int) -> None:
    for place, one in enumerate(expectations):
        if not one["type"].startswith(ROW_BY_ROW) or one["type"].endswith(ACROSS_ROWS):
            raise SettingsError(
                f"{_where(suite, place)}: {one['type']} needs all {rows:,} rows at once, and {ROWS_AT_ONCE:,} is the "
                "most. Remove it; expectations of each row by itself work at any size."
            )


def _batches(lake: Lake, table: Table, parts: list[Part], inputs: list[InputFile]) -> Iterator[pd.DataFrame]:
    """Yield the clean table's rows, with the file of each, in key order within a batch."""
    schema = pa.schema([(column.name, ARROW_TYPES[column.type]) for column in table.columns])
    currency = next((file.currency for file in inputs if file.currency), None)
    names = {file.part.file.path: file.name for file in inputs}

    def frame(pieces: list[pa.Table]) -> pd.DataFrame:
        rows = pa.concat_tables(pieces).sort_by([(name, "ascending") for name in table.key])
        return rows.to_pandas()

    pieces: list[pa.Table] = []
    size = 0
    for part in parts:
        # A part that was merged or interpolated comes from the files that cover its span.
        name = names.get(part.file.path) or some(
            file.name
            for file in inputs
            if file.part.start_us <= part.end_us and file.part.end_us >= part.start_us
        )
        for batch in lake.open_parquet(part.file).iter_batches(min(ROWS_AT_ONCE, 500_000)):
            if size + len(batch) > ROWS_AT_ONCE:
                yield frame(pieces)
                pieces, size = [], 0
            rows = pa.table(batch).append_column("currency", pa.repeat(currency, len(batch)))
            file = pa.repeat(name, len(batch)).dictionary_encode()
            pieces.append(rows.select(schema.names).cast(schema).append_column("file", file))
            size += len(batch)
    yield frame(pieces)


def _describe(row: pd.Series, kind: str) -> str:
    if kind == "history":
        return f"{row.technology} in {row.year}, in {row.file}"
    time = format_time(row.time.as_unit("us").asm8.view("int64"))
    return f"in {row.file}, where {row.site} at {time} is {row[VALUE_COLUMNS[kind].name]:.8g}"


def _verdict(
    suite: Source, expectation: Expectation, results: list[Result], example: str | None
) -> Validation:
    arguments = ", ".join(
        f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in expectation["kwargs"].items()
    )
    name = str(expectation.get("description") or f"{expectation['type']}({arguments})")
    success, observed = all(one.success for one in results), str(results[0].observed)
    if results[0].unexpected is not None:
        unexpected, checked = sum(one.unexpected or 0 for one in results), sum(one.checked for one in results)
        observed = unexpected_rows(unexpected, checked)
        if len(results) > 1 and checked:
            success = (checked - unexpected) / checked >= expectation["kwargs"].get("mostly", 1)
    observed = observed if len(observed) <= 300 else f"{observed[:300]}…"
    first = f"; the first is {example}" if example else ""
    failure = f"it fails {name} in {suite.name} (observed: {observed}{first}). Correct the data, or that expectation."
    return Validation(
        expectation=name,
        severity=severity_of(expectation),
        failure=None if success else failure,
        observed=observed,
    )
