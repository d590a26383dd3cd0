"""Which of a grid's variables give each kind, in any gridded format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from data_lake.sources.arrays import Floats
from data_lake.sources.errors import keep_heights, lacks_kind
from data_lake.sources.grid.cells import GridCells
from data_lake.sources.reading import Request, Source
from data_lake.sources.stamp_convention import StampConvention


@dataclass(frozen=True)
class Field:
    """The variables from which a format gives one kind of reading, and their conversion."""

    kind: str
    variables: tuple[str, ...]
    unit: str
    """What the variables must be in, written without spaces, powers' marks or slashes, as "ms-1"."""
    convert: Callable[..., Floats] = np.asarray
    height_m: float | None = None
    variable: str | None = None
    """See `Request.variable`."""


def speed(east: Floats, north: Floats) -> Floats:
    # Several times as quick as `hypot`, whose guard against overflow no wind needs.
    squares = east * east
    squares += north * north
    return np.sqrt(squares, out=squares)


def celsius(kelvin: Floats) -> Floats:
    return kelvin - 273.15


def choose_fields(
    fields: Iterable[Field], held: Iterable[str], format: str, source: Source, request: Request
) -> list[Field]:
    """For each height that is wanted, the first field of the dataset's kind whose variables are all held."""
    held = sorted(held)
    names = {name.lower() for name in held}
    chosen: dict[float, Field] = {}
    for field in fields:
        wanted = (field.kind, field.variable) == (request.settings.kind, request.variable)
        if wanted and names.issuperset(map(str.lower, field.variables)):
            chosen.setdefault(field.height_m or 0, field)
    if not chosen:
        raise lacks_kind(source, request, format, held)
    heights = keep_heights(chosen, source.name, request) if request.settings.kind == "wind" else chosen
    return [chosen[height] for height in heights]


def describe(fields: Sequence[Field], clock: StampConvention, cells: GridCells) -> list[str]:
    origins = [
        f"{field.kind}{f' at {field.height_m:g} m' if field.height_m else ''} from {' and '.join(field.variables)}"
        for field in fields
    ]
    return [*origins, "times in UTC", str(clock), *cells.understood]
