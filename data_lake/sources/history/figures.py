"""Classifies a yearly series as a capacity, a cost or another figure, and finds its technology."""

import re
from dataclasses import dataclass

import pandas as pd

from data_lake.sources import units
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.sniff.value_columns import against_settings, declared_unit, title_unit
from models.common.units import KW_PER_MW

_CAPACITY = words.vocabulary("capacity")
_COST = words.vocabulary("cost")
_NEITHER = words.vocabulary("neither_capacity_nor_cost")
_FLOWS = words.vocabulary("yearly_flow")
_FILLER = words.vocabulary("figure_filler")
_COLUMNS = {"power": "installed_mw", "cost": "cost_per_kw"}


@dataclass(frozen=True)
class Figure:
    technology: str
    column: str
    """The column of `clean.history`."""
    factor: float
    currency: str | None = None

    def convert(self, amounts: pd.Series) -> pd.Series:
        return amounts / (1 / self.factor) if self.factor < 1 else amounts * self.factor


def figure_of(
    table: InputTable, column: int | None, name: str, measure: str, stated_unit: str, *, alone: bool
) -> Figure:
    """Classify a series by its header and its row's labels. `column` is None where years head the columns.

    A figure that is neither capacity nor cost takes the `technology` setting's name only if it is `alone`.
    """
    header = "" if column is None else table.names[column]
    about = " ".join(filter(None, (measure, "" if measure and words.fold(header) == "value" else header)))
    unit = _unit(table, column, f"{about} [{stated_unit}]" if stated_unit else about)
    target = _COLUMNS.get(unit.quantity) if unit and not unit.per_interval else None
    is_mean_cost = unit and unit.quantity == "cost" and "average" in about.lower()
    is_other = _NEITHER.within(units.BRACKETS.sub("", about)) and not is_mean_cost
    is_other |= _FLOWS.within(about) and not (_CAPACITY.within(about) or _COST.within(about))
    if target and unit and not is_other:
        table.understood.append(f'{target} from "{about or name}", in {unit.label}')
        factor = unit.factor / (KW_PER_MW if unit.is_power else 1)
        currency = None if unit.is_power else unit.currency or units.find_currency(about)
        return Figure(name or _technology(table, about), target, factor, currency)
    if unit is None and not is_other and not stated_unit and (_CAPACITY.within(about) or _COST.within(about)):
        likely = "USD/kW" if _COST.within(about) else "MW"
        example = ("unit", likely) if column is None else ("units", {header: likely})
        remedy = "unit" if column is None else f'unit, or units = {{ "{header}" = ... }},'
        raise table.error(
            f'"{about}" has no unit. Set {remedy} {table.section}, such as {units.EXAMPLES["history"]}; '
            "or leave it out with columns or where."
        ).asking(*example, examples=True)
    scale = units.find_scale(f"{about} {stated_unit}")
    how = "as written" if scale == 1 else f"times {scale:,.0f}"
    table.understood.append(f'value from "{about or name}", {how}')
    given = table.settings.technology if alone else None
    return Figure(name or given or units.without_unit(about) or "value", "value", scale)


def _unit(table: InputTable, column: int | None, text: str) -> units.Unit | None:
    own, given = units.any_unit(text), declared_unit(table, column)
    if own and given and own != given:
        are_alike = (own.quantity, own.per_interval) == (given.quantity, given.per_interval)
        return against_settings(table, column, text, own, given, is_refused=are_alike) or given
    says_cost = _COST.within(text)
    if given and not own and says_cost != (given.quantity == "cost") and says_cost != _CAPACITY.within(text):
        return None
    return own or given or title_unit(table)


def _technology(table: InputTable, about: str) -> str:
    """The setting; or what is left of a header such as "Solar installed capacity (MW)"."""
    if table.settings.technology:
        return table.settings.technology
    general = _CAPACITY | _COST | _FILLER
    parts = re.findall(r"[^\W_]+", units.BRACKETS.sub(" ", about))
    if name := " ".join(part for part in parts if words.fold(part) not in general and not part.isdigit()):
        return name.lower().replace(" ", "_")
    raise table.error(
        f'nothing says which technology "{about}" is for. Set technology {table.section}, such as "wind".'
    ).asking("technology", "wind", examples=True)
