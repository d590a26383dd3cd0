"""What a model hands back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Audit:
    """One optimum, recomputed from the published decisions. It holds no timing, so reruns agree."""

    problem: str
    solver: str
    status: str
    objective: float | None
    max_violation: float
    """The largest breach of a constraint, or drift of the objective, relative to its own scale."""
    bound: float | None = None
    tolerance: float = 1e-6
    """A larger violation blocks the scenario."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The tables of one step, by their full name, with what a reader should know about them."""

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    headline: str = ""
    """The answer in a sentence or two."""
    figures: Mapping[str, float | None] = field(default_factory=dict)
    """The few numbers behind the headline, named with their units. `wattlake diff` compares them."""
    warnings: Sequence[str] = ()
    """What should temper the answer. A run prints these."""
    notes: Sequence[str] = ()
    """Rules that were applied and need no alarm. They go to `meta.notes` only."""
    audits: Sequence[Audit] = ()
    settings_used: dict[str, Any] = field(default_factory=dict)
    """The settings whose value followed from others or from the data, nested as in the project file."""
    peak_load_kw: float = 0
    """The scale against which sizes in the settings are judged plausible."""

    @property
    def currency(self) -> str | None:
        """The label of its money, which a study gives in the `currency` column of its summary."""
        labels = (
            table["currency"].iloc[0]
            for table in self.tables.values()
            if "currency" in table and len(table) == 1
        )
        return next((label for label in labels if isinstance(label, str)), None)
