"""The HTTP layer of the providers that answer a plain GET."""

import threading
import time
from abc import abstractmethod
from collections import deque
from functools import cached_property
from pathlib import Path
from textwrap import shorten
from typing import ClassVar

import httpx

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


class Pace:
    """A rate limit: at most `calls` in any minute. Providers count by client, so all threads share one."""

    def __init__(self, calls: float) -> None:
        self.calls = calls
        self._spent: deque[tuple[float, float]] = deque()
        self._lock = threading.Lock()

    def wait_for(self, calls: float) -> None:
        with self._lock:
            while self._spent and sum(cost for _, cost in self._spent) + calls > self.calls:
                oldest, _ = self._spent.popleft()
                time.sleep(max(0, oldest + 60 - time.monotonic()))
            self._spent.append((time.monotonic(), calls))


class HttpProvider(Provider):
    pace: ClassVar[Pace]
    token_parameter: ClassVar[str] = ""

    @abstractmethod
    def inspect(self, piece: Piece, body: bytes) -> Content:
        """Make sure that the body is the whole answer to the request, or raise one of `MALFORMED`."""

    @abstractmethod
    def error_message(self, status: int, body: bytes) -> str:
        """Return the provider's error message, if any. May raise `NoData` or `PermanentError` instead."""

    def request_for(self, piece: Piece) -> httpx.URL:
        token = {self.token_parameter: self.token.secret} if self.token else {}
        return httpx.URL(self.address, params={**piece.query, **token})

    def calls_for(self, piece: Piece) -> float:
        """What the request counts for against the rate limit."""
        return 1

    def download(self, piece: Piece, target: Path) -> Content:
        self.pace.wait_for(self.calls_for(piece))
        body = self._get(piece)
        if self.token and self.token.secret.encode() in body:
            raise PermanentError("the reply repeats your token, so it was not stored. Check the url.")
        try:
            content = self.inspect(piece, body)
        except MALFORMED:
            is_page = body.lstrip().lower().startswith((b"<!doctype html", b"<html"))
            raise TransientError(
                "a web page came in place of data" if is_page else "the reply was cut off or not as asked"
            ) from None
        target.write_bytes(body)
        return content

    @cached_property
    def _client(self) -> httpx.Client:
        timeout = httpx.Timeout(SILENCE_TIMEOUT_S, connect=CONNECT_TIMEOUT_S)
        client = httpx.Client(timeout=timeout, follow_redirects=True, headers={"User-Agent": USER_AGENT})
        return self.connections.enter_context(client)

    def _get(self, piece: Piece) -> bytes:
        try:
            with self._client.stream("GET", self.request_for(piece)) as response:
                body = _read_within_limits(response)
        except httpx.TimeoutException:
            raise TransientError(f"{self.address} did not answer in time") from None
        except (httpx.InvalidURL, httpx.TooManyRedirects) as error:
            raise PermanentError(f"{self.address} leads nowhere ({error}). Check the url.") from None
        except httpx.HTTPError as error:
            raise TransientError(f"the connection to {self.address} failed ({error})") from None
        try:
            reason = shorten(self.token.hide(self.error_message(response.status_code, body)), 300)
        except MALFORMED:
            reason = ""
        if reason or response.status_code != 200:
            raise failure_for(response.status_code, reason, response.headers.get("Retry-After"))
        return body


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
