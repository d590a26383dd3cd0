"""Numbers such as -999 and -9999, which usually stand for no reading."""

from dataclasses import dataclass, field

import numpy as np

from data_lake.sources.arrays import Floats
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing.cells import RowOrigin

FILL_VALUES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0)


@dataclass
class FillValues:
    """Counts fill values in each chunk. A load or price of -999 is real only among others as low."""

    table: InputTable
    first: dict[float, tuple[str, int]] = field(default_factory=dict)
    """Where each suspect was first met, and how often."""
    lowest_other: float = 0

    def watch(self, values: Floats, origin: RowOrigin) -> None:
        lowest = np.fmin.reduce(values, axis=None, initial=0)
        if lowest <= FILL_VALUES[0]:
            suspect = np.isin(values, FILL_VALUES)
            lowest = np.fmin.reduce(values[~suspect], initial=0)
            for value in np.unique(values[suspect]).tolist():
                rows = np.nonzero(values == value)[0]
                where, count = self.first.get(value, (origin.at(rows[0]), 0))
                self.first[value] = (where, count + len(rows))
        self.lowest_other = min(self.lowest_other, lowest)

    def resolve(self) -> list[float]:
        """The values to take as missing."""
        table, kind = self.table, self.table.kind
        can_be_negative = kind in ("load", "price")
        if table.settings.missing is not None and can_be_negative:
            return []
        fills = [value for value in self.first if not can_be_negative or self.lowest_other > value / 2]
        for value in fills:
            where, count = self.first[value]
            if kind == "price" or (kind == "load" and self.lowest_other < 0):
                raise table.error(
                    f"{value:g}, at {where}, could be a true {kind} or stand for no reading. "
                    f"Set missing = [{value:g}], or missing = [] to keep it, {table.section}."
                ).asking("missing", [value], [])
            more = f" and {count - 1:,} more" if count > 1 else ""
            table.repairs.append(f"{where}{more}: {value:g} was taken as no reading")
        return fills
