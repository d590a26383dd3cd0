"""Providers' own formats. A module placed here is found by itself, and needs the two functions of `Format`."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Protocol, cast

from data_lake.sources.file_head import FileHead
from data_lake.sources.reading import Reading, Request, Source


class Format(Protocol):
    def recognises(self, head: FileHead) -> bool:
        """Whether the content is this format's. No two formats may claim one file."""

    def read(self, source: Source, request: Request) -> Reading:
        """The dataset's kind from the file; raises `NotInFile` if the file has none of it."""


@cache
def all_formats() -> tuple[Format, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg)
    return tuple(cast(Format, import_module(f"{__name__}.{name}")) for name in names)
