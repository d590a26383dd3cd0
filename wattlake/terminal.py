"""Printing for people."""

import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable

_STARTED = time.monotonic()
BAR_WIDTH = 24
CLEAR_LINE = "\r\x1b[K"


def plain(text: str) -> str:
    """Users' text must not move the cursor or recolour the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def show(lines: Iterable[str], *, fold: bool = True) -> None:
    """Print to standard output, folding long lines if it is a terminal."""
    width = min(shutil.get_terminal_size().columns, 120) if fold and sys.stdout.isatty() else 0
    if width and sys.stderr.isatty():
        sys.stderr.write(CLEAR_LINE)
    for line in map(plain, lines):
        if width:
            indent = " " * (len(line) - len(line.lstrip()) + 2)
            line = textwrap.fill(
                line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
            )
        print(line)
    sys.stdout.flush()


def progress(message: str) -> None:
    """On a terminal, a message with `done` and `total` is a bar, which the next message overwrites."""
    line = f"[{time.monotonic() - _STARTED:4.0f} s] {plain(message)}"
    done, total = getattr(message, "done", 0), getattr(message, "total", 0)
    if not sys.stderr.isatty():
        line += "\n"
    elif total:
        bar = ("#" * (BAR_WIDTH * done // total)).ljust(BAR_WIDTH, ".")
        line = CLEAR_LINE + f"{line} [{bar}]"[: shutil.get_terminal_size().columns - 1]
    else:
        line = f"{CLEAR_LINE}{line}\n"
    sys.stderr.write(line)
    sys.stderr.flush()


def complain(message: str) -> None:
    print(f"error: {plain(message)}", file=sys.stderr)


def aligned(rows: Iterable[Iterable[object]], right: Iterable[bool] = ()) -> list[str]:
    """Rows of cells in columns, the first row underlined. `right` marks the columns to align right."""
    cells = [[plain(str(cell)).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    to_right = [*right, *[False] * len(widths)]
    return [
        "  ".join(
            cell.rjust(width) if flag else cell.ljust(width)
            for cell, width, flag in zip(row, widths, to_right, strict=False)
        ).rstrip()
        for row in cells
    ]


def size(count_bytes: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count_bytes >= scale:
            return f"{count_bytes / scale:.1f} {unit}"
    return f"{count_bytes} bytes"
