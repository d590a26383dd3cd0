"""Convert data frames to Arrow tables of their declared schema."""

import pandas as pd
import pyarrow as pa

from models.common.tables import Column, Table

ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
}


def to_arrow(frame: pd.DataFrame, table: Table) -> pa.Table:
    if sorted(frame.columns) != sorted(declared := table.column_names):
        raise ValueError(f"{table.name} is declared with {declared}, but came with {list(frame.columns)}")
    columns = dict(frame.items())
    return pa.table({column.name: _to_array(columns[column.name], column) for column in table.columns})


def _to_array(values: pd.Series, column: Column) -> pa.Array:
    # Handed a plain array, Arrow skips work that takes longer than converting a small table does.
    array = pa.array(values.to_numpy() if values.dtype == float else values, from_pandas=True)
    if array.null_count == len(array):
        return pa.nulls(len(array), ARROW_TYPES[column.type])
    if pa.types.is_dictionary(array.type) and column.type == "VARCHAR":
        return array.cast(pa.dictionary(pa.int32(), pa.string()))
    if pa.types.is_timestamp(array.type) and array.type.tz is None and column.type == "TIMESTAMPTZ":
        raise ValueError(f"{column.name} has no time zone")
    return array if array.type == ARROW_TYPES[column.type] else array.cast(ARROW_TYPES[column.type])
