"""Which failures are worth another try, and how long to wait for it."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

TRIES = 5
FIRST_WAIT_S = 2.0
LONGEST_WAIT_S = 120.0
RATE_LIMIT_WAIT_S = 61.0
TRANSIENT_STATUSES = (408, 500, 502, 503, 504)

Result = TypeVar("Result")


class PermanentError(Exception):
    """A failure that a retry would not mend. The message gives the reason and the remedy."""


class TransientError(Exception):
    """A failure worth retrying: an overload, a dropped connection, a cut-off reply."""

    def __init__(self, reason: str, wait_s: float | None = None) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


def with_retries(attempt: Callable[[], Result]) -> Result:
    retrying = Retrying(
        retry=retry_if_exception_type(TransientError),
        stop=stop_after_attempt(TRIES),
        wait=_wait_s,
        reraise=True,
    )
    try:
        return retrying(attempt)
    except TransientError as failure:
        raise PermanentError(f"{failure}, in {TRIES} tries. Run again later.") from None


def _wait_s(state: RetryCallState) -> float:
    failure = state.outcome and state.outcome.exception()
    assert isinstance(failure, TransientError)
    return FIRST_WAIT_S * 2 ** (state.attempt_number - 1) if failure.wait_s is None else failure.wait_s


def failure_for(status: int, reason: str, retry_after: str | None = None) -> PermanentError | TransientError:
    """What an HTTP error status means for the caller."""
    said = f"HTTP {status}" + (f" ({reason})" if reason else "")
    if status in (401, 403):
        return PermanentError(
            f"access was refused with {said}. Check your token, if it needs one, and its terms."
        )
    if status not in (429, *TRANSIENT_STATUSES):
        return PermanentError(f"the request was refused with {said}. Check the dataset's settings.")
    wait_s = _seconds(retry_after)
    if wait_s is not None and wait_s > LONGEST_WAIT_S:
        return PermanentError(
            f"the server answered {said}. Run again in {wait_s / 60:.0f} minutes, as it asks."
        )
    if status == 429:
        wait_s = RATE_LIMIT_WAIT_S if wait_s is None else wait_s
        return TransientError(f"the rate limit was hit with {said}", wait_s)
    return TransientError(f"the server answered {said}", wait_s)


def _seconds(retry_after: str | None) -> float | None:
    """The header is a number of seconds or a date."""
    if retry_after and re.fullmatch(r"[0-9.]+", retry_after):
        return float(retry_after.partition(".")[0] or 0)
    try:
        return max(0, (parsedate_to_datetime(retry_after or "") - datetime.now(UTC)).total_seconds())
    except (TypeError, ValueError):
        return None
