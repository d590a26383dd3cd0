"""Each model's charts, in a module of the model's name.

A module has a `TITLE`, and `CHARTS`: functions from a `View` to a `Chart`. A model with no module still gets its
headline, figures and warnings. To keep two plans apart, name them in `PARTS`, and give each chart and figure its
`part`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from importlib import import_module
from pkgutil import iter_modules

from models.common.text import sentence_case
from tasks.report.chart import Chart
from tasks.report.queries import View


@dataclass(frozen=True)
class Presentation:
    title: str
    charts: Sequence[Callable[[View], Chart]] = ()
    parts: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """In order, the heading and opening words of each part, if its figures and charts answer several questions."""


def in_part(part: str, make: Callable[[View], Chart]) -> Callable[[View], Chart]:
    return wraps(make)(lambda view: replace(make(view), part=part))


def presentation_of(model: str) -> Presentation:
    if model not in {module.name for module in iter_modules(__path__)}:
        return Presentation(sentence_case(model))
    module = import_module(f"{__name__}.{model}")
    return Presentation(module.TITLE, module.CHARTS, getattr(module, "PARTS", {}))
