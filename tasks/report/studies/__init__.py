"""Each model's charts, in a module of the model's name.

A module has a `TITLE`; `CHARTS`, functions from a `View` to a `Chart`; and `FIGURES`, a `Measure` for each of its
figures. A model with no module still gets its headline, figures and warnings.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import iter_modules

from tasks.report.chart import Chart
from tasks.report.measures import Measure, sentence_case
from tasks.report.queries import View


@dataclass(frozen=True)
class Presentation:
    title: str
    charts: Sequence[Callable[[View], Chart]] = ()
    figures: Mapping[str, Measure] = field(default_factory=dict)

    def measures(self, names: Collection[str], money: str) -> dict[str, Measure]:
        """Those that the module describes come first, in its order."""
        known = {name: measure for name, measure in self.figures.items() if name in names}
        others = {name: Measure.from_name(name) for name in names if name not in known}
        return {
            name: measure.in_currency(money)
            for name, measure in (known | others).items()
            if not measure.only_with or measure.only_with in names
        }


def presentation_of(model: str) -> Presentation:
    if model not in {module.name for module in iter_modules(__path__)}:
        return Presentation(sentence_case(model))
    module = import_module(f"{__name__}.{model}")
    return Presentation(module.TITLE, module.CHARTS, module.FIGURES)
