"""Whether a file writes the day, the month or the year first."""

import re
from collections.abc import Iterable

from data_lake.sources.table.parsing.cells import Cells
from data_lake.sources.table.parsing.dates import ORDERS, date_readings
from data_lake.sources.table.times.stamps import dates_in

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def find_order(chunks: Iterable[Cells], column: int, section: str, header: str) -> str:
    """The one order that reads every date, from the first dates that rule out the others."""
    orders, seen, doubt = list(ORDERS), {}, None
    for cells in chunks:
        dates = [(text, row) for text, row in dates_in(cells[column]) if date_readings(text)]
        _refuse_half_converted(cells, dates)
        for text, row in dates:
            seen[text] = readings = date_readings(text)
            if not (left := [order for order in orders if order in readings]):
                raise cells.error(
                    row,
                    f'"{text}" cannot be read {" or ".join(map(ORDER_NAMES.__getitem__, orders))}, as the '
                    "dates before it must be. Write all dates in one order.",
                )
            orders = left
            if doubt is None and len(set(readings.values())) > 1:
                doubt = (cells.origin, row, text)
        if len(orders) == 1:
            return orders[0]
    orders = _likely(orders, seen, header)
    if doubt is None or len({tuple(readings[order] for readings in seen.values()) for order in orders}) == 1:
        return orders[0]
    choices = " or ".join(f'"{order}"' for order in orders)
    origin, row, text = doubt
    raise origin.error(
        row,
        f'"{text}" could be {" or ".join(map(ORDER_NAMES.__getitem__, orders))}, and no date in the file '
        f"settles it. Set date_order = {choices} {section}.",
    ).asking("date_order", *orders)


def _likely(orders: list[str], seen: dict[str, dict[str, int]], header: str) -> list[str]:
    """Narrow the possible orders using the header and the dates' spelling."""
    for order, pattern in (
        ("dmy", r"(dd|tt|jj|gg)\W?mm\W?[yja]{2}"),
        ("mdy", r"mm\W?dd\W?yy"),
        ("ymd", r"yy\W?mm"),
    ):
        if order in orders and re.search(pattern, header.lower()):
            return [order]
    if "dmy" in orders and all(re.fullmatch(r"\d+\. ?\d+\. ?\d+\.?", text) for text in seen):
        orders = [order for order in orders if order != "mdy"]  # No locale puts the month first between dots.
    # Taking the day for a two-digit year scatters neighbouring days over decades.
    spans = {order: _span([readings[order] for readings in seen.values()]) for order in orders}
    orders = [order for order in orders if spans[order] < 180 * (len(seen) - 1)] or orders
    # 14-Mar-24 is how spreadsheets write the 14th.
    return ["dmy"] if "dmy" in orders and all(re.search(r"[^\W\d]{3}", text) for text in seen) else orders


def _span(days: list[int]) -> int:
    return max(days, default=0) - min(days, default=0)


def _refuse_half_converted(cells: Cells, dates: list[tuple[str, int]]) -> None:
    """A spreadsheet in the wrong locale swaps day and month where it can, and leaves the rest as text."""
    converted = [(text, row) for text, row in dates if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    left = [text for text, _ in dates if re.fullmatch(r"\d\d?\D\d\d?\D\d{4}", text)]
    swappable = [(text, row) for text, row in converted if text[5:7] != text[8:]]
    only_swappable = all(text[8:] <= "12" for text, _ in converted)
    if left and swappable and only_swappable and all(len(date_readings(text)) == 1 for text in left):
        raise cells.error(
            swappable[0][1],
            f'dates such as "{swappable[0][0]}" are mixed with others such as "{left[0]}", as when a '
            "spreadsheet has swapped day and month wherever it could. Use the original file.",
        )
