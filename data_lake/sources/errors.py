"""Errors and checks that several formats share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from data_lake.sources.arrays import Times
from data_lake.sources.reading import Request, Source
from data_lake.sources.stamp_convention import steps_minutes
from models.common.errors import DataError
from models.common.text import some


@dataclass(frozen=True)
class Question:
    """The settings that could settle a refusal."""

    options: tuple[tuple[str, Any], ...]
    """Each alternative, as a setting and its value."""
    examples: bool
    """Whether the values only show the form of an answer."""


class ReadError(DataError):
    """A file cannot be read with the present settings."""

    question: Question | None = None

    def asking(self, setting: str, *values: Any, examples: bool = False) -> Self:
        """Record values of a setting that would settle this, for `wattlake check` to try and to offer."""
        earlier = self.question.options if self.question else ()
        self.question = Question((*earlier, *((setting, value) for value in values)), examples)
        return self


class NotInFile(ReadError):
    """A sound file that lacks what the dataset wants. In an archive, another member may have it."""


class NoReadings(NotInFile):
    """A file that is no table of readings, such as an archive's list of stations."""


def lacks_kind(source: Source, request: Request, format: str, holds: Iterable[str]) -> NotInFile:
    return NotInFile(
        f"{source.name}: this {format} file has no {request.settings.kind} data that Wattlake can use; "
        f"it holds {listed(holds)}. Change kind or files {request.section}."
    )


def has_own_dates(source: Source, request: Request) -> ReadError:
    return ReadError(
        f"{source.name}: the file has its own dates, and start is for a table that has none. "
        f"Remove start {request.section}."
    )


def needs_zone(fault: str, request: Request, examples: Sequence[str] = ("UTC", "Europe/Berlin")) -> ReadError:
    """`fault` opens with the file's name."""
    remedy = f'Set timezone {request.section}, such as "{examples[-1]}".'
    return ReadError(f"{fault}. {remedy}").asking("timezone", *examples, examples=True)


def needs_capacity(name: str, header: str, unit: str, request: Request) -> ReadError:
    return ReadError(
        f'{name}: "{header}" is in {unit}, and a capacity factor needs the nameplate. '
        f"Set capacity_kw {request.section}."
    ).asking("capacity_kw", 2000, examples=True)


def needs_column(fault: str, names: Sequence[str], request: Request) -> ReadError:
    remedy = f'Pick one, as in columns = ["{names[0]}"], {request.section}.'
    return ReadError(f"{fault}. {remedy}").asking("columns", *([name] for name in names))


def one_currency(found: Iterable[str | None], name: str, request: Request) -> str | None:
    if len(codes := sorted(set(filter(None, found)))) > 1:
        raise ReadError(
            f"{name}: the figures are in {' and '.join(codes)}, and a dataset has one currency. "
            f"Check unit, or keep one with columns or where, {request.section}."
        )
    return codes[0] if codes else None


def keep_heights(heights_m: Iterable[float], name: str, request: Request) -> list[float]:
    """All the heights of a file, or the one that the `height_m` setting picks."""
    offered, wanted = sorted(set(heights_m)), request.settings.height_m
    if wanted is None or not offered:
        return offered
    if wanted not in offered:
        raise NotInFile(
            f"{name}: there is no wind at {wanted:g} m, only at {listed(f'{h:g} m' for h in offered)}. "
            f"Change or remove height_m {request.section}; a study scales to its own hub height."
        )
    return [wanted]


def refuse_long_means(stamps: Times, source: Source, request: Request) -> None:
    """Daily and monthly products reuse the hourly variables' names, but a mean wind gives no mean output."""
    if request.settings.kind != "temperature" and steps_minutes(stamps).min() >= 24 * 60:
        raise long_means(source)


def long_means(source: Source) -> DataError:
    return source.error(
        "the file holds daily or monthly values, which hide the swings of wind and sun. "
        "Download the hourly product."
    )


def listed(names: Iterable[str], most: int = 20) -> str:
    return some(list(names), most) or "nothing"
