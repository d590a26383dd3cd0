"""A tariff study as a workbook for a lender. Every number is a published one, or a sum of them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from data_lake.storage.lake import Lake
from data_lake.versions.manifest import Manifest, ScenarioRecord
from models.common.settings import leaves
from models.feed_in_tariff.settings import StateSettings
from models.feed_in_tariff.tables import TABLES
from models.plants.turbine_settings import TurbineSettings
from wattlake.exports import for_excel

FLOWS = "results.tariff_equity_flows"
WHOLE, DECIMAL, PERCENT = "#,##0;-#,##0;0", "#,##0.00", "0.00%"
FIGURES = {
    "capital": ("Capital", WHOLE),
    "debt": ("Debt", WHOLE),
    "equity": ("Equity", WHOLE),
    "npv": ("Net present value", WHOLE),
    "npv_p90": ("Net present value, P90", WHOLE),
    "irr": ("Return on equity", PERCENT),
    "discounted_payback_years": ("Discounted payback, years", DECIMAL),
    "lcoe_per_mwh": ("Levelised cost per MWh", DECIMAL),
    "min_dscr": ("Least DSCR", DECIMAL),
    "min_dscr_p90": ("Least DSCR, P90", DECIMAL),
    "llcr": ("Loan life cover ratio", DECIMAL),
    "highest_risk": ("Months that fall short", PERCENT),
    "output_mwh": ("Output in year 1, MWh", WHOLE),
    "output_p90_mwh": ("Output, P90, MWh", WHOLE),
    "annual_benefit": ("Benefit in year 1", WHOLE),
    "benefit_p90": ("Benefit, P90", WHOLE),
    "fixed_price_per_mwh": ("Fixed price per MWh", DECIMAL),
    "premium_low": ("Low premium", PERCENT),
    "premium_high": ("High premium", PERCENT),
    "public_cost": ("Cost to the public", WHOLE),
    "size_kw": ("Battery, kW", WHOLE),
    "size_kwh": ("Battery, kWh", WHOLE),
    "cycles_per_year": ("Cycles in year 1", WHOLE),
}
ITEMS = {
    "capital": "Capital",
    "grant": "Grant",
    "loan": "Loan",
    "market_value": "Output at market prices",
    "support": "Support above the market",
    "fixed": "Operation and maintenance",
    "replacement": "Replacements and wear",
    "salvage": "Salvage",
    "debt_service": "Debt service",
    "debt_reserve": "Debt service reserve",
    "tax": "Tax",
    "tax_credit": "Tax credits",
}


class Formula(str):
    """Text that Excel is to work out. All other text stays text."""


class Row(NamedTuple):
    label: object = None
    cells: Iterable[object] = ()
    number_format: str = "General"
    is_bold: bool = False


@dataclass(frozen=True)
class Source:
    lake: Lake
    manifest: Manifest
    record: ScenarioRecord
    title: str

    def table(self, name: str) -> pd.DataFrame:
        tables = self.record.tables
        return self.lake.read_frame(tables[name]) if name in tables else pd.DataFrame()


def lenders_workbook(source: Source) -> Workbook:
    book, flows = Workbook(write_only=True), source.table(FLOWS).set_index("year")
    _add_sheet(book, "Summary", _summary(source), widths=[28, 18, 100])
    _add_sheet(book, "Assumptions", _assumptions(source), widths=[36, 44, 70])
    sheets = {
        "Cash flows": _cash_flows(source, flows),
        "Debt": _debt(flows),
        "Battery": _battery(source),
        "Years on record": _years(source),
    }
    for name, sheet in sheets.items():
        if rows := list(sheet):
            _add_sheet(book, name, rows, widths=[36, *[15] * len(flows)])
    return book


def _add_sheet(book: Workbook, name: str, rows: Iterable[Row], widths: list[int]) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = "B2"
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    for row in rows:
        label = _cell(sheet, row.label, "General", row.is_bold)
        sheet.append([label, *(_cell(sheet, value, row.number_format, row.is_bold) for value in row.cells)])


def _cell(sheet: Any, value: Any, number_format: str, is_bold: bool) -> Any:
    if isinstance(value, str | list) and not isinstance(value, Formula):
        cell = for_excel(sheet, value)
    else:
        cell = WriteOnlyCell(sheet, None if pd.isna(value) else value)
    cell.number_format, cell.font = number_format, Font(name="Calibri", size=11, bold=is_bold)
    cell.alignment = Alignment(vertical="top", wrap_text=True)
    return cell


def _summary(source: Source) -> Iterator[Row]:
    record, [figures] = source.record, source.table("results.tariff_investment").to_dict("records")
    [columns] = (table.columns for table in TABLES if table.name == "results.tariff_investment")
    meanings = {column.name: column.comment for column in columns}
    yield Row("Source", [None, f"{source.title}, version {source.manifest.version}"], is_bold=True)
    if record.synthetic:
        yield Row("Synthetic data", [None, "These results rest on synthetic data."], is_bold=True)
    yield Row("Answer", [None, record.answer.headline])
    yield Row("Currency", [record.currency or "not given"])
    for name, (label, number_format) in FIGURES.items():
        if pd.notna(figures.get(name)):
            yield Row(label, [figures[name], meanings[name]], number_format)
    yield from (Row("Warning", [None, text]) for text in record.warnings)
    yield from (Row("Note", [None, text]) for text in record.answer.notes if "paper's method" not in text)


def _assumptions(source: Source) -> Iterator[Row]:
    given, datasets = (
        dict(leaves(source.record.settings)),
        dict(source.manifest.datasets_behind(source.record)),
    )
    # A lender has no use for the defaults of the paper's states, or for a turbine's if there is none.
    unused = set(StateSettings.model_fields) - given.keys()
    if (generation := datasets.get(given.get("generation", ""))) and generation.kind == "wind":
        unused -= TurbineSettings.model_fields.keys()
    yield Row("Setting", ["Value", "Source"], is_bold=True)
    for key, value in sorted(leaves(source.record.all_settings), key=lambda setting: setting[0] not in given):
        if value not in (None, {}) and key not in unused:
            yield Row(key, [value, "given" if key in given else "default"])
    yield from (Row(), Row("Dataset", ["File", "SHA-256"], is_bold=True))
    for name, dataset in datasets.items():
        yield from (Row(name, [PurePath(file.name).name, file.raw.sha256]) for file in dataset.inputs)


def _cash_flows(source: Source, flows: pd.DataFrame) -> Iterator[Row]:
    items = source.table("results.cash_flows").pivot(index="year", columns="item", values="amount")
    items = items.reindex(flows.index).fillna(0)
    yield Row("Year", flows.index, is_bold=True)
    yield from (Row(label, items[item], WHOLE) for item, label in ITEMS.items() if item in items)
    yield Row("Cash flow to equity", flows["cash_flow"], WHOLE, is_bold=True)
    yield Row("Present value so far", flows["cumulative_present_value"], WHOLE)
    yield Row()
    yield Row("Output, MWh", flows["output_mwh"], WHOLE)
    yield Row("Depreciation", flows["depreciation"], WHOLE)
    yield Row()
    yield Row("Discount rate", [source.record.all_settings["discount_rate"]], PERCENT)
    total, last = len(items.columns) + 2, get_column_letter(len(flows) + 1)
    npv = Formula(f"=B{total}+NPV(B{total + 6},C{total}:{last}{total})")
    yield Row("Net present value, by formula", [npv], WHOLE)


def _debt(flows: pd.DataFrame) -> Iterator[Row]:
    if not flows["debt_service"].any():
        return
    loan = flows.loc[1 : flows["debt_service"].to_numpy().nonzero()[0][-1]]
    yield Row("Year", loan.index, is_bold=True)
    yield Row("Benefit", loan["benefit"], WHOLE)
    yield Row("Operation and maintenance", loan["upkeep"], WHOLE)
    yield Row("Cash available for debt service", loan["benefit"] - loan["upkeep"], WHOLE, is_bold=True)
    yield Row("Opening balance", flows["debt_balance"].shift()[loan.index], WHOLE)
    yield Row("Interest", loan["interest"], WHOLE)
    yield Row("Repayment", loan["debt_service"] - loan["interest"], WHOLE)
    yield Row("Debt service", loan["debt_service"], WHOLE, is_bold=True)
    yield Row("Closing balance", loan["debt_balance"], WHOLE)
    yield Row("Reserve account at the year's end", loan["debt_reserve"], WHOLE)
    yield Row("DSCR", loan["dscr"], DECIMAL, is_bold=True)


def _battery(source: Source) -> Iterator[Row]:
    if len(ways := source.table("results.tariff_battery")):
        names = {"none": "No battery", "foresight": "With foresight", "day_ahead": "One day ahead"}
        yield Row("Operation", ways["operation"].map(names), is_bold=True)
        for name, (label, number_format) in FIGURES.items():
            if name in ways and ways[name].any():
                yield Row(label, ways[name], number_format)


def _years(source: Source) -> Iterator[Row]:
    if len(years := source.table("results.tariff_years")):
        yield Row("Year", ["Output, MWh", "Benefit"], is_bold=True)
        for year in years.itertuples():
            yield Row(year.year, [year.output_mwh, year.benefit], WHOLE)
