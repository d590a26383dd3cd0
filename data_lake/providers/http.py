"""The HTTP layer of the providers that answer a plain GET."""

import time
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from textwrap import shorten
from typing import ClassVar

import httpx

from data_lake.providers.pace import Pace
from data_lake.providers.provider import Content, Piece, Provider
from data_lake.providers.retries import PermanentError, TransientError, failure_for

CONNECT_TIMEOUT_S = 15.0
SILENCE_TIMEOUT_S = 120.0
REPLY_TIMEOUT_S = 600.0
LARGEST_REPLY_BYTES = 100_000_000
# In a browser's form, since AEMO's site may turn a library's default away.
USER_AGENT = "Mozilla/5.0 (compatible; Wattlake)"
# What parsing raises when a body is cut off, or is some other document. XML errors are syntax errors.
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, SyntaxError)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes


class HttpProvider(Provider):
    pace: ClassVar[Pace]
    token_parameter: ClassVar[str] = ""

    @abstractmethod
    def inspect(self, piece: Piece, body: bytes) -> Content:
        """Make sure that the body is the whole answer to the request, or raise one of `MALFORMED`."""

    @abstractmethod
    def error_message(self, reply: Reply) -> str:
        """Return the provider's error message, if any. May raise `NoData` or `PermanentError` instead."""

    def request_for(self, piece: Piece) -> httpx.URL:
        token = {self.token_parameter: self.token.secret} if self.token else {}
        return httpx.URL(self.address, params={**piece.query, **token})

    def calls_for(self, piece: Piece) -> float:
        """What the request counts for against the rate limit."""
        return 1

    def download(self, piece: Piece, target: Path) -> Content:
        self.pace.wait_for(self.calls_for(piece))
        reply = self._get(piece)
        self._raise_for_refusal(reply)
        if self.token and self.token.secret.encode() in reply.body:
            raise PermanentError("the reply repeats your token, so it was not stored. Check the url.")
        try:
            content = self.inspect(piece, reply.body)
        except MALFORMED:
            is_page = reply.body.lstrip().lower().startswith((b"<!doctype html", b"<html"))
            raise TransientError(
                "a web page came in place of data" if is_page else "the reply was cut off or not as asked"
            ) from None
        target.write_bytes(reply.body)
        return content

    def close(self) -> None:
        if "_client" in vars(self):
            self._client.close()

    @cached_property
    def _client(self) -> httpx.Client:
        timeout = httpx.Timeout(SILENCE_TIMEOUT_S, connect=CONNECT_TIMEOUT_S)
        return httpx.Client(timeout=timeout, follow_redirects=True, headers={"User-Agent": USER_AGENT})

    def _get(self, piece: Piece) -> Reply:
        try:
            with self._client.stream("GET", self.request_for(piece)) as response:
                return Reply(response.status_code, response.headers, _read_within_limits(response))
        except httpx.TimeoutException:
            raise TransientError(f"{self.address} did not answer in time") from None
        except (httpx.InvalidURL, httpx.TooManyRedirects) as error:
            raise PermanentError(f"{self.address} leads nowhere ({error}). Check the url.") from None
        except httpx.HTTPError as error:
            raise TransientError(f"the connection to {self.address} failed ({error})") from None

    def _raise_for_refusal(self, reply: Reply) -> None:
        try:
            reason = shorten(self.token.hide(self.error_message(reply)), 300)
        except MALFORMED:
            reason = ""
        if reason or reply.status != 200:
            raise failure_for(reply.status, reason, reply.headers.get("Retry-After"))


def _read_within_limits(response: httpx.Response) -> bytes:
    deadline = time.monotonic() + REPLY_TIMEOUT_S
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > LARGEST_REPLY_BYTES:
            raise PermanentError(
                f"the reply is over {LARGEST_REPLY_BYTES:,} bytes, far too many. Check the url."
            )
        if time.monotonic() > deadline:
            raise httpx.ReadTimeout("too slow")
    return bytes(body)
