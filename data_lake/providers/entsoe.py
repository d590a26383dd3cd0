"""Day-ahead prices and actual load in European bidding zones, from ENTSO-E's Transparency Platform."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from defusedxml import ElementTree

from data_lake.providers.http import HttpProvider, Pace
from data_lake.providers.provider import DAY, Content, NoData, Piece, fingerprint, month_end
from data_lake.providers.retries import PermanentError
from data_lake.sources.bidding_zones import find_area

# Prices come as whole market days. Asking from the market's midnight keeps two months from overlapping.
MARKET_TIME = ZoneInfo("Europe/Brussels")
# These zones also publish a local auction, as a second sequence.
TWO_AUCTIONS = ("DE-LU", "AT")
PRICE_SERIES_PER_PAGE = 100


class Entsoe(HttpProvider):
    title = "ENTSO-E"
    host = "https://web-api.tp.entsoe.eu"
    path = "/api"
    delay = DAY
    revised_for = timedelta(days=90)
    token_variables = ("ENTSOE_API_KEY",)
    needs_token = True
    token_parameter = "securityToken"
    # Over 400 a minute brings a ban.
    pace = Pace(200)

    def pieces(self) -> Iterator[Piece]:
        """A month at a time, which fits on one page of prices."""
        zones = {_code(market): market for market in self.settings.markets or ()}
        for code, market in sorted(zones.items()):
            for first, last, start, stop in self._spans():
                span = {"periodStart": f"{start:%Y%m%d%H%M}", "periodEnd": f"{stop:%Y%m%d%H%M}"}
                file_name = f"{self.settings.kind}_{code}_{first:%Y-%m}.xml"
                yield Piece(file_name, market, first, last, self._subject(code) | span)

    def _spans(self) -> Iterator[tuple[date, date, datetime, datetime]]:
        """Each request's first and last day, and its start and end in UTC.

        A load request may span one month from its start in UTC, which a market's March or May exceeds.
        So load is cut at the UTC months, between the same market midnights.
        """
        if self.settings.kind != "load":
            for first, last in self.months():
                yield first, last, _market_midnight(first), _market_midnight(last + DAY)
            return
        start, end = _market_midnight(self.start), _market_midnight(self.end + DAY)
        while start < end:
            stop = min(end, datetime.combine(month_end(start.date()) + DAY, time(), UTC))
            yield start.date(), min(month_end(start.date()), self.end), start, stop
            start = stop

    def _subject(self, code: str) -> dict[str, str]:
        if self.settings.kind == "load":
            return {"documentType": "A65", "processType": "A16", "outBiddingZone_Domain": code}
        # Without the contract type, intraday prices are mixed in.
        query = {"documentType": "A44", "contract_MarketAgreement.type": "A01"}
        if code in map(_code, TWO_AUCTIONS):
            query["classificationSequence_AttributeInstanceComponent.position"] = "1"
        return query | {"in_Domain": code, "out_Domain": code}

    def may_lack(self, piece: Piece) -> bool:
        """Operators do leave whole months out. Within the span, validation reports that as a gap."""
        is_inner = self.start < piece.first and piece.last < self.end
        return super().may_lack(piece) or is_inner or piece.last < self.start

    def error_message(self, status: int, body: bytes) -> str:
        if status == 429:
            raise PermanentError(
                "the rate limit was hit, which bars the token for a while. Run again in 10 minutes."
            )
        if b"Acknowledgement_MarketDocument" not in body:
            return ""
        reason = ElementTree.fromstring(body).findtext("{*}Reason/{*}text", "")
        if "No matching data found" in reason:
            raise NoData
        return str(reason)

    def inspect(self, piece: Piece, body: bytes) -> Content:
        document = ElementTree.fromstring(body)
        if document.findtext("{*}type") != piece.query["documentType"]:
            raise ValueError("another kind of document")
        series = document.findall("{*}TimeSeries")
        if not series:
            raise NoData
        if self.settings.kind == "price" and len(series) >= PRICE_SERIES_PER_PAGE:
            raise PermanentError(
                "the month fills a whole page, so some may be missing. Export it as a file instead."
            )
        return Content(fingerprint(sorted(map(_fields, series))))


def _code(market: str) -> str:
    area = find_area(market)
    return area.code if area else market


def _market_midnight(day: date) -> datetime:
    return datetime.combine(day, time(), MARKET_TIME).astimezone(UTC)


def _fields(series: Element) -> list[tuple[str, str]]:
    """All but `mRID`, which only numbers the series within one reply."""
    fields = ((element.tag.rpartition("}")[2], (element.text or "").strip()) for element in series.iter())
    return [(name, text) for name, text in fields if name != "mRID"]
