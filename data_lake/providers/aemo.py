"""Price and demand in Australia's National Electricity Market, from AEMO's monthly files."""

import csv
from collections.abc import Iterator
from datetime import timedelta

import httpx

from data_lake.providers.http import HttpProvider, Pace
from data_lake.providers.provider import DAY, Content, NoData, Piece, fingerprint, month_end


class Aemo(HttpProvider):
    title = "AEMO"
    host = "https://aemo.com.au"
    path = "/aemo/data/nem/priceanddemand"
    delay = DAY
    revised_for = timedelta(days=14)
    # No limit is published, so this is a guess at good manners.
    pace = Pace(120)

    def pieces(self) -> Iterator[Piece]:
        """Files come only as whole months, and hold both price and demand."""
        for region in sorted(set(self.settings.markets or ())):
            for first, _ in self.months():
                file_name = f"PRICE_AND_DEMAND_{first:%Y%m}_{region}.csv"
                yield Piece(file_name, region, first.replace(day=1), month_end(first), {})

    def request_for(self, piece: Piece) -> httpx.URL:
        return httpx.URL(f"{self.address}/{piece.file_name}")

    def error_message(self, status: int, body: bytes) -> str:
        if status == 404:
            raise NoData
        return ""

    def inspect(self, piece: Piece, body: bytes) -> Content:
        header, *rows = _rows(body)
        if header[:2] != ["REGION", "SETTLEMENTDATE"] or not body.endswith((b"\n", b"TRADE")):
            raise ValueError("not a whole price and demand file")
        if not rows:
            raise NoData
        stamps = [row[1] for row in rows]
        if any(len(row) != len(header) or row[0] != piece.place for row in rows):
            raise ValueError("a broken row, or another region")
        if not min(stamps).startswith(f"{piece.first:%Y/%m}"):
            raise ValueError("another month")
        # Stamps mark the interval's end, so a whole month closes on the next one's first midnight.
        reaches_end = max(stamps).startswith(f"{piece.last + DAY:%Y/%m/%d}")
        if not reaches_end and self.today > piece.last + self.revised_for:
            raise ValueError("the month stops early")
        return Content(fingerprint(sorted(rows)), reaches_end)


def _rows(body: bytes) -> list[list[str]]:
    try:
        return [row for row in csv.reader(body.decode("utf-8-sig").splitlines()) if row]
    except csv.Error as error:
        raise ValueError("not CSV") from error
