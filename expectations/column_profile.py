"""Column statistics of a result table, with the declared limits. Needs no Great Expectations."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from models.common.tables import Column, Table

LARGEST = 1e300


class ColumnProfile(NamedTuple):
    table: str
    column: str
    forbidden_nulls: int = 0
    unknown_labels: int = 0
    minimum: float | None = None
    maximum: float | None = None
    least_allowed: float | None = None
    most_allowed: float | None = None
    missing_rows: int = 0
    repeated_keys: int = 0


def profile_table(rows: pa.Table, table: Table) -> list[ColumnProfile]:
    whole = ColumnProfile(
        table.name,
        ", ".join(table.key),
        missing_rows=int(not rows.num_rows and not table.may_be_empty),
        repeated_keys=_repeated_keys(rows, table.key),
    )
    return [whole, *(_profile_column(rows[column.name], column, table.name) for column in table.columns)]


def _repeated_keys(rows: pa.Table, key: tuple[str, ...]) -> int:
    """Each row's key becomes one integer, which takes far less time and memory than grouping by text."""
    if rows.num_rows < 2:
        return 0
    codes = np.zeros(rows.num_rows, np.int64)
    for name in key:
        encoded = rows[name].combine_chunks().dictionary_encode()
        if int(codes.max()) * (len(encoded.dictionary) + 1) > 2**62:
            codes = np.unique(codes, return_inverse=True)[1]
        codes *= len(encoded.dictionary) + 1
        codes += encoded.indices.fill_null(len(encoded.dictionary)).to_numpy()
    codes.sort()
    return int((codes[1:] == codes[:-1]).sum())


def _profile_column(values: pa.ChunkedArray, column: Column, table: str) -> ColumnProfile:
    profile = ColumnProfile(table, column.name, forbidden_nulls=0 if column.nullable else values.null_count)
    if column.choices:
        return profile._replace(
            unknown_labels=len(set(values.unique().to_pylist()) - {*column.choices, None})
        )
    if column.type not in ("DOUBLE", "INTEGER", "BIGINT"):
        return profile
    extremes = pc.min_max(values).as_py()
    return profile._replace(
        minimum=extremes["min"],
        maximum=extremes["max"],
        least_allowed=-LARGEST if column.minimum is None else column.minimum,
        most_allowed=LARGEST if column.maximum is None else column.maximum,
    )
