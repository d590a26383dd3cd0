"""The time columns that `time_format`, or a list under `time_column`, spells out."""

from data_lake.sources.errors import NoReadings
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing.cell_types import STAMP
from data_lake.sources.table.parsing.dates import has_year, parse_formatted
from data_lake.sources.table.times.stamps import TimeColumns


def given_time_columns(table: InputTable) -> TimeColumns | None:
    columns = table.given("time_column")
    if table.settings.time_format:
        return _formatted(table, table.settings.time_format)
    if len(columns) < 2:
        return None
    is_whole_date = table.types[columns[0]] == STAMP
    date, rest = (columns[:1], columns[1:]) if is_whole_date else (columns[:3], columns[3:])
    if len(rest) > 2:
        raise table.error(
            "time_column lists a date, or a year, month and day, and then at most an hour and a minute. "
            f"For anything else, set time_format {table.section}."
        )
    return TimeColumns(tuple(date), clock=rest[0] if rest else None, minute=rest[1] if rest[1:] else None)


def _formatted(table: InputTable, pattern: str) -> TimeColumns:
    start = None if has_year(pattern) else table.settings.start
    if not has_year(pattern) and not start:
        raise table.error(f"time_format has no year. Set start to the first day {table.section}.")
    rows = table.header.sample[:20]

    def fits(columns: list[int]) -> bool:
        return any(parse_formatted(" ".join(row[c] for c in columns), pattern, start) for row in rows)

    given = table.given("time_column")
    found = [given] if given else [[c] for c in table.columns if fits([c])]
    if not found:
        raise table.error(
            f'no column fits time_format = "{pattern}"; the columns are {table.labels()}. '
            f"Change it, or set time_column {table.section}.",
            NoReadings,
        )
    if len(found) > 1:
        raise table.choose("time_column", [column for [column] in found], "all hold stamps")
    return TimeColumns(tuple(found[0]), format=pattern, start=start)
