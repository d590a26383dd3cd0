"""Matches a provider's variables to the settings, and converts them to the clean table's unit."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from data_lake.sources import units
from data_lake.sources.arrays import Floats, Wholes
from data_lake.sources.errors import NotInFile, listed, needs_capacity
from data_lake.sources.reading import Request, Source


@dataclass(frozen=True)
class Conversion:
    unit: units.Unit
    capacity_kw: float | None = None

    @classmethod
    def of(
        cls, written: str, name: str, source: Source, request: Request, capacity_kw: float | None = None
    ) -> Conversion:
        """Build the conversion. A unit or nameplate in the file takes precedence over the settings."""
        settings = request.settings
        unit = units.find_unit(written, settings.kind)
        if unit is None and not units.any_unit(written):
            given = units.setting_unit(text := settings.unit or "")
            unit = given if given and given.measures(settings.kind) else units.find_unit(text, settings.kind)
        if unit is None:
            raise source.error(
                f'"{name}" has no unit of {settings.kind} that Wattlake knows. Check kind, or set '
                f"unit to one such as {units.EXAMPLES[settings.kind]} {request.section}."
            )
        if settings.kind != "generation" or not unit.is_power:
            return cls(unit)
        if not (capacity_kw := capacity_kw or settings.capacity_kw):
            raise needs_capacity(source.name, name, unit.label, request)
        return cls(unit, capacity_kw)

    def apply(self, values: Floats, minutes: Wholes) -> Floats:
        return self.unit.convert(values, minutes) / (self.capacity_kw or 1)

    def __str__(self) -> str:
        return f"in {self.unit.label}" + (f", over {self.capacity_kw:,.10g} kW" if self.capacity_kw else "")


def is_named(header: str, names: Iterable[str]) -> bool:
    """Whether one of `names` is this header, with or without its unit and in any letter case."""
    spellings = {header.casefold(), units.without_unit(header).casefold()}
    return any(" ".join(name.split()).casefold() in spellings for name in names)


def not_a_column(wanted: str, offered: Iterable[str], source: Source, request: Request) -> NotInFile:
    return NotInFile(
        f'{source.name}: there is no {request.settings.kind} series "{wanted}"; the file has {listed(offered)}. '
        f"Change or remove columns {request.section}."
    )
