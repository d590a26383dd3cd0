"""Yearly figures, with years in rows or in columns, to the rows of `clean.history`."""

import re
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_lake.sources.errors import NoReadings, needs_column, one_currency
from data_lake.sources.history.figures import Figure, figure_of
from data_lake.sources.history.years import YEAR, is_early_year, is_year_header, refuse_second_table, years_in
from data_lake.sources.reading import Reading, Request, Source
from data_lake.sources.table.follow.stray_rows import StrayRows
from data_lake.sources.table.input_table import InputTable
from data_lake.sources.table.parsing import words
from data_lake.sources.table.parsing.cell_types import STAMP, TEXT
from data_lake.sources.table.parsing.cells import listed
from data_lake.sources.table.parsing.numbers import is_number
from data_lake.sources.table.sniff.decimal import guess_decimal
from data_lake.sources.table.sniff.header import find_header
from data_lake.sources.table.sniff.locate import from_first_row, is_data, locate_table
from data_lake.sources.table.sniff.time_columns import date_order
from data_lake.sources.table.times.stamps import StampParser, TimeColumns
from data_lake.sources.units import parse_unit, unit_within

FIGURES = ["installed_mw", "cost_per_kw", "value"]
_PART_OF_YEAR = re.compile(r"((?:19|20)\d\d)[- ]?Q([1-4])|Q([1-4])[- ]((?:19|20)\d\d)", re.IGNORECASE)
_TECHNOLOGY = words.vocabulary("technology")
_PLACE = words.vocabulary("territory")
_MEASURE = words.vocabulary("yearly_measure")


def read_history(source: Source, request: Request) -> Reading:
    table, year_column, years = _open(source, request)
    refuse_second_table(table, year_column, years)
    history = _History(table, year_column, years)
    rows = history.rows()
    return Reading(
        format=f"{table.file.format} table",
        history=rows,
        currency=one_currency((figure.currency for figure in history.figures), source.name, request),
        understood=list(dict.fromkeys(table.understood)),
        repairs=table.repairs,
    )


def _open(source: Source, request: Request) -> tuple[InputTable, int | None, dict[int, int]]:
    """Return the table, with its column of years or else the year that heads each column."""
    table = locate_table(source, request, lambda row: is_data(row) and not is_year_header(row))
    file, given = table.file, request.settings.header_row
    if chosen := table.given("time_column"):
        return table, chosen[0], {}
    named = [column for column in table.mentioning(words.YEAR) if _holds_years(table, column)]
    heads = (row for row in file.head if given in (None, row.line))
    if not named and (header := next((row for row in heads if years_in(row)), None)):
        table = InputTable(file, from_first_row(find_header(file, header), request), request)
        table.understood.append("a column for each year")
        return table, None, years_in(header)
    found = named or [c for c, kind in enumerate(table.types) if kind == STAMP or _holds_years(table, c)]
    if len(found) != 1:
        fault = (
            f"{table.labels(found)} could each hold the years" if found else "no column or row holds years"
        )
        raise table.error(
            f"{fault}. Set time_column {table.section}; the columns are {table.labels()}.", NoReadings
        ).asking("time_column", *map(table.label, found))
    return table, found[0], {}


def _holds_years(table: InputTable, column: int) -> bool:
    sample = table.sample(column)
    if words.YEAR.names(table.names[column]) and all(re.fullmatch(r"-?\d{1,5}", text) for text in sample):
        return any(map(YEAR.fullmatch, sample)) or bool(table.filters)
    years = [text for text in sample if YEAR.fullmatch(text) or _PART_OF_YEAR.fullmatch(text)]
    return len(years) * 2 > len(sample)


