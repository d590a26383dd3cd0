"""What `solve` returns. It holds only frames and plain values, so it can be pickled."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from wattlake.shadowing import own_packages

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Answer:
    """One study's answer."""

    headline: str
    warnings: list[str]
    figures: dict[str, float | None]
    tables: dict[str, pd.DataFrame] = field(repr=False)
    """Those of `results` and `derived`, by their names without the schema. Times are in the data's zone."""
    scenarios: dict[str, Answer] = field(repr=False)
    """The study's other scenarios, if it has any."""
    _shown: dict[str, Any] = field(repr=False)
    """The model, its currency, its time zone, the keys of its what-ifs, and its settings."""

    @cached_property
    def charts(self) -> list[Figure]:
        """The report's charts. They are drawn when first asked for, so that a loop does not wait for them."""
        with own_packages():
            from tasks.report.notebook import draw_figures

            return draw_figures(self.tables, **self._shown)

    def _repr_html_(self) -> str:
        with own_packages():
            from tasks.report.measures import measures_of

            measures = measures_of(self._shown["model"], self.figures, self._shown["currency"])
        rows = "".join(
            f"<tr><td style='text-align: left'>{escape(one.label)}</td><td>{escape(one.number(value))}</td>"
            f"<td style='text-align: left'>{escape(one.written_unit)}</td><td><code>{escape(name)}</code></td></tr>"
            for name, one in measures.items()
            if (value := self.figures[name]) is not None
        )
        warnings = "".join(f"<li>Warning: {escape(text)}</li>" for text in self.warnings)
        return (
            # The classes keep Jupyter from taking the text between two dollar signs for mathematics.
            f"<div class='tex2jax_ignore mathjax_ignore'><p><strong>{escape(self.headline)}</strong></p>"
            f"<ul>{warnings}</ul><table>{rows}</table>"
            f"<p>Tables: <code>{escape(', '.join(self.tables) or 'none')}</code></p></div>"
        )
