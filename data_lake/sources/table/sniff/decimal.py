"""Whether a table's numbers have decimal points or commas."""

from collections.abc import Sequence

from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import NUMBER
from data_lake.sources.table.parsing.cells import from_rows
from data_lake.sources.table.parsing.numbers import find_decimal, find_doubtful, implied_decimal


def guess_decimal(table: InputTable, columns: Sequence[int], *, below_1000: bool = False) -> str:
    """The decimal mark of these columns. `below_1000` says that no true value needs a thousands mark."""
    mark = table.settings.decimal or _shown_decimal(table, columns)
    mark = mark or _likely_decimal(table, columns, below_1000)
    if mark == ",":
        table.understood.append("decimal commas")
    return mark


def _shown_decimal(table: InputTable, columns: Sequence[int]) -> str | None:
    sample = table.header.sample[: max(3, 3000 // len(table.names))]
    first = from_rows(sample, table.columns, table.file.name, table.file.row_word)
    if mark := find_decimal([first], columns):
        return mark
    if table.file.has_no_decimal_commas():
        return "."
    others = [c for c in table.of_type(NUMBER) if not _names_time(table.names[c])]
    return find_decimal(table.chunks(columns), columns) or find_decimal([first], others)


def _likely_decimal(table: InputTable, columns: Sequence[int], below_1000: bool) -> str:
    """Where every number fits both marks, the separator or the size of true values may still decide."""
    for cells in table.chunks(columns):
        if doubtful := find_doubtful(cells, columns):
            row, text = doubtful
            if below_1000:
                return "," if "," in text else "."
            return implied_decimal(cells, row, text, table.file.separator, table.request)
    return "."


def _names_time(name: str) -> bool:
    return words.TIME.within(name) or words.HOUR.names(name)