class _History:
    def __init__(self, table: InputTable, year_column: int | None, years: dict[int, int]) -> None:
        self.table, self.year_column, self.years, self.cells = table, year_column, years, table.cells()
        self.figures: list[Figure] = []
        free = [c for c in table.columns if c != year_column and c not in years]
        if years and (early := [c for c in free if is_early_year(table.names[c])]):
            table.repairs.append(f"years before 1800 were left out: {table.labels(early)}")
        named = table.given("site_column") or table.named(_TECHNOLOGY, free)
        self.name_column = named[0] if named else None
        self.labels = [c for c in free if table.types[c] == TEXT or c in (self.name_column, *table.filters)]
        self.value_columns = list(years) or self._value_columns([c for c in free if c not in self.labels])

    def _value_columns(self, free: list[int]) -> list[int]:
        table = self.table
        if given := table.given("columns"):
            return given
        counted = [c for c in free if not (words.words(table.names[c]) <= words.COUNTER | words.QUALIFIERS)]
        if found := [c for c in table.numeric(counted or free) if not words.MONTH.names(table.names[c])]:
            return found
        raise table.error(f"no column holds figures; the columns are {table.labels()}.")

    def rows(self) -> pd.DataFrame:
        self._drop_stray_rows()
        self._check_one_place()
        decimal = guess_decimal(self.table, self.value_columns)
        parts = [part for column in self.value_columns for part in self._figures(column, decimal)]
        if not parts:
            raise self.table.error(f"the rows hold no figures. Check where and columns {self.table.section}.")
        long = pd.concat(parts, ignore_index=True)
        self._check_one_source(long)
        long = self._yearly(long) if long.month.any() else long
        long["line"] = self.cells.lines[long.row]
        rows = long.assign(**{figure: long.amount.where(long.figure == figure) for figure in FIGURES})
        keys = ["technology", "year", "line"]
        rows = rows.sort_values(keys).groupby(keys, as_index=False)[FIGURES].first()
        return rows[["technology", "year", *FIGURES, "line"]]

    def _drop_stray_rows(self) -> None:
        column, self.year, self.month = self.year_column, *np.zeros((2, len(self.cells)), dtype=int)
        if column is None:
            filled = np.column_stack([self.cells.texts(c) for c in self.value_columns])
            headers = [self.table.names[c] for c in self.value_columns]
            keep = np.array([any(map(is_number, row)) and row != headers for row in filled.tolist()])
            self.cells = self.cells.take(keep)
        else:
            self._drop_early_years(column)
            self.year, self.month = self._dates(column)
            strays = StrayRows(self.table, [column], self.value_columns, "calendar year")
            keep = strays.kept(self.cells, self.year > 0)
            self.cells = self.cells.take(keep)
            strays.record()
        self.year, self.month = self.year[keep], self.month[keep]

    def _drop_early_years(self, column: int) -> None:
        """Long series begin with a few benchmark years. Among later years, such a number is a typing error."""
        texts = self.cells.texts(column)
        early = np.array([is_early_year(text) for text in texts])
        late = np.array([int(match[1]) if (match := YEAR.fullmatch(text)) else 0 for text in texts])
        early[1:-1] &= ~((late[:-2] > 0) & (late[2:] > 0) & (abs(late[2:] - late[:-2]) == 2))
        if early.any() and not early.all():
            note = self.cells.origin.note(np.flatnonzero(early), "years before 1800 were left out")
            self.table.repairs.append(note)
            self.cells = self.cells.take(~early)

    def _dates(self, column: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Each row's year, or 0; and its month, or 0 for a whole year."""
        has_stamps = self.table.types[column] == STAMP and not _holds_years(self.table, column)
        if self.table.settings.time_format or has_stamps:
            time = TimeColumns((column,), format=self.table.settings.time_format)
            stamps = StampParser(time, cache(partial(date_order, self.table, column))).parse(self.cells)
            months = stamps.wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)
            in_one_month = len(set(months[stamps.valid] % 12)) == 1
            return np.where(stamps.valid, months // 12 + 1970, 0), (months % 12 + 1) * (not in_one_month)
        year, month = np.array([_year_and_month(text) for text in self.cells.texts(column)]).reshape(-1, 2).T
        for month_column in self.table.named(words.MONTH)[:1]:
            month = np.array([int(text) if text.isdigit() else 0 for text in self.cells.texts(month_column)])
        return year, month

    def _check_one_place(self) -> None:
        places = [c for c in self.table.named(_PLACE, self.labels) if len(set(self.cells.texts(c))) > 1]
        if places and self.name_column not in places and not self._named_by(places[0]):
            column = max(places, key=lambda c: (len(set(self.cells.texts(c))), len(self.cells.texts(c)[0])))
            raise self._several(column, self.cells.texts(column))

    def _named_by(self, column: int) -> bool:
        """Whether each technology's rows hold one value of this column."""
        if self.name_column is None:
            return False
        names = self.cells.texts(self.name_column)
        return len(set(zip(names, self.cells.texts(column), strict=True))) == len(set(names))

    def _several(self, column: int, texts: NDArray[np.object_]) -> Exception:
        held = sorted(set(texts) - {""}) or [""]
        fault = f"holds {len(held)} values for the same series: {listed(held, 8)}"
        return self.table.choose_rows(f'"{self.table.label(column)}" {fault}', column, held)

    def _figures(self, column: int, decimal: str) -> list[pd.DataFrame]:
        """A column's numbers, in groups of rows that share a technology, a measure and a unit."""
        table, cells = self.table, self.cells
        amounts = table.numbers(cells, column, decimal)
        described = [*table.named(_MEASURE, self.labels)[-1:], *table.named(words.UNIT, self.labels)[:1]]
        rest = [c for c in self.labels if c not in described and c != self.name_column]
        described += filter(self._states_units, rest)
        if self.years and self.name_column is None and not table.named(_MEASURE, self.labels):
            units_and_places = table.named(words.UNIT) + table.mentioning(_PLACE)
            others = [c for c in self.labels if c not in units_and_places]
            described += [c for c in others[:1] if c not in described]
        rows = pd.DataFrame({"row": np.arange(len(cells)), "amount": amounts, "month": self.month})
        rows["year"] = self.years.get(column, self.year)
        rows["name"] = "" if self.name_column is None else cells.texts(self.name_column)
        rows["about"] = ["\n".join(texts) for texts in zip(*map(cells.texts, described), strict=True)] or ""
        alone = rows.about.nunique() == 1 and (len(self.value_columns) == 1 or bool(self.years))
        parts = []
        for (name, about), group in rows.dropna(subset="amount").groupby(["name", "about"]):
            if self.name_column is not None and not name:
                raise cells.unnamed(group.row.iloc[0], table.label(self.name_column))
            texts = dict(zip(described, about.split("\n"), strict=False))
            units = table.named(words.UNIT, described) or [c for c, text in texts.items() if parse_unit(text)]
            unit = texts.pop(units[0]) if units else ""
            measure = " ".join(texts.values())
            figure = figure_of(table, None if self.years else column, name, measure, unit, alone=alone)
            self.figures.append(figure)
            group = group.assign(
                amount=figure.convert(group.amount), source="" if self.years else table.label(column)
            )
            parts.append(group.assign(technology=figure.technology, figure=figure.column))
        return parts

    def _states_units(self, column: int) -> bool:
        """Whether most of a column's labels are or hold a unit, as "Installed capacity (MW)" does."""
        texts = [text for text in self.cells.distinct(column)[0] if text]
        return sum(len(unit_within(text)) > 1 for text in texts) * 2 > len(texts)

    def _check_one_source(self, long: pd.DataFrame) -> None:
        """Two columns or two kinds of row must not fill the same figure. Ingest judges plain repeats."""
        for (technology, figure), rows in long.groupby(["technology", "figure"]):
            if rows.source.nunique() > 1:
                names = sorted(set(rows.source))
                fault = f'{listed(names)} could each be the {figure} of "{technology}"'
                raise needs_column(f"{self.table.file.name}: {fault}", names, self.table.request)
            repeated = rows[rows.duplicated(["year", "month"], keep=False)]
            headers = self.table.names
            for column in sorted(self.labels, key=lambda c: (not _MEASURE.within(headers[c]), headers[c])):
                if len(set(texts := self.cells.texts(column)[repeated.row])) > 1:
                    raise self._several(column, texts)

    def _yearly(self, long: pd.DataFrame) -> pd.DataFrame:
        """From months or quarters: capacity at the year's end, and the mean of anything else."""
        series = ["technology", "figure"]
        if len(total := long[long.technology.str.contains("gdp|generation|production", case=False)]):
            raise self.table.error(
                f'"{total.technology.iloc[0]}" is given for parts of a year, and could be added up or averaged. '
                "Give one figure for each year."
            )
        months = long.groupby([*series, "year"]).month.transform("nunique")
        whole = long[months == months.groupby([long.technology, long.figure]).transform("max")]
        years = whole.sort_values(["month", "amount"]).groupby([*series, "year"], as_index=False)
        yearly = years.agg(row=("row", "last"), amount=("amount", "mean"), last=("amount", "last"))
        self.table.repairs.append("figures for parts of a year became its mean, or its last capacity")
        if cut := sorted(set(long.year) - set(whole.year)):
            self.table.repairs.append(f"years that are not whole were left out: {', '.join(map(str, cut))}")
        return yearly.assign(amount=yearly.amount.where(yearly.figure != "installed_mw", yearly["last"]))


def _year_and_month(text: str) -> tuple[int, int]:
    if match := _PART_OF_YEAR.fullmatch(text):
        return int(match[1] or match[4]), int(match[2] or match[3]) * 3
    return (int(match[1]), 0) if (match := YEAR.fullmatch(text)) else (0, 0)
