"""Writes a dataset's table as TOML, with a line for each setting that is still needed."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from data_lake.sources.errors import Question
from data_lake.sources.settings import UNANSWERED
from models.common.errors import SettingsError

MOST_SHOWN = 6


def is_settled(question: Question) -> bool:
    return len(question.options) == 1 and not question.examples


def dataset_table(
    name: str, written: Mapping[str, Any], questions: Sequence[Question], *, commented: bool = False
) -> list[str]:
    """Fill in each setting that only one value fits. The others get "?", or with `commented` are comments."""
    values, choices = dict(written), []
    notes: dict[str, list[str]] = {}
    for question in questions:
        setting, value = question.options[0]
        if len({each for each, _ in question.options}) > 1:
            choices += ["# Set one of:", *(f"# {each} = {_toml(value)}" for each, value in question.options)]
            continue
        if not is_settled(question):
            notes[setting] = [*notes.get(setting, ()), _hint(question)]
            value = dict.fromkeys(value, UNANSWERED) if isinstance(value, dict) else UNANSWERED
        values[setting] = {**values.get(setting, {}), **value} if isinstance(value, dict) else value
    return [f"[datasets.{_key(name)}]", *_lines(values, notes, commented), *choices]


def _lines(values: Mapping[str, Any], notes: Mapping[str, list[str]], commented: bool) -> Iterator[str]:
    for setting, value in values.items():
        line = f"{setting} = {_toml(value)}"
        yield f"{'# ' * commented}{line}  # {'; '.join(notes[setting])}" if setting in notes else line


def _hint(question: Question) -> str:
    values = [
        next(iter(value.values())) if isinstance(value, dict) else value for _, value in question.options
    ]
    shown = ", ".join(map(_toml, values[:MOST_SHOWN]))
    more = f" and {len(values) - MOST_SHOWN:,} more" * (len(values) > MOST_SHOWN)
    return f"such as {shown}" if question.examples else f"one of {shown}{more}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return (
        value.isoformat()
        if isinstance(value, date)
        else json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    )


def append_table(path: Path, lines: Sequence[str]) -> None:
    """Add a table at the end of a project file, in its encoding and line ends, and leave the rest as it is."""
    content = path.read_bytes() if path.exists() else b""
    encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(content[:2], "utf-8")
    text = content.decode(encoding)
    newline = "\r\n" if "\r\n" in text else "\n"
    addition = newline * (bool(text) + (text[-1:] not in ("", "\n"))) + newline.join([*lines, ""])
    try:
        tomllib.loads(text.lstrip("\ufeff") + addition)
    except tomllib.TOMLDecodeError as error:
        table = "\n".join(lines)
        raise SettingsError(
            f"{path} cannot take a table at its end ({error}). Put this in by hand:\n{table}"
        ) from None
    with path.open("ab") as file:
        file.write(addition.encode(encoding))
