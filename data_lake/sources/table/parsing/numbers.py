"""Numbers as people write them: decimal commas, thousands marks, currency signs and missing-value marks."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_lake.sources.arrays import Flags, Floats
from data_lake.sources.reading import Request
from data_lake.sources.table.parsing.cells import Cells, tidy
from data_lake.sources.table.parsing.words import FACTS

MISSING = FACTS["missing"]
Marks = Collection[str | float]

_SIGNS = r"(?:US\$|R\$|A\$|[$€£¥₹])"
# Each rewrite leaves a plainer spelling of the same number.
_REWRITES = (
    (r"^=\"(.*)\"$|^'(.*?)'?$", r"\1\2"),
    (rf"^([-−(]?)\s*{_SIGNS}\s*|\s*{_SIGNS}$", r"\1"),
    (r"[−–‐]", "-"),
    (r"^\((.*)\)$|^([\d.,]+)-$", r"-\1\2"),
    (r"^\+", ""),
    (r"(\d)[ '’\x{a0}\x{202f}\x{2009}](\d{3})\b", r"\1\2"),
    (r"(\d)[ '’\x{a0}\x{202f}\x{2009}](\d{3})\b", r"\1\2"),
)
_SPACES = " \t\r\n\xa0\u202f\u2009\u3000\u200b"
_EXPONENT = r"(?:[eE][-+]?\d+)"
_WHOLE = {".": r"\d+|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3}", ",": r"\d+|[1-9]\d{0,2}(?:\.\d{3})+"}
_NUMBER = {
    mark: rf"-?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}?" for mark, whole in _WHOLE.items()
}
# A point before an exponent is decimal in any file. Numbers that a workbook holds as such are spelled so.
_SCIENTIFIC = rf"-?\d+\.\d+{_EXPONENT}"
_LOOKS_NUMERIC = re.compile(
    rf"[-+−–(]?\s?{_SIGNS}?\s?[-−]?(?:{_NUMBER['.']}|{_NUMBER[',']}|\d{{1,3}}(?:[ '’]\d{{3}})+(?:[.,]\d+)?)"
    rf"[-)]?\s?{_SIGNS}?"
)


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_number(text: str) -> bool:
    return len(text) < 64 and bool(_LOOKS_NUMERIC.fullmatch(text))


def find_decimal(chunks: Iterable[Cells], columns: Sequence[int]) -> str | None:
    """The decimal mark, from the first cells that can be read only one way."""
    for cells in chunks:
        for column in columns:
            if (text := _marked(cells[column])) is not None:
                point, comma = (fullmatches(text, _NUMBER[mark]) for mark in ".,")
                for_point = (point & ~comma & ~fullmatches(text, _SCIENTIFIC)).sum()
                for_comma = (comma & ~point).sum()
                if for_point or for_comma:
                    return "." if for_point >= for_comma else ","
    return None


def find_doubtful(cells: Cells, columns: Sequence[int]) -> tuple[int, str] | None:
    """The row and text of the first number, such as 1,234, whose value depends on the decimal mark."""
    for column in columns:
        if _marked(cells[column]) is not None:
            text = _plain(cells[column])
            if (doubtful := fullmatches(text, r"-?[1-9]\d{0,2}[.,]\d{3}")).any():
                return int(doubtful.argmax()), text[int(doubtful.argmax())].as_py()
    return None


def implied_decimal(cells: Cells, row: int, text: str, separator: str | None, request: Request) -> str:
    """The decimal mark of a number such as 1,234, if the separator implies one. Otherwise it is refused."""
    mark, other = (",", ".") if "," in text else (".", ",")
    if (separator, mark) in ((",", "."), (";", ",")):
        return mark
    remedy = f'Set decimal = "{other}" for the first or "{mark}" for the second {request.section}.'
    if not request.dataset:
        remedy = "Write the numbers without thousands marks, or with a fourth decimal."
    fault = f'"{text}" could be {text.replace(mark, "")} or a thousandth of that, and no number in the file settles it.'
    raise cells.error(row, f"{fault} {remedy}").asking("decimal", ".", ",")


def parse_numbers(cells: Cells, column: int, decimal: str, missing: Marks, header: str) -> Floats:
    """A column's numbers, NaN where it has none. Anything else in it is refused."""
    values, bad = read_numbers(cells[column], decimal, missing)
    if bad.any():
        row = int(bad.argmax())
        text = cells.row(row)[column][:60]
        under = f' under "{header}"' if header else ""
        if is_number(text) and not np.isinf(values[row]):
            fault = f'does not have the decimal mark "{decimal}", as other numbers do'
            raise cells.error(row, f'"{text}"{under} {fault}. Use one mark throughout.')
        raise cells.error(
            row,
            f'"{text}"{under} is not a number. Mend it, or set missing = ["{text}"] if it stands for no reading.',
        ).asking("missing", [*missing, text], examples=True)
    return values


def read_numbers(column: pa.Array, decimal: str, missing: Marks = ()) -> tuple[Floats, Flags]:
    """A column's numbers, and which of its cells are neither a number nor a missing-value mark."""
    marks = [tidy(mark).lower() for mark in missing if isinstance(mark, str)]
    bad = np.zeros(len(column), dtype=bool)
    if pa.types.is_timestamp(column.type):
        return np.full(len(column), np.nan), ~bad
    if pa.types.is_string(column.type):
        column, bad = _from_text(column, decimal, marks)
    values = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    codes = [float(mark) for mark in missing if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?|-?inf", str(mark))]
    if codes:
        values = np.where(np.isin(values, codes), np.nan, values)
    return values, bad | np.isinf(values)


def _from_text(column: pa.Array, decimal: str, marks: list[str]) -> tuple[pa.Array, Flags]:
    trimmed = pc.utf8_trim(column.fill_null(""), _SPACES)
    blank = pc.is_in(pc.utf8_lower(trimmed), pa.array([*MISSING, *marks]))
    text = pc.if_else(blank, None, trimmed)
    if not _holds(text, b"," if decimal == "." else b"."):
        try:
            return pc.replace_substring(text, ",", ".").cast(pa.float64()), np.zeros(len(text), dtype=bool)
        except pa.ArrowInvalid:
            pass
    text = _plain(text)
    scientific = fullmatches(text, _SCIENTIFIC)
    good = scientific | fullmatches(text, _NUMBER[decimal])
    ungrouped = pc.replace_substring(pc.replace_substring(text, "," if decimal == "." else ".", ""), ",", ".")
    bad = ~good & ~blank.to_numpy(zero_copy_only=False) & ~fullmatches(text, "-?")
    return pc.if_else(good, pc.if_else(scientific, text, ungrouped), None), bad


def _holds(text: pa.Array, mark: bytes) -> bool:
    data = text.buffers()[2]
    return data is not None and mark in data.to_pybytes()


def _marked(column: pa.Array) -> pa.Array | None:
    """The column in plain spelling, if it is text with any point or comma in it."""
    if pa.types.is_string(column.type) and (_holds(column, b".") or _holds(column, b",")):
        return _plain(column)
    return None


def _plain(text: pa.Array) -> pa.Array:
    text = pc.utf8_trim(text, _SPACES)
    if pc.any(pc.match_substring_regex(text, r"[^\d.,eE-]|-$")).as_py():
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def fullmatches(text: pa.Array, pattern: str) -> Flags:
    return pc.match_substring_regex(text, f"^(?:{pattern})$").fill_null(False).to_numpy(zero_copy_only=False)
