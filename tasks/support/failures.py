"""Turns what went wrong in one file or scenario into a problem, so that the others go on."""

import errno
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from data_lake.versions.manifest import Problem, Validation
from models.common.errors import WattlakeError

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Stopped(KeyboardInterrupt):
    """A signal, or a fault outside the run, that ends it. No step may take that for its own failure."""

    def __init__(self, exit_status: int, fault: str = "") -> None:
        super().__init__(exit_status, fault)
        self.exit_status, self.fault = exit_status, fault


def debugging() -> bool:
    return bool(os.environ.get("WATTLAKE_DEBUG"))


def disk_is_full(error: BaseException) -> bool:
    """Arrow and DuckDB give the cause only as text."""
    return any(getattr(error, "errno", None) == code or os.strerror(code) in str(error) for code in DISK_FULL)


def describe(error: BaseException) -> str:
    if not isinstance(error, Exception):
        return getattr(error, "fault", "") or "it was stopped."
    if isinstance(error, WattlakeError):
        return str(error)
    if disk_is_full(error):
        return (
            f"the disk is full ({error}). Nothing published is lost. Free some space, for example with "
            "`wattlake prune`, and run again."
        )
    if type(error).__name__ == "PrefectHTTPStatusError":  # Importing the class would take seconds.
        return f"Prefect's server failed: {str(error).splitlines()[0]}. Check that its disk has room, and run again."
    if isinstance(error, ModuleNotFoundError) and error.name == "cyipopt":
        return "this study needs Ipopt. Install cyipopt from conda-forge, as docs/operations.md describes."
    if "CRC checksum" in str(error):
        return "a Parquet file in the lake is damaged. Run `wattlake verify`, which names it and the remedy."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    place = traceback.extract_tb(error.__traceback__)[-1:]
    where = f" at {Path(place[0].filename).name}:{place[0].lineno}" if place else ""
    return (
        f"unexpected {type(error).__name__}{where}: {error}. This is a fault in Wattlake; set WATTLAKE_DEBUG=1 for "
        "details, and please report it."
    )


@contextmanager
def collecting(problems: list[Problem], **subject: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if disk_is_full(error) or (debugging() and not isinstance(error, WattlakeError)):
            raise
        message = _naming(subject.get("file"), describe(error))
        problems.append(Problem(message=message, exit_status=getattr(error, "exit_status", 1), **subject))


def blocking(validations: list[Validation], **subject: Any) -> list[Problem]:
    """A problem for each distinct failure that blocks."""
    failures = {str(one.failure): one for one in validations if one.blocks}
    return [
        Problem(
            message=_naming(subject.get("file"), text),
            expectation=one.expectation,
            observed=one.observed,
            **subject,
        )
        for text, one in failures.items()
    ]


def _naming(file: str | None, message: str) -> str:
    return f"{file}: {message}" if file and file not in message else message
